"""Drives a drlcp controller from a Gymnasium environment, beside a base-stock rule."""

from collections.abc import Callable
from typing import Any

import drlcp
import gymnasium
import numpy as np
from gymnasium import spaces

DAYS = 300
MEAN_DEMAND = 5
HOLDING, SHORTAGE = 1.0, 9.0

# An order arrives the next day, and unmet demand waits.
SCENARIO = {
    "horizon": float("inf"),
    "states": {"stock": {"initial": 0, "next": "stock + previous(ordered) - demand"}},
    "controls": {"ordered": {"min": 0, "timing": "before"}},
    "disturbances": {"demand": {"min": 0, "max": 30}},
    "cost": {"stage": f"max({HOLDING} * next(stock), -{SHORTAGE} * next(stock))"},
    "data": {"period": 1},
    "policy": {"methods": "scenario", "lookahead": 2},
}

Observation = dict[str, float]


class Store(gymnasium.Env[Observation, float]):
    """The action is the day's order. The observation is its demand, and the stock in the evening."""

    def __init__(self) -> None:
        self.action_space = spaces.Box(0, np.inf, shape=())  # type: ignore[assignment]
        self.observation_space = spaces.Dict(  # type: ignore[assignment]
            demand=spaces.Box(0, np.inf, shape=()), stock=spaces.Box(-np.inf, np.inf, shape=())
        )
        self.stock = self.arriving = 0.0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self.stock = self.arriving = 0.0
        return {"demand": 0.0, "stock": 0.0}, {}

    def step(self, action: float) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        demand = float(self.np_random.poisson(MEAN_DEMAND))
        self.stock += self.arriving - demand
        self.arriving = action
        cost = max(HOLDING * self.stock, -SHORTAGE * self.stock)
        return {"demand": demand, "stock": self.stock}, -cost, False, False, {}


def daily_cost(first_order: float, next_order: Callable[[Observation], float]) -> float:
    store, order, total = Store(), first_order, 0.0
    store.reset(seed=1)
    for _ in range(DAYS):
        observation, reward, *_ = store.step(order)
        order, total = next_order(observation), total - reward
    return total / DAYS


def main() -> None:
    history = np.random.default_rng(0).poisson(MEAN_DEMAND, size=200)
    agent = drlcp.controller(SCENARIO, data=history)
    cost = daily_cost(agent.decide()["ordered"], lambda observation: agent.decide(observation)["ordered"])
    print(f"drlcp: {cost:.2f} a day")

    # Two days' demand is Poisson with mean 10, whose 90% point is 14. That is the optimal base stock.
    print(f"optimal base stock: {daily_cost(14.0, lambda observation: observation['demand']):.2f} a day")


if __name__ == "__main__":
    main()
