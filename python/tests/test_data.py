"""What stands in for a data file."""

from pathlib import Path

import drlcp
import numpy as np
import pandas as pd
import pytest
from support import COVER, INVENTORY, SHOP, SMALL, assert_same, command, read_csv

# No short decimal has these values.
ROWS = np.array([[4, 6], [2, 8], [1, 3]]) / 3
SERIES = ROWS.ravel()
LONG = pd.DataFrame({"sample": [1, 1, 2, 2, 3, 3], "stage": [1, 2] * 3, "demand": SERIES})


@pytest.mark.parametrize(
    "data",
    [
        ROWS,
        np.asfortranarray(ROWS),
        ROWS.tolist(),
        ROWS[:, :, np.newaxis],
        SERIES,
        SERIES[:, np.newaxis],
        {"demand": ROWS},
        {"demand": SERIES},
        pd.Series(SERIES, name="sales"),
        pd.Series(SERIES, index=pd.date_range("2025-03-01", periods=6)),
        pd.DataFrame(ROWS),
        pd.DataFrame({"demand": SERIES}, index=range(10, 22, 2)),
        pd.DataFrame({"demand": SERIES}).astype("Float64"),
        pd.DataFrame({"demand": SERIES}).astype(object),
        pd.DataFrame({"demand": SERIES}).astype("category"),
        LONG,
        LONG.set_index(["sample", "stage"]),
        LONG.to_records(index=False),
    ],
)
def test_every_form_of_data_arrives_exactly(data: object) -> None:
    results = drlcp.run(COVER, data=data, replay=data)
    assert list(results.trajectories["demand"]) == list(SERIES)
    assert results.summary["planned"][0] == pytest.approx(2 * ROWS.sum(axis=1).mean())


def test_an_array_replaces_a_long_file() -> None:
    table = read_csv(INVENTORY.with_name("inventory-demand.csv"))
    wide = table.pivot(index="sample", columns="stage", values="demand")
    expected = drlcp.run(INVENTORY, set=SMALL).trajectories
    for data in (table, table.to_numpy(), wide.to_numpy()):
        assert_same(drlcp.run(INVENTORY, set=SMALL, data=data).trajectories, expected)


def test_disturbances_are_the_last_axis_in_the_scenarios_order() -> None:
    support = {"min": 0, "max": 20}
    keys = COVER | {"disturbances": {"extra": support, "demand": support}}
    both = np.stack([ROWS + 1, ROWS], axis=-1)
    for data in (both, both.reshape(-1, 2)):
        trajectories = drlcp.run(keys, data=data, replay=data).trajectories
        assert np.array_equal(trajectories[["extra", "demand"]], both.reshape(-1, 2))


def test_a_replayed_frame_has_the_training_frames_columns() -> None:
    keys = COVER | {"data": {"layout": "series", "columns": {"demand": "sold"}}}
    frame = pd.DataFrame({"price": 1.0, "sold": SERIES})
    results = drlcp.run(keys, data=frame[:4], replay=frame[4:])
    assert list(results.trajectories["demand"]) == list(SERIES[4:])
    assert results.warnings == []


def test_a_gap_is_an_error_unless_it_is_skipped() -> None:
    series = pd.Series([4, 6, None, 8], dtype="Int64", name="demand")
    for data in (series, series.to_frame(), np.ma.masked_equal([4, 6, 0, 8], 0)):
        with pytest.raises(drlcp.InputError, match="demand"):
            drlcp.solve(COVER, data=data)
        with pytest.warns(drlcp.DrlcpWarning) as caught:
            results = drlcp.solve(COVER, data=data, set={"data.missing": "skip"})
        assert any("skipped 1" in str(warning.message) for warning in caught)
        assert results.summary["objective"][0] == pytest.approx(20)


def test_dates_work_as_in_the_file() -> None:
    dated = pd.read_csv(SHOP.with_name("demand.csv"), parse_dates=["Date"])
    indexed = dated.set_index("Date")
    settings = SMALL | {"data.time": "Date", "data.dates": ["2025-01-13", "2025-03-28"]}
    assert command("run", SHOP, "--out=out", settings=settings).returncode == 0
    expected = read_csv(Path("out/trajectories.csv"))
    settings["data.dates"] = [pd.Timestamp("2025-01-13"), np.datetime64("2025-03-28")]
    for data in (
        dated,
        dated.assign(Date=dated["Date"].dt.date),
        indexed,
        indexed.rename_axis(None),
        indexed.to_period("D"),
        indexed.tz_localize("Europe/Berlin"),
        indexed["Units sold"],
    ):
        assert_same(drlcp.run(SHOP, set=settings, data=data).trajectories, expected)


@pytest.mark.parametrize("frequency", ["D", "h", "MS"])
def test_a_date_that_an_index_lacks_is_missing(frequency: str) -> None:
    index = pd.date_range("2025-03-01", periods=8, freq=frequency, tz="Europe/Berlin")
    frame = pd.DataFrame({"demand": np.arange(1.0, 9)}, index=index).drop(index[3])
    results = drlcp.run(COVER, data=ROWS, replay=frame, set={"simulation.data.missing": "zero"})
    assert list(results.trajectories["demand"]) == [1, 2, 3, 0, 5, 6, 7, 8]
