"""Solves scenarios/three-factories.toml with RSOME. Prints the optimum and the least seconds."""

import math
import time

import numpy as np
from rsome import ro

STAGES = 24
REPEATS = 3


def solve() -> float:
    season = np.array([1 + math.sin(math.pi * t / 12) / 2 for t in range(STAGES)])
    model = ro.Model()
    demand = model.rvar(STAGES)
    support = (demand >= 800 * season, demand <= 1200 * season)
    made = model.ldr((3, STAGES))
    for stage in range(1, STAGES):
        made[:, stage].adapt(demand[:stage])
    model.minmax((np.outer([1, 1.5, 2], season) * made).sum(), support)
    stock = 500 + np.tri(STAGES) @ (made.sum(axis=0) - demand)
    model.st(made >= 0, made <= 567, made.sum(axis=1) <= 13600)
    model.st(stock >= 500, stock <= 2000)
    model.solve(display=False)
    return float(model.get())


def main() -> None:
    runs: list[tuple[float, float]] = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        optimum = solve()
        runs.append((time.perf_counter() - start, optimum))
    seconds, optimum = min(runs)
    print(optimum, seconds)


if __name__ == "__main__":
    main()
