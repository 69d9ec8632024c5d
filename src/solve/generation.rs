//! Solves a program whose pieces are too many to list, by adding those that solutions violate.
//!
//! A program that lacks pieces is a relaxation, so its bounds hold for the complete one.

use super::instance::Instance;
use super::outcome::{Obstacle, Outcome, Progress};
use super::violations;
use crate::error::Result;
use crate::formulation::{Point, Program};
use crate::milp::{Answer, Effort, Goal, Termination};
use crate::system::Interval;
use crate::tolerance;

/// The program keeps the pieces. `coarse` has the integer values of a policy to begin with.
pub fn solve(
    program: &mut Program,
    point: &Point,
    start: &[f64],
    coarse: Option<&[f64]>,
    goal: Goal,
    effort: &Effort,
) -> Result<Outcome> {
    let mut progress = Progress::new();
    // Linear programs find most of the pieces, at a fraction of the price.
    let integers = !program.model.integer_columns().is_empty();
    let deadline = goal.deadline.share(if integers { 0.3 } else { 1.0 });
    match generate(program, point, None, Goal { deadline, ..goal }, effort, &mut progress)? {
        Termination::Infeasible => return Ok(Outcome::Infeasible),
        Termination::Unbounded => return Ok(Outcome::Unbounded),
        termination if !integers => {
            return Progress { obstacle: Obstacle::after(termination), ..progress }.finish(goal);
        }
        _ => progress.best = None,
    }
    if coarse.is_some() {
        let goal = Goal { deadline: goal.deadline.with_grace(), ..goal };
        generate(program, point, coarse, goal, effort, &mut progress)?;
    }
    let mut is_tight = false;
    while !progress.is_proven(goal) && !goal.deadline.has_passed() {
        let start = progress.start(start);
        let part = Goal { relative_gap: goal.relative_gap * 0.8, deadline: goal.deadline.share(0.8), ..goal };
        let part = if is_tight { progress.tightened(part) } else { part };
        let answer =
            Instance::new(program, point, goal, effort).integer_solver(start, is_tight)?.run(part)?;
        if answer.termination == Termination::Infeasible && progress.best.is_none() {
            return Ok(Outcome::Infeasible);
        }
        progress.bound = progress.bound.max(answer.bound);
        let rows = program.model.rows.len();
        if let Some(assignment) = answer.values.as_ref().map(|values| program.model.assignment(values)) {
            generate(program, point, Some(&assignment), goal, effort, &mut progress)?;
        }
        progress.obstacle = Obstacle::after(answer.termination);
        progress.drop_false_bound(goal);
        if matches!(answer.termination, Termination::Stopped | Termination::Stalled) {
            break;
        }
        if program.model.rows.len() == rows && !progress.is_proven(goal) && !goal.deadline.has_passed() {
            if is_tight {
                break;
            }
            is_tight = true;
        }
    }
    progress.finish(goal)
}

/// Adds the pieces that these integer values, or else the relaxation, need at one point. Returns
/// their least cost there, or ∞.
pub fn add_pieces_at(
    program: &mut Program,
    point: &Point,
    assignment: Option<&[f64]>,
    goal: Goal,
    effort: &Effort,
) -> Result<f64> {
    let mut progress = Progress::new();
    let goal = Instance::new(program, point, goal, effort).goal;
    generate(program, point, assignment, goal, effort, &mut progress)?;
    Ok(progress.objective())
}

/// Solves linear programs, adding violated pieces, until they no longer matter.
fn generate(
    program: &mut Program,
    point: &Point,
    assignment: Option<&[f64]>,
    goal: Goal,
    effort: &Effort,
    progress: &mut Progress,
) -> Result<Termination> {
    let mut solver = Instance::new(program, point, goal, effort).relaxation()?;
    solver.fix(&program.model.integer_columns(), assignment.unwrap_or_default())?;
    loop {
        let mut answer = solver.run(goal)?;
        let termination = answer.termination;
        if termination == Termination::Unbounded {
            // Missing pieces may be all that is wrong. A far-out solution shows which.
            answer = run_boxed(Instance::new(program, point, goal, effort))?;
        }
        let Some(values) = answer.values else {
            return Ok(termination);
        };
        let violated = violations::find(program, &values, goal.deadline);
        let (missing_cost, added) = (violated.missing_cost, violated.add_to(program));
        if termination != Termination::Unbounded {
            if assignment.is_none() {
                progress.bound = progress.bound.max(answer.bound);
            }
            if let Some(missing) = missing_cost {
                progress.offer(answer.objective + missing, values);
                if missing <= tolerance::MISSING_SHARE * goal.tolerance(answer.objective) {
                    return Ok(termination);
                }
            }
        }
        if added == 0 || goal.deadline.has_passed() {
            return Ok(if goal.deadline.has_passed() { Termination::Stopped } else { termination });
        }
        solver.follow(&program.model)?;
    }
}

fn run_boxed(instance: Instance) -> Result<Answer> {
    const FAR: f64 = 1e8;
    let (program, mut solver) = (instance.program, instance.relaxation()?);
    for (index, column) in program.model.columns[..program.layout.length].iter().enumerate() {
        let Interval { min, max } = column.bounds;
        let middle = 0.0_f64.clamp(min, max);
        let (min, max) = (min.max(middle - FAR), max.min(middle + FAR));
        solver.set_bounds(index, Interval { min, max })?;
    }
    solver.run(instance.goal)
}
