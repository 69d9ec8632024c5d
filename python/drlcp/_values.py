"""Checks arguments, and turns Python's and NumPy's values into those that TOML has."""

import datetime
import decimal
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _times
from ._errors import InputError
from ._tables import as_pandas, has_names

Path: TypeAlias = str | os.PathLike[str]
Array: TypeAlias = NDArray[np.float64]

LARGEST_INTEGER = 2**63 - 1
DEEPEST_NESTING = 32
BY_POSITION = "`{}` is one of several columns, which would be taken by position; give that one alone"


def kind_of(value: object) -> str:
    return "None" if value is None else f"a value of type `{type(value).__name__}`"


def path_text(argument: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{argument}: it must be a path, not {kind_of(value)}")
    return os.fsdecode(value)


def integer(argument: str, value: object, least: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{argument}: it must be a whole number from {least}, not {value!r}")
    if value > LARGEST_INTEGER:
        raise InputError(f"{argument}: {value} is past the limit")
    return int(value)


def to_array(value: object, name: str = "") -> Array:
    """Doubles, with NaN for what is missing.

    Raises `TypeError` or `ValueError` for anything else, and rather than lose names. A table may only
    be the values of the variable `name`, with a column for each stage.
    """
    try:
        value = as_pandas("its value", value)
        if _has_among_others(value, name):
            raise TypeError(BY_POSITION.format(name))
        return _to_array(value, depth=0)
    except OverflowError:
        raise ValueError("a number is too large") from None


def _to_array(value: Any, depth: int) -> Array:
    if depth > DEEPEST_NESTING:
        raise ValueError("it is nested too deeply, or contains itself")
    if isinstance(value, np.ma.MaskedArray):
        value = np.where(np.ma.getmaskarray(value), np.nan, _to_array(value.data, depth))
    elif depth > 0 and has_names(value):
        raise TypeError(f"the names in {kind_of(value)} would be lost")
    elif isinstance(value, list | tuple) and not {*map(type, value)} <= {int, float}:
        value = [each if np.isscalar(each) else _to_array(each, depth + 1) for each in value]
    array = np.asarray(value)
    if array.dtype.kind == "O":
        array = np.where(pd.isna(array), np.nan, array)
    elif array.dtype.kind not in "biuf":
        raise TypeError(f"its values are of type `{array.dtype}`")
    return array.astype(np.float64)


def _has_among_others(value: object, name: str) -> bool:
    return isinstance(value, pd.DataFrame) and name in value.columns and value.shape[1] > 1


def plain(key: str, value: object, depth: int = 0, is_item: bool = False) -> Any:
    """The value of `key`, made of `dict`, `list`, `str`, `int`, `float` and `bool` alone."""
    if depth > DEEPEST_NESTING:
        raise InputError(f"{key[:60]}: it is nested too deeply, or contains itself")
    if _is_key(key, "closed") and not is_item and not isinstance(value, str):
        return _closed_days(key, value, depth)
    match value:
        case bool() | np.bool_():
            return bool(value)
        case str():
            if value.encode(errors="replace").decode() != value:
                raise InputError(f"{key}: {value!r} is not valid Unicode")
            return value
        case datetime.date() | np.datetime64() | pd.Period() if _times.is_time(value):
            if _is_key(key, "dates") and isinstance(value, pd.Period | np.datetime64) and not is_item:
                return [_times.start_text(value), _times.end_text(value)]
            return _times.start_text(value)
        case datetime.timedelta() | np.timedelta64():
            if (text := _times.duration_text(value)) is None:
                raise InputError(f"{key}: a duration must be a whole number of seconds, not {value!r}")
            return text
        case datetime.tzinfo():
            if (text := _times.zone_text(value)) is None:
                raise InputError(f"{key}: the zone {value!r} has no name; give one such as 'Europe/Berlin'")
            return text
        case numbers.Integral():
            if abs(int(value)) > LARGEST_INTEGER:
                raise InputError(f"{key}: a whole number must be no larger than {LARGEST_INTEGER}")
            return int(value)
        case numbers.Real() | decimal.Decimal():
            return float(value)
        case os.PathLike():
            return plain(key, os.fsdecode(value), depth)
        case Mapping():
            prefix = f"{key}." if key else ""
            return {
                plain(key or "scenario", str(name)): plain(f"{prefix}{name}", inner, depth + 1)
                for name, inner in value.items()
            }
        case np.ndarray() if np.ma.is_masked(value):
            raise InputError(f"{key}: a value is masked")
        case np.ndarray() | pd.Series() | pd.Index() | pd.DataFrame():
            name = key.rpartition(".")[2]
            if _has_among_others(value, name) or (is_item and has_names(value) and name in value):
                raise InputError(f"{key}: {BY_POSITION.format(name)}")
            array = np.asarray(value)
            return plain(key, list(array) if array.ndim else array[()], depth + 1, is_item)
        case list() | tuple() | range() if not has_names(value):
            items = [plain(key, item, depth + 1, is_item=True) for item in value]
            if _is_key(key, "dates") and len(value) == 2 and _times.is_time(last := value[1]):
                items[1] = _times.end_text(last)  # type: ignore[arg-type]
            return items
    if (converted := as_pandas(key, value)) is not value:
        return plain(key, converted, depth + 1, is_item)
    raise InputError(f"{key}: it must be a number, a text, a list or a dict, not {kind_of(value)}")


def _is_key(key: str, name: str) -> bool:
    """Whether `key` is this one of a table of data."""
    return key.split(".")[-2:] == ["data", name] and not (name == "closed" and key.startswith("sweep."))


def _closed_days(key: str, value: Any, depth: int) -> list[Any]:
    """Any collection of dates will do, such as a set, or a dict of holidays. A period is all its days."""
    value = as_pandas(key, value)
    is_collection = isinstance(value, Iterable) and not isinstance(value, pd.DataFrame)
    days: list[Any] = []
    for item in value if is_collection else [value]:
        days += _times.days(item) if _times.is_time(item) else [plain(key, item, depth + 1, is_item=True)]
    return sorted(days, key=str)
