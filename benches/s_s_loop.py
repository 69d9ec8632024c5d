"""Simulates the (s, S) rule of scenarios/textbook/fixed-cost.toml in a plain loop.

Takes the number of simulations and of stages. Prints the mean cost and the least seconds of three runs.
"""

import itertools
import math
import random
import sys
import time

DEMANDS = range(29)
CUMULATIVE = list(itertools.accumulate(10**count / math.factorial(count) for count in DEMANDS))


def simulate(stages: int) -> float:
    stock, cost = 0, 0
    for demand in random.choices(DEMANDS, cum_weights=CUMULATIVE, k=stages):
        if stock <= 6:
            stock = 40
            cost += 64
        stock -= demand
        cost += max(stock, -9 * stock)
    return cost


def main() -> None:
    simulations, stages = map(int, sys.argv[1:])
    times = []
    for _ in range(3):
        random.seed(7)
        start = time.process_time()
        mean = sum(simulate(stages) for _ in range(simulations)) / simulations
        times.append(time.process_time() - start)
    print(mean, min(times))


if __name__ == "__main__":
    main()
