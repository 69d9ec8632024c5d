//! A policy as plain JSON, with a format version.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::rules::{ControlRules, DisturbanceKnots, Policy};
use crate::data::decode;
use crate::error::{Error, Result, refuse};
use crate::limits;
use crate::system::Domain;

const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct PolicyFile {
    format: u64,
    horizon: usize,
    disturbances: Vec<DisturbanceKnots>,
    controls: Vec<ControlRules>,
}

#[derive(Deserialize)]
struct PolicyVersion {
    format: u64,
}

impl Policy {
    /// Reads a policy that `drlcp solve --out` or [`to_json`](Self::to_json) wrote.
    ///
    /// # Errors
    /// If the file cannot be read, or as [`from_json`](Self::from_json).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = decode::read(path, limits::DATA_BYTES)?;
        (decode::unicode(&bytes).and_then(|text| Self::from_json(&text)))
            .map_err(|error| error.within(path.display()))
    }

    /// Reads a policy from JSON.
    ///
    /// # Errors
    /// If the format is a later one, or the text is not a whole, causal policy.
    pub fn from_json(text: &str) -> Result<Self> {
        let invalid = |error| Error::Input(format!("not a policy: {error}"));
        let PolicyVersion { format } = serde_json::from_str(text).map_err(invalid)?;
        if format != FORMAT {
            refuse!("the policy has format {format}, and this drlcp reads format {FORMAT}");
        }
        let file: PolicyFile = serde_json::from_str(text).map_err(invalid)?;
        let policy = Self { horizon: file.horizon, disturbances: file.disturbances, controls: file.controls };
        policy.check()?;
        Ok(policy)
    }

    /// The policy as JSON that reads back exactly.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", self.to_value())
    }

    pub(crate) fn to_value(&self) -> serde_json::Value {
        serde_json::json!(PolicyFile {
            format: FORMAT,
            horizon: self.horizon,
            disturbances: self.disturbances.clone(),
            controls: self.controls.clone(),
        })
    }

    /// Checks that every rule is whole and causal, and integral where it has to be.
    pub(crate) fn check(&self) -> Result<()> {
        for DisturbanceKnots { name, knots } in &self.disturbances {
            let rising = |knots: &Vec<f64>| !knots.is_empty() && knots.is_sorted_by(|a, b| a < b);
            if knots.len() != self.horizon || !knots.iter().all(rising) {
                refuse!("`{name}` must have rising knots for each stage");
            }
        }
        for control in &self.controls {
            if control.rules.len() != self.horizon {
                refuse!("`{}` must have one rule for each stage", control.name);
            }
            let integer = control.domain == Domain::Integer;
            for (stage, rule) in control.rules.iter().enumerate() {
                let place = format!("the rule of `{}` at stage {}", control.name, stage + 1);
                for term in &rule.terms {
                    let name = &term.disturbance;
                    if !self.disturbance_names().any(|known| known == name) {
                        refuse!("{place} uses `{name}`, which is not a disturbance");
                    }
                    if !(1..=control.timing.stages_seen(stage)).contains(&term.stage) {
                        refuse!("{place} is not causal: it uses `{name}` of stage {}", term.stage);
                    }
                    let knots = self.knots_of(term).1.len();
                    if knots < 2 || term.values.len() != knots - usize::from(integer || term.stepped) {
                        refuse!("{place} has values that do not fit the knots of `{name}`");
                    }
                }
                let values = rule.terms.iter().flat_map(|term| &term.values);
                for value in values.chain([&rule.constant]) {
                    if !value.is_finite() || (integer && value.fract() != 0.0) {
                        refuse!("{place} has the value {value}, which its type does not allow");
                    }
                }
            }
        }
        Ok(())
    }
}
