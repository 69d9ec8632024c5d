//! `auto`: the method, window, cost-to-go and radius are chosen from the model and the training data.
//!
//! It stands for the method of the keys that are chosen, so all that it does itself is check its input.

use crate::control::method::{ControlMethod, MethodEngine, MethodInfo, MethodInput, MethodKind};
use crate::error::{Result, refuse};
use crate::formulation::Problem;

pub const NAME: &str = "auto";

pub fn method() -> ControlMethod {
    let info = MethodInfo::new(
        NAME,
        MethodKind::Automatic,
        [0, 0, 0],
        &[&["solver.gap", "cost.beyond", "cost.risk"]],
    );
    ControlMethod::new(info, Unchosen)
}

struct Unchosen;

impl MethodEngine for Unchosen {
    fn problem(&self, input: &MethodInput) -> Result<Option<Problem>> {
        if input.observations.is_empty() && !input.system.is_certain() {
            refuse!("policy.methods: `auto` chooses by the training `data`, and there are none");
        }
        Ok(None)
    }
}
