//! A user's rule: a formula for each control, or a saved policy. Nothing is solved, and nothing is
//! repaired: whatever it gives is applied, and what that breaks is counted.

use super::Known;
use crate::error::{Error, Result, refuse};
use crate::policy::{Policy, term_value};
use crate::simulate::formula::{Aggregate, Evaluated, Formula, FormulaInput, ItemTotal, Undefined};
use crate::simulate::{Evaluator, Simulation, StageResult};
use crate::system::{Domain, History, Role, System, Timing};
use crate::text::excerpt;
use crate::tolerance;

/// A saved policy, with the place in it of each of the system's controls, and the place in the system
/// of each of its disturbances.
#[derive(Debug, Clone)]
pub(crate) struct SavedPolicy {
    pub policy: Policy,
    pub controls: Vec<usize>,
    pub disturbances: Vec<usize>,
}

impl SavedPolicy {
    fn value(&self, history: &History, stage: usize, control: usize) -> f64 {
        let rules = &self.policy.controls[self.controls[control]];
        let rule = &rules.rules[stage];
        let shares = rule.terms.iter().map(|term| {
            let (index, knots) = self.policy.knots_of(term);
            let seen = history.disturbances(term.stage - 1)[self.disturbances[index]];
            term_value(&term.values, knots, seen.clamp(knots[0], knots[knots.len() - 1]))
        });
        rule.constant + shares.sum::<f64>()
    }
}

#[derive(Debug, Clone)]
pub(crate) enum RuleBody {
    /// By control.
    Formulas(Vec<Formula>),
    Saved(SavedPolicy),
}

#[derive(Debug, Clone)]
pub(crate) struct UserRule {
    pub name: String,
    pub body: RuleBody,
    /// The controls, each after those that it uses.
    pub order: Vec<usize>,
    /// The formulas' sums over the stages that are over. Each uses only those before it.
    pub sums: Vec<Aggregate>,
    /// The formulas' sums over items, each with the timing of the control that uses it.
    pub totals: Vec<(ItemTotal, Timing)>,
}

impl UserRule {
    /// Follows one trajectory to its end.
    pub fn simulate(&self, system: &System, evaluator: &Evaluator, trajectory: &[f64]) -> Result<Simulation> {
        let (mut sums, mut history) = (vec![Ok(0.0); self.sums.len()], History::new(system));
        let (mut run, width) = (RuleRun::new(self, system, &mut sums), system.disturbances.len());
        run.advance(&mut history, 0, Known::default())?;
        for stage in 0..system.horizon {
            history.reveal(stage, &trajectory[stage * width..][..width]);
            run.advance(&mut history, stage + 1, Known::default())?;
        }
        let mut simulation = Simulation::new(evaluator, history, vec![StageResult::BLANK; system.horizon]);
        for (index, control) in
            system.controls.iter().enumerate().filter(|(_, each)| each.domain == Domain::Integer)
        {
            for stage in 0..system.horizon {
                if let Some(amount) = fraction(simulation.history.controls(stage)[index]) {
                    simulation.add_violation(format!("controls.{}.type", control.name), stage, amount);
                }
            }
        }
        if !simulation.cost().is_finite() {
            refuse!("under the rule `{}`, the cost is too large to be a number", excerpt(&self.name));
        }
        Ok(simulation)
    }
}

/// How far a value is from an integer, if by more than the tolerance.
pub(crate) fn fraction(value: f64) -> Option<f64> {
    // The cast is far cheaper than `round`, and settles nearly every value.
    if value as i64 as f64 == value {
        return None;
    }
    Some((value - value.round()).abs()).filter(|&distance| distance > tolerance::FEASIBILITY)
}

/// A rule at work on one history.
pub(crate) struct RuleRun<'a> {
    rule: &'a UserRule,
    system: &'a System,
    sums: &'a mut [Evaluated],
    /// How many stages of the run come before the system's first.
    first_stage: usize,
}

impl<'a> RuleRun<'a> {
    pub fn new(rule: &'a UserRule, system: &'a System, sums: &'a mut [Evaluated]) -> Self {
        Self { rule, system, sums, first_stage: 0 }
    }

    pub fn starting_at(self, first_stage: usize) -> Self {
        Self { first_stage, ..self }
    }

    /// Applies the controls that are due once `revealed` stages have been seen, and ends the last of those.
    #[inline]
    pub fn advance(&mut self, history: &mut History, revealed: usize, known: Known) -> Result<()> {
        if let Some(stage) = revealed.checked_sub(1) {
            self.decide(history, stage, Timing::After, known.controls)?;
            history.advance(self.system, stage);
            history.measure(revealed, known.levels);
            self.end_stage(history, stage);
        }
        if revealed < self.system.horizon {
            self.decide(history, revealed, Timing::Before, known.controls)?;
        }
        Ok(())
    }

    /// Sets a stage's controls of one timing. `given` may have values, by control, that replace the rule's.
    fn decide(
        &self,
        history: &mut History,
        stage: usize,
        timing: Timing,
        given: &[Option<f64>],
    ) -> Result<()> {
        for &control in self.rule.order.iter().filter(|&&each| self.system.controls[each].timing == timing) {
            let value = match (given.get(control), &self.rule.body) {
                (Some(&Some(value)), _) => value,
                (_, RuleBody::Saved(saved)) => saved.value(history, stage, control),
                (_, RuleBody::Formulas(formulas)) => formulas[control]
                    .finite(&self.input(history), stage)
                    .map_err(|cause| self.error(control, stage, cause))?,
            };
            history.set(Role::Control, stage, control, value);
        }
        Ok(())
    }

    /// Adds a stage that is over to the sums.
    pub fn end_stage(&mut self, history: &History, stage: usize) {
        // Outer sums first, so that they find inner ones as they stood in that stage.
        for (place, sum) in self.rule.sums.iter().enumerate().rev() {
            self.sums[place] = sum.including(self.sums[place], &self.input(history), stage);
        }
    }

    fn input<'h>(&'h self, history: &'h History) -> FormulaInput<'h> {
        FormulaInput { system: self.system, history, aggregates: self.sums, costs: &[] }
    }

    #[cold]
    fn error(&self, control: usize, stage: usize, cause: Undefined) -> Error {
        let (rule, control) = (excerpt(&self.rule.name), &self.system.controls[control].name);
        Error::Input(format!(
            "at stage {}, `{control}` of the rule `{rule}` {cause}",
            self.first_stage + stage + 1
        ))
    }
}
