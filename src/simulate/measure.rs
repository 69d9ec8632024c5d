//! A number that is computed on each finished simulation: a user's measure, or a part of the cost.

use super::formula::{Aggregate, Formula, FormulaInput};
use super::plant::Simulation;
use crate::system::System;

#[derive(Debug, Clone)]
pub(crate) struct Measure {
    /// Its column in the results.
    pub name: String,
    pub is_cost_part: bool,
    /// Evaluated past the last stage.
    pub formula: Formula,
    /// Each uses only those before it.
    pub aggregates: Vec<Aggregate>,
}

impl Measure {
    /// NaN where it has no value, as after a division by zero.
    pub fn of(&self, system: &System, simulation: &Simulation) -> f64 {
        let costs: Vec<f64> = simulation.stages.iter().map(|stage| stage.cost).collect();
        let (history, mut totals) = (&simulation.history, Vec::with_capacity(self.aggregates.len()));
        for aggregate in &self.aggregates {
            let input = FormulaInput { system, history, aggregates: &totals, costs: &costs };
            let total = (0..system.horizon).try_fold(aggregate.reduction.start(), |so_far, stage| {
                aggregate.including(Ok(so_far), &input, stage)
            });
            totals.push(total);
        }
        let input = FormulaInput { system, history, aggregates: &totals, costs: &costs };
        self.formula.finite(&input, system.horizon).unwrap_or(f64::NAN)
    }
}
