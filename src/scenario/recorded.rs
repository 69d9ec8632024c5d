//! What a real run has recorded before stage 1. It replaces the scenario's `before_start` and `initial`.

use super::instance::Instance;
use super::item::Item;
use super::model;
use super::previous::Lagged;
use crate::data::Observation;
use crate::error::Result;
use crate::system::{Linear, Role, State, Variable};
use crate::text::{counted, number};

fn numbers(values: &[f64]) -> String {
    Vec::from_iter(values.iter().map(|&value| number(value))).join(", ")
}

impl Instance {
    pub fn longest_lag(&self) -> usize {
        self.lags.values().copied().max().unwrap_or(0)
    }

    /// The values that `previous` finds among the `earlier` stages, by name, the latest last.
    pub(super) fn recorded_lags(
        &self,
        earlier: &[Observation],
        notes: &mut Vec<String>,
    ) -> Result<Vec<(String, Vec<Option<f64>>)>> {
        if earlier.is_empty() || self.lags.is_empty() {
            return Ok(Vec::new());
        }
        let (scope, mut recorded) =
            (model::scope(&Item::root(&self.document), self.system.horizon)?, Vec::new());
        let controls = self.system.control_names().enumerate().map(|each| ("controls", Role::Control, each));
        let disturbances =
            self.system.disturbance_names().enumerate().map(|each| ("disturbances", Role::Disturbance, each));
        for (table, role, (index, name)) in controls.chain(disturbances) {
            let Some(&lag) = self.lags.get(name).filter(|&&lag| lag > 0) else { continue };
            let value = |back: usize| earlier[earlier.len().checked_sub(back)?].value(role, index);
            let values: Vec<Option<f64>> = (1..=lag).rev().map(value).collect();
            let given: Vec<f64> =
                (0..lag).map(|stage| scope.early_value(&Lagged { name, role, index, lag }, stage)).collect();
            let taken: Vec<f64> =
                values.iter().zip(&given).map(|(value, &given)| value.unwrap_or(given)).collect();
            let (key, stages) = (format!("`{table}.{name}.before_start`"), counted(lag, "stage"));
            if taken != given {
                let (taken, given) = (numbers(&taken), numbers(&given));
                notes.push(format!("in the {stages} before stage 1, `{name}` is {taken} as the file records, where {key} gives {given}"));
            }
            let lacking = values.iter().filter(|value| value.is_none()).count();
            if lacking > 0 {
                notes.push(format!("the file does not record `{name}` in {lacking} of the {stages} before stage 1, so {key} counts there"));
            }
            recorded.push((name.to_string(), values));
        }
        Ok(recorded)
    }

    /// Starts each state from its last measured level, moved on by whatever is recorded after that.
    pub(super) fn start_from(&mut self, earlier: &[Observation], notes: &mut Vec<String>) {
        let longest_lag = self.longest_lag();
        let dynamics: Vec<_> =
            self.system.states.iter().map(|state| steady_dynamics(state, longest_lag)).collect();
        let mut levels: Vec<Option<f64>> = vec![None; dynamics.len()];
        for (stage, observation) in earlier.iter().enumerate() {
            let value = |Variable { stage: back, role, index }| match role {
                Role::State => levels[index],
                _ => earlier[stage.checked_sub(back)?].value(role, index),
            };
            let next = |form: &Linear| {
                let sum: f64 = form.summands(|variable| value(variable).unwrap_or(f64::NAN)).sum();
                (!sum.is_nan()).then_some(form.constant + sum)
            };
            let level =
                |(measured, form): (&Option<f64>, &Option<Linear>)| measured.or_else(|| next(form.as_ref()?));
            levels = observation.states.iter().zip(&dynamics).map(level).collect();
        }
        for (index, state) in self.system.states.iter_mut().enumerate() {
            let measured =
                earlier.iter().rev().enumerate().find_map(|(age, stage)| Some((age, stage.states[index]?)));
            let (level, source) = match (levels[index], measured) {
                (_, Some((0, level))) => (level, "as last measured before stage 1".into()),
                (Some(level), Some((age, _))) => (
                    level,
                    format!(
                        "as measured {} before stage 1 and moved on by the rows since",
                        counted(age, "stage")
                    ),
                ),
                (Some(level), None) => (level, "as follows from the rows before stage 1".into()),
                (None, Some((age, level))) => (
                    level,
                    format!(
                        "as measured {} before stage 1, since the later rows do not say how it moved",
                        counted(age, "stage")
                    ),
                ),
                (None, None) => continue,
            };
            if level != state.initial || levels[index].is_none() {
                let (name, initial) = (&state.name, number(state.initial));
                notes.push(format!(
                    "`{name}` starts at {}, {source}, where `states.{name}.initial` is {initial}",
                    number(level)
                ));
            }
            state.initial = level;
        }
    }
}

/// A state's next level, if that is the same at all stages. Each variable's `stage` says how far back it lies.
fn steady_dynamics(state: &State, longest_lag: usize) -> Option<Linear> {
    let relative = |(stage, form): (usize, &Linear)| {
        let back = |variable: Variable| Variable { stage: stage - variable.stage, ..variable };
        form.variables().all(|variable| variable.stage <= stage).then(|| form.renamed(back))
    };
    let mut forms = state.next.iter().enumerate().skip(longest_lag).map(relative);
    let first = forms.next()??;
    forms.all(|form| form.as_ref() == Some(&first)).then_some(first)
}
