"""Prints the table of real series in `docs/forecasts.md`, given a folder with the data files named there."""

import argparse
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import drlcp
import numpy as np
import pandas as pd
from numpy.typing import NDArray

Controls = dict[str, NDArray[np.float64]]
Rule = Callable[[drlcp.Observation], Controls]

SCENARIOS = Path(__file__).resolve().parents[1] / "benches/real"
FILES = ("day.csv", "yaz_target.csv", "Building_1.csv", "input_data.csv")


def bikes_rule(folder: Path) -> Rule:
    """Orders up to two days of smoothed demand, plus a safety stock from the first year's errors."""
    demand = pd.read_csv(folder / "day.csv")["cnt"]
    # Each day's level uses the days before it alone.
    level = demand.ewm(alpha=0.2, adjust=False).mean().shift()
    errors = (demand + demand.shift(-1) - 2 * level).iloc[:364]
    targets = (2 * level + float(errors.quantile(6 / 7))).to_numpy()[365:]
    return lambda seen: {"ordered": np.maximum(targets[seen.stage - 1] - seen.stock - seen.arriving, 0)}


def restaurant_rule(folder: Path) -> Rule:
    """Makes up to each weekday's newsvendor quantile, scaled down to the kitchen's limit."""
    training = pd.read_csv(folder / "yaz_target.csv").iloc[:511]
    # What a lost sale costs, less the cost of making it. A day's holding costs 1.
    margins = {"calamari": 9, "fish": 9, "shrimp": 8, "chicken": 6, "koefte": 6, "lamb": 8, "steak": 10}
    weekdays = training.groupby(training.index % 7)
    targets = {name: weekdays[name].quantile(margin / (margin + 1)) for name, margin in margins.items()}

    def rule(seen: drlcp.Observation) -> Controls:
        stock = {name: seen[f"{name}_stock"] for name in margins}
        if "fish_lost" in seen.due:
            short = {name: seen[name] - stock[name] - seen[f"{name}_made"] for name in margins}
            return {f"{name}_lost": np.maximum(amount, 0) for name, amount in short.items()}
        wanted = {name: np.maximum(targets[name][(seen.stage - 1) % 7] - stock[name], 0) for name in margins}
        share = 140 / np.maximum(sum(wanted.values()), 140)
        return {f"{name}_made": share * amount for name, amount in wanted.items()}

    return rule


def home_rule(seen: drlcp.Observation) -> Controls:
    """Stores any surplus, and uses it at the first shortfall."""
    surplus = 0.004 * seen.sun - seen.load
    return {
        "charge": np.clip(np.minimum(surplus, (6.4 - seen.stored) / 0.95), 0, 5),
        "discharge": np.clip(np.minimum(-surplus, 0.95 * seen.stored), 0, 5),
    }


def rows(scenario: Path, span: str, rule: Rule, runs: list[tuple[str, str]]) -> list[str]:
    """`runs` has each method with its forecaster, which is empty if the scenario has none."""
    digits = 1 if scenario.stem == "home" else 0
    table: list[str] = []
    for method, forecast in [("auto", ""), *runs, ("rule", "")]:
        settings = {"policy.methods": "nominal" if method == "rule" else method}
        settings |= {"disturbances.demand.forecast": forecast} if forecast else {}
        controllers = {"rule": rule} if method == "rule" else None
        summary = drlcp.run(scenario, set=settings, controllers=controllers).summary.set_index("method")
        if summary["violations"][method]:
            sys.exit(f"{scenario.stem}: {method} broke a constraint")
        series = "| |" if table else f"| {scenario.stem.capitalize()} | {span}"
        has_samples = method not in ("auto", "rule", "hindsight")
        cells = [
            "The simple rule" if method == "rule" else f"`{method}`",
            f"`{forecast or 'none'}`" * has_samples,
        ]
        table.append(f"{series} | {' | '.join(cells)} | {summary['mean'][method]:,.{digits}f} |")
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"a folder with {', '.join(FILES)}")
    data = parser.parse_args().data
    if missing := [name for name in FILES if not (data / name).is_file()]:
        parser.error(f"{data} lacks {', '.join(missing)}")
    # The series leave their supports now and then, and each run would say so.
    warnings.simplefilter("ignore", drlcp.DrlcpWarning)
    print("| Series | Trained on; replayed | Method | Forecast | Cost |\n|---|---|---|---|--:|")
    with tempfile.TemporaryDirectory() as temporary:
        # A scenario looks for its files beside itself.
        folder = Path(temporary)
        for file in (*SCENARIOS.glob("*.toml"), *(data / name for name in FILES)):
            shutil.copy(file, folder)
        forecasts = [("dr", forecast) for forecast in ("smoothing", "autoregressive", "none")]
        methods = [(method, "") for method in ("dr", "nominal", "hindsight")]
        for name, span, rule, runs in (
            ("bikes", "365; 366 days", bikes_rule(folder), forecasts),
            ("restaurant", "511; 252 days", restaurant_rule(folder), methods[:1]),
            ("home", "3,360; 672 hours", home_rule, methods),
        ):
            print(*rows(folder / f"{name}.toml", span, rule, runs), sep="\n", flush=True)


if __name__ == "__main__":
    main()
