"""Other libraries' tables keep their names and types, and times their spans."""

import collections
import datetime
import decimal
import sqlite3
import zoneinfo
from collections.abc import Callable
from typing import Any

import drlcp
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from drlcp._frames import to_table
from drlcp._tables import as_pandas
from drlcp._values import plain
from support import COVER, interpreter

# The columns are in the opposite order to the disturbances.
SALES = {"eggs": [9, 10, 11], "milk": [900, 1000, 1100]}
TWO = {
    "horizon": 1,
    "controls": {"milk_made": {"min": 0}, "eggs_made": {"min": 0}},
    "disturbances": {"milk": {"min": 0, "max": 2000}, "eggs": {"min": 0, "max": 2000}},
    "constraints": {"all_milk": "milk_made == milk", "all_eggs": "eggs_made == eggs"},
    "cost": {"stage": "milk_made + 2 * eggs_made"},
    "data": {"layout": "series"},
    "ambiguity": {"radius": 0},
    "policy": {"segments": 1},
}
BERLIN = zoneinfo.ZoneInfo("Europe/Berlin")


class Stream:
    """A table known only by the Arrow C stream."""

    def __init__(self, columns: dict[str, list[int]]) -> None:
        self.__arrow_c_stream__ = pa.table(columns).__arrow_c_stream__


TABLES: dict[str, Callable[[dict[str, list[int]]], Any]] = {
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "structs": lambda columns: pl.DataFrame(columns).to_struct(),
    "arrow": pa.table,
    "batch": pa.record_batch,
    "stream": Stream,
    "dict of polars": lambda columns: pl.DataFrame(columns).to_dict(),
    "dicts": lambda columns: pl.DataFrame(columns).to_dicts(),
    "named tuples": lambda columns: list(pd.DataFrame(columns).itertuples(index=False)),
    "records": lambda columns: list(pd.DataFrame(columns).to_records(index=False)),
    "series": lambda columns: [row for _, row in pd.DataFrame(columns).iterrows()],
    "dataset": lambda columns: xr.Dataset({name: ("day", cells) for name, cells in columns.items()}),
    "data array": lambda columns: xr.DataArray(
        list(columns.values()), dims=("item", "day"), coords={"item": list(columns)}
    ),
}


@pytest.mark.parametrize("kind", TABLES)
def test_columns_are_matched_by_name_everywhere(kind: str) -> None:
    table = TABLES[kind](SALES)

    def own(seen: drlcp.Observation) -> object:
        return TABLES[kind]({"eggs_made": seen.eggs.tolist(), "milk_made": seen.milk.tolist()})

    results = drlcp.run(TWO, data=table, replay=table, controllers={"own": own})
    assert results.summary["planned"][0] == pytest.approx(1020)
    assert list(results.trajectories["milk_made"]) == pytest.approx(2 * SALES["milk"])
    longer = TWO | {"horizon": 3}
    assert drlcp.step(longer, table, data=table).controls == pytest.approx(
        {"milk_made": 1100, "eggs_made": 11}
    )
    policy = drlcp.solve(longer, data=table).policy("dr", 1)
    assert list(policy.evaluate(table)["eggs_made"]) == pytest.approx(SALES["eggs"])
    assert drlcp.solve(TWO, set={"data.file": table}).summary["objective"][0] == pytest.approx(1020)
    with pytest.raises(drlcp.InputError, match="by position|must be a list"):
        drlcp.solve(TWO, set={"data": {"values": {"milk": table, "eggs": table}}})


@pytest.mark.parametrize(
    "row", [pd.Series({"eggs": 9, "milk": 900}), collections.namedtuple("Row", "eggs milk")(9, 900)]
)
def test_one_row_is_matched_by_name(row: Any) -> None:
    assert drlcp.step(TWO, row, data=SALES).controls == pytest.approx({"milk_made": 900, "eggs_made": 9})
    assert drlcp.solve(TWO, data=SALES).policy("dr", 1).control("milk_made", 1, row) == pytest.approx(900)


