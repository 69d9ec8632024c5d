//! The cause of an infeasible or unbounded problem.

use super::conflict;
use super::probe::probe;
use crate::ambiguity::Ambiguity;
use crate::error::{Error, Result};
use crate::formulation::{Options, Problem};
use crate::milp::Deadline;
use crate::policy::Lifting;
use crate::system::{Interval, System};
use crate::text::listed;

/// Seconds that an explanation may take. What is known by then is reported.
const PATIENCE: f64 = 30.0;

/// Adds the cause to an error that says that `problem` is infeasible or unbounded.
pub fn explain(problem: &Problem, error: Error) -> Error {
    let deadline = Deadline::after(Some(
        problem.options.time_limit.map_or(PATIENCE, |limit| limit.clamp(5.0, PATIENCE)),
    ));
    match error {
        Error::Infeasible(message) => {
            let conflict = first_window(problem).map(|window| conflict::describe(&window, deadline));
            let restriction = problem.decision(0).1.restriction_note().map(|note| {
                format!("\n{note} If a restricted control has to react, use the method `auto` or `scenario`.")
            });
            let (conflict, restriction) = (conflict.unwrap_or_default(), restriction.unwrap_or_default());
            Error::Infeasible(format!("{message}\n{conflict}{restriction}"))
        }
        Error::Unbounded(message) => {
            Error::Unbounded(format!("{message}{}", runaway_controls(problem, deadline)))
        }
        other => other,
    }
}

/// The first decision's stages, all planned with rules. Only the support matters to feasibility.
fn first_window(problem: &Problem) -> Result<Problem> {
    let decision = problem.decision(0).1;
    let (mut system, lifting) = (decision.system, Lifting { blocks: decision.blocks });
    system.constraints.retain(|constraint| !constraint.prorated);
    Problem::new(
        system,
        lifting,
        Ambiguity::whole_support(),
        Options { lookahead: None, tail: 0, ..problem.options },
    )
}

/// Bounds each control in turn. Those that cannot be bounded without ending the trouble cause it.
fn runaway_controls(problem: &Problem, deadline: Deadline) -> String {
    const FAR: f64 = 1e9;
    let mut system: System = problem.system.clone();
    let mut causes = Vec::new();
    for index in 0..system.controls.len() {
        for (side, limit) in [
            ("min", Interval { min: -FAR, max: f64::INFINITY }),
            ("max", Interval { min: f64::NEG_INFINITY, max: FAR }),
        ] {
            let mut bounded = system.clone();
            for bounds in &mut bounded.controls[index].bounds {
                bounds.min = if bounds.min.is_finite() { bounds.min } else { limit.min };
                bounds.max = if bounds.max.is_finite() { bounds.max } else { limit.max };
            }
            if bounded == system {
                continue;
            }
            let mut trial = problem.clone();
            trial.system = bounded.clone();
            match probe(trial, deadline) {
                Some(Error::Unbounded(_)) => system = bounded,
                _ => causes.push((&problem.system.controls[index].name, side)),
            }
        }
    }
    if causes.is_empty() {
        return String::new();
    }
    let moves: Vec<String> = (causes
        .iter()
        .map(|(name, side)| format!("`{name}` {}", if *side == "min" { "falls" } else { "grows" })))
    .collect();
    let keys = listed(causes.iter().map(|(name, side)| format!("controls.{name}.{side}")));
    format!(
        ": it keeps falling as {} without end\nSet {keys}, add a constraint, or check the signs in the cost.",
        moves.join(" and ")
    )
}
