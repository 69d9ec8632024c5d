"""Catalogues, with their tables as DataFrames."""

import pickle
from pathlib import Path

import drlcp
import pandas as pd
import pytest
from support import assert_same, command

REPLAYED = "2024-12-30"


@pytest.fixture
def shop(tmp_path: Path) -> Path:
    assert command("init", "--items", tmp_path).returncode == 0
    return tmp_path / "scenario.toml"


def table(shop: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(shop.with_name(f"{name}.csv"), dtype={"SKU": str})


def test_frames_give_the_order_list_of_the_command(shop: Path) -> None:
    assert command("step", shop, "--out", shop.with_name("orders.csv")).returncode == 0
    sales = table(shop, "sales").astype({"Week": "datetime64[ns]", "In stock": bool}).sample(frac=1)
    advice = drlcp.step(shop, data=sales, items=table(shop, "items").set_index("SKU"))
    assert_same(advice.items, table(shop, "orders"))
    assert_same(pickle.loads(pickle.dumps(advice)).items, advice.items)
    advice.write(shop.with_name("again.csv"))
    assert_same(table(shop, "again"), advice.items)


def test_a_pivoted_frame_is_a_panel(shop: Path) -> None:
    sales, plain = (
        table(shop, "sales").astype({"Week": "datetime64[ns]"}),
        {"data.columns.demand": "Units sold"},
    )
    panel = sales.pivot(index="SKU", columns="Week", values="Units sold")
    assert_same(drlcp.step(shop, data=panel, set=plain).items, drlcp.step(shop, set=plain).items)


def test_a_bad_item_is_a_failure_beside_the_others_results(shop: Path) -> None:
    items = table(shop, "items")
    items["Margin"] = items["Margin"].where(items["SKU"] != "007")
    with pytest.warns(drlcp.DrlcpWarning, match=r"1 item \(`007`\) with no usable `margin`"):
        results = drlcp.run(shop, items=items, set={"policy.methods": "cover"})
    assert [type(failure) for failure in results.failures] == [drlcp.InputError]
    assert len(results.items) == 23
    assert results.items["cost"].sum() == pytest.approx(results.summary["mean"][0])


def test_the_controller_gives_the_controls_of_run_and_can_be_pickled(shop: Path) -> None:
    sales = table(shop, "sales")
    stages = drlcp.run(shop, set={"policy.methods": "auto", "horizon": 5}).trajectories.dropna(subset="SKU")
    agent = drlcp.controller(shop, data=sales[sales["Week"] < REPLAYED], set={"horizon": 5, "simulation": {}})
    orders = agent.decide()
    for _, stage in stages.groupby("stage"):
        assert list(orders["packs"]) == list(stage["packs"])
        agent = pickle.loads(pickle.dumps(agent))
        orders = agent.decide(stage[["SKU", "demand"]])
        assert list(orders["lost"]) == pytest.approx(list(stage["lost"]))


def test_a_pickled_controller_needs_no_files_and_takes_the_export_s_own_columns(shop: Path) -> None:
    sales, keys = table(shop, "sales"), {"data.dates": ["2000-01-03", "2024-12-23"]}
    week = sales[sales["Week"] == REPLAYED]
    expected, saved = drlcp.step(shop, set=keys, seen=week), pickle.dumps(drlcp.controller(shop, set=keys))
    shop.with_name("sales.csv").unlink()
    assert_same(pickle.loads(saved).decide(week), expected.items)


def test_solve_has_the_order_list_and_tune_a_scenario_that_runs(shop: Path) -> None:
    solved = drlcp.solve(shop)
    assert_same(solved.items[["SKU", "packs"]], drlcp.step(shop).items)
    assert solved.items["objective"].sum() == pytest.approx(solved.summary["objective"][0])
    tuned = drlcp.tune(shop, items=table(shop, "items"))
    assert drlcp.step(tuned).method == tuned.summary["method"][0]