def test_names_that_cannot_be_read_are_refused() -> None:
    class Foreign:
        columns = tuple(SALES)

        def __array__(self, *_: object, **__: object) -> Any:
            return np.array(list(SALES.values())).T

    database = sqlite3.connect(":memory:")
    database.row_factory = sqlite3.Row
    rows = database.execute("select 9 as eggs, 900 as milk").fetchall()
    database.close()
    policy = drlcp.solve(TWO, data=SALES).policy("dr", 1)
    for table in (
        Foreign(),
        rows,
        pa.table(SALES).__dataframe__(),
        [pd.DataFrame(SALES)] * 2,
        [pl.DataFrame(SALES)] * 2,
        [pd.Series({"Eggs": 9, "Milk": 900})],
        [[{"eggs": 9, "milk": 900}]],
        [(900, 9), collections.namedtuple("Row", "eggs milk")(9, 900)],
        xr.DataArray(np.ones((2, 2)), dims=("item", "day")),
    ):
        with pytest.raises(drlcp.InputError, match="name|position|dimensions"):
            drlcp.solve(TWO, data=table)
        with pytest.raises(drlcp.InputError, match="name|position|dimensions"):
            policy.evaluate(table)


def test_polars_needs_no_pyarrow() -> None:
    interpreter(f"""
import subprocess
code = '''
import sys; sys.modules["pyarrow"] = None
import datetime, drlcp, polars
days = [datetime.date(2025, 3, day) for day in (3, 1, 2)]
results = drlcp.run({TWO}, data={SALES}, replay=polars.DataFrame({SALES} | dict(date=days)))
assert list(results.trajectories["eggs"]) == [10, 11, 9]
'''
subprocess.run([sys.executable, "-c", code], check=True)
""")


@pytest.mark.parametrize("library", [pl.DataFrame, pa.table, pd.DataFrame])
def test_types_survive(library: Callable[[Any], Any]) -> None:
    # The clocks go back in between, so both show 02:00.
    hours = [
        datetime.datetime(2025, 10, 26, hour, tzinfo=datetime.timezone.utc).astimezone(BERLIN)
        for hour in (0, 1)
    ]
    columns = {
        "day": [datetime.date(2025, 3, 1), None],
        "hour": hours,
        "code": ["007", None],
        "price": [decimal.Decimal("0.10"), None],
        "open": [True, False],
        "large": [2**53 + 1, 0],
    }
    assert dict(to_table(as_pandas("data", library(columns)))) == {
        "day": ["2025-03-01", ""],
        "hour": ["2025-10-26T02:00:00+02:00[Europe/Berlin]", "2025-10-26T02:00:00+01:00[Europe/Berlin]"],
        "code": ["007", "NaN"],
        "price": ["0.10", "NaN"],
        "open": ["True", "False"],
        "large": ["9007199254740993", "0"],
    }


def test_categories_nulls_and_booleans_reach_the_results() -> None:
    frame = pl.DataFrame(
        {
            "code": pl.Series(["007", "7", "007", "007"], dtype=pl.Categorical),
            "demand": [True, True, None, False],
        }
    )
    keys = {"layout": "series", "where": {"code": "007"}, "missing": "interpolate"}
    for table in (frame, frame.to_arrow()):
        results = drlcp.run(
            COVER | {"horizon": 3, "data": keys}, data=table, replay=table, set={"simulation.data": keys}
        )
        assert list(results.trajectories["demand"]) == [1, 0.5, 0]


def test_a_column_of_another_library_is_a_series() -> None:
    for column in (
        pl.Series("sold", [4, 6]),
        pa.array([4, 6]),
        pa.chunked_array([[4], [6]]),
        xr.DataArray([4, 6]),
    ):
        assert drlcp.solve(COVER, data=column).summary["objective"][0] == pytest.approx(20)
        assert plain("parameters.price", column) == [4, 6]


@pytest.mark.parametrize(
    ("time", "first", "last"),
    [
        (pd.Period("2025Q1", "Q-MAR"), "2024-04-01", "2024-06-30"),
        (pd.Period("2025", "Y-JUN"), "2024-07-01", "2025-06-30"),
        (pd.Period("2025-03-05", "W"), "2025-03-03", "2025-03-09"),
        (pd.Period("2025-03-05 10:00", "h"), "2025-03-05T10:00:00", "2025-03-05T10:59:59"),
        (np.datetime64("2024"), "2024-01-01", "2024-12-31"),
        (np.datetime64("2024-02"), "2024-02-01", "2024-02-29"),
        # NumPy counts weeks from a Thursday.
        (np.datetime64("2025-03-06", "W"), "2025-03-06", "2025-03-12"),
        (np.datetime64("2025-03-05"), "2025-03-05", "2025-03-05"),
        (np.datetime64("2025-03-05T00"), "2025-03-05", "2025-03-05T00:59:59"),
        (np.datetime64("2025-03-05", "ns"), "2025-03-05", "2025-03-05T00:00:00"),
    ],
)
def test_a_period_is_its_true_span(time: Any, first: str, last: str) -> None:
    for value in (time, [time, time], np.array([time, time])):
        assert plain("simulation.data.dates", value) == [first, last]
    for kind in (None, object):
        assert to_table(pd.DataFrame({"date": pd.Series([time], dtype=kind)})) == [("date", [first])]


