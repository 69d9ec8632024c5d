//! Solves a program that falls apart one component at a time. The gap is judged on their sum.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::direct;
use super::instance::Instance;
use super::outcome::{Obstacle, Outcome, Progress, Solution};
use crate::error::Result;
use crate::formulation::{Component, Point};
use crate::milp::{Effort, Goal};
use crate::solve::status::Status;
use crate::tolerance;

pub fn solve(instance: Instance, components: &[Component], start: &[f64]) -> Result<Outcome> {
    let Instance { program, point, goal, effort } = instance;
    let mut progress = Progress::new();
    let (mut solutions, mut own_goal) = (vec![None; components.len()], Goal { constant: 0.0, ..goal });
    for _ in 0..2 {
        if let Some(outcome) = improve(components, &mut solutions, point, start, own_goal, effort)? {
            return Ok(outcome);
        }
        let (mut values, mut bound) =
            (vec![0.0; program.model.columns.len()], program.model.offset + point.offset);
        for (component, solution) in components.iter().zip(solutions.iter().flatten()) {
            component.scatter(&solution.values, &mut values);
            bound += solution.bound;
        }
        progress.offer(program.model.objective(&values) + point.offset, values);
        progress.bound = bound;
        if progress.is_proven(goal) || goal.deadline.has_passed() {
            return progress.finish(goal);
        }
        // Costs of opposite signs leave the sum less room than its terms have, so they share it out.
        let share =
            tolerance::COMPONENT_SHARE * goal.tolerance(progress.objective()) / components.len() as f64;
        own_goal = Goal { relative_gap: 0.0, absolute_gap: share, ..own_goal };
    }
    match direct::solve(instance, progress.start(start))? {
        Outcome::Solved(whole) => {
            progress.bound = progress.bound.max(whole.bound);
            progress.offer(whole.objective, whole.values);
            progress.obstacle = (whole.status == Status::Unproven).then_some(Obstacle::Numerical);
        }
        Outcome::OutOfTime => {}
        Outcome::Infeasible | Outcome::Unbounded => progress.obstacle = Some(Obstacle::Numerical),
    }
    progress.finish(goal)
}

/// Solves each component that is not yet within `goal`. Returns the whole's outcome if one has no solution.
fn improve(
    components: &[Component],
    solutions: &mut [Option<Solution>],
    point: &Point,
    start: &[f64],
    goal: Goal,
    effort: &Effort,
) -> Result<Option<Outcome>> {
    let is_open = |known: &Option<Solution>| {
        known.as_ref().is_none_or(|known| !goal.is_met(known.objective, known.bound))
    };
    let waiting = AtomicUsize::new(solutions.iter().filter(|known| is_open(known)).count());
    let solve = |(component, known): (&Component, &mut Option<Solution>)| {
        let share = rayon::current_num_threads() as f64 / waiting.fetch_sub(1, Ordering::Relaxed) as f64;
        let goal = Goal { deadline: goal.deadline.share(share.min(1.0)), ..goal };
        let point = component.point(point);
        let start = known.as_ref().map_or_else(|| component.gather(start), |known| known.values.clone());
        match (direct::solve(Instance::new(&component.program, &point, goal, effort), &start)?, known) {
            (Outcome::Solved(found), Some(known)) => {
                let bound = found.bound.max(known.bound);
                if found.objective < known.objective {
                    *known = found;
                }
                known.bound = bound;
            }
            (Outcome::Solved(found), known) => *known = Some(found),
            (outcome, None) => return Ok(Some(outcome)),
            (_, Some(_)) => {}
        }
        Ok(None)
    };
    let open = crate::workers::balanced(components).zip(solutions).filter(|(_, known)| is_open(known));
    let failures: Vec<Result<Option<Outcome>>> = open.map(solve).collect();
    let failures = failures.into_iter().collect::<Result<Vec<_>>>()?;
    // The whole is unbounded only if every component is feasible.
    Ok(failures.into_iter().flatten().min_by_key(|outcome| match outcome {
        Outcome::Infeasible => 0,
        Outcome::OutOfTime => 1,
        _ => 2,
    }))
}
