"""Writes the made-up catalogue of `drlcp init --items`. Every run gives the same files."""

import math
import random
from datetime import date, timedelta
from pathlib import Path
from statistics import NormalDist

FOLDER = Path(__file__).resolve().parents[1] / "src/cli/template/items"
FIRST_MONDAY = date(2023, 1, 2)
WEEKS, ITEMS = 130, 24
# The week in which each range sells most.
PEAKS = {"garden": 24, "heating": 50}
# By item: the week of its launch, and the weeks in which its supplier failed.
LAUNCHES = {22: 70, 23: 98}
SHORT_WEEKS = {2: range(60, 64), 9: range(88, 91)}

# Only `random()` is promised to give the same numbers in every version of Python.
uniform = random.Random(1).random


def poisson(mean: float) -> int:
    count, product = 0, uniform()
    while product > math.exp(-mean):
        count, product = count + 1, product * uniform()
    return count


def main() -> None:
    items, sales = ["SKU,Range,Margin,Pack,Lead time,On hand,On order"], ["Week,SKU,Units sold,In stock"]
    for item in range(ITEMS):
        sku, group = f"{item + 1:03}", list(PEAKS)[item % 2]
        level = math.exp(NormalDist(2, 0.8).inv_cdf(uniform()))
        margin, pack, lead = 2 + item % 5, (1, 1, 6)[item % 3], 1 + item // 2 % 2
        items.append(f"{sku},{group},{margin},{pack},{lead},{round(2 * level)},{round(level / pack)}")
        for week in range(LAUNCHES.get(item, 0), WEEKS):
            level *= math.exp(NormalDist(0, 0.02).inv_cdf(uniform()))
            demand = poisson(level * math.exp(0.6 * math.cos(2 * math.pi * (week - PEAKS[group]) / 52.18)))
            is_short = week in SHORT_WEEKS.get(item, ())
            sold = demand // 3 if is_short else demand
            sales.append(f"{FIRST_MONDAY + timedelta(weeks=week)},{sku},{sold},{int(not is_short)}")
    for name, lines in (("items", items), ("sales", sales)):
        (FOLDER / f"{name}.csv").write_text("\n".join(lines) + "\n", newline="\n")


if __name__ == "__main__":
    main()
