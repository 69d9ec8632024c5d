"""A progress bar on standard error, which terminals and notebooks both redraw after a carriage return."""

import contextlib
import shutil
import sys
import time

# Seconds before a bar first shows, so that quick calls have none, and between its redrawings.
DELAY = 0.25
INTERVAL = 0.1
WIDTH = 30


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    has_kernel = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return has_kernel or type(sys.stderr).__module__.startswith(("ipykernel", "marimo"))


def is_watched() -> bool:
    try:
        return in_notebook() or sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


def write(text: str) -> None:
    # With standard error gone there is no one left to tell.
    with contextlib.suppress(AttributeError, OSError, ValueError):
        sys.stderr.write(text)
        sys.stderr.flush()


class ProgressBar:
    def __init__(self, activity: str, *, at_once: bool) -> None:
        self.activity = activity
        self.start = time.monotonic()
        self.next_drawing = self.start + (0 if at_once else DELAY)
        self.line = ""

    def show(self, done: int, total: int) -> None:
        if time.monotonic() >= self.next_drawing:
            self._draw(done / total if total else 0)

    def _draw(self, share: float) -> None:
        now = time.monotonic()
        bar = "#" * int(WIDTH * share)
        line = f"{self.activity} {int(100 * share):3}% {now - self.start:.0f}s [{bar:{WIDTH}}]"
        # A line that wraps cannot be redrawn.
        self.line, self.next_drawing = line[: shutil.get_terminal_size().columns - 1], now + INTERVAL
        write(f"\r{self.line}")

    def clear(self) -> None:
        if self.line:
            write(f"\r{' ' * len(self.line)}\r")
            self.line = ""

    def finish(self) -> None:
        """In a notebook the full bar stays, since a cleared one would leave an empty box."""
        if self.line and in_notebook():
            self._draw(1)
            self.line = ""
            write("\n")
