//! The baseline `dp`: dynamic programming, for one state and independent stages.
//!
//! ```text
//! V_t(x) = min over `before` controls   E[ min over `after` controls   c_t + V_(t+1)(next level) ]
//! ```
//!
//! It is not restricted to lifted rules and it knows the true distribution, so it gives the least expected
//! cost of any controller. Each V is piecewise linear, and is computed as such over all the levels
//! that can be reached, with no grid. Small systems with discrete distributions are solved exactly. Otherwise
//! distributions are cut into cells and knots are dropped, the error is measured along the policy's paths,
//! and a cost that does not settle is refused.

mod backward;
mod before;
mod budget;
mod coefficients;
mod elimination;
mod forward;
mod generation;
mod geometry;
mod integers;
mod model;
mod piecewise;
mod quadrature;
mod recourse;
mod refinement;
mod region;
mod rules;
mod simplify;
mod units;

use std::sync::Arc;

use rayon::prelude::*;

use self::budget::Budget;
use self::coefficients::LEVEL;
use self::integers::{IntegerSearch, ScaledPolicy};
use self::model::{StageModel, stage_models};
use super::{Controller, Decision};
use crate::data::Laws;
use crate::error::{Error, Result};
use crate::formulation::Problem;
use crate::milp::Effort;
use crate::solve::{Decider, Status};
use crate::system::{History, System, Timing};
use crate::tolerance::dynamic::{NEGLIGIBLE_TAIL, RARE_TAIL};

/// The value functions and best controls of every stage.
#[derive(Debug)]
pub(crate) struct ValueFunctions {
    system: System,
    /// Decides where nothing is feasible.
    fallback: Arc<Problem>,
    solved: ScaledPolicy,
    fixed_cost: f64,
}

impl ValueFunctions {
    /// Checks that dynamic programming over one state applies, and is not sure to be too much work.
    pub fn check(system: &System, distributions: &Laws) -> Result<()> {
        IntegerSearch::new(system, distributions, &stage_models(system, distributions, NEGLIGIBLE_TAIL)?)
            .map(drop)
    }

    pub fn new(system: &System, distributions: &Laws, fallback: Problem) -> Result<Self> {
        let budget = Budget::new(system.horizon);
        let solve = |models: &[StageModel], is_lenient: bool| {
            IntegerSearch::new(system, distributions, models)?.run(is_lenient, &budget)
        };
        let (models, cut) = (
            stage_models(system, distributions, NEGLIGIBLE_TAIL)?,
            stage_models(system, distributions, RARE_TAIL)?,
        );
        let mut solved = solve(&models, false);
        let passes_support = models.iter().zip(&cut).any(|(model, cut)| model.ranges != cut.ranges);
        if passes_support && matches!(solved, Err(Error::Infeasible(_))) {
            solved = solve(&cut, false);
        }
        if matches!(solved, Err(Error::Infeasible(_))) {
            solved = solve(&cut, true);
        }
        let fixed_cost = models.iter().map(|model| model.fixed_cost).sum();
        Ok(Self { system: system.clone(), fallback: fallback.into(), solved: solved?, fixed_cost })
    }

    /// The expected cost from the initial state.
    pub fn value(&self) -> f64 {
        self.solved.policy.cost() + self.fixed_cost
    }

    pub fn controller<'a>(&'a self, effort: &'a Effort) -> impl Controller + 'a {
        GreedyController { table: self, effort }
    }

    /// The policy's decision, unless the history has left it no feasible one.
    fn decide(&self, revealed: usize, history: &History) -> Option<Decision> {
        let (stages, units) = (&self.solved.policy.backward.stages, &self.solved.units);
        let places = stages[0].recourse.places;
        let mut controls = vec![f64::NAN; places.control_count];
        let mut read = |values: &[f64], stage: usize, timing: Timing| {
            for (index, control) in
                self.system.controls.iter().enumerate().filter(|(_, each)| each.timing == timing)
            {
                let (place, bounds) = (places.control(index), control.bounds[stage]);
                controls[index] = (values[place] * units[place]).clamp(bounds.min, bounds.max);
            }
        };
        let mut level =
            history.states(revealed.saturating_sub(1)).first().map_or(0.0, |level| level / units[LEVEL]);
        if let Some(stage) = revealed.checked_sub(1) {
            let mut values = places.origin();
            values[LEVEL] = level;
            for (place, control) in
                places.controls().zip(history.controls(stage)).filter(|(_, value)| !value.is_nan())
            {
                values[place] = control / units[place];
            }
            values[places.disturbances()].copy_from_slice(history.disturbances(stage));
            let solution = stages[stage].best_after(&mut values)?;
            stages[stage].recourse.apply(solution, &mut values);
            read(&values, stage, Timing::After);
            level = solution.next_level;
        }
        if let Some(policy) = stages.get(revealed) {
            read(&policy.start(level)?, revealed, Timing::Before);
        }
        Some(Decision::new(controls))
    }
}

struct GreedyController<'a> {
    table: &'a ValueFunctions,
    effort: &'a Effort,
}

impl Controller for GreedyController<'_> {
    fn decide(&mut self, revealed: usize, histories: &[History]) -> Result<Vec<Decision>> {
        let table = self.table;
        let decide = |history: &History| {
            if let Some(decision) = table.decide(revealed, history) {
                return Ok(decision);
            }
            let mut decider = Decider::new(&table.fallback, true, self.effort);
            let action = decider.decide(revealed, std::slice::from_ref(history), &[])?.remove(0);
            Ok(Decision {
                status: action.status.max(Status::Fallback),
                ..Decision::of(&table.system, &action)
            })
        };
        histories.par_iter().map(decide).collect::<Vec<_>>().into_iter().collect()
    }
}
