"""A controller for a catalogue, which takes in one stage of all its items at a time."""

from typing import Any

import pandas as pd

from . import _errors, _native
from ._data import Data, keyed
from ._frames import to_table
from ._online import Inputs, OnlineController


class ItemsController(OnlineController):
    """Gives the order list of each stage. `drlcp.controller` makes one for a scenario with `items`.

    It can be pickled or copied between stages. The pickle holds the scenario and its data.
    """

    def decide(  # type: ignore[override]
        self, observation: "Data | None" = None, *, inputs: "Inputs | None" = None
    ) -> pd.DataFrame:
        """The order list: the `after` controls of the observed stage, and the `before` controls of the next.

        After an error the controller is at the same stage as before.

        Args:
            observation: A row for each item, with its key and the stage's disturbances. It may also have a
                control that was applied, a level that was measured at the stage's end, and an input. With
                none, nothing is taken in, and the answer is the first list or the last one again.
            inputs: Each input's values for the stages to come, which start after the observed one. All
                items get the same.
        """
        if inputs is not None:
            self._set_inputs(inputs, skipped=0 if observation is None else 1)
        if observation is None:
            self._latest = self._native.decide([], self._threads)
        else:
            table = to_table(keyed("observation", observation, "date"))
            self._latest = self._native.decide_items(table, self._threads)
        for warning in [*self._latest.warnings(), *map(str, self._latest.failures())]:
            _errors.warn(warning)
        return self.latest.items

    def __reduce__(self) -> tuple[Any, ...]:
        return _load, (self._native.to_json(), self._threads)

    def __repr__(self) -> str:
        return "<drlcp.ItemsController>"


def _load(text: str, threads: int) -> ItemsController:
    """Pickles name this function, so it has to stay."""
    return ItemsController(_native.OnlineController.from_json(text), threads)
