//! The five problems with integer demand, solved exactly.

use super::search::{Cheapest, cheapest};

/// No good policy comes near either end, so levels beyond them are taken as the end.
const LOWEST: i32 = -100;
const HIGHEST: i32 = 130;

/// A store with Poisson demand and a holding cost of 1. Its state is the stock that is available for
/// this stage's demand, and the order that will be for the next. With integer demand, some best
/// policy orders integers.
#[derive(Clone, Copy)]
pub struct Store {
    mean_demand: f64,
    most_demand: i32,
    /// For each unit that is short at the end of a stage.
    pub penalty: f64,
    loses_sales: bool,
    available: i32,
    in_transit: i32,
    /// Arrives before this stage's demand.
    at_once: Supply,
    /// Arrives before the next stage's demand, or the one after if `takes_two_stages`.
    ahead: Supply,
    takes_two_stages: bool,
}

#[derive(Clone, Copy)]
struct Supply {
    lot: i32,
    most_lots: i32,
    lot_price: f64,
    fixed_cost: f64,
}

impl Supply {
    const NONE: Self = Self { lot: 1, most_lots: 0, lot_price: 0.0, fixed_cost: 0.0 };

    fn cost(self, lots: i32) -> f64 {
        if lots == 0 { 0.0 } else { self.fixed_cost + self.lot_price * f64::from(lots) }
    }
}

/// In lots.
#[derive(Clone, Copy, Default)]
struct Orders {
    at_once: i32,
    ahead: i32,
}

impl Store {
    /// # Panics
    /// If no such problem has integer demand.
    pub fn named(trial: &str) -> Self {
        let backlog = Self {
            mean_demand: 5.0,
            most_demand: 18,
            penalty: 9.0,
            loses_sales: false,
            available: 10,
            in_transit: 5,
            at_once: Supply::NONE,
            // The problems set no limit. An order replaces demand, which is far under this one.
            ahead: Supply { most_lots: 24, ..Supply::NONE },
            takes_two_stages: true,
        };
        let busier =
            Self { mean_demand: 10.0, most_demand: 28, in_transit: 0, takes_two_stages: false, ..backlog };
        match trial {
            "backlog" => backlog,
            "lost-sales" => Self { loses_sales: true, ..backlog },
            "two-suppliers" => Self {
                penalty: 19.0,
                at_once: Supply { most_lots: 40, lot_price: 4.0, ..Supply::NONE },
                ..backlog
            },
            "trucks" => Self {
                available: 20,
                ahead: Supply { lot: 12, most_lots: 3, lot_price: 10.0, fixed_cost: 0.0 },
                ..busier
            },
            "fixed-cost" => Self {
                available: 0,
                at_once: Supply { most_lots: 100, fixed_cost: 64.0, ..Supply::NONE },
                ahead: Supply::NONE,
                ..busier
            },
            _ => panic!("there is no optimum for `{trial}`"),
        }
    }

    /// From a demand of 0 up, given that it is at most `most_demand`.
    fn probabilities(&self) -> Vec<f64> {
        let mut weights = vec![1.0];
        for demand in 1..=self.most_demand {
            weights.push(weights[weights.len() - 1] * self.mean_demand / f64::from(demand));
        }
        let total: f64 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }

    fn most_in_transit(&self) -> i32 {
        if self.takes_two_stages { self.ahead.lot * self.ahead.most_lots } else { 0 }
    }

    fn index(&self, available: i32, in_transit: i32) -> usize {
        ((available.clamp(LOWEST, HIGHEST) - LOWEST) * (self.most_in_transit() + 1) + in_transit) as usize
    }

    fn stock_cost(&self, left: f64) -> f64 {
        left.max(-self.penalty * left)
    }

    /// What is available at the next stage, and what is in transit then.
    fn advance(&self, left: f64, in_transit: i32, lots: i32) -> (f64, i32) {
        let (kept, ordered) = (if self.loses_sales { left.max(0.0) } else { left }, self.ahead.lot * lots);
        if self.takes_two_stages {
            (kept + f64::from(in_transit), ordered)
        } else {
            (kept + f64::from(ordered), 0)
        }
    }

    pub fn solve(self, horizon: usize) -> StorePolicy {
        let probabilities = self.probabilities();
        let states = || {
            (LOWEST..=HIGHEST)
                .flat_map(|level| (0..=self.most_in_transit()).map(move |in_transit| (level, in_transit)))
        };
        let (mut values, mut orders) = (vec![0.0; states().count()], Vec::new());
        for _ in 0..horizon {
            let expected = |level: i32, in_transit: i32, lots: i32| -> f64 {
                let outcome = |(demand, probability): (i32, &f64)| {
                    let left = f64::from(level - demand);
                    let (available, in_transit) = self.advance(left, in_transit, lots);
                    probability * (self.stock_cost(left) + values[self.index(available as i32, in_transit)])
                };
                (0..).zip(&probabilities).map(outcome).sum()
            };
            // By the level that the order at once has brought the stock to.
            let (ahead, costs): (Vec<i32>, Vec<f64>) = states()
                .map(|(level, in_transit)| {
                    cheapest(self.ahead.most_lots, |lots| {
                        self.ahead.cost(lots) + expected(level, in_transit, lots)
                    })
                })
                .map(|best| (best.count, best.cost))
                .unzip();
            let decide = |(level, in_transit): (i32, i32)| {
                let raised = |lots: i32| self.index(level + self.at_once.lot * lots, in_transit);
                let Cheapest { count: at_once, cost } =
                    cheapest(self.at_once.most_lots, |lots| self.at_once.cost(lots) + costs[raised(lots)]);
                (Orders { at_once, ahead: ahead[raised(at_once)] }, cost)
            };
            let stage_orders;
            (stage_orders, values) = states().map(decide).unzip();
            orders.push(stage_orders);
        }
        orders.reverse();
        let expected_cost = values[self.index(self.available, self.in_transit)];
        StorePolicy { expected_cost, store: self, orders }
    }
}

pub struct StorePolicy {
    pub expected_cost: f64,
    store: Store,
    /// By stage and state.
    orders: Vec<Vec<Orders>>,
}

impl StorePolicy {
    pub fn cost_on(&self, demands: &[f64]) -> f64 {
        let store = self.store;
        let (mut available, mut in_transit, mut cost) = (f64::from(store.available), store.in_transit, 0.0);
        for (orders, demand) in self.orders[..demands.len()].iter().zip(demands) {
            let Orders { at_once, ahead } = orders[store.index(available.round() as i32, in_transit)];
            let left = available + f64::from(store.at_once.lot * at_once) - demand;
            cost += store.at_once.cost(at_once) + store.ahead.cost(ahead) + store.stock_cost(left);
            (available, in_transit) = store.advance(left, in_transit, ahead);
        }
        cost
    }
}
