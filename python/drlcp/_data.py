"""Lays out what stands in for a data file: a DataFrame as it is, and an array by its shape."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ._errors import InputError, listed
from ._frames import with_index_as_columns
from ._tables import as_pandas
from ._values import Array, Path, kind_of, to_array


class ArrowStream(Protocol):
    """A table or a column of polars, pyarrow and the like."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class LazyTable(Protocol):
    def collect(self) -> Any: ...


Values: TypeAlias = (
    "pd.DataFrame | pd.Series[Any] | ArrowStream | LazyTable | ArrayLike | Mapping[str, ArrayLike]"
    " | Sequence[Mapping[str, Any]]"
)
Data: TypeAlias = "Values | Path"


@dataclass(frozen=True)
class Expected:
    """What a scenario says of its data. The keys are not yet checked, so any may be of the wrong type."""

    disturbances: list[str]
    keys: Mapping[str, Any]

    def column(self, name: str) -> str:
        columns = self.keys.get("columns")
        label = columns.get(name) if isinstance(columns, Mapping) else None
        label = label.get("column") if isinstance(label, Mapping) else label
        return label if isinstance(label, str) else name

    def labels(self) -> list[str]:
        return [*self.disturbances, *map(self.column, self.disturbances)]

    def time_column(self) -> str:
        label = self.keys.get("time")
        return label if isinstance(label, str) else "date"

    def changes(self, keys: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in keys.items() if self.keys.get(key, {}) != value}

    def lent_to(self, frame: pd.DataFrame, replay: "Expected") -> dict[str, Any]:
        """The keys of a training series that describe a replayed table too, and that it lacks."""
        if self.keys.get("layout") != "series" or "columns" in replay.keys or "layout" in replay.keys:
            return {}
        labels = {name: self.column(name) for name in self.disturbances}
        if "stage" in frame.columns or any(label not in frame.columns for label in labels.values()):
            return {}
        renamed = {name: label for name, label in labels.items() if name not in frame.columns}
        return {"layout": "series", "columns": renamed} if renamed else {"layout": "series"}

    def has_columns_of(self, kind: type) -> bool:
        columns = self.keys.get("columns")
        return isinstance(columns, Mapping) and any(isinstance(each, kind) for each in columns.values())


def lay_out(
    argument: str, data: object, expect: Callable[[], Expected]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table, with the keys that its layout needs. `expect` reads the scenario, so it is put off."""
    data = as_pandas(argument, data, lambda: expect().labels())
    if isinstance(data, Mapping):
        data, is_wide = _from_mapping(argument, data)
        if is_wide:
            return data, expect().changes({"layout": "wide", "columns": {}})
    if isinstance(data, pd.Series):
        data = data.to_frame(0) if len(expect().disturbances) == 1 else data.to_frame()
    if isinstance(data, pd.DataFrame) and not _is_unlabelled(data):
        is_plain = isinstance(data.index, pd.RangeIndex) and data.index.name is None
        frame = data if is_plain else with_index_as_columns(data, expect().time_column())
        return frame, {}
    expected = expect()
    frame, keys = _from_array(argument, _numbers(argument, data), expected)
    if isinstance(data, pd.DataFrame) and keys["layout"] == "series":
        frame = with_index_as_columns(frame.set_axis(data.index), expected.time_column())
    return frame, expected.changes(keys)


def keyed(argument: str, data: object, time_column: str) -> pd.DataFrame:
    """A catalogue's table, whose key may be its index. An array has no keys."""
    table = as_pandas(argument, data)
    if isinstance(table, Mapping):
        table, _ = _from_mapping(argument, table)
    if isinstance(table, pd.Series):
        table = table.to_frame()
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{argument}: with items it must be a table with named columns, not {kind_of(data)}")
    return with_index_as_columns(table, time_column)


def _is_unlabelled(frame: pd.DataFrame) -> bool:
    return frame.shape[1] > 0 and frame.columns.equals(pd.RangeIndex(frame.shape[1]))


def _numbers(argument: str, data: object) -> Array:
    try:
        return to_array(data)
    except (TypeError, ValueError) as cause:
        raise InputError(
            f"{argument}: it must be a DataFrame, an array of numbers or a path, "
            f"and {kind_of(data)} is none of them: {cause}"
        ) from None


def _from_mapping(argument: str, data: Mapping[Any, Any]) -> tuple[pd.DataFrame, bool]:
    """The table, and whether each entry had a row for each trajectory, rather than being a column."""
    data = {name: _entry(f"{argument}[{name!r}]", values) for name, values in data.items()}
    try:
        is_wide = bool(data) and all(np.ndim(values) == 2 for values in data.values())
        if is_wide:
            data = _stage_columns({name: to_array(values, name) for name, values in data.items()})
        return pd.DataFrame(dict(data)), is_wide
    except (TypeError, ValueError) as cause:
        raise InputError(f"{argument}: the dict does not make a table: {cause}") from None


def _entry(argument: str, values: object) -> object:
    """Another library's column has no index, so it is not aligned with those that have one."""
    converted = as_pandas(argument, values)
    is_column = converted is not values and isinstance(converted, pd.Series)
    return converted.array if is_column and isinstance(converted.index, pd.RangeIndex) else converted


def _stage_columns(trajectories: Mapping[str, Array]) -> dict[str, Array]:
    return {
        f"{name}_{stage}": column
        for name, rows in trajectories.items()
        for stage, column in enumerate(rows.T, start=1)
    }


def _is_long(array: Array, width: int) -> bool:
    """Whether the first two columns are each sample with each stage, once."""
    if array.ndim != 2 or array.shape[1] != width + 2 or len(array) == 0:
        return False
    samples, stages = np.unique(array[:, 0]), np.unique(array[:, 1])
    is_counted = stages[0] in (0, 1) and np.array_equal(stages, stages[0] + np.arange(len(stages)))
    return is_counted and len(array) == len(samples) * len(stages) == len(np.unique(array[:, :2], axis=0))


def _from_array(argument: str, array: Array, expected: Expected) -> tuple[pd.DataFrame, dict[str, Any]]:
    names, shape = expected.disturbances, array.shape
    if expected.keys.get("layout") == "long" and _is_long(array, len(names)):
        labels = [expected.column(name) for name in ("sample", "stage", *names)]
        return pd.DataFrame(array, columns=labels), {"layout": "long"}
    if array.ndim == 2 and expected.has_columns_of(int):
        labels = [f"column {number}" for number in range(1, shape[1] + 1)]
        return pd.DataFrame(array, columns=labels), {"layout": expected.keys.get("layout", "series")}
    if array.ndim == 1 or (array.ndim == 2 and len(names) == 1 and shape[1] > 1):
        array = array[..., np.newaxis]
    if array.ndim not in (2, 3) or array.shape[-1] != len(names) or array.size == 0:
        forms = "(stages,) or (trajectories, stages)"
        if len(names) != 1:
            forms = f"(stages, {len(names)}) or (trajectories, stages, {len(names)})"
        raise InputError(
            f"{argument}: the array has the shape {shape}; for the disturbances {listed(names)} "
            f"it must be {forms}, and not empty"
        )
    if array.ndim == 3:
        columns = _stage_columns({name: array[:, :, place] for place, name in enumerate(names)})
        return pd.DataFrame(columns), {"layout": "wide", "columns": {}}
    if expected.has_columns_of(list) or expected.has_columns_of(int):
        return pd.DataFrame(array, columns=names), {"layout": "series", "columns": {}}
    return pd.DataFrame(array, columns=[expected.column(name) for name in names]), {"layout": "series"}
