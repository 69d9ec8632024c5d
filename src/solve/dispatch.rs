//! Solves a program at one point, by the path that suits it.

use super::instance::Instance;
use super::outcome::Outcome;
use super::path::Path;
use super::{coarse, components, direct, generation};
use crate::error::Result;
use crate::formulation::{Point, Program};
use crate::milp::{Effort, Goal};

/// `start` holds values for the first columns, or is empty.
pub fn solve(instance: Instance, start: &[f64]) -> Result<Outcome> {
    let Instance { program, point, goal, effort } = instance;
    match Path::of(program, instance.has_time_limit()) {
        Path::Generation => solve_keeping_pieces(&mut program.clone(), point, start, goal, effort),
        Path::Components(parts) => components::solve(instance, &parts, start),
        Path::Direct(steps) => direct::solve_after(&steps, instance, start),
    }
}

/// The same, but the program keeps any pieces that are generated on the way.
pub fn solve_keeping_pieces(
    program: &mut Program,
    point: &Point,
    start: &[f64],
    goal: Goal,
    effort: &Effort,
) -> Result<Outcome> {
    let instance = Instance::new(program, point, goal, effort);
    if program.is_complete() {
        return solve(instance, start);
    }
    let (goal, coarse) = (instance.goal, coarse::assignment(instance, solve)?);
    generation::solve(program, point, start, coarse.as_deref(), goal, effort)
}
