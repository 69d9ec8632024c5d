//! The yardstick that knows each whole trajectory: no causal controller can cost less.

use super::stage::Stage;
use super::{Controller, Decision, Status};
use crate::data::Trajectories;
use crate::error::Result;
use crate::program::{Knowledge, Problem};
use crate::solver::Effort;
use crate::system::{History, Role, System};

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
        let stage = Stage { problem, knowledge: Knowledge::Foresight, solve_each, effort };
        let solved = stage.solve(&histories, &[])?;
        let plans = histories.into_iter().zip(solved).map(|(mut history, (latest, status))| {
            for (stage, index, value) in latest.controls(system) {
                history.set(Role::Control, stage, index, value);
            }
            (history, status)
        });
        let plans = plans.collect();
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
