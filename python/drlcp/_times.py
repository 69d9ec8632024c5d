"""Python's, NumPy's and pandas's times, as the text that the library reads."""

import datetime
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

Time: TypeAlias = datetime.date | np.datetime64 | pd.Period

SECONDS = {"week": 604_800, "day": 86_400, "hour": 3_600, "minute": 60, "second": 1}
# The units in which a `datetime64` is a span of time, rather than an instant.
SPANS = ("Y", "M", "W", "D", "h", "m")


def is_time(value: object) -> bool:
    return isinstance(value, datetime.date | np.datetime64 | pd.Period) and not pd.isna(value)


def start_text(time: Time) -> str:
    """In ISO 8601, with any offset and zone as RFC 9557 has them. Midnight with no zone is its date."""
    if isinstance(time, np.datetime64):
        text = str(time.astype("datetime64[s]"))
    else:
        text = (time.start_time if isinstance(time, pd.Period) else time).isoformat()
    zone = _zone_name(getattr(time, "tzinfo", None))
    return f"{text}[{zone}]" if zone not in (None, "UTC") else text.removesuffix("T00:00:00")


def end_text(time: Time) -> str:
    """A span's last second, or its last day if it ends with one."""
    if isinstance(time, pd.Period):
        return time.end_time.floor("s").isoformat().removesuffix("T23:59:59")
    if not isinstance(time, np.datetime64):
        return start_text(time)
    unit, count = np.datetime_data(time.dtype)
    if unit not in SPANS:
        return str(time.astype("datetime64[s]"))
    after = time + np.array(count, dtype=f"timedelta64[{unit}]")
    return str(after.astype("datetime64[s]") - np.timedelta64(1, "s")).removesuffix("T23:59:59")


def days(time: Time) -> list[str]:
    """The dates that a time or a span touches."""
    first, last = (np.datetime64(text[:10]) for text in (start_text(time), end_text(time)))
    return [str(day) for day in np.arange(first, last + np.timedelta64(1, "D"))]


def _zone_name(zone: datetime.tzinfo | None) -> str | None:
    """Its name in the IANA database, if it has one. `zoneinfo` calls that `key`, and pytz `zone`."""
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def zone_text(zone: datetime.tzinfo) -> str | None:
    """Its name, or else its offset if that is fixed."""
    offset = datetime.time(tzinfo=zone).isoformat().removeprefix("00:00:00")
    return _zone_name(zone) or ("UTC" if offset == "+00:00" else offset or None)


def duration_text(duration: "datetime.timedelta | np.timedelta64[Any]") -> str | None:
    """Such as "15 minutes", in the largest unit that divides it. `None` unless that is a second or more."""
    if isinstance(duration, np.timedelta64):
        unit = np.datetime_data(duration.dtype)[0]
        if np.isnat(duration) or unit == "generic":
            return None
        if unit in ("Y", "M"):
            return _counted(int(duration / np.timedelta64(1, "M")), "month")
        seconds = float(duration / np.timedelta64(1, "s"))
    else:
        seconds = duration.total_seconds()
    units = (unit for unit, length in SECONDS.items() if seconds % length == 0)
    return next((_counted(int(seconds) // SECONDS[unit], unit) for unit in units), None)


def _counted(count: int, unit: str) -> str:
    return f"{count} {unit}{'' if count == 1 else 's'}"
