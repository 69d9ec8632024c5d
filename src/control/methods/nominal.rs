//! `nominal`: certainty-equivalent MPC, which plans on the samples' mean.

use std::sync::Arc;

use crate::control::method::{ControlMethod, MethodInfo, MethodInput, MethodKind, SOLVER_KEYS};
use crate::error::{Result, refuse};
use crate::formulation::Problem;

const RUN_NOTE: &str = "nominal plans on the samples' mean and solves again at each stage. It shows what ignoring \
    uncertainty costs, and guarantees nothing.";
const SOLVE_NOTE: &str = "`nominal` is the cost if every disturbance equals the samples' mean.";

pub fn method() -> ControlMethod {
    let info = MethodInfo::new(
        "nominal",
        MethodKind::Baseline,
        [204, 121, 167],
        &[SOLVER_KEYS, &["policy.integers"]],
    );
    ControlMethod::new(
        MethodInfo { run_note: Some(RUN_NOTE.into()), solve_note: Some(SOLVE_NOTE.into()), ..info },
        problem,
    )
}

fn problem(input: &MethodInput) -> Result<Problem> {
    if input.observations.is_empty() && !input.system.is_certain() {
        refuse!("policy.methods: `nominal` plans on the samples' mean, so it needs training `data`");
    }
    let options = &input.options;
    let mut problem =
        input.mean_value_problem(options.lookahead.map(|lookahead| lookahead + options.tail))?;
    problem.adaptation = input.adaptation(&problem.options, None)?.map(Arc::new);
    Ok(problem)
}
