"""Times calls from Python beside the command that is its argument. Prints the least seconds as JSON."""

import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import drlcp
import pandas as pd

INVENTORY = "scenarios/inventory.toml"
SHOP = Path("python/tests/shop")
SIMULATIONS = 10_000


def clocks() -> dict[str, float]:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return {
        "elapsed": time.perf_counter(),
        "cpu": time.process_time() + children.ru_utime + children.ru_stime,
    }


def least(works: dict[str, Callable[[], object]], repeats: int) -> dict[str, dict[str, float]]:
    """The works take turns, so that a change in the machine's load meets them all."""
    times: dict[str, dict[str, float]] = {name: {} for name in works}
    for _ in range(repeats):
        for name, work in works.items():
            start = clocks()
            work()
            for clock, end in clocks().items():
                times[name][clock] = min(end - start[clock], times[name].get(clock, float("inf")))
    return times


def command(*words: object) -> None:
    subprocess.run([sys.argv[1], *map(str, words)], check=True, capture_output=True)


def run_from_python() -> object:
    with tempfile.TemporaryDirectory() as out:
        settings = {"policy.methods": "dr", "policy.segments": 4}
        results = drlcp.run(INVENTORY, set=settings, simulations=SIMULATIONS, out=out)
        return results.summary, results.simulations, results.trajectories, results.comparisons


def run_command() -> None:
    with tempfile.TemporaryDirectory() as out:
        settings = ["--set=policy.methods=dr", "--set=policy.segments=4"]
        command("run", INVENTORY, *settings, "--simulations", SIMULATIONS, "--out", out)


def main() -> None:
    warnings.simplefilter("ignore", drlcp.DrlcpWarning)
    scenario, seen_file = SHOP / "scenario.toml", SHOP / "seen.csv"
    data, seen = pd.read_csv(SHOP / "demand.csv", index_col=0, parse_dates=True), pd.read_csv(seen_file)
    steps: dict[str, Callable[[], object]] = {
        "step": lambda: drlcp.step(scenario, seen, data=data, segments=1),
        "step_command": lambda: command("step", scenario, "--seen", seen_file, "--segments=1"),
        "start": lambda: command("--version"),
    }
    times = least({"run": run_from_python, "run_command": run_command}, repeats=5) | least(steps, repeats=30)
    for clock, start in times.pop("start").items():
        times["step_command"][clock] -= start
    print(json.dumps(times))


if __name__ == "__main__":
    main()
