//! What a basis proves, computed from the rows alone, so that no error in the factors can pass.
//!
//! For any multipliers y of the rows, every solution costs (c − yA)·x. Its least over the variables'
//! bounds is a bound on the optimum. With no costs, a positive bound shows that there is no solution.

use super::state::{LpStatus, Simplex};
use crate::system::Interval;
use crate::tolerance::simplex::{DUAL, INFEASIBILITY, NEGLIGIBLE, RESIDUAL};

impl Simplex {
    fn less_rows(&self, mut costs: Vec<f64>, multipliers: &[f64]) -> Vec<f64> {
        for (row, &multiplier) in self.rows.iter().zip(multipliers) {
            if multiplier.abs() > NEGLIGIBLE {
                row.iter().for_each(|&(variable, factor)| costs[variable] -= multiplier * factor);
            }
        }
        costs
    }

    pub(super) fn exact_reduced_costs(&self) -> Vec<f64> {
        let mut duals: Vec<f64> = self.basic.iter().map(|&variable| self.costs[variable]).collect();
        self.factor.solve_transposed(&mut duals);
        self.less_rows(self.costs.clone(), &duals)
    }

    /// A cost within the tolerance counts at the present value, where its side has no bound.
    fn least(&self, costs: &[f64]) -> f64 {
        let term = |((&cost, bounds), &value): ((&f64, &Interval), &f64)| {
            let side = if cost > 0.0 { bounds.min } else { bounds.max };
            cost * if side.is_infinite() && cost.abs() <= DUAL { value } else { side }
        };
        costs.iter().zip(&self.bounds).zip(&self.values).map(term).sum()
    }

    /// `None` if new factors may fix it.
    pub(super) fn certify_optimum(&mut self) -> Option<LpStatus> {
        let bound = self.least(&self.reduced_costs);
        let holds = |row: &Vec<(usize, f64)>| {
            row.iter().map(|&(variable, factor)| factor * self.values[variable]).sum::<f64>().abs()
                <= RESIDUAL
        };
        if bound.is_finite() && self.rows.iter().all(holds) {
            return Some(LpStatus::Optimal(bound * self.cost_unit));
        }
        (!self.doubt_factors()).then_some(LpStatus::Failed)
    }

    pub(super) fn certify_bound(&mut self, cutoff: f64) -> Option<LpStatus> {
        let costs = self.exact_reduced_costs();
        let bound = self.least(&costs);
        (bound >= cutoff).then(|| {
            self.reduced_costs = costs;
            LpStatus::CutOff(bound * self.cost_unit)
        })
    }

    /// From the loaded row, whose variable is above its bounds if `sign` is 1.
    pub(super) fn certify_infeasibility(&mut self, sign: f64) -> bool {
        let multipliers: Vec<f64> = self.tableau.inverse_row.iter().map(|entry| sign * entry).collect();
        let costs = self.less_rows(vec![0.0; self.costs.len()], &multipliers);
        let is_proven = self.least(&costs) > INFEASIBILITY;
        if is_proven {
            self.reduced_costs = costs;
        }
        is_proven
    }

    /// After infeasibility was proven: by how much. It changes with the bounds as `reduced_cost` says.
    pub fn infeasibility(&self) -> f64 {
        (self.least(&self.reduced_costs) - INFEASIBILITY) * self.cost_unit
    }
}
