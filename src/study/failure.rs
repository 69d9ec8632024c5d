//! Units that failed. A cause that several methods share is diagnosed once, and told once.

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};

use super::map_jobs;
use super::outline::{Outline, Unit, variant_label};
use super::unit;
use crate::diagnose;
use crate::error::Error;
use crate::scenario::Scenario;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    /// Format 1 has none, and names it in the message.
    unit: Option<Unit>,
    exit_code: u8,
    message: String,
    /// The message with its cause, in one of the failures that share it.
    diagnosis: Option<String>,
    #[serde(skip)]
    error: Option<Error>,
}

impl Failure {
    pub fn new(unit: Unit, error: Error) -> Self {
        Self {
            unit: Some(unit),
            error: Some(error.clone()),
            ..Self::of_format_1(error.exit_code(), error.to_string())
        }
    }

    pub fn of_format_1(exit_code: u8, message: String) -> Self {
        Self { unit: None, exit_code, message, diagnosis: None, error: None }
    }

    fn with_message(&self, message: String) -> Error {
        match self.error {
            Some(Error::Unbounded(_)) => Error::Unbounded(message),
            _ => Error::with_code(self.exit_code, message),
        }
    }
}

/// Failures with one cause at one sweep point.
struct SharedCause {
    units: Vec<Unit>,
    /// The place of the failure that speaks for all: that with the most segments, since advice to use
    /// more has to go beyond what has failed.
    example: usize,
}

fn shared_causes(failures: &[Failure], outline: &Outline) -> Vec<SharedCause> {
    let mut order: Vec<usize> = (0..failures.len()).collect();
    order.sort_by_key(|&place| failures[place].unit);
    let segments = |unit: Unit| outline.points[unit.point].variants[unit.variant].1;
    let (mut causes, mut failed) = (IndexMap::new(), IndexSet::new());
    for place in order {
        let Failure { unit, exit_code, message, .. } = &failures[place];
        let first = unit.map(|unit| Unit { block: 0, ..unit });
        // What fails on the scenario's own data is not told again for each fresh training set.
        if first.is_some_and(|first| failed.contains(&Unit { set: 0, ..first }) || !failed.insert(first)) {
            continue;
        }
        // The messages of fresh training sets differ only in their numbers.
        let message = unit.is_none_or(|unit| unit.set == 0).then_some(message);
        let cause = (causes.entry((unit.map(|unit| unit.point), exit_code, message)))
            .or_insert(SharedCause { units: Vec::new(), example: place });
        cause.units.extend(first);
        if unit.map(segments) > failures[cause.example].unit.map(segments) {
            cause.example = place;
        }
    }
    causes.into_values().collect()
}

/// Looks for the cause of each infeasible or unbounded problem.
pub fn diagnose(failures: &mut [Failure], scenario: &Scenario, outline: &Outline) {
    let causes = shared_causes(failures, outline);
    let diagnoses = map_jobs(&causes, |cause| {
        let failure = &failures[cause.example];
        let (unit, error) = (failure.unit?, failure.error.clone()?);
        let setting = &scenario.settings[unit.point];
        let variant = Some(&setting.variants[unit.variant]).filter(|variant| variant.method.has_plan())?;
        let is_named = |case: &&_| {
            failure.message.starts_with(&unit::within_event(case, Error::Failure(String::new())).to_string())
        };
        let problem = unit::problem(setting.cases.iter().find(is_named)?, variant, unit.set).ok()?;
        Some(diagnose::explain(&problem, error).to_string())
    });
    for (cause, diagnosis) in causes.iter().zip(diagnoses) {
        failures[cause.example].diagnosis = diagnosis;
    }
}

/// An error for each cause, which names all that it stopped.
pub fn errors(failures: &[Failure], outline: &Outline) -> Vec<Error> {
    let error = |cause: SharedCause| {
        let failure = &failures[cause.example];
        let error =
            failure.with_message(failure.diagnosis.clone().unwrap_or_else(|| failure.message.clone()));
        let Some(example) = failure.unit else { return error };
        let point = &outline.points[example.point];
        let label = |units: &[Unit]| {
            let (method, segments) = point.variants[units[0].variant];
            let sets: Vec<String> = units.iter().map(|unit| unit.set.to_string()).collect();
            match example.set {
                0 => variant_label(method, segments),
                _ => format!(
                    "{}, with {} of {} training sets ({})",
                    variant_label(method, segments),
                    sets.len(),
                    point.training_sets,
                    sets.join(", ")
                ),
            }
        };
        let labels: Vec<String> = cause.units.chunk_by(|a, b| a.variant == b.variant).map(label).collect();
        let error =
            if example.set > 0 { error.within(format!("in training set {}", example.set)) } else { error };
        match outline.point_label(example.point) {
            point if point.is_empty() => error.within(labels.join("; ")),
            point => error.within(format!("{}, {point}", labels.join("; "))),
        }
    };
    shared_causes(failures, outline).into_iter().map(error).collect()
}
