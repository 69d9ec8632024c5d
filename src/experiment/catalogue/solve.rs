//! `solve` for a catalogue.

use super::orders::{Decision, orders};
use super::separate::Separately;
use crate::control::{MethodInfo, MethodKind};
use crate::error::{Result, refuse};
use crate::experiment::identity::Identity;
use crate::experiment::open_loop::{self, OpenLoopSolution, SolveResults};
use crate::scenario::catalogue::Seen;

/// Each item's policy for the methods that go item by item, and then the first decision of the others.
pub fn solve(separately: &Separately, identity: Identity) -> Result<SolveResults> {
    let Separately { scenario, catalogue, monitor, .. } = *separately;
    let mut results = SolveResults::empty(scenario, identity.clone());
    if catalogue.methods.iter().any(|method| catalogue.is_separate(method)) {
        let (sweep, failures) = separately.as_sweep()?;
        results = SolveResults::new(&sweep, &open_loop::units(&sweep, monitor)?, identity, monitor)?;
        results.failures.extend(failures);
    }
    for method in catalogue.methods.iter().filter(|method| !catalogue.is_separate(method)) {
        match method.kind {
            MethodKind::Rule => {}
            MethodKind::Ideal => {
                monitor.warn(format!("where items share something, only `run` has `{}`", method.name))
            }
            _ => results.solutions.push(first_decision(separately, method)?),
        }
    }
    if results.solutions.is_empty() {
        refuse!("policy.methods: none of them has a plan to solve for");
    }
    let decisions = results.solutions.iter().flat_map(|solution| &solution.first_decision);
    add_new(&mut results.failures, decisions.flat_map(|decision| decision.failures.clone()));
    add_new(&mut results.warnings, monitor.warnings());
    Ok(results)
}

fn add_new<T: PartialEq>(known: &mut Vec<T>, others: impl IntoIterator<Item = T>) {
    for other in others {
        if !known.contains(&other) {
            known.push(other);
        }
    }
}

/// Its order list has the expected cost of each window.
fn first_decision(separately: &Separately, method: &MethodInfo) -> Result<OpenLoopSolution> {
    let Decision { mut results, mut planned, .. } =
        orders(separately, method, &Seen::new(separately.catalogue))?;
    let objective = planned.iter().sum();
    if let Some(list) = results.items.take() {
        planned.truncate(list.iter().next().map_or(0, |(_, keys)| keys.len()));
        results.items = Some(list.with("objective", planned));
    }
    Ok(OpenLoopSolution::of_decision(results, objective))
}
