//! What has happened so far in one run of a system.

use super::definition::{Constraint, State, System};
use super::expression::{Expression, Role, Variable};
use crate::tolerance;

/// The states, controls and disturbances of one run, by stage from 0.
///
/// Whatever has not happened yet is NaN, so a controller cannot look ahead.
#[derive(Debug, Clone)]
pub struct History {
    states: usize,
    controls: usize,
    disturbances: usize,
    values: Vec<f64>,
}

impl History {
    pub(crate) fn new(system: &System) -> Self {
        let (states, controls) = (system.states.len(), system.controls.len());
        let disturbances = system.disturbances.len();
        let length = system.horizon * (states + controls + disturbances) + states;
        let mut values = vec![f64::NAN; length];
        for (value, state) in values.iter_mut().zip(&system.states) {
            *value = state.initial;
        }
        Self { states, controls, disturbances, values }
    }

    /// The states' levels at the start of `stage`. Stage `horizon` has the last levels.
    ///
    /// # Panics
    /// If `stage` is past the horizon.
    pub fn states(&self, stage: usize) -> &[f64] {
        &self.values[self.start(stage, Role::State)..][..self.states]
    }

    /// The controls applied in `stage`.
    ///
    /// # Panics
    /// If there is no such stage.
    pub fn controls(&self, stage: usize) -> &[f64] {
        &self.values[self.start(stage, Role::Control)..][..self.controls]
    }

    /// The disturbances of `stage`.
    ///
    /// # Panics
    /// If there is no such stage.
    pub fn disturbances(&self, stage: usize) -> &[f64] {
        &self.values[self.start(stage, Role::Disturbance)..][..self.disturbances]
    }

    /// The levels that the stage just revealed would end with, if these were all its controls. A
    /// controller needs them to choose the next stage's `Before` controls from the state.
    ///
    /// # Panics
    /// If there is no such stage, or `controls` lacks a value for some control of the system.
    pub fn levels_after(&self, system: &System, stage: usize, controls: &[f64]) -> Vec<f64> {
        let mut levels = Vec::with_capacity(self.states);
        for state in &system.states {
            let level = next_level(state, stage, |variable| match variable.role {
                Role::Control if variable.stage == stage => controls[variable.index],
                Role::State if variable.stage > stage => *levels.get(variable.index).unwrap_or(&f64::NAN),
                _ => self.value(variable),
            });
            levels.push(level);
        }
        levels
    }

    pub(crate) fn fits(&self, system: &System) -> bool {
        let shape = (system.states.len(), system.controls.len(), system.disturbances.len());
        let length = self.start(system.horizon, Role::Control);
        (self.states, self.controls, self.disturbances) == shape
            && (self.values.len() == length || (system.is_infinite && self.values.len() < length))
    }

    fn start(&self, stage: usize, role: Role) -> usize {
        let within = match role {
            Role::State => 0,
            Role::Control => self.states,
            Role::Disturbance | Role::Carried => self.states + self.controls,
        };
        stage * (self.states + self.controls + self.disturbances) + within
    }

    pub(crate) fn value(&self, variable: Variable) -> f64 {
        self.values[self.place_of(variable)]
    }

    /// Where every history of this shape keeps a variable.
    pub(crate) fn place_of(&self, variable: Variable) -> usize {
        self.start(variable.stage, variable.role) + variable.index
    }

    pub(crate) fn at_place(&self, place: usize) -> f64 {
        self.values[place]
    }

    pub(crate) fn set(&mut self, role: Role, stage: usize, index: usize, value: f64) {
        let start = self.start(stage, role);
        self.values[start + index] = value;
    }

    pub(crate) fn reveal(&mut self, stage: usize, disturbances: &[f64]) {
        let start = self.start(stage, Role::Disturbance);
        self.values[start..][..self.disturbances].copy_from_slice(disturbances);
    }

    /// Replaces the levels at the start of `stage` by those that were measured.
    pub(crate) fn measure(&mut self, stage: usize, levels: &[Option<f64>]) {
        for (index, level) in levels.iter().enumerate() {
            level.iter().for_each(|&level| self.set(Role::State, stage, index, level));
        }
    }

    pub(crate) fn evaluate(&self, expression: &Expression) -> f64 {
        expression.evaluate(|variable| self.value(variable))
    }

    /// By how much a constraint failed, or 0 if by no more than the tolerance.
    pub(crate) fn violation(&self, constraint: &Constraint) -> f64 {
        constraint.violation(|variable| self.value(variable))
    }

    /// Computes the levels at the end of `stage`, once all else in it is known.
    pub(crate) fn advance(&mut self, system: &System, stage: usize) {
        for (index, state) in system.states.iter().enumerate() {
            let level = next_level(state, stage, |variable| self.value(variable));
            self.set(Role::State, stage + 1, index, level);
        }
    }
}

fn next_level(state: &State, stage: usize, value: impl Fn(Variable) -> f64 + Copy) -> f64 {
    let next = &state.next[stage];
    let (mut level, mut size) = (next.constant, 0.0);
    next.summands(value).for_each(|term| (level, size) = (level + term, size + term.abs()));
    // A level that rounding left a hair outside its bound could make the next solve infeasible.
    let bounds = state.bounds[stage];
    for bound in [bounds.min, bounds.max] {
        if (level - bound).abs() <= tolerance::ACCUMULATED_ROUNDING * size {
            level = bound;
        }
    }
    level
}
