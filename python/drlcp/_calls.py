"""The commands, as functions."""

import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass, field

from . import _native
from ._controller import Controller
from ._data import Data, Expected, keyed, lay_out
from ._errors import InputError
from ._frames import Table, to_table
from ._items import ItemsController
from ._listener import Listener, Progress
from ._online import Inputs, OnlineController
from ._results import CheckResults, RunResults, SolveResults, StepResults, TuneResults
from ._scenario import Scenario, Settings, Source, gather
from ._tables import as_pandas
from ._values import Path, integer, kind_of, path_text, plain

ACTIVITIES = {
    "check": "checking",
    "solve": "solving",
    "run": "simulating",
    "tune": "tuning",
    "step": "solving",
}


@dataclass
class Options:
    threads: int | None
    out: Path | None = None
    force: bool = False
    simulations: int | None = None
    solve_each: bool = False
    controllers: list[str] = field(default_factory=list)
    seen_file: str | None = None
    seen_table: Table | None = None
    event: str | None = None
    command: str = ""

    def __post_init__(self) -> None:
        self.force, self.solve_each = bool(self.force), bool(self.solve_each)
        if self.threads is not None:
            self.threads = integer("threads", self.threads, 1)
        if self.simulations is not None:
            self.simulations = integer("simulations", self.simulations, 1)
        if self.out is not None:
            self.out = path_text("out", self.out)
        if self.event is not None:
            self.event = plain("event", str(self.event))


def _source(scenario: object, settings: object, data: object, replay: object, items: object) -> Source:
    return gather(
        scenario.scenario if isinstance(scenario, TuneResults) else scenario, settings, data, replay, items
    )


def _call(
    verb: str,
    source: Source,
    options: Options,
    progress: Progress,
    controllers: Mapping[str, Controller] | None = None,
) -> _native.Results:
    origin = repr(source.origin) if isinstance(source.origin, str) else "{...}"
    options.command = f"drlcp.{verb}({origin}, ...)"
    options.controllers = list(controllers or {})
    listener = Listener(ACTIVITIES[verb], progress, controllers or {})
    try:
        results = _native.call(verb, source, options, listener)
    finally:
        listener.clear()
    for warning in results.warnings():
        listener.warn(warning)
    for failure in results.failures():
        listener.warn(f"left out of the results: {failure}")
    return results


def _checked(controllers: object) -> dict[str, Controller]:
    if not isinstance(controllers, Mapping):
        raise InputError(f"controllers: it must be a dict of names and functions, not {kind_of(controllers)}")
    for name, controller in controllers.items():
        if not isinstance(plain("controllers", name), str):
            raise InputError(f"controllers: a name must be a text, not {name!r}")
        if not callable(controller):
            raise InputError(f"controllers: `{name}` must be callable, and is {kind_of(controller)}")
    return {plain("controllers", name): controller for name, controller in controllers.items()}


def check(
    scenario: Scenario | TuneResults,
    *,
    set: Settings | None = None,
    data: "Data | None" = None,
    replay: "Data | None" = None,
    items: "Data | None" = None,
    threads: int | None = None,
    progress: Progress = None,
) -> CheckResults:
    """Validates a scenario, and describes its model and its programs' sizes. The arguments are `run`'s."""
    return CheckResults(
        _call("check", _source(scenario, set, data, replay, items), Options(threads), progress)
    )


