"""The controller that a user drives."""

import copy
import pickle
import re
import shutil

import drlcp
import numpy as np
import pandas as pd
import pytest
from support import INVENTORY, ROOT, SHOP, SMALL, interpreter

# A battery of 1 is worth filling just if the next price is higher. Then the load of 1 is bought with it.
BATTERY = {
    "horizon": float("inf"),
    "inputs": {"price": {}},
    "states": {"stored": {"initial": 0, "min": 0, "max": 1, "next": "stored + bought - load"}},
    "controls": {"bought": {"min": 0, "timing": "before"}},
    "disturbances": {"load": {"min": 1, "max": 1}},
    "cost": {"stage": "price * bought"},
    "data": {"layout": "series"},
    "policy": {"methods": "nominal", "lookahead": 2},
}
PAST = pd.DataFrame({"load": [1.0] * 5, "price": [3.0] * 5})


def test_it_gives_the_controls_of_run():
    stages = drlcp.run(INVENTORY, set=SMALL, simulations=1).trajectories
    agent = drlcp.controller(INVENTORY, set=SMALL)
    booked, lots = [agent.decide()["booked"]], []
    for demand in stages["demand"]:
        controls = agent.decide({"demand": demand})
        lots.append(controls["lots"])
        booked.extend([controls["booked"]] if "booked" in controls else [])
    assert booked == list(stages["booked"]) and lots == list(stages["lots"])
    assert agent.latest.stages_seen == len(stages)
    with pytest.raises(drlcp.InputError, match="horizon = inf"):
        agent.decide({"demand": 50})


def test_a_pickle_goes_on_without_the_scenarios_files(tmp_path):
    folder = shutil.copytree(SHOP.parent, tmp_path / "shop")
    agent = drlcp.controller(folder / SHOP.name)
    agent.decide()
    agent.decide({"demand": 40})
    saved, twin = pickle.dumps(agent), copy.deepcopy(agent)
    shutil.rmtree(folder)
    loaded = pickle.loads(saved)
    assert loaded.decide() == agent.decide()
    for demand in (55, np.float32(31), np.array([47])):
        assert (
            loaded.decide({"demand": demand})
            == twin.decide({"demand": demand})
            == agent.decide({"demand": demand})
        )


def test_inputs_to_come_are_given_as_they_are_published():
    agent = drlcp.controller(BATTERY, data=PAST, inputs={"price": [1, 5]})
    assert agent.decide() == {"bought": 2}
    with pytest.raises(drlcp.InputError, match="price"):
        agent.decide({"load": 1})
    assert agent.decide({"load": 1}, inputs=pd.DataFrame({"price": [5, 2]})) == {"bought": 0}
    agent = pickle.loads(pickle.dumps(agent))
    assert agent.decide({"load": 1}, inputs={"price": [2, 1]}) == {"bought": 1}
    assert agent.latest.stages_seen == 2


def test_dated_inputs_are_matched_by_time_and_may_follow_what_was_seen():
    hours = pd.date_range("2025-06-02", periods=9, freq="h", tz="Europe/Berlin")
    past, seen = (
        PAST.assign(time=hours[:5]),
        pd.DataFrame({"time": hours[5:6], "load": 1, "price": 3, "bought": 1}),
    )
    prices = pd.DataFrame({"time": hours[5:].tz_convert("UTC"), "price": [9, 1, 5, 2]})[::-1]
    for table in (prices, prices.set_index("time")):
        assert drlcp.controller(BATTERY, data=past, seen=seen, inputs=table).decide() == {"bought": 2}
    with pytest.raises(drlcp.InputError, match="from 2025-06-02T06:00:00"):
        drlcp.controller(BATTERY, data=past, seen=seen, inputs=prices[:2])


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        ([41], "must be a dict"),
        ({"demnad": 41}, "did you mean `demand`"),
        ({"stock": 3}, "lacks `demand`"),
        ({"demand": None}, "finite"),
        ({"demand": "many"}, "numbers"),
        ({"demand": [41, 42]}, "one number"),
        ({"demand": 41, "lots": 0.5}, "integer"),
    ],
)
def test_a_bad_observation_is_refused_and_changes_nothing(observation, message):
    agent = drlcp.controller(INVENTORY, set=SMALL)
    first = agent.decide()
    with pytest.raises(drlcp.InputError, match=message):
        agent.decide(observation)
    assert agent.decide() == first and agent.latest.stages_seen == 0


def test_the_gymnasium_example_is_near_the_optimal_rule():
    code = f"import runpy; runpy.run_path({str(ROOT / 'examples/gymnasium_store.py')!r}, run_name='__main__')"
    own, optimal = map(float, re.findall(r"[\d.]+(?= a day)", interpreter(code).stdout))
    assert own <= 1.1 * optimal
