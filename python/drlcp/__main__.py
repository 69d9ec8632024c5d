"""The `drlcp` command."""

import signal
import sys

from . import _native


def main() -> int:
    # The command has its own answer to Ctrl-C, which Python's would follow with a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command_line(["drlcp", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
