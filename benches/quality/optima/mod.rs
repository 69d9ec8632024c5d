//! The optima of six textbook problems under their true distributions, by dynamic programs that share nothing
//! with drlcp. Five have integer demand and are exact. `lots` is on a fine grid.

mod lots;
mod search;
pub mod store;

use self::lots::{LotPolicy, solve_lots};
use self::store::{Store, StorePolicy};

/// The least expected cost of a problem, and a policy that attains it.
pub struct Optimum {
    /// Over the whole horizon, from the problem's initial state.
    pub expected_cost: f64,
    policy: Policy,
}

enum Policy {
    Store(StorePolicy),
    Lots(LotPolicy),
}

/// # Panics
/// If `trial` is none of `backlog`, `lost-sales`, `two-suppliers`, `trucks`, `fixed-cost` and `lots`.
pub fn optimum(trial: &str, horizon: usize) -> Optimum {
    if trial == "lots" {
        let policy = solve_lots(horizon);
        return Optimum { expected_cost: policy.expected_cost, policy: Policy::Lots(policy) };
    }
    let policy = Store::named(trial).solve(horizon);
    Optimum { expected_cost: policy.expected_cost, policy: Policy::Store(policy) }
}

impl Optimum {
    /// The optimal policy's total cost, with one demand for each stage.
    ///
    /// # Panics
    /// If there are more demands than stages.
    pub fn cost_on(&self, demands: &[f64]) -> f64 {
        match &self.policy {
            Policy::Store(policy) => policy.cost_on(demands),
            Policy::Lots(policy) => policy.cost_on(demands),
        }
    }
}
