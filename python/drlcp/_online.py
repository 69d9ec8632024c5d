"""A controller that acts inside the user's own simulator or service."""

import itertools
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from . import _errors, _native
from ._errors import InputError
from ._results import StepResults
from ._tables import as_pandas
from ._values import kind_of, to_array

Inputs: TypeAlias = "Mapping[str, ArrayLike] | pd.DataFrame"


class OnlineController:
    """Takes in one stage at a time, and gives the controls to apply. `drlcp.controller` makes one.

    It can be pickled or copied between stages. The pickle holds the scenario and its data.
    """

    def __init__(self, native: _native.OnlineController, threads: int) -> None:
        self._native, self._threads = native, threads
        self._latest: _native.Results | None = None

    def decide(
        self,
        observation: "Mapping[str, float] | pd.Series[Any] | None" = None,
        *,
        inputs: "Inputs | None" = None,
    ) -> dict[str, float]:
        """The `after` controls of the stage that was observed, and the `before` controls of the next.

        After an error the controller is at the same stage as before.

        Args:
            observation: The stage's disturbances by name. It may also have a control that was applied, a
                state's level that was measured at the stage's end, and an input. With none, nothing is
                taken in, and the answer is the first controls or the last ones again.
            inputs: Each input's values for the stages to come, which start after the observed one.
        """
        values = _observed(observation)
        if inputs is not None:
            self._set_inputs(inputs, skipped=1 if values else 0)
        self._latest = self._native.decide(values, self._threads)
        for warning in self._latest.warnings():
            _errors.warn(warning)
        return self.latest.controls

    @property
    def latest(self) -> StepResults:
        """The last decision in full, as `drlcp.step` gives it: with its status, states and forecasts."""
        if self._latest is None:
            self._latest = self._native.decide([], self._threads)
        return StepResults(self._latest)

    def _set_inputs(self, inputs: object, skipped: int) -> None:
        table = inputs if isinstance(inputs, Mapping) else as_pandas("inputs", inputs)
        if isinstance(table, pd.Series) and table.name is not None:
            table = table.to_frame()
        if not isinstance(table, Mapping | pd.DataFrame):
            raise InputError(
                f"inputs: it must be a dict or a table with named columns, not {kind_of(inputs)}"
            )
        if isinstance(table, pd.DataFrame):
            times = table.select_dtypes(["datetime", "datetimetz"]).columns
            table = table.set_index(times[0]) if len(times) == 1 else table
        columns = [
            (str(name), _numbers(f"inputs: `{name}`", self._in_stage_order(values, skipped)))
            for name, values in table.items()
        ]
        self._native.set_inputs(columns, skipped)

    def _in_stage_order(self, values: object, skipped: int) -> object:
        """Dated values, as those of the stages to come for as far as they go without a gap."""
        if not isinstance(values, pd.Series) or not isinstance(values.index, pd.DatetimeIndex):
            return values
        index, texts = values.index, self._native.stage_times(skipped, len(values))
        if not texts:
            return values.sort_index()
        stages = [pd.Timestamp(text) for text in texts]
        if index.tz is None or stages[0].tz is None:
            index, stages = index.tz_localize(None), [stage.tz_localize(None) for stage in stages]
        else:
            index, stages = index.tz_convert("UTC"), [stage.tz_convert("UTC") for stage in stages]
        by_time = dict(zip(index, values, strict=True))
        found = list(itertools.takewhile(by_time.__contains__, stages))
        # An hour that the clocks repeat is one stage, and has two rows.
        if not found or sum(stages[0] <= time <= found[-1] for time in index) > 1.5 * len(found):
            raise InputError(f"inputs: the table needs one row for each stage, from {texts[0]} on")
        return [by_time[stage] for stage in found]

    def __reduce__(self) -> tuple[Any, ...]:
        return _load, (self._native.to_json(), self._threads)

    def __repr__(self) -> str:
        return "<drlcp.OnlineController>"


def _load(text: str, threads: int) -> OnlineController:
    """Pickles name this function, so it has to stay."""
    return OnlineController(_native.OnlineController.from_json(text), threads)


def _numbers(label: str, values: object) -> list[float]:
    try:
        array = np.atleast_1d(to_array(values))
    except (TypeError, ValueError) as cause:
        raise InputError(f"{label} must be numbers: {cause}") from None
    if array.ndim != 1:
        raise InputError(f"{label} must be one list of numbers, and has the shape {array.shape}")
    return [float(value) for value in array]


def _observed(observation: object) -> list[tuple[str, float]]:
    if observation is None:
        return []
    if not isinstance(observation, Mapping | pd.Series):
        raise InputError(
            f"observation: it must be a dict such as {{'demand': 41}}, not {kind_of(observation)}"
        )
    values = [(str(name), _numbers(f"observation: `{name}`", value)) for name, value in observation.items()]
    for name, numbers in values:
        if len(numbers) != 1:
            raise InputError(f"observation: `{name}` must be one number, since a decision takes in one stage")
    return [(name, numbers[0]) for name, numbers in values]
