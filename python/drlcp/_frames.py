"""DataFrames to and from the library's tables."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ._times import is_time, start_text

# Each column's name, with its texts or the bytes of its doubles.
Table: TypeAlias = list[tuple[str, list[str] | bytes]]


def holds_dates(values: "pd.Index[Any] | pd.Series[Any]") -> bool:
    return pd.api.types.infer_dtype(values) in ("datetime64", "datetime", "date", "period")


def with_index_as_columns(frame: pd.DataFrame, time_column: str) -> pd.DataFrame:
    """Keeps each level of the index that has a name or holds dates. Others only number the rows."""
    flat = frame.reset_index(drop=True)
    for place in reversed(range(frame.index.nlevels)):
        level = frame.index.get_level_values(place)
        name = level.name
        if name is None and (holds_dates(level) or _holds_iso_dates(level)):
            is_taken = time_column in flat.columns and not holds_dates(flat[time_column])
            name = f"{time_column} of the index" if is_taken else time_column
        if name is not None and name not in flat.columns:
            flat.insert(0, str(name), level)
    return flat


def _holds_iso_dates(values: "pd.Index[Any]") -> bool:
    is_text = len(values) > 0 and pd.api.types.infer_dtype(values) == "string"
    return is_text and bool(values.dropna().str.match(r"\d{4}-\d\d").all())


def to_table(frame: pd.DataFrame) -> Table:
    return [(_label(name), _cells(column)) for name, column in frame.items()]


def _label(name: object) -> str:
    # `pivot` makes columns such as ("demand", 1), which the wide layout calls `demand_1`.
    parts = name if isinstance(name, tuple) else (name,)
    return "_".join(_text(part) for part in parts if part != "")


def _text(cell: Any) -> str:
    if is_time(cell):
        return start_text(cell)
    text = repr(float(cell)) if isinstance(cell, float | np.floating) else str(cell)
    return text.encode(errors="replace").decode()


def _cells(column: "pd.Series[Any]") -> list[str] | bytes:
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Series(np.asarray(column))
    if column.dtype.kind == "f":
        return column.to_numpy(dtype=np.float64, na_value=np.nan).tobytes()
    if holds_dates(column):
        return _dates(column)
    # A row of empty cells would pass for a spacer.
    return ["NaN" if gap else _text(cell) for cell, gap in zip(column, column.isna(), strict=True)]


def _dates(column: "pd.Series[Any]") -> list[str]:
    """ISO text, without the time if that is always midnight in no zone."""
    texts = ["" if gap else start_text(cell) for cell, gap in zip(column, column.isna(), strict=True)]
    has_time = any("T" in text for text in texts)
    return [f"{text}T00:00:00" if has_time and text and "T" not in text else text for text in texts]


def to_frame(columns: list[tuple[str, str, bytes, list[str] | None]]) -> pd.DataFrame:
    arrays: dict[int, Any] = {}
    for place, (_, kind, values, texts) in enumerate(columns):
        arrays[place] = np.frombuffer(values, dtype=kind)
        if texts is not None:
            # An empty cell is missing, as `read_csv` has it.
            distinct = pd.Series([*(text or np.nan for text in texts), ""])
            arrays[place] = distinct.array.take(arrays[place])
    return pd.DataFrame(arrays, copy=True).set_axis([name for name, *_ in columns], axis="columns")
