//! What to do now in a real run, of which some stages are over.

use crate::control::stage::{Latest, Stage};
use crate::control::{Decision, Status};
use crate::data::seen::Seen;
use crate::diagnose;
use crate::error::Result;
use crate::program::{ConvexCosts, Knowledge, Problem};
use crate::simulate::apply;
use crate::solver::Effort;
use crate::system::{History, Interval, System};
use crate::text::{listed, number};

pub struct Advice {
    pub revealed: usize,
    /// The stage, index and value of each control to apply now.
    pub controls: Vec<(usize, usize, f64)>,
    /// The states once they are applied.
    pub levels: Vec<f64>,
    pub status: Status,
    /// The largest in the latest stage.
    pub violation: f64,
    pub convex_costs: ConvexCosts,
}

/// Replays the closed loop along what was seen, solving only for the controls that it leaves open.
pub fn advise(system: &System, problem: &Problem, seen: &Seen, notes: &mut Vec<String>) -> Result<Advice> {
    let (last, mut history) = (seen.disturbances.len(), History::new(system));
    let applied =
        |(stage, index): (usize, usize)| seen.controls.get(stage).and_then(|controls| controls[index]);
    let (mut status, mut assumed) = (Status::Ok, Vec::new());
    for revealed in 0..=last {
        if let Some(stage) = revealed.checked_sub(1) {
            history.reveal(stage, &seen.disturbances[stage]);
        }
        let (mut pinned, mut decision) =
            (problem.clone(), Decision::new(vec![f64::NAN; system.controls.len()]));
        for (stage, index) in system.controls_due(revealed) {
            match applied((stage, index)) {
                Some(value) => {
                    (pinned.system.controls[index].bounds[stage], decision.controls[index]) =
                        (Interval::point(value), value)
                }
                None if revealed < last && !assumed.contains(&index) => assumed.push(index),
                None => {}
            }
        }
        if revealed == last || system.controls_due(revealed).any(|due| applied(due).is_none()) {
            decision = decide(&pinned, revealed, &history, pinned.system == problem.system)?;
        }
        apply(system, &mut history, revealed, &decision)?;
        status = decision.status;
    }
    if !assumed.is_empty() {
        let names = listed(assumed.iter().map(|&index| &system.controls[index].name));
        notes.push(format!("where the file does not say what was applied of {names}, the earlier advice is taken to have been followed"));
    }
    for (stage, index) in system.slots().take_while(|slot| slot.0 < last) {
        let value = seen.disturbances[stage][index];
        if !system.support(stage, index).holds(value) && !problem.system.is_certain() {
            notes.push(format!(
                "`{}` was {value} at stage {}, outside its support",
                system.disturbances[index].name,
                stage + 1
            ));
        }
    }
    let mut violation: f64 = 0.0;
    for constraint in system.requirements().iter().filter(|constraint| constraint.stage < last) {
        let breach = history.breach(constraint);
        if breach > 0.0 {
            notes.push(format!("{} is broken by {}", constraint.label(), number(breach)));
            violation = violation.max(if constraint.stage + 1 == last { breach } else { 0.0 });
        }
    }
    let open = system.controls_due(last).filter(|&due| applied(due).is_none());
    let mut controls: Vec<(usize, usize, f64)> =
        open.map(|(stage, index)| (stage, index, history.controls(stage)[index])).collect();
    controls.sort_by_key(|control| control.0);
    let levels = history.states(last).to_vec();
    Ok(Advice {
        revealed: last,
        controls,
        levels,
        status,
        violation,
        convex_costs: problem.options.convex_costs,
    })
}

/// A scenario that is infeasible from the start is an error. One that the past made so is relaxed.
fn decide(problem: &Problem, revealed: usize, history: &History, untouched: bool) -> Result<Decision> {
    let effort = Effort::default();
    if revealed == 0 && untouched {
        let (program, solution) =
            problem.solve_first(&effort).map_err(|error| diagnose::explain(problem, error))?;
        let status = if solution.proven { Status::Ok } else { Status::TimeLimit };
        return Ok(Latest::fixed(&program.layout, &solution.values).decision(&problem.system, status));
    }
    let stage = Stage { problem, knowledge: Knowledge::Stages(revealed), solve_each: true, effort: &effort };
    let (latest, status) = stage.solve(std::slice::from_ref(history), &[])?.remove(0);
    Ok(latest.decision(&problem.system, status))
}
