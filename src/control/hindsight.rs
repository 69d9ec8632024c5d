//! The baseline that knows each whole trajectory: no causal controller can cost less.

use std::sync::Arc;

use super::{Controller, Decision};
use crate::data::Trajectories;
use crate::error::Result;
use crate::formulation::{Applied, Problem};
use crate::milp::Effort;
use crate::solve::{Decider, Status};
use crate::system::{History, Role, System};
use crate::tolerance;

pub(crate) struct Hindsight<'a> {
    system: &'a System,
    /// For each trajectory: its best controls, and how they were found.
    plans: Vec<(History, Status)>,
}

impl<'a> Hindsight<'a> {
    pub fn new(
        problem: &'a Problem,
        trajectories: &Trajectories,
        solve_each: bool,
        effort: &Effort,
    ) -> Result<Self> {
        let system = &problem.system;
        let mut histories = vec![History::new(system); trajectories.len()];
        for (index, history) in histories.iter_mut().enumerate() {
            (0..system.horizon).for_each(|stage| history.reveal(stage, trajectories.at(index, stage)));
        }
        let (mut decider, mut statuses) =
            (Decider::new(&Arc::new(problem.clone()), solve_each, effort), vec![Status::Ok; histories.len()]);
        // A discount sinks late stages under the solver's tolerances, so those are planned again.
        let step =
            (1..system.horizon).find(|&stages| system.discount.powi(stages as i32) < tolerance::LEAST_WEIGHT);
        let step = step.unwrap_or(system.horizon);
        for first in (0..system.horizon).step_by(step) {
            let (window, decision) = problem.foresight(first);
            let actions = decider.solve(&window, decision, &histories, &[])?;
            for ((history, status), action) in histories.iter_mut().zip(&mut statuses).zip(actions) {
                for Applied { stage, control, value } in action.controls {
                    history.set(Role::Control, stage, control, value);
                }
                (first..system.horizon.min(first + step)).for_each(|stage| history.advance(system, stage));
                *status = action.status.max(*status);
            }
        }
        let plans = histories.into_iter().zip(statuses).collect();
        Ok(Self { system, plans })
    }
}

impl Controller for Hindsight<'_> {
    fn decide(&mut self, revealed: usize, _: &[History]) -> Result<Vec<Decision>> {
        let decide = |(plan, status): &(History, Status)| {
            let mut controls = vec![f64::NAN; self.system.controls.len()];
            for (stage, index) in self.system.controls_due(revealed) {
                controls[index] = plan.controls(stage)[index];
            }
            let status = *status;
            Decision { controls, status }
        };
        Ok(self.plans.iter().map(decide).collect())
    }
}
