//! `dr`: the paper's DR-LCP, lifted rules against the Wasserstein ball.

use crate::control::method::{
    BREAKPOINT_KEYS, ControlMethod, MethodInfo, MethodInput, MethodKind, RULE_KEYS, SAMPLE_KEYS, SOLVER_KEYS,
};
use crate::error::Result;
use crate::formulation::Problem;

pub fn method() -> ControlMethod {
    let keys = [SOLVER_KEYS, SAMPLE_KEYS, RULE_KEYS, BREAKPOINT_KEYS];
    ControlMethod::new(MethodInfo::new("dr", MethodKind::Robust, [0, 114, 178], &keys), problem)
}

fn problem(input: &MethodInput) -> Result<Problem> {
    input.lifted_problem(input.ambiguity.clone()?)
}
