"""A lifted policy, which needs no solver to apply."""

import json
import pathlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import _native
from ._controller import Observation
from ._data import Values
from ._errors import InputError, listed, suggestion
from ._tables import as_pandas, has_names
from ._values import Array, Path, integer, path_text, to_array


class Policy:
    """Every control at every stage, as a function of the disturbances seen.

    `about` says which solution it is. As one of `run`'s `controllers`, it is applied without solving again.
    """

    def __init__(self, text: str) -> None:
        """Reads the JSON of a policy file."""
        self._rules, self._text = _native.Policy(text), text
        document = json.loads(text)
        self.horizon: int = document["horizon"]
        self.disturbances: list[str] = [each["name"] for each in document["disturbances"]]
        self.controls: list[str] = [each["name"] for each in document["controls"]]
        self.about: dict[str, Any] = document.get("about", {})
        self._before = {each["name"] for each in document["controls"] if each["timing"] == "before"}

    @classmethod
    def load(cls, path: Path) -> "Policy":
        """Reads a file that `save` or `drlcp solve --out` wrote."""
        return cls(_native.Policy.read(path_text("path", path)))

    def to_json(self) -> str:
        return self._text

    def save(self, path: Path) -> None:
        """Writes the policy file, which reads back exactly."""
        pathlib.Path(path_text("path", path)).write_text(self._text, encoding="utf-8")

    def control(self, name: str, stage: int, seen: Values = ()) -> float:
        """One control at `stage`, from 1, given the disturbances of one trajectory so far."""
        if integer("stage", stage, 1) > self.horizon:
            raise InputError(f"stage: the policy ends at stage {self.horizon}")
        trajectories, is_single = self._trajectories(seen)
        if not is_single:
            raise InputError("seen: it must be one trajectory; `evaluate` takes many")
        return float(self._values(name, int(stage) - 1, trajectories)[0])

    def evaluate(self, disturbances: Values) -> pd.DataFrame:
        """The controls along one trajectory or many, with a row for each stage that is given.

        One trajectory has a row for each stage and a column for each disturbance; for a single
        disturbance, a list will do. An array or a dict of arrays may have a first axis of trajectories.
        """
        trajectories, is_single = self._trajectories(disturbances)
        count, stages = len(trajectories), min(trajectories.shape[1], self.horizon)
        columns = {
            name: np.array([self._values(name, stage, trajectories) for stage in range(stages)]).T.ravel()
            for name in self.controls
        }
        numbers = [range(1, count + 1), range(1, stages + 1)]
        index = pd.MultiIndex.from_product(numbers, names=["trajectory", "stage"])
        return pd.DataFrame(columns, index=index.droplevel(0) if is_single else index)

    def __call__(self, seen: Observation) -> dict[str, Array]:
        if not isinstance(seen, Observation):
            raise InputError("a policy is called by `run`; to apply it to disturbances, use `evaluate`")
        known = {name: np.column_stack([seen.history[name], seen[name]]) for name in seen.disturbances}
        trajectories, _ = self._trajectories(known)
        return {name: self._values(name, seen.stage - 1, trajectories) for name in seen.due}

    def _values(self, name: str, stage: int, trajectories: Array) -> Array:
        if name not in self.controls:
            raise InputError(f"the policy has no control `{name}`{suggestion(name, self.controls)}")
        seen = trajectories[:, : stage + (name not in self._before)]
        return np.frombuffer(self._rules.values(self.controls.index(name), stage, len(seen), seen.tobytes()))

    def _trajectories(self, given: object) -> tuple[Array, bool]:
        """By trajectory, stage and disturbance; and whether just one was given."""
        given, width = as_pandas("disturbances", given, lambda: self.disturbances), len(self.disturbances)
        is_table = isinstance(given, Mapping | pd.DataFrame)
        if (is_table and not set(self.disturbances) <= set(given)) or (
            not is_table and width > 1 and has_names(given)
        ):
            raise InputError(f"the policy needs the disturbances {listed(self.disturbances)}")
        try:
            if is_table:
                array = np.stack([to_array(given[name], name) for name in self.disturbances], axis=-1)
            else:
                array = to_array(given)
                if array.shape == (0,):
                    array = array.reshape(0, width)
                elif width == 1 and (array.ndim < 2 or (array.ndim == 2 and self._are_rows(array))):
                    array = array[..., np.newaxis]
        except (TypeError, ValueError) as cause:
            raise InputError(f"the disturbances are not an array of numbers: {cause}") from None
        array = np.atleast_2d(array)
        if array.ndim > 3 or array.shape[-1] != width:
            raise InputError(
                f"the disturbances have the shape {array.shape}; for {listed(self.disturbances)} "
                f"it must be (stages, {width}) or (trajectories, stages, {width})"
            )
        return (array[np.newaxis], True) if array.ndim == 2 else (array, False)

    def _are_rows(self, array: Array) -> bool:
        """Whether the rows of one disturbance's table are trajectories, rather than stages."""
        return array.shape[1] > 1 or self.horizon == 1

    def __reduce__(self) -> tuple[type["Policy"], tuple[str]]:
        return type(self), (self._text,)

    def __repr__(self) -> str:
        origin = "".join(
            f", {key} {self.about[key]}" for key in ("method", "segments", "event") if self.about.get(key)
        )
        return f"<Policy for {listed(self.controls)}, horizon {self.horizon}{origin}>"
