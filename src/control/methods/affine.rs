//! `affine`: rules with no breakpoints, against the Wasserstein ball.

use crate::control::method::{
    ControlMethod, MethodInfo, MethodInput, MethodKind, RULE_KEYS, SAMPLE_KEYS, SOLVER_KEYS,
};
use crate::error::Result;
use crate::formulation::Problem;

pub fn method() -> ControlMethod {
    ControlMethod::new(
        MethodInfo::new(
            "affine",
            MethodKind::Robust,
            [110, 110, 110],
            &[SOLVER_KEYS, SAMPLE_KEYS, RULE_KEYS],
        ),
        problem,
    )
}

fn problem(input: &MethodInput) -> Result<Problem> {
    input.affine_problem(input.ambiguity.clone()?, input.options)
}
