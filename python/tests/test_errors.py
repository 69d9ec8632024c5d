"""Errors and warnings carry the command's messages."""

import pickle
import warnings
from typing import Any

import drlcp
import numpy as np
import pandas as pd
import pytest
from support import COVER, INVENTORY, SMALL, command

CYCLE: dict[str, Any] = {}
CYCLE["data"] = CYCLE


@pytest.mark.parametrize(
    ("settings", "kind"),
    [
        ({"policy.segments": 0}, drlcp.InputError),
        ({"controls.booked.max": 0, "controls.lots.max": 0}, drlcp.InfeasibleError),
        ({"parameters.lot_count": 3, "cost.stage": "-booked"}, drlcp.UnboundedError),
    ],
)
def test_an_error_is_the_commands(settings: dict[str, object], kind: type[drlcp.Error]) -> None:
    with pytest.raises(kind) as caught:
        drlcp.solve(INVENTORY, set=SMALL | settings)
    done = command("solve", INVENTORY, settings=SMALL | settings)
    assert done.stderr.endswith(f"error: {caught.value}\n")
    assert done.returncode == caught.value.exit_code
    assert type(pickle.loads(pickle.dumps(caught.value))) is kind


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"scenario": 3}, "scenario: it must be a path or a dict"),
        ({"scenario": "absent.toml"}, "absent.toml"),
        ({"scenario": "a\0b"}, "cannot read"),
        ({"scenario": CYCLE}, "contains itself"),
        ({"scenario": COVER | {"horizn": 2}}, "did you mean `horizon`"),
        ({"scenario": COVER | {"horizon": None}}, "horizon: .* not None"),
        ({"scenario": COVER | {"horizon": 10**30}}, "horizon: a whole number"),
        ({"scenario": COVER | {"name": "\ud800"}}, "name: .* Unicode"),
        ({"scenario": COVER | {"horizon.x": 1}}, "value of its own"),
        ({"scenario": COVER | {"disturbances": 1}}, "disturbances"),
        ({"set": {"ambiguity.radius": float("nan")}}, "radius"),
        ({"set": {"ambiguity.radius": 1j}}, "complex"),
        ({"set": {1: 2}}, "a key must be a text"),
        ({"set": 5}, "set: it must be a dict"),
        ({"data": object()}, "data: it must be a DataFrame"),
        ({"data": [[1, 2], [3]]}, "data: it must be a DataFrame"),
        ({"data": np.zeros((2, 2, 2))}, r"shape \(2, 2, 2\)"),
        ({"data": np.zeros((0, 2))}, "not empty"),
        ({"data": np.array([[1, np.inf]])}, "inf"),
        ({"data": pd.DataFrame()}, "no columns"),
        ({"data": pd.DataFrame({"demand": [1, 2, 3, "b"]})}, "not a number"),
        ({"replay": pd.DataFrame({"x": [1, 2], "y": [1, 2]})}, "demand"),
        ({"simulations": 0}, "simulations: it must be a whole number from 1"),
        ({"simulations": 10**15}, "simulation.count"),
        ({"seed": -1}, "seed: it must be a whole number from 0"),
        ({"threads": 10**6}, "threads"),
        ({"out": 3}, "out: it must be a path"),
        ({"controllers": [print]}, "controllers: it must be a dict"),
        ({"controllers": {"mine": 3}}, "`mine` must be callable"),
        ({"controllers": {"dr": print}}, "no other method has"),
    ],
)
def test_bad_input_is_named(arguments: dict[str, Any], words: str) -> None:
    with pytest.raises(drlcp.InputError, match=words):
        drlcp.run(**{"scenario": COVER, "data": [[4, 6]], "replay": [[1, 2]], **arguments})


def test_a_warning_points_at_the_caller_and_nothing_is_printed(capfd: pytest.CaptureFixture[str]) -> None:
    settings = SMALL | {"simulation.seed": 2}
    with pytest.warns(drlcp.DrlcpWarning) as caught:
        results = drlcp.solve(INVENTORY, set=settings)
    assert [str(warning.message) for warning in caught] == results.warnings
    assert {warning.filename for warning in caught} == {__file__}
    assert capfd.readouterr() == ("", "")
    told = "".join(f"warning: {warning}\n" for warning in results.warnings)
    assert command("solve", INVENTORY, settings=settings).stderr == told
    with warnings.catch_warnings(), pytest.raises(drlcp.DrlcpWarning):
        warnings.simplefilter("error")
        drlcp.solve(INVENTORY, set=settings)


def test_what_fails_in_part_is_warned_of() -> None:
    with pytest.warns(drlcp.DrlcpWarning, match="left out of the results: .*infeasible"):
        results = drlcp.solve(COVER, data=[[4, 6]], set={"sweep": {"controls.bought.max": [1, 20]}})
    assert list(results.summary["controls.bought.max"]) == [20]
    assert [type(failure) for failure in results.failures] == [drlcp.InfeasibleError]