def test_a_fiscal_quarter_picks_its_own_months() -> None:
    months = pd.DataFrame({"demand": range(1, 13)}, index=pd.period_range("2024-01", periods=12, freq="M"))
    settings = {"horizon": 3, "simulation.data.dates": pd.Period("2025Q1", "Q-MAR")}
    assert list(drlcp.run(COVER, data=months, replay=months, set=settings).trajectories["demand"]) == [
        4,
        5,
        6,
    ]


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("data.zone", BERLIN, "Europe/Berlin"),
        ("data.zone", datetime.timezone.utc, "UTC"),
        ("data.zone", datetime.timezone(datetime.timedelta(hours=-3.5)), "-03:30"),
        ("data.step", datetime.timedelta(minutes=15), "15 minutes"),
        ("data.step", pd.Timedelta(hours=36), "36 hours"),
        ("data.step", pd.Timedelta(days=7), "1 week"),
        ("data.step", np.timedelta64(1, "D"), "1 day"),
        ("data.step", np.timedelta64(1, "Y"), "12 months"),
        ("data.closed", {datetime.date(2025, 12, 25): "Christmas"}, ["2025-12-25"]),
        ("data.closed", pd.date_range("2025-12-25", periods=2, tz=BERLIN), ["2025-12-25", "2025-12-26"]),
        (
            "data.closed",
            [pd.Period("2025-12-25", "2D"), "2025-12-31"],
            ["2025-12-25", "2025-12-26", "2025-12-31"],
        ),
        ("data.closed", pl.Series([datetime.date(2025, 12, 25)]), ["2025-12-25"]),
        ("data.values.demand", np.arange(4).reshape(2, 2).view(np.matrix), [[0, 1], [2, 3]]),
        ("data.values.demand", pd.DataFrame({"JAN": [1], "FEB": [2]}), [[1, 2]]),
    ],
)
def test_settings_take_pythons_own_types(key: str, value: object, expected: object) -> None:
    assert plain(key, value) == expected


def test_a_policy_refuses_what_is_masked_or_too_large() -> None:
    policy = drlcp.solve(COVER, data=[[4, 6]]).policy("dr", 1)
    masked = np.ma.masked_equal([4, 6], 6)
    for values in ([masked, masked], [4, np.ma.masked], {"demand": [masked]}):
        with pytest.raises(drlcp.InputError, match="NaN"):
            policy.evaluate(values)
    with pytest.raises(drlcp.InputError, match="too large"):
        policy.evaluate([4, 10**400])
    with pytest.raises(drlcp.InputError, match="masked"):
        drlcp.solve(COVER, set={"data.values.demand": [masked]})


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table])
def test_hours_add_up_to_local_days(library: Callable[[Any], Any]) -> None:
    """In Berlin 26 October has 25 hours."""
    hours = pd.date_range("2025-10-25", "2025-10-28 23:00", freq="h", tz=BERLIN)
    calendar = {
        "layout": "series",
        "step": datetime.timedelta(days=1),
        "closed": {datetime.date(2025, 10, 27)},
    }
    for times, keys in ((hours, calendar), (hours.tz_convert("UTC"), calendar | {"zone": BERLIN})):
        table = library({"time": list(times.to_pydatetime()), "demand": [0.5] * len(times)})
        results = drlcp.run(COVER | {"horizon": 3, "data": keys}, data=table, replay=table)
        assert list(results.trajectories["demand"]) == [12, 12.5, 12]


def test_a_zoned_midnight_is_an_instant() -> None:
    """Midnight in UTC is 01:00 in Berlin, so the next stage is at 02:00 there."""
    hours = pd.date_range("2025-01-01 01:00", periods=48, freq="h", tz=BERLIN)
    past = pd.DataFrame({"demand": hours.hour % 20}, index=hours)
    seen = pd.DataFrame({"demand": [1]}, index=pd.DatetimeIndex(["2025-01-03"], tz="UTC"))
    keys = COVER | {
        "controls": {"bought": {"min": 0, "timing": "before"}},
        "constraints": {},
        "cost": {"stage": "abs(bought - demand)"},
        "data": {"layout": "series", "period": 24},
    }
    assert drlcp.step(keys, seen, data=past).controls == pytest.approx({"bought": 2})
