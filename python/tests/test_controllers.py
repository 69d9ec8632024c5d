"""Users' own controllers, and policies."""

import pickle
import threading
import traceback
from collections.abc import Callable

import drlcp
import numpy as np
import pandas as pd
import pytest
from support import COVER, INVENTORY, ROOT, SMALL, assert_same

DEMANDS = np.array([[50.0, 30, 70, 30], [95, 20, 45, 100], [21, 22, 23, 24]])


def order_up_to(seen: drlcp.Observation) -> dict[str, object]:
    shortage = np.maximum(seen.demand - seen.stock - seen.booked, 0)
    return {"booked": np.maximum(45 - seen["stock"], 0), "lots": np.ceil(shortage / 30)}


def run_with(controller: Callable[[drlcp.Observation], object]) -> drlcp.RunResults:
    settings = {"policy.methods": "hindsight"}
    return drlcp.run(INVENTORY, set=settings, replay=DEMANDS, controllers={"mine": controller})


def test_a_controller_costs_what_a_plain_loop_says() -> None:
    expected = []
    for demands in DEMANDS:
        stock = cost = 0
        for demand in demands:
            booked, lots = max(45 - stock, 0), 0
            while stock + booked + 30 * lots < demand:
                lots += 1
            stock += booked + 30 * lots - demand
            cost += 5 * stock + 2 * booked + 150 * lots
        expected.append(cost)
    results = run_with(order_up_to)
    assert list(results.simulations.query("method == 'mine'")["cost"]) == expected
    assert list(results.comparisons["method"]) == ["mine"]


def test_it_sees_the_past_and_nothing_of_the_future() -> None:
    calls, histories = [], {}

    def watch(seen: drlcp.Observation) -> dict[str, object]:
        calls.append((seen.stage, *seen.due))
        assert threading.current_thread() is threading.main_thread()
        revealed = seen.stage - (seen.due == ("booked",))
        now = DEMANDS[:, seen.stage - 1] if revealed == seen.stage else np.full(3, np.nan)
        np.testing.assert_array_equal(seen["demand"], now)
        assert np.array_equal(seen.history["demand"], DEMANDS[:, : seen.stage - 1])
        assert np.isfinite(seen.history["demand"].base).sum() == 3 * revealed
        histories.update(seen.history)
        answer = order_up_to(seen)
        seen["stock"][:] = -1
        return answer

    trajectories = run_with(watch).trajectories.query("method == 'mine' and stage < 4")
    assert calls == [(stage, name) for stage in (1, 2, 3, 4) for name in ("booked", "lots")]
    for name, history in histories.items():
        assert list(history.ravel()) == list(trajectories[name])


@pytest.mark.parametrize(
    "answer",
    [
        lambda values: values,
        lambda values: values[:, np.newaxis],
        lambda values: values.tolist(),
        lambda values: values.astype(np.float32),
        lambda values: pd.Series(values),
        lambda values: pd.DataFrame({"bought": values}),
        lambda _: 20,
    ],
)
def test_an_answer_has_many_forms(answer: Callable[[np.ndarray], object]) -> None:
    rows, controllers = np.full((3, 2), 5), {"mine": lambda seen: answer(seen["demand"] + 15)}
    results = drlcp.run(COVER, data=rows, replay=rows, controllers=controllers)
    assert list(results.summary["mean"]) == pytest.approx([20, 80])


def test_batches_take_turns_and_each_has_its_memory() -> None:
    stages = []

    def count(seen: drlcp.Observation) -> int:
        stages.append(seen.stage)
        seen.memory["calls"] = seen.memory.get("calls", 0) + 1
        assert seen.memory["calls"] == seen.stage
        return 20

    settings = {"sweep.ambiguity.radius": [0, 1, 2, 3]}
    drlcp.run(COVER, set=settings, data=[[4, 6]], replay=[[1, 2]], controllers={"mine": count}, threads=4)
    assert stages == [1, 2] * 4


