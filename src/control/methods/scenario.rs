//! Two-stage scenario MPC: the controls applied now are shared, and all others are free for each sample.

use crate::ambiguity::Ambiguity;
use crate::control::method::{ControlMethod, MethodInfo, MethodInput, MethodKind, SAMPLE_KEYS, SOLVER_KEYS};
use crate::error::{Result, refuse};
use crate::formulation::{Options, Problem};

const NOTE: &str = "scenario is two-stage scenario MPC. It shares the controls applied now, and plans all later ones \
    for each sample, as continuous and with that sample's future known. It guarantees nothing.";

pub fn method() -> ControlMethod {
    let info = MethodInfo::new(
        "scenario",
        MethodKind::Baseline,
        [86, 180, 233],
        &[SOLVER_KEYS, SAMPLE_KEYS, &["cost.risk"]],
    );
    ControlMethod::new(
        MethodInfo { run_note: Some(NOTE.into()), solve_note: Some(NOTE.into()), ..info },
        problem,
    )
}

fn problem(input: &MethodInput) -> Result<Problem> {
    let system = &input.system;
    if input.observations.is_empty() && !system.is_certain() {
        refuse!("policy.methods: `scenario` plans for each sample, so it needs training `data`");
    }
    let options =
        Options { lookahead: Some(0), tail: input.options.planned_stages(system.horizon), ..input.options };
    input.affine_problem(Ambiguity::around(input.observations.clone(), 0.0), options)
}
