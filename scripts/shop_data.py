"""Writes the made-up sales export of `drlcp init`. Every run gives the same file."""

import random
from datetime import date, timedelta
from pathlib import Path
from statistics import NormalDist

FILE = Path(__file__).resolve().parents[1] / "src/cli/template/demand.csv"
FIRST_MONDAY = date(2023, 10, 2)
DAYS = 104 * 7
FIRST_LEVEL, LAST_LEVEL = 40, 70
WEEKDAY_FACTORS = (0.8, 0.8, 0.9, 1.0, 1.3, 1.5, 0.7)
NOISE_SD = 6
# The share of one day's noise that lasts into the next, as a spell of weather would.
PERSISTENCE = 0.3


def main() -> None:
    # Only `random()` is promised to give the same numbers in every version of Python.
    uniform = random.Random(1).random
    lines, noise = ["Date,Units sold"], 0.0
    for day in range(DAYS):
        level = FIRST_LEVEL + (LAST_LEVEL - FIRST_LEVEL) * day / (DAYS - 1)
        noise = PERSISTENCE * noise + NormalDist(0, NOISE_SD).inv_cdf(uniform())
        sold = round(level * WEEKDAY_FACTORS[day % 7] + noise)
        lines.append(f"{FIRST_MONDAY + timedelta(days=day)},{sold}")
    FILE.write_text("\n".join(lines) + "\n", newline="\n")


if __name__ == "__main__":
    main()
