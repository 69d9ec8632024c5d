"""From a DataFrame of daily sales to a tuned backtest, beside an order-up-to rule of one's own."""

import drlcp
import numpy as np
import pandas as pd
from numpy.typing import NDArray

PALLET = 20

# A shop orders each morning, and can call in rush pallets once it has seen the day's demand.
SCENARIO = {
    "name": "A shop's working week",
    "horizon": 5,
    "states": {"stock": {"initial": 10, "min": 0, "next": f"stock + ordered + {PALLET} * rush - demand"}},
    "controls": {
        "ordered": {"min": 0, "max": 70, "timing": "before"},
        "rush": {"type": "integer", "min": 0, "max": 4},
    },
    "disturbances": {"demand": {"min": 10, "max": 90}},
    "cost": {"stage": "2 * ordered + 90 * rush + 0.5 * next(stock)", "final": "-2 * stock"},
    "data": {"layout": "series"},
    "ambiguity": {"radius": 4},
    "policy": {"methods": ["dr", "hindsight"]},
    "tune": {"segments": [2, 4], "budget": 6},
}


def made_up_sales(weeks: int) -> pd.DataFrame:
    days = pd.bdate_range("2025-01-06", periods=5 * weeks)
    demand = np.random.default_rng(1).normal(np.tile([35, 38, 42, 48, 60], weeks), 6)
    return pd.DataFrame({"demand": demand.round().clip(10, 90)}, index=days)


class OrderUpTo:
    """Orders up to a high quantile of each weekday's demand, and covers any shortage with pallets."""

    def __init__(self, sales: pd.DataFrame) -> None:
        self.levels = np.quantile(sales["demand"].to_numpy().reshape(-1, 5), 0.9, axis=0)

    def __call__(self, seen: drlcp.Observation) -> NDArray[np.float64]:
        if "ordered" in seen.due:
            return np.asarray(np.clip(self.levels[seen.stage - 1] - seen["stock"], 0, 70))
        shortage = np.maximum(seen["demand"] - seen["stock"] - seen["ordered"], 0)
        return np.ceil(shortage / PALLET)


def main() -> None:
    sales = made_up_sales(weeks=40)
    training, backtest = sales.iloc[:100], sales.iloc[100:]

    tuned = drlcp.tune(SCENARIO, data=training)
    print(tuned.summary[["segments", "breakpoints", "radius"]], end="\n\n")

    results = drlcp.run(tuned, replay=backtest, controllers={"order up to": OrderUpTo(training)})
    print(results, end="\n\n")
    print(results.comparisons[["method", "baseline_method", "mean_difference", "ci_low", "ci_high"]])


if __name__ == "__main__":
    main()
