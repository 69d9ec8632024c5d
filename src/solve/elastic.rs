//! Solves an elastic program, in which constraints may be broken.

use good_lp::Expression;

use super::dispatch::solve_keeping_pieces;
use super::outcome::{Outcome, Solution};
use crate::error::Result;
use crate::formulation::{Point, Program};
use crate::milp::{Effort, Goal};
use crate::solve::status::Status;
use crate::tolerance;

/// How far a constraint may fail at this point and still count as met.
fn allowance(point: &Point) -> f64 {
    tolerance::feasibility(point.coordinates.iter().map(|coordinate| coordinate.abs()).sum())
}

/// Lets no real constraint fail by more than the tolerance.
pub fn forbid_violations(program: &mut Program, point: &Point) {
    for &slack in program.slacks.now.iter().chain(&program.slacks.later) {
        let column = program.model.position(slack);
        program.model.columns[column].bounds.max = allowance(point);
    }
}

/// Makes least, in turn: the violation now, that in the future, the miss of prorated sums, and the cost.
///
/// The outcome is that of the last step that had one. It is `Relaxed` if a constraint fails by
/// more than the tolerance, which the solver's own can fall short of.
pub fn solve(program: &mut Program, point: &Point, goal: Goal, effort: &Effort) -> Result<Outcome> {
    let (mut last, mut status, slacks) = (None::<Solution>, Status::Ok, program.slacks.clone());
    for (slacks, is_real) in [(slacks.now, true), (slacks.later, true), (slacks.prorated, false)] {
        if slacks.is_empty() {
            continue;
        }
        let (total, mut step): (Expression, _) = (slacks.iter().sum(), program.clone());
        (step.pieces.cost, step.constant) = (None, 0.0);
        step.model.scale_cost(0.0);
        step.model.add_cost(&total);
        let start = last.as_ref().map_or(&[][..], |last| &last.values);
        let exact = Goal {
            relative_gap: goal.relative_gap.min(tolerance::VIOLATION_GAP),
            ..Goal::exact(goal.deadline)
        };
        let solution = match solve_keeping_pieces(
            &mut step,
            &Point { offset: 0.0, ..point.clone() },
            start,
            exact,
            effort,
        )? {
            Outcome::Solved(solution) => solution,
            Outcome::Infeasible if last.is_none() => return Ok(Outcome::Infeasible),
            _ => {
                status = status.max(Status::TimeLimit);
                break;
            }
        };
        program.model.at_least(solution.objective * (1.0 + tolerance::ROUNDING), total);
        let fails =
            slacks.iter().any(|&slack| solution.values[program.model.position(slack)] > allowance(point));
        status = status.max(if is_real && fails { Status::Relaxed } else { solution.status });
        last = Some(solution);
    }
    let start = last.as_ref().map_or(&[][..], |last| &last.values);
    let solution = match (solve_keeping_pieces(program, point, start, goal, effort)?, last) {
        (Outcome::Solved(solution), _) => solution,
        (outcome @ (Outcome::OutOfTime | Outcome::Infeasible), Some(last)) => Solution {
            objective: program.model.objective(&last.values[..]) + point.offset,
            bound: f64::NEG_INFINITY,
            status: if matches!(outcome, Outcome::OutOfTime) { Status::TimeLimit } else { Status::Unproven },
            ..last
        },
        (outcome, _) => return Ok(outcome),
    };
    Ok(Outcome::Solved(Solution { status: status.max(solution.status), ..solution }))
}
