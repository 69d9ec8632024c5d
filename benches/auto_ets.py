"""Prints the processor seconds that statsforecast's AutoETS takes for the forecasts of the VN2 backtest."""

import csv
import sys
import time

import numpy as np
from statsforecast.models import AutoETS

ORIGINS, LEADS, KEYS = 8, 3, 2


def main() -> None:
    with open(sys.argv[1], newline="") as file:
        series = [np.array(row[KEYS:], dtype=float) for row in list(csv.reader(file))[1:]]
    # With no season, which is its fastest setting.
    model = AutoETS(season_length=1)
    model.forecast(series[0], LEADS)
    start = time.process_time()
    for values in series:
        for held_out in range(1, ORIGINS + 1):
            model.forecast(values[:-held_out], LEADS)
    print(time.process_time() - start)


if __name__ == "__main__":
    main()
