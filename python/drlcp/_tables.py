"""Turns other libraries' tables into pandas's, so that names and types survive.

None of those libraries is a dependency. Values are taken as Python objects, which needs no pyarrow.
"""

import importlib
import importlib.util
import sys
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._errors import InputError

# An object with one of these has names that a conversion to an array would lose.
SIGNS_OF_NAMES = (
    "columns",
    "column_names",
    "colnames",
    "schema",
    "__dataframe__",
    "keys",
    "_fields",
    "__fields__",
    "dims",
)


def has_names(value: object) -> bool:
    """Labels that are numbers or dates only say the order."""
    if isinstance(value, pd.Series | pd.DataFrame):
        return any(isinstance(label, str) and not label[:1].isdigit() for label in value.axes[-1])
    if isinstance(value, np.ndarray | np.void):
        return bool(value.dtype.names)
    # `hasattr` would run a lazy table's query.
    return type(value) not in (list, tuple) and not set(dir(value)).isdisjoint(SIGNS_OF_NAMES)


def as_pandas(argument: str, value: Any, names: Callable[[], Collection[str]] = tuple) -> Any:
    """A table as a DataFrame, a column as a Series, and anything without names as it is.

    A Series is one row of a table if its index has any of `names()`.
    """
    if isinstance(value, pd.Series):
        return _from_rows([value.to_dict()]) if _is_row(value, names) else value
    if isinstance(value, pd.DataFrame):
        return value
    if _is_a(value, "narwhals", "DataFrame", "LazyFrame", "Series"):
        return as_pandas(argument, value.to_native(), names)
    if _is_a(value, "polars", "LazyFrame"):
        value = value.collect()
    if _is_a(value, "polars", "DataFrame"):
        return _from_columns([(column.name, column.to_list()) for column in value.get_columns()])
    if _is_a(value, "polars", "Series"):
        return _from_cells(argument, value.to_list(), value.name or None)
    if _is_a(value, "pyarrow", "Table", "RecordBatch"):
        return _from_columns(
            list(zip(value.schema.names, (each.to_pylist() for each in value.columns), strict=True))
        )
    if _is_a(value, "pyarrow", "Array", "ChunkedArray"):
        return _from_cells(argument, value.to_pylist(), None)
    if _is_a(value, "xarray", "Dataset", "DataArray"):
        return as_pandas(argument, _from_xarray(argument, value), names)
    if isinstance(value, Mapping):
        return value
    if isinstance(value, np.ndarray) and value.dtype.names and value.ndim == 1:
        return pd.DataFrame({name: value[name] for name in value.dtype.names})
    if (row := _row(value)) is not None:
        return _from_rows([row]) if all(np.ndim(cell) == 0 for cell in row.values()) else row
    if isinstance(value, list | tuple):
        is_series = bool(value) and isinstance(value[0], pd.Series) and _is_row(value[0], names)
        if not (is_series or (value and _row(value[0]) is not None)):
            return value
        rows = [each.to_dict() if isinstance(each, pd.Series) else _row(each) for each in value]
        if None in rows:
            raise InputError(f"{argument}: row {rows.index(None) + 1} has no names, and the first row has")
        return _from_rows(rows)
    if hasattr(value, "__arrow_c_stream__") or hasattr(value, "__arrow_c_array__"):
        return as_pandas(argument, _from_arrow(argument, value), names)
    if has_names(value):
        raise InputError(
            f"{argument}: the columns of a `{type(value).__name__}` cannot be read by name; "
            "convert it to a pandas, polars or pyarrow table"
        )
    return value


def _is_a(value: object, library: str, *classes: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, name, ()) for name in classes))


def _column(cells: list[Any], name: str | None = None) -> "pd.Series[Any]":
    return pd.Series(cells, dtype=object, name=name).infer_objects()


def _from_columns(columns: list[tuple[str, list[Any]]]) -> pd.DataFrame:
    frame = pd.DataFrame({place: _column(cells) for place, (_, cells) in enumerate(columns)})
    return frame.set_axis([name for name, _ in columns], axis="columns")


def _from_cells(argument: str, cells: list[Any], name: str | None) -> Any:
    """Cells that are structs make a table, and lists an array."""
    if any(isinstance(cell, dict | list) for cell in cells):
        return as_pandas(argument, cells)
    return _column(cells, name)


def _from_rows(rows: list[Any]) -> pd.DataFrame:
    names = dict.fromkeys(name for row in rows for name in row)
    return _from_columns([(name, [row.get(name) for row in rows]) for name in names])


def _is_row(series: "pd.Series[Any]", names: Callable[[], Collection[str]]) -> bool:
    return has_names(series) and any(name in series.index for name in names())


def _row(value: Any) -> dict[Any, Any] | None:
    """A record's cells by name."""
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.void) and value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=True))
    return None


def _from_xarray(argument: str, value: Any) -> Any:
    """With two dimensions, only labels can say which of them has the columns."""
    if len(value.dims) < 2:
        return value.to_pandas()
    labelled = [name for name, index in value.indexes.items() if index.inferred_type == "string"]
    if len(value.dims) == 2 and len(labelled) == 1 and _is_a(value, "xarray", "DataArray"):
        return value.transpose(..., *labelled).to_pandas()
    raise InputError(
        f"{argument}: the dimensions {tuple(value.dims)} do not say which are the stages; "
        "give a table with a row for each stage, or a NumPy array"
    )


def _from_arrow(argument: str, value: Any) -> Any:
    if importlib.util.find_spec("pyarrow"):
        pyarrow = importlib.import_module("pyarrow")
        return pyarrow.chunked_array(value) if hasattr(value, "__arrow_c_stream__") else pyarrow.array(value)
    if importlib.util.find_spec("polars"):
        return importlib.import_module("polars").Series(value)
    raise InputError(f"{argument}: reading a `{type(value).__name__}` needs pyarrow or polars; install one")
