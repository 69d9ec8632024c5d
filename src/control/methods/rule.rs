//! A rule of `rules`, as a method. The rule itself belongs to each event and sweep point.

use super::user::COLOURS;
use crate::control::method::{ControlMethod, MethodEngine, MethodInfo, MethodInput, MethodKind};
use crate::error::Result;
use crate::formulation::Problem;
use crate::text::printable;

/// `place` counts the user's methods and rules, from 0.
pub fn method(name: &str, place: usize, is_saved_policy: bool) -> ControlMethod {
    let info = MethodInfo::new(name, MethodKind::Rule, COLOURS[place % COLOURS.len()], &[]);
    let run_note = is_saved_policy.then(|| {
        format!(
            "{} is a saved policy, applied without solving again. It takes a disturbance outside the support \
             that it was solved for as the nearest end of that support.",
            printable(name)
        )
    });
    ControlMethod::new(MethodInfo { run_note, ..info }, RuleEngine)
}

struct RuleEngine;

impl MethodEngine for RuleEngine {
    fn problem(&self, _: &MethodInput) -> Result<Option<Problem>> {
        Ok(None)
    }
}
