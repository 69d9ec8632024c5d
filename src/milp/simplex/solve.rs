//! A solve: the dual and the primal method in turn, until the basis is feasible for both.

use super::state::{BasisStatus, LpStatus, Simplex};
use crate::tolerance::simplex::DUAL;

/// How often they may hand over to each other.
const MOST_PHASES: usize = 8;

impl Simplex {
    /// Solves from the present basis, but only until the objective is proven to reach `cutoff`.
    pub fn solve(&mut self, cutoff: f64, most_pivots: u64) -> LpStatus {
        let last_pivot = self.pivots.saturating_add(most_pivots);
        for _ in 0..MOST_PHASES {
            if self.factor.is_due() && self.factor.renew(&self.columns, &mut self.basic).is_none() {
                self.start_afresh();
                continue;
            }
            self.reduced_costs = self.exact_reduced_costs();
            let is_dual_feasible = self.place_nonbasic();
            self.compute_values();
            let is_primal_feasible = self.basic.iter().all(|&variable| self.excess(variable) == 0.0);
            let status = match (is_primal_feasible, is_dual_feasible) {
                (true, true) => self.certify_optimum(),
                (true, false) => self.run_primal(last_pivot),
                (false, _) => self.run_dual(cutoff / self.cost_unit, last_pivot, is_dual_feasible),
            };
            if let Some(status) = status {
                return status;
            }
        }
        LpStatus::Failed
    }

    fn start_afresh(&mut self) {
        self.places.fill(BasisStatus::Lower);
        self.weights.fill(1.0);
        self.basic.clone_from(&self.logical);
        self.logical.iter().for_each(|&variable| self.places[variable] = BasisStatus::Basic);
    }

    /// Puts each variable outside the basis at the bound that its reduced cost asks for. Returns
    /// whether all have that bound.
    fn place_nonbasic(&mut self) -> bool {
        let mut is_feasible = true;
        let variables =
            self.places.iter_mut().zip(&mut self.values).zip(&self.bounds).zip(&self.reduced_costs);
        for (((place, value), bounds), &cost) in variables {
            if *place == BasisStatus::Basic {
                continue;
            }
            let (has_lower, has_upper) = (bounds.min.is_finite(), bounds.max.is_finite());
            let prefers_upper = cost < -DUAL || (*place == BasisStatus::Upper && cost <= DUAL);
            (*place, *value) = match (has_lower, has_upper) {
                _ if bounds.min == bounds.max => (BasisStatus::Fixed, bounds.min),
                (false, false) => (BasisStatus::Free, 0.0),
                (_, true) if prefers_upper || !has_lower => (BasisStatus::Upper, bounds.max),
                _ => (BasisStatus::Lower, bounds.min),
            };
            is_feasible &= (has_lower || cost <= DUAL) && (has_upper || cost >= -DUAL);
        }
        is_feasible
    }
}