def solve(
    scenario: Scenario | TuneResults,
    *,
    set: Settings | None = None,
    data: "Data | None" = None,
    replay: "Data | None" = None,
    items: "Data | None" = None,
    out: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> SolveResults:
    """Solves the open-loop problem of each method, and verifies its policy. The arguments are `run`'s."""
    options = Options(threads, out, force)
    return SolveResults(_call("solve", _source(scenario, set, data, replay, items), options, progress))


def run(
    scenario: Scenario | TuneResults,
    *,
    set: Settings | None = None,
    data: "Data | None" = None,
    replay: "Data | None" = None,
    items: "Data | None" = None,
    simulations: int | None = None,
    seed: int | None = None,
    controllers: Mapping[str, Controller] | None = None,
    out: Path | None = None,
    force: bool = False,
    solve_each: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> RunResults:
    """Simulates the closed loop of each method, on the same trajectories.

    Args:
        scenario: The path of a scenario file, a dict with its keys, or what `tune` returned.
        set: Other values for some keys, such as `{"policy.segments": [2, 4]}`.
        data: A table or an array to train on, in place of `data.file`.
        replay: One to replay, in place of `simulation.data.file`.
        items: A table of items, in place of `items.file`.
        simulations: How many trajectories to simulate.
        seed: The seed of the simulations.
        controllers: Your own, by name. Each takes an `Observation`, and returns the controls that are due.
        out: A folder for the command's files. Without it nothing is written.
        force: Write even if that folder holds something else.
        solve_each: Solve one program for every simulation and stage: the plain, slow way.
        threads: How many workers to use. Results do not depend on it.
        progress: Whether to show a bar, which by default a terminal or a notebook does; or a function
            that is given the steps done and the steps in all.

    Raises:
        Error: If the input is wrong, or every method fails. If only some do, there is a warning, and
            they are in the results' `failures`.
    """
    options = Options(threads, out, force, simulations, solve_each)
    own = None if controllers is None else _checked(controllers)
    source = _source(scenario, set, data, replay, items)
    if seed is not None:
        source.set("simulation.seed", integer("seed", seed, 0))
    return RunResults(_call("run", source, options, progress, own))


def tune(
    scenario: Scenario | TuneResults,
    *,
    set: Settings | None = None,
    data: "Data | None" = None,
    replay: "Data | None" = None,
    items: "Data | None" = None,
    out: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> TuneResults:
    """Chooses forecaster, window, breakpoints and radius from the data. The arguments are `run`'s."""
    source = _source(scenario, set, data, replay, items)
    return TuneResults(_call("tune", source, Options(threads, out, force), progress), source.frames)


def step(
    scenario: Scenario | TuneResults,
    seen: "Data | None" = None,
    *,
    event: str | None = None,
    method: str | None = None,
    segments: int | None = None,
    set: Settings | None = None,
    data: "Data | None" = None,
    replay: "Data | None" = None,
    items: "Data | None" = None,
    threads: int | None = None,
    progress: Progress = None,
) -> StepResults:
    """The controls to apply now. The other arguments are `run`'s.

    Args:
        seen: A row for each stage so far, with a column for each disturbance and, optionally, each control
            and state. For a single disturbance, a list will do.
        event: The event that has come about, if the scenario has events.
        method: By default `dr` if the scenario lists it, and else its first.
        segments: By default the scenario's largest count.
    """
    options, source = Options(threads, event=event), _source(scenario, set, data, replay, items)
    _add_real_run(source, options, seen, method, segments)
    return StepResults(_call("step", source, options, progress))


def controller(
    scenario: Scenario | TuneResults,
    *,
    data: "Data | None" = None,
    items: "Data | None" = None,
    inputs: "Inputs | None" = None,
    seen: "Data | None" = None,
    event: str | None = None,
    method: str | None = None,
    segments: int | None = None,
    set: Settings | None = None,
    threads: int = 1,
) -> OnlineController:
    """A controller that takes in one stage at a time. The other arguments are `step`'s.

    Args:
        inputs: Each input's values for the stages to come, in place of those in the data.
        seen: Stages that are over already.
        threads: More than one only speeds up a decision that takes seconds.
    """
    options, source = Options(threads, event=event), _source(scenario, set, data, None, items)
    _add_real_run(source, options, seen, method, segments)
    native = _native.OnlineController.start(source, options, Listener("solving", False, {}))
    agent = (ItemsController if source.has_items() else OnlineController)(native, options.threads or 1)
    if inputs is not None:
        agent._set_inputs(inputs, skipped=0)
    return agent


def _add_real_run(source: Source, options: Options, seen: object, method: object, segments: object) -> None:
    for key, value in (("policy.methods", method), ("policy.segments", segments)):
        if value is not None:
            source.set(key, value)
    if isinstance(seen, str | os.PathLike):
        options.seen_file = path_text("seen", seen)
    elif seen is not None and source.has_items():
        options.seen_table = to_table(keyed("seen", seen, source.expected("data").time_column()))
    elif seen is not None:
        options.seen_table = _seen_table(seen, source)


def _seen_table(seen: object, source: Source) -> Table | None:
    @functools.cache
    def expect() -> Expected:
        training = source.expected("data")
        return Expected(training.disturbances, {"time": training.time_column()})

    seen = as_pandas("seen", seen, lambda: source.expected("data").labels())
    if getattr(seen, "size", None) == 0 or (isinstance(seen, list | tuple | dict) and not seen):
        return None
    frame, keys = lay_out("seen", seen, expect)
    if keys.get("layout") == "wide":
        raise InputError("seen: it must be one trajectory, with a row for each stage so far")
    return to_table(frame)
