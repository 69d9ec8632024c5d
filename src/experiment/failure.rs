//! Units that failed. A cause that several methods share is diagnosed once, and told once.

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};

use super::design::{StudyDesign, WorkUnit};
use super::jobs::map_jobs;
use crate::diagnose;
use crate::error::Error;
use crate::scenario::{Instance, Scenario};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    /// Format 1 has none, and names it in the message.
    unit: Option<WorkUnit>,
    exit_code: u8,
    message: String,
    /// The message with its cause, in one of the failures that share it.
    diagnosis: Option<String>,
    #[serde(skip)]
    error: Option<Error>,
}

impl Failure {
    pub fn new(unit: WorkUnit, error: Error) -> Self {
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
    units: Vec<WorkUnit>,
    /// The place of the failure that speaks for all: that with the most segments, since advice to use
    /// more has to go beyond what has failed.
    example: usize,
}

fn shared_causes(failures: &[Failure], design: &StudyDesign) -> Vec<SharedCause> {
    let mut order: Vec<usize> = (0..failures.len()).collect();
    order.sort_by_key(|&place| failures[place].unit);
    let segments = |unit: WorkUnit| design.variant(unit).segments;
    let (mut causes, mut failed) = (IndexMap::new(), IndexSet::new());
    for place in order {
        let Failure { unit, exit_code, message, .. } = &failures[place];
        let first = unit.map(|unit| WorkUnit { batch: 0, ..unit });
        // What fails on the scenario's own data is not told again for each fresh training set.
        if first.is_some_and(|first| failed.contains(&WorkUnit { set: 0, ..first }) || !failed.insert(first))
        {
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
pub fn diagnose(failures: &mut [Failure], scenario: &Scenario, design: &StudyDesign) {
    let causes = shared_causes(failures, design);
    let diagnoses = map_jobs(&causes, |cause| {
        let failure = &failures[cause.example];
        let (unit, error) = (failure.unit?, failure.error.clone()?);
        let sweep_point = &scenario.points[unit.point];
        let variant =
            Some(&sweep_point.variants[unit.variant]).filter(|variant| variant.method.info.has_plan())?;
        let is_named = |instance: &&Instance| {
            failure.message.starts_with(&instance.locate(Error::Failure(String::new())).to_string())
        };
        let problem = variant
            .problem(variant.instance(sweep_point.instances.iter().find(is_named)?), unit.set)
            .ok()??;
        Some(diagnose::explain(&problem, error).to_string())
    });
    for (cause, diagnosis) in causes.iter().zip(diagnoses) {
        failures[cause.example].diagnosis = diagnosis;
    }
}

/// An error for each cause, which names all that it stopped.
pub fn errors(failures: &[Failure], design: &StudyDesign) -> Vec<Error> {
    let error = |cause: SharedCause| {
        let failure = &failures[cause.example];
        let error =
            failure.with_message(failure.diagnosis.clone().unwrap_or_else(|| failure.message.clone()));
        let Some(example) = failure.unit else { return error };
        let point = &design.points[example.point];
        let label = |units: &[WorkUnit]| {
            let sets: Vec<String> = units.iter().map(|unit| unit.set.to_string()).collect();
            match example.set {
                0 => design.variant_label(units[0]),
                _ => format!(
                    "{}, with {} of {} training sets ({})",
                    design.variant_label(units[0]),
                    sets.len(),
                    point.training_sets,
                    sets.join(", ")
                ),
            }
        };
        let labels: Vec<String> = cause.units.chunk_by(|a, b| a.variant == b.variant).map(label).collect();
        let error =
            if example.set > 0 { error.within(format!("in training set {}", example.set)) } else { error };
        error.within(design.with_point(labels.join("; "), example))
    };
    shared_causes(failures, design).into_iter().map(error).collect()
}

/// One error that tells of all, with the first one's exit code: for a call in which nothing succeeded.
pub fn joined(errors: &[Error]) -> Error {
    let messages: Vec<String> = errors.iter().map(Error::to_string).collect();
    match errors {
        [] => Error::Failure("the saved work cannot be read back".into()),
        [only] => only.clone(),
        [first, ..] => Error::with_code(first.exit_code(), messages.join("\nerror: ")),
    }
}
