"""A controller for a catalogue, which takes in one stage of all its items at a time."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ._data import Data, keyed
from ._errors import InputError, listed
from ._frames import Table, to_table
from ._online import OnlineController
from ._results import StepResults
from ._scenario import Source

Step = Callable[[Source, Table | None], StepResults]


class ItemsController(OnlineController):
    """Gives the order list of each stage. `drlcp.controller` makes one for a scenario with `items`.

    It can be pickled or copied between stages. The pickle holds what it has seen and any tables from memory.
    Files are read again at each decision, so they have to stay as they are.
    """

    def __init__(self, source: Source, step: Step) -> None:
        self._source, self._step = source, step
        self._expected = source.expected("data")
        key = source.expected("items").keys.get("key")
        self._keys = [str(name) for name in (key if isinstance(key, list) else [key])]
        self._seen: list[pd.DataFrame] = []
        self._advice = step(source, None)

    @property
    def latest(self) -> StepResults:
        """The last decision in full, as `drlcp.step` gives it."""
        return self._advice

    def decide(self, observation: "Data | None" = None) -> pd.DataFrame:  # type: ignore[override]
        """The order list: the `after` controls of the observed stage, and the `before` controls of the next.

        After an error the controller is at the same stage as before.

        Args:
            observation: A row for each item, with its key and the stage's disturbances. It may also have a
                control that was applied, a level that was measured at the stage's end, and an input. With
                none, nothing is taken in, and the answer is the first list or the last one again.
        """
        if observation is not None:
            time = self._expected.time_column()
            stage = keyed("observation", observation, time)
            if missing := [name for name in self._keys if name not in stage.columns]:
                raise InputError(f"observation: it needs a row for each item, with its {listed(missing)}")
            stage = stage.astype(dict.fromkeys(self._keys, str))
            stage = stage.rename(columns={name: self._expected.column(name) for name in stage.columns})
            stage[time] = vars(self.latest)["next_time"]
            # With the advice on record, no earlier stage has to be solved again.
            stage = self._with_advice(stage, self.latest)
            latest = self._step(self._source, to_table(pd.concat([*self._seen, stage], ignore_index=True)))
            self._seen, self._advice = [*self._seen, self._with_advice(stage, latest)], latest
        return self.latest.items.copy()

    def _with_advice(self, stage: pd.DataFrame, advice: StepResults) -> pd.DataFrame:
        """Fills in the advised controls of the stage that comes after those that have been taken in."""
        rows = stage[self._keys].merge(advice.items, how="left", on=self._keys).set_axis(stage.index)
        for name, number in advice.control_stages.items():
            if number == len(self._seen) + 1:
                label, values = self._expected.column(name), advice.controls.get(name, rows[name])
                stage = stage.assign(**{label: stage[label].fillna(values) if label in stage else values})
        return stage

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (ItemsController,), vars(self)

    def __repr__(self) -> str:
        return "<drlcp.ItemsController>"
