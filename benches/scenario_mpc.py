"""Two-stage scenario MPC for the six textbook problems, as a user would write it on highspy.

It reads the problem's name, the window, the training series and some demands as JSON, and prints
the first decision's objective and the seconds that a decision takes.
"""

import json
import math
import sys
import time
from dataclasses import dataclass, field

import highspy

# A linear expression: each column's factor, with the constant under the key -1.
Linear = dict[int, float]
CONSTANT = -1


def combine(*parts: tuple[float, Linear]) -> Linear:
    total: Linear = {}
    for weight, part in parts:
        for column, factor in part.items():
            total[column] = total.get(column, 0.0) + weight * factor
    return total


@dataclass(frozen=True)
class Order:
    price: float
    lead_time: int = 0
    size: float = 1.0
    most: float = math.inf
    whole: bool = False
    fixed_cost: float = 0.0


@dataclass(frozen=True)
class Store:
    stock: float
    # What arrives in each of the first stages.
    pipeline: list[float]
    orders: list[Order]
    holding: float = 1.0
    backlog: float | None = None
    # Where there is no backlog, what makes up a shortage once it is seen.
    rescue: Order | None = None
    period: int = 1


STORES = {
    "backlog": Store(5, [5, 5], [Order(0, 2)], backlog=9),
    "lost-sales": Store(5, [5, 5], [Order(0, 2)], rescue=Order(9)),
    "two-suppliers": Store(5, [5, 5], [Order(0, 2), Order(4)], backlog=19),
    "trucks": Store(8, [12], [Order(10, 1, size=12, most=3, whole=True)], backlog=9),
    "fixed-cost": Store(0, [], [Order(0, fixed_cost=64)], backlog=9),
    "lots": Store(0, [], [Order(2)], holding=5, rescue=Order(150, size=30, most=3, whole=True), period=4),
}


@dataclass
class Program:
    highs: highspy.Highs = field(default_factory=highspy.Highs)

    def column(self, cost: float, most: float = math.inf, whole: bool = False) -> int:
        index = int(self.highs.getNumCol())
        self.highs.addCol(cost, 0.0, most, 0, [], [])
        if whole:
            self.highs.changeColIntegrality(index, highspy.HighsVarType.kInteger)
        return index

    def equal_zero(self, row: Linear, or_less: bool = False) -> None:
        side = -row.pop(CONSTANT, 0.0)
        self.highs.addRow(-math.inf if or_less else side, side, len(row), list(row), list(row.values()))

    def order(self, order: Order, weight: float, now: bool) -> int:
        amount = self.column(weight * order.price, order.most, now and order.whole)
        if order.fixed_cost:
            self.equal_zero({amount: 1, self.column(weight * order.fixed_cost, 1, now): -100}, or_less=True)
        return amount


def decide(
    store: Store, stock: float, due: list[float], samples: list[list[float]]
) -> tuple[list[float], float]:
    """The orders to place now, and the plan's cost."""
    program, weight = Program(), 1 / len(samples)
    program.highs.silent()
    program.highs.setOptionValue("threads", 1)
    shared = [program.order(order, 1, now=True) for order in store.orders]
    for sample in samples:
        level: Linear = {CONSTANT: stock}
        arriving: list[Linear] = [{CONSTANT: amount} for amount in due + [0.0] * (len(sample) + 2)]
        for stage, demand in enumerate(sample):
            for order, first in zip(store.orders, shared, strict=True):
                amount = first if stage == 0 else program.order(order, weight, now=False)
                arriving[stage + order.lead_time][amount] = order.size
            inflow = combine((1, level), (1, arriving[stage]), (-demand, {CONSTANT: 1}))
            level = {program.column(weight * store.holding): 1}
            if store.backlog is not None:
                level[program.column(weight * store.backlog)] = -1
            if store.rescue is not None:
                inflow[program.order(store.rescue, weight, now=False)] = store.rescue.size
            program.equal_zero(combine((1, level), (-1, inflow)))
    program.highs.run()
    values = program.highs.getSolution().col_value
    return [values[column] for column in shared], program.highs.getObjectiveValue()


def main() -> None:
    task = json.load(sys.stdin)
    store, length = STORES[task["problem"]], task["window"]
    stock, due, objectives = store.stock, store.pipeline + [0.0] * 3, []
    start = time.perf_counter()
    for stage, demand in enumerate(task["demands"]):
        samples = [
            series[first : first + length]
            for series in task["training"]
            for first in range(stage % store.period, len(series) - length + 1, store.period)
        ]
        amounts, objective = decide(store, stock, due, samples)
        objectives.append(objective)
        for order, amount in zip(store.orders, amounts, strict=True):
            due[order.lead_time] += order.size * amount
        stock, due = stock + due[0] - demand, [*due[1:], 0.0]
        if store.rescue is not None and stock < 0:
            size = store.rescue.size
            stock += size * math.ceil(-stock / size) if store.rescue.whole else -stock
    print(
        json.dumps({"objective": objectives[0], "seconds": (time.perf_counter() - start) / len(objectives)})
    )


if __name__ == "__main__":
    main()
