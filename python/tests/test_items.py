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
