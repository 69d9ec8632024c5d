//! The plant, run stage by stage under a controller.

use super::controller::{Controller, Decision};
use super::evaluator::Evaluator;
use crate::data::Trajectories;
use crate::error::{Result, refuse};
use crate::solve::Status;
use crate::system::{Domain, History, Role, System};

/// What one stage of a simulation came to.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct StageResult {
    /// Discounted. The last stage's includes the final cost.
    pub cost: f64,
    /// The largest amount by which a constraint or a bound failed, or 0.
    pub violation: f64,
    /// That of the decision made once the stage was revealed. The first stage also answers for
    /// the decision made before anything was.
    pub status: Status,
}

impl StageResult {
    pub(crate) const BLANK: Self = Self { cost: 0.0, violation: 0.0, status: Status::Ok };
}

/// A constraint or a bound that failed.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    /// The constraint's name, or a bound's key such as `states.stock.min`.
    pub constraint: String,
    /// Counted from 0.
    pub stage: usize,
    /// By how much.
    pub amount: f64,
}

/// One run of the closed loop.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Simulation {
    /// Every state, control and disturbance.
    pub history: History,
    /// By stage.
    pub stages: Vec<StageResult>,
    /// Every constraint and bound that failed.
    pub violations: Vec<Violation>,
}

impl Simulation {
    /// Adds the costs and violations of a finished history to `stages`, which have their statuses.
    pub(crate) fn new(evaluator: &Evaluator, history: History, mut stages: Vec<StageResult>) -> Self {
        stages.iter_mut().zip(evaluator.costs(&history)).for_each(|(stage, cost)| stage.cost = cost);
        let violations = evaluator.violations(&history);
        let mut simulation = Self { history, stages, violations: Vec::new() };
        for (constraint, amount) in violations {
            simulation.add_violation(constraint.name.clone(), constraint.stage, amount);
        }
        simulation
    }

    pub(crate) fn add_violation(&mut self, constraint: String, stage: usize, amount: f64) {
        self.stages[stage].violation = self.stages[stage].violation.max(amount);
        self.violations.push(Violation { constraint, stage, amount });
    }

    /// The total, discounted cost.
    pub fn cost(&self) -> f64 {
        self.stages.iter().map(|stage| stage.cost).sum()
    }
}

/// Runs a controller on each trajectory. Disturbances outside the support are applied as they are.
///
/// # Errors
/// If the trajectories are for another system, the controller fails, or one of its controls is
/// not finite, or not an integer where it has to be. Broken bounds are recorded as violations.
pub fn simulate(
    system: &System,
    controller: &mut dyn Controller,
    trajectories: &Trajectories,
) -> Result<Vec<Simulation>> {
    trajectories.check_shape(system)?;
    let mut histories = vec![History::new(system); trajectories.len()];
    let mut results = vec![vec![StageResult::BLANK; system.horizon]; trajectories.len()];
    for revealed in 0..=system.horizon {
        let current = revealed.checked_sub(1);
        if let Some(stage) = current {
            (histories.iter_mut().enumerate())
                .for_each(|(index, history)| history.reveal(stage, trajectories.at(index, stage)));
        }
        crate::workers::check_cancelled()?;
        let decisions = controller.decide(revealed, &histories)?;
        if decisions.len() != histories.len() {
            refuse!("the controller gave {} decisions for {} simulations", decisions.len(), histories.len());
        }
        for ((history, stages), decision) in histories.iter_mut().zip(&mut results).zip(decisions) {
            apply(system, history, revealed, &decision, &[])?;
            let status = &mut stages[current.unwrap_or(0)].status;
            *status = decision.status.max(*status);
        }
    }
    let evaluator = Evaluator::new(system);
    let finish = |(history, stages)| Simulation::new(&evaluator, history, stages);
    Ok(histories.into_iter().zip(results).map(finish).collect())
}

/// Applies a decision, and ends the stage that was just revealed. Any `levels` that were measured then replace
/// the computed ones.
pub(crate) fn apply(
    system: &System,
    history: &mut History,
    revealed: usize,
    decision: &Decision,
    levels: &[Option<f64>],
) -> Result<()> {
    for (stage, index) in system.controls_due(revealed) {
        let control = &system.controls[index];
        let value = decision.controls.get(index).copied().unwrap_or(f64::NAN);
        if !value.is_finite() || (control.domain == Domain::Integer && value.fract() != 0.0) {
            refuse!("`{}` cannot be {value}, as it is at stage {}", control.name, stage + 1);
        }
        history.set(Role::Control, stage, index, value);
    }
    if let Some(stage) = revealed.checked_sub(1) {
        history.advance(system, stage);
    }
    history.measure(revealed, levels);
    Ok(())
}