def test_it_sees_the_inputs_of_its_own_window() -> None:
    frame = pd.DataFrame({"demand": 1.0, "price": [1, 2, 3, 4, 9, 5]})
    keys = COVER | {"inputs": {"price": {}}, "cost": {"stage": "price * bought"}}
    shown = []

    def watch(seen: drlcp.Observation) -> np.ndarray:
        shown.extend(zip(seen["price"], *seen.inputs["price"].T, strict=True))
        return seen["demand"]

    results = drlcp.run(keys, data=frame[:2], replay=frame[2:], controllers={"mine": watch})
    assert sorted(shown) == [(3, 3, 4), (4, 3, 4), (5, 9, 5), (9, 9, 5)]
    assert list(results.simulations["cost"]) == pytest.approx([7, 14] * 2)


def test_its_exception_comes_back_with_its_traceback() -> None:
    class OwnError(Exception):
        pass

    def broken(seen: drlcp.Observation) -> None:
        raise OwnError(seen.stage)

    with pytest.raises(OwnError) as caught:
        run_with(broken)
    assert traceback.extract_tb(caught.tb)[-1].name == "broken"


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (np.zeros(2), r"`booked` has the shape \(2,\); it must be \(3,\)"),
        (np.zeros((3, 5)), r"shape \(3, 5\); it must be \(3, 1\)"),
        ([1, np.nan, 1], "`booked`.* is NaN in 1 of 3 simulations"),
        (np.inf, "`booked` is infinite"),
        (0.5, "`lots` is not a whole number"),
        (None, "is None"),
        ("3", "not numbers"),
        ([[1], [1, 2], 3], "not numbers"),
        ({"lots": 1}, "lacks `booked`"),
        ({"boked": 1}, "did you mean `booked`"),
    ],
)
def test_a_bad_answer_is_named(answer: object, words: str) -> None:
    with pytest.raises(drlcp.ControllerError, match=f"`mine`, at stage 1: .*{words}"):
        run_with(lambda _: answer)


def test_a_controller_may_call_drlcp() -> None:
    def ask(seen: drlcp.Observation) -> list[float]:
        known = np.column_stack([seen.history["demand"], seen["demand"]])
        return [drlcp.step(COVER, row, data=[[4, 6]]).controls["bought"] for row in known]

    results = drlcp.run(COVER, data=[[4, 6]], replay=[[1, 2], [3, 4]], controllers={"mine": ask})
    assert list(results.summary["mean"]) == pytest.approx([10, 10])


def test_a_policy_is_evaluated_saved_and_loaded() -> None:
    # With both ends of the support among the samples, only buying the demand itself is best.
    policy = drlcp.solve(COVER, data=[[0, 20], [20, 0]]).policy()
    policy.save("policy.json")
    for each in (policy, drlcp.Policy.load("policy.json"), pickle.loads(pickle.dumps(policy))):
        assert list(each.evaluate([3, 17])["bought"]) == pytest.approx([3, 17])
        assert_same(each.evaluate(pd.DataFrame({"demand": [3, 17]})), policy.evaluate([3, 17]))
        assert each.evaluate([[3, 17], [1, 2]]).loc[(2, 1), "bought"] == pytest.approx(1)
        assert each.control("bought", 2, [3, 17]) == pytest.approx(17)
    with pytest.raises(drlcp.InputError, match="outside its support"):
        policy.evaluate([3, 21])
    with pytest.raises(drlcp.InputError, match="needs 2 disturbance values"):
        policy.control("bought", 2, [3])


def test_a_policy_is_a_controller_that_keeps_the_constraints() -> None:
    policy = drlcp.solve(INVENTORY, set=SMALL).policy()
    results = run_with(policy)
    applied = results.trajectories.query("method == 'mine'")[policy.controls]
    assert np.array_equal(applied, policy.evaluate(DEMANDS))
    assert list(results.summary["violations"]) == [0, 0]


def test_each_event_has_its_policy() -> None:
    results = drlcp.solve(ROOT / "scenarios/seasons.toml", set=SMALL)
    events = results.solutions[0]["events"]
    for event in events:
        assert results.policy(event=event["event"]).about["objective"] == event["objective"]
    with pytest.raises(drlcp.InputError, match=f"{len(events)} of the {len(events)} policies"):
        results.policy()
