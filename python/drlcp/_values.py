"""Checks arguments, and turns Python's and NumPy's values into those that TOML has."""

import datetime
import decimal
import numbers
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import InputError

Path: TypeAlias = str | os.PathLike[str]
Array: TypeAlias = NDArray[np.float64]

LARGEST_INTEGER = 2**63 - 1
DEEPEST_NESTING = 32


def kind_of(value: object) -> str:
    return "None" if value is None else f"a value of type `{type(value).__name__}`"


def path_text(argument: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{argument}: it must be a path, not {kind_of(value)}")
    return os.fsdecode(value)


def whole(argument: str, value: object, least: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{argument}: it must be a whole number from {least}, not {value!r}")
    if value > LARGEST_INTEGER:
        raise InputError(f"{argument}: {value} is past the limit")
    return int(value)


def to_array(value: object) -> Array:
    """Doubles, with NaN for what is missing. Raises `TypeError` or `ValueError` for anything else."""
    if isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(np.float64), np.nan)
    array = np.asarray(value)
    if array.dtype.kind == "O":
        array = np.where(pd.isna(array), np.nan, array)
    elif array.dtype.kind not in "biuf":
        raise TypeError(f"its values are of type `{array.dtype}`")
    return array.astype(np.float64)


def iso_text(moment: datetime.date) -> str:
    """A date if it is midnight with no zone, and else the date with the time."""
    return moment.isoformat().removesuffix("T00:00:00")


def plain(key: str, value: object, depth: int = 0) -> Any:
    """The value of `key`, made of `dict`, `list`, `str`, `int`, `float` and `bool` alone."""
    if depth > DEEPEST_NESTING:
        raise InputError(f"{key[:60]}: it is nested too deeply, or contains itself")
    match value:
        case bool() | np.bool_():
            return bool(value)
        case str():
            if value.encode(errors="replace").decode() != value:
                raise InputError(f"{key}: {value!r} is not valid Unicode")
            return value
        case np.datetime64():
            return plain(key, pd.Timestamp(value), depth)
        case datetime.date() if not isinstance(value, type(pd.NaT)):
            return iso_text(value)
        case pd.Period():
            return str(value)
        case numbers.Integral() if not isinstance(value, np.timedelta64):
            if abs(int(value)) > LARGEST_INTEGER:
                raise InputError(f"{key}: a whole number must be no larger than {LARGEST_INTEGER}")
            return int(value)
        case numbers.Real() | decimal.Decimal() if not isinstance(value, np.timedelta64):
            return float(value)
        case os.PathLike():
            return plain(key, os.fsdecode(value), depth)
        case Mapping():
            prefix = f"{key}." if key else ""
            return {
                plain(key or "scenario", str(name)): plain(f"{prefix}{name}", inner, depth + 1)
                for name, inner in value.items()
            }
        case np.ndarray() | pd.Series() | pd.Index() | pd.DataFrame():
            array = np.asanyarray(value)
            return plain(key, list(array) if array.ndim else array[()], depth + 1)
        case list() | tuple() | range():
            return [plain(key, item, depth + 1) for item in value]
    raise InputError(f"{key}: it must be a number, a text, a list or a dict, not {kind_of(value)}")
