//! `rw`: the paper's RW-LCP, lifted rules against a ball in the lifted space.

use crate::control::method::{
    BREAKPOINT_KEYS, ControlMethod, MethodInfo, MethodInput, MethodKind, RULE_KEYS, SAMPLE_KEYS, SOLVER_KEYS,
};
use crate::error::Result;
use crate::formulation::Problem;

pub fn method() -> ControlMethod {
    let keys = [SOLVER_KEYS, SAMPLE_KEYS, RULE_KEYS, BREAKPOINT_KEYS, &["ambiguity.lifted_radius"]];
    let info = MethodInfo::new("rw", MethodKind::Robust, [230, 159, 0], &keys);
    ControlMethod::new(MethodInfo { is_in_lifted_space: true, ..info }, problem)
}

fn problem(input: &MethodInput) -> Result<Problem> {
    let ambiguity = input.ambiguity.clone()?.relaxed(input.lifted_radius.clone()?);
    input.lifted_problem(ambiguity)
}
