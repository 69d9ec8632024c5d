"""Runs a user's function as a controller: what it is shown, and what it may answer."""

import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from . import _native
from ._errors import ControllerError, InputError, listed, suggestion
from ._tables import as_pandas
from ._values import Array, kind_of, to_array


@dataclass(frozen=True, repr=False, eq=False)
class Observation(Mapping[str, Array]):
    """What is known when a stage's controls are chosen. Each array has a row for each simulation.

    `seen["stock"]`, or `seen.stock`, is a state's level at the start of the stage, or a disturbance, a
    control or an input of this stage. Whatever is not yet known is NaN.
    """

    stage: int
    """Counted from 1."""
    horizon: int
    simulations: int
    """How many are decided at once."""
    due: tuple[str, ...]
    """The controls to choose now."""
    event: str | None
    states: dict[str, Array]
    disturbances: dict[str, Array]
    controls: dict[str, Array]
    inputs: dict[str, Array]
    """The scenario's inputs, which are known ahead, with a column for each stage of the horizon."""
    history: dict[str, Array]
    """Each variable, with a column for each stage that is over. States are at the end of the stage."""
    memory: dict[Any, Any]
    """The controller's own, from stage to stage. It starts empty for each batch of simulations."""

    def __getitem__(self, name: str) -> Array:
        for values in (self.states, self.disturbances, self.controls):
            if name in values:
                return values[name]
        if name in self.inputs:
            return self.inputs[name][:, self.stage - 1].copy()
        raise KeyError(f"the scenario has no variable `{name}`{suggestion(name, list(self))}")

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_") or name not in self:
            raise AttributeError(f"an observation has no `{name}`")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*self.states, *self.disturbances, *self.controls, *self.inputs])

    def __len__(self) -> int:
        return len(self.states) + len(self.disturbances) + len(self.controls) + len(self.inputs)

    def __repr__(self) -> str:
        return (
            f"<Observation of {listed(self)} in {self.simulations} simulations, "
            f"at stage {self.stage} of {self.horizon}; due: {listed(self.due)}>"
        )


Controller: TypeAlias = Callable[[Observation], Any]


class Session:
    """One batch of simulations, from its first stage to its last."""

    def __init__(self, batch: _native.Batch, controller: Controller) -> None:
        self.batch, self.controller = batch, controller
        self.states, self.disturbances = batch.states, batch.disturbances
        self.controls = [name for name, _, _ in batch.controls]
        self.before = tuple(name for name, is_before, _ in batch.controls if is_before)
        self.after = tuple(name for name in self.controls if name not in self.before)
        self.integers = {name for name, _, is_integer in batch.controls if is_integer}
        self.inputs = {name: np.array(values) for name, values in batch.inputs}
        self.memory: dict[Any, Any] = {}
        self.count = 0
        # By stage and simulation. The stages to come hold NaN, since the library has not told them.
        self.record: dict[str, Array] = {}

    def run(self, after_stage: Callable[[], None]) -> None:
        for stage in range(self.batch.horizon):
            self._receive(self.states, stage)
            self._decide(stage, self.before)
            self._receive(self.disturbances, stage)
            self._decide(stage, self.after)
            after_stage()

    def _receive(self, names: list[str], stage: int) -> None:
        self.count, values = self.batch.receive()
        if not self.record:
            every = (*self.states, *self.disturbances, *self.controls)
            self.record = {name: np.full((self.batch.horizon, self.count), np.nan) for name in every}
        for name, column in zip(names, np.frombuffer(values).reshape(self.count, len(names)).T, strict=True):
            self.record[name][stage] = column

    def _observe(self, stage: int, due: tuple[str, ...]) -> Observation:
        history = {}
        for name, record in self.record.items():
            first = int(name in self.states)
            history[name] = record[first : first + stage].T
            history[name].flags.writeable = False
        states, disturbances, controls = (
            {name: self.record[name][stage].copy() for name in names}
            for names in (self.states, self.disturbances, self.controls)
        )
        return Observation(
            stage=stage + 1,
            horizon=self.batch.horizon,
            simulations=self.count,
            due=due,
            event=self.batch.event,
            states=states,
            disturbances=disturbances,
            controls=controls,
            inputs={name: np.broadcast_to(row, (self.count, len(row))) for name, row in self.inputs.items()},
            history=history,
            memory=self.memory,
        )

    def _decide(self, stage: int, due: tuple[str, ...]) -> None:
        if due:
            place = f"the controller `{self.batch.method}`, at stage {stage + 1}"
            try:
                answer = self.controller(self._observe(stage, due))
            except Exception as error:
                if sys.version_info >= (3, 11):
                    error.add_note(f"raised by {place}")
                raise
            try:
                by_name = self._by_name(answer, due)
                for name in due:
                    self.record[name][stage] = self._checked(name, by_name[name])
            except InputError as error:
                raise ControllerError(f"{place}: {error}") from None
        self.batch.answer(np.array([self.record[name][stage] for name in self.controls]).T.tobytes())

    def _by_name(self, answer: object, due: tuple[str, ...]) -> Mapping[Any, object]:
        answer = as_pandas("its answer", answer, lambda: self.controls)
        if isinstance(answer, Mapping | pd.DataFrame):
            by_name = dict(answer.items())
            for name in by_name:
                if name not in self.controls:
                    raise ControllerError(f"`{name}` is not a control{suggestion(name, self.controls)}")
            if missing := [name for name in due if name not in by_name]:
                raise ControllerError(f"its answer lacks {listed(missing)}")
            return by_name
        array = self._numbers("its answer", answer)
        if len(due) == 1 and array.ndim < 2:
            return {due[0]: array}
        for names in (due, self.controls):
            if array.shape == (self.count, len(names)):
                return dict(zip(names, array.T, strict=True))
        raise ControllerError(
            f"its answer has the shape {array.shape}; it must be {(self.count, len(due))}, with a row "
            f"for each simulation and a column for each of {listed(due)}, or a dict of those"
        )

    @staticmethod
    def _numbers(subject: str, value: object) -> Array:
        if value is None:
            raise ControllerError(f"{subject} is None")
        try:
            return to_array(value)
        except (TypeError, ValueError, RuntimeError) as cause:
            raise ControllerError(f"{subject} is {kind_of(value)}, not numbers: {cause}") from None

    def _checked(self, name: str, value: object) -> Array:
        array = self._numbers(f"`{name}`", value)
        if array.shape not in ((), (self.count,), (self.count, 1)):
            raise ControllerError(
                f"`{name}` has the shape {array.shape}; it must be {(self.count,)}, with a value for "
                "each simulation, or one number for all"
            )
        array = np.broadcast_to(array.ravel(), self.count)
        hint = ", whose timing is `before`, so that it cannot use the stage's disturbances,"
        for faults, fault in (
            (np.isnan(array), f"`{name}`{hint if name in self.before else ''} is NaN"),
            (np.isinf(array), f"`{name}` is infinite"),
            ((name in self.integers) & (array != np.rint(array)), f"`{name}` is not a whole number"),
        ):
            if faults.any():
                first = int(faults.argmax())
                raise ControllerError(
                    f"{fault} in {faults.sum()} of {self.count} simulations; "
                    f"the first is {array[first]}, at index {first}"
                )
        return array
