"""Each call gives what the command does, to the last bit."""

import json
import pickle
from pathlib import Path

import drlcp
import numpy as np
import pytest
from support import COVER, INVENTORY, ROOT, SHOP, SMALL, assert_same, command, read_csv

TABLES = ("summary", "simulations", "trajectories", "comparisons")


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        (INVENTORY, {"policy.segments": 2}),
        (INVENTORY, {"policy.segments": 2, "sweep.horizon": [1, 2]}),
        (ROOT / "scenarios/seasons.toml", {"policy.segments": 2, "policy.methods": ["affine", "dr"]}),
        (SHOP, {"policy.segments": 2}),
    ],
)
def test_run_has_the_commands_tables_and_files(scenario: Path, settings: dict[str, object]) -> None:
    results = drlcp.run(scenario, set=settings, simulations=12, seed=3)
    assert not list(Path().iterdir())
    done = command("run", scenario, "--simulations=12", "--seed=3", "--out=command", settings=settings)
    assert done.stdout.startswith(repr(results))
    results.write("written")
    drlcp.run(scenario, set=settings, simulations=12, seed=3, out="out", threads=1)
    for name in TABLES:
        file = Path(f"command/{name}.csv")
        assert_same(getattr(results, name), read_csv(file))
        assert Path("written", file.name).read_bytes() == file.read_bytes()
        assert Path("out", file.name).read_bytes() == file.read_bytes()
    assert results.figure.png == Path("command/costs.png").read_bytes()
    assert results.figures["trajectories"].svg == Path("command/trajectories.svg").read_text()


def test_solve_has_the_commands_json_policies_and_figures() -> None:
    results = drlcp.solve(INVENTORY, set=SMALL)
    (printed,) = json.loads(command("solve", INVENTORY, "--json", "--out=out", settings=SMALL).stdout)
    assert results.summary.iloc[0].drop("seconds").to_dict() | {"seconds": printed["seconds"]} == printed
    assert json.loads(results.policy().to_json()) == json.loads(Path("out/policy-dr-2.json").read_text())
    assert results.figures["rules-dr-2-lots"].svg == Path("out/rules-dr-2-lots.svg").read_text()


def test_step_has_the_commands_json() -> None:
    file = SHOP.with_name("seen.csv")
    printed = json.loads(command("step", SHOP, "--seen", file, "--segments=2", "--json").stdout)
    for seen in (file, read_csv(file)):
        results = drlcp.step(SHOP, seen, segments=2)
        assert {key: getattr(results, key) for key in printed} == printed


@pytest.mark.parametrize(("seen", "controls"), [(None, {}), ([], {}), ([7.5], {"bought": 7.5})])
def test_step_takes_a_list(seen: list[float] | None, controls: dict[str, float]) -> None:
    assert drlcp.step(COVER, seen=seen, data=[[4, 6]]).controls == pytest.approx(controls)


def test_check_prints_as_the_command_does() -> None:
    assert f"{drlcp.check(INVENTORY, set=['horizon=2'])}\n" == (
        command("check", INVENTORY, "--set=horizon=2").stdout
    )


def test_a_tuned_scenario_keeps_its_data_and_runs_as_the_commands(monkeypatch: pytest.MonkeyPatch) -> None:
    settings = {"tune.budget": 3, "tune.segments": [1, 2]}
    command("tune", SHOP, "--out=tuned", settings=settings)
    command("run", "tuned/tuned.toml", "--out=out")
    from_frame = drlcp.tune(SHOP, set=settings, data=read_csv(SHOP.with_name("demand.csv")))
    with monkeypatch.context() as elsewhere:
        elsewhere.chdir(SHOP.parent)
        from_file = drlcp.tune(SHOP.name, set=settings)
    assert_same(from_frame.candidates, read_csv(Path("tuned/tune.csv")))
    assert len(from_frame.summary) == 1
    for scenario in (from_file, from_frame.scenario, pickle.loads(pickle.dumps(from_frame))):
        assert_same(drlcp.run(scenario).trajectories, read_csv(Path("out/trajectories.csv")))
    assert "<table" in from_frame._repr_html_()


def test_a_dict_is_the_file() -> None:
    tomllib = pytest.importorskip("tomllib")
    file = ROOT / "scenarios/newsvendor.toml"
    keys = tomllib.loads(file.read_text())
    assert_same(drlcp.run(keys).trajectories, drlcp.run(file).trajectories)
    assert keys == tomllib.loads(file.read_text())


def test_keys_may_be_dotted_and_hold_numpy_values() -> None:
    keys = COVER | {"horizon": np.int64(2), "data.values.demand": np.array([[4, 6], [2, 8]])}
    results = drlcp.solve(keys | {"sweep.ambiguity.radius": (0, np.float32(1.5), np.inf)})
    # The mean demand is 10 in all; the worst law adds the radius, up to the support's 40.
    assert list(results.summary["objective"]) == pytest.approx([20, 23, 80])
    assert results.policy(point={"ambiguity.radius": 1.5}).about["objective"] == pytest.approx(23)


def test_results_show_in_a_notebook_and_survive_pickling() -> None:
    settings = SMALL | {"name": "<b>shop</b>"}
    for call in (drlcp.run, drlcp.solve, drlcp.step, drlcp.check):
        results = call(INVENTORY, set=settings)
        page = results._repr_html_()
        assert "<b>" not in page
        assert ("<table" in page) == (call is not drlcp.check)
        assert ("<img" in page) == (call in (drlcp.run, drlcp.solve))
        copy = pickle.loads(pickle.dumps(results))
        assert (repr(copy), copy._repr_html_()) == (repr(results), page)
