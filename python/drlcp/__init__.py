"""Distributionally robust mixed-integer control with lifted control policies.

`check`, `solve`, `run`, `tune` and `step` are the commands of the same names. Each takes a scenario, as
a path or as a dict with the file's keys, and gives the same numbers as the command. `controller` gives a
controller to drive from your own simulator or service.

    results = drlcp.run("shop/scenario.toml", data=history, set={"policy.segments": 4})
    results.summary
"""

import atexit
import importlib
from typing import TYPE_CHECKING

from . import _native
from ._errors import (
    ControllerError,
    DrlcpWarning,
    Error,
    InfeasibleError,
    InputError,
    TimeLimitError,
    UnboundedError,
)

if TYPE_CHECKING:
    from ._calls import check, controller, run, solve, step, tune
    from ._controller import Observation
    from ._figure import Figure
    from ._online import OnlineController
    from ._policy import Policy
    from ._results import CheckResults, RunResults, SolveResults, StepResults, TuneResults
else:
    # The `drlcp` command imports this package too, and should not wait for pandas.
    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in ("_calls", "_controller", "_figure", "_online", "_policy", "_results"):
                found = vars(importlib.import_module(f"{__name__}.{module}"))
                globals().update({key: found[key] for key in __all__ if key in found})
            return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__: str = _native.VERSION
__all__ = [
    "CheckResults",
    "ControllerError",
    "DrlcpWarning",
    "Error",
    "Figure",
    "InfeasibleError",
    "InputError",
    "Observation",
    "OnlineController",
    "Policy",
    "RunResults",
    "SolveResults",
    "StepResults",
    "TimeLimitError",
    "TuneResults",
    "UnboundedError",
    "check",
    "controller",
    "run",
    "solve",
    "step",
    "tune",
]

atexit.register(_native.stop_all)
