//! Solves a program that holds all its pieces, as one MILP or LP.

use super::instance::Instance;
use super::outcome::{Obstacle, Outcome, Progress};
use super::path::{self, Step};
use super::{coarse, decomposition};
use crate::error::Result;
use crate::milp::{Goal, Termination};
use crate::system::Interval;

const SHORT_SEARCH_NODES: usize = 2_000;

pub fn solve(instance: Instance, start: &[f64]) -> Result<Outcome> {
    solve_after(&path::steps(instance.program, instance.has_time_limit()), instance, start)
}

pub fn solve_after(steps: &[Step], instance: Instance, start: &[f64]) -> Result<Outcome> {
    let (goal, mut progress) = (instance.goal, Progress::new());
    for step in steps {
        match step {
            _ if progress.is_proven(goal) => break,
            Step::FixedRules => offer_fixed_rules(instance, start, &mut progress)?,
            Step::ShortSearch => {
                if search_briefly(instance, start, &mut progress)? != Termination::Stopped {
                    break;
                }
            }
            Step::ShortCoarserSearch => offer_coarser(instance, solve_briefly, &mut progress)?,
            Step::BranchAndPrice => decomposition::advance(instance, &mut progress)?,
            Step::CoarserBreakpoints => offer_coarser(instance, solve, &mut progress)?,
        }
    }
    // A second attempt has tighter tolerances.
    for is_tight in [false, true] {
        if progress.is_proven(goal) || (progress.best.is_some() && goal.deadline.has_passed()) {
            break;
        }
        progress.drop_false_bound(goal);
        let mut solver = instance.integer_solver(progress.start(start), is_tight)?;
        if steps.contains(&Step::BranchAndPrice) {
            solver.search_neighbourhoods()?;
        }
        let answer = solver.run(if is_tight { progress.tightened(goal) } else { goal })?;
        match answer.termination {
            Termination::Infeasible if progress.best.is_none() => return Ok(Outcome::Infeasible),
            Termination::Unbounded => return Ok(Outcome::Unbounded),
            _ => progress.bound = progress.bound.max(answer.bound),
        }
        instance.offer(&answer, &mut progress)?;
        progress.obstacle = Obstacle::after(answer.termination);
        if matches!(answer.termination, Termination::Stopped | Termination::Stalled) {
            break;
        }
    }
    progress.finish(goal)
}

/// Offers the best policy whose integer rules use the disturbances as `start`'s do, or not at all.
fn offer_fixed_rules(instance: Instance, start: &[f64], progress: &mut Progress) -> Result<()> {
    let (program, mut solver) = (instance.program, instance.integer_solver(&[], false)?);
    let terms =
        program.layout.rules.iter().flat_map(|rule| &rule.terms).flat_map(|term| term.columns.clone());
    for column in terms.filter(|&column| program.model.columns[column].integer) {
        let value = start.get(column).filter(|value| !value.is_nan()).map_or(0.0, |value| value.round());
        solver.set_bounds(column, Interval::point(value))?;
    }
    let answer = solver.run(Goal { relative_gap: 0.01, ..instance.with_time_share(0.5).goal })?;
    instance.offer(&answer, progress)
}

fn search_briefly(instance: Instance, start: &[f64], progress: &mut Progress) -> Result<Termination> {
    let mut solver = instance.integer_solver(progress.start(start), false)?;
    solver.limit_nodes(SHORT_SEARCH_NODES)?;
    solver.search_neighbourhoods()?;
    let answer = solver.run(instance.with_time_share(0.3).goal)?;
    instance.offer(&answer, progress)?;
    progress.bound = answer.bound;
    Ok(answer.termination)
}

/// With a short search alone, unless the program is too large for one.
fn solve_briefly(instance: Instance, start: &[f64]) -> Result<Outcome> {
    let (steps, mut progress) = (path::steps(instance.program, true), Progress::new());
    if steps.contains(&Step::ShortSearch) || !steps.contains(&Step::BranchAndPrice) {
        search_briefly(instance, start, &mut progress)?;
    }
    progress.finish(instance.goal)
}

fn offer_coarser(instance: Instance, solve: coarse::Solve, progress: &mut Progress) -> Result<()> {
    let Some(assignment) = coarse::assignment(instance, solve)? else { return Ok(()) };
    let answer = instance.solve_with(&assignment, instance.goal.deadline.with_grace())?;
    instance.offer(&answer, progress)
}
