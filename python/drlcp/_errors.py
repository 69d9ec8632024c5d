"""What can go wrong. The messages are the command line's."""

import difflib
import inspect
import warnings
from collections.abc import Collection


class Error(Exception):
    """Any failure of drlcp. `exit_code` is the one that the command would give."""

    __module__ = "drlcp"
    exit_code = 1


class InputError(Error, ValueError):
    """A scenario, its data or an argument is wrong."""

    __module__ = "drlcp"
    exit_code = 2


class ControllerError(InputError):
    """A controller of the user's gave an answer that cannot be applied."""

    __module__ = "drlcp"


class InfeasibleError(Error):
    """No policy of the chosen form meets the constraints on the whole support."""

    __module__ = "drlcp"
    exit_code = 3


class UnboundedError(Error):
    """The cost can be made as low as one likes."""

    __module__ = "drlcp"
    exit_code = 3


class TimeLimitError(Error):
    """The time limit came before any policy was found."""

    __module__ = "drlcp"
    exit_code = 4


class DrlcpWarning(UserWarning):
    """Input that may not be what was meant, or results that are less than they seem."""

    __module__ = "drlcp"


def warn(message: str) -> None:
    """Warns at the line of the user's that called into this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DrlcpWarning, stacklevel=level)


def listed(names: Collection[object]) -> str:
    return ", ".join(f"`{name}`" for name in names) or "none"


def suggestion(name: object, known: Collection[str]) -> str:
    """The end of a message about an unknown name."""
    nearest = difflib.get_close_matches(str(name), known, n=1)
    return f"; did you mean `{nearest[0]}`?" if nearest else f"; there are {listed(known)}"
