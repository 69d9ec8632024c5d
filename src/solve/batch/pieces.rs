//! The generated pieces that a class of points shares.
//!
//! A program that lacks pieces is a relaxation, so its lower bounds hold. A solution's cost is an
//! upper bound only with what separation finds missing at that very point.

use super::member::{AffineSolution, Member};
use super::task::Task;
use crate::error::Result;
use crate::formulation::{Point, Program};
use crate::milp::{Answer, Goal, Solver, Termination};
use crate::solve::generation::add_pieces_at;
use crate::solve::violations;
use crate::tolerance;

/// The task's program with the pieces found so far, unless it was complete.
#[derive(Default)]
pub struct GeneratedPieces {
    program: Option<Program>,
}

impl GeneratedPieces {
    pub fn begin(&mut self, task: &Task) {
        if self.program.is_none() && !task.program.is_complete() {
            self.program = Some(task.program.clone());
        }
    }

    pub fn program<'a>(&'a self, task: &Task<'a>) -> &'a Program {
        self.program.as_ref().unwrap_or(task.program)
    }

    pub fn task<'a>(&'a self, task: &Task<'a>) -> Task<'a> {
        Task { program: self.program(task), ..*task }
    }

    /// Runs a linear program, adding violated pieces until they no longer matter to the member.
    pub fn run(&mut self, solver: &mut Solver, member: &Member, goal: Goal) -> Result<Answer> {
        loop {
            self.program.iter().try_for_each(|program| solver.follow(&program.model))?;
            let answer = solver.run(goal)?;
            match (answer.termination, &answer.values) {
                (Termination::Optimal, Some(values))
                    if self.add_violated(values, answer.objective, member, goal) => {}
                _ => return Ok(answer),
            }
        }
    }

    /// Adds the pieces that a solution violates, if they matter to the member. Returns whether it did.
    pub fn add_violated(&mut self, values: &[f64], cost: f64, member: &Member, goal: Goal) -> bool {
        self.program.as_mut().is_some_and(|program| {
            let violated = violations::find(program, values, goal.deadline);
            let is_close = violated.missing_cost.is_some_and(|missing| is_negligible(member, cost, missing));
            !is_close && violated.add_to(program) > 0
        })
    }

    /// What missing pieces add to a solution's `cost` at the member. `None` if they matter.
    pub fn missing_cost(
        &self,
        solution: &AffineSolution,
        cost: f64,
        member: &Member,
        goal: Goal,
    ) -> Option<f64> {
        let Some(program) = &self.program else {
            return Some(0.0);
        };
        let values = solution.at(member.coordinates, solution.values.len());
        let violated = violations::find(program, &values, goal.deadline);
        violated.missing_cost.filter(|&missing| is_negligible(member, cost, missing))
    }

    /// Adds the pieces that some integer values need at a point. If there were any, returns their
    /// true cost there, which may be infinite.
    pub fn extend_at(
        &mut self,
        task: &Task,
        coordinates: &[f64],
        assignment: Option<&[f64]>,
    ) -> Result<Option<f64>> {
        let Some(program) = &mut self.program else {
            return Ok(None);
        };
        let (point, rows) =
            (Point { coordinates: coordinates.to_vec(), offset: 0.0 }, program.model.rows.len());
        let cost = add_pieces_at(program, &point, assignment, task.goal(), task.effort)?;
        Ok((program.model.rows.len() > rows).then_some(cost))
    }
}

fn is_negligible(member: &Member, cost: f64, missing: f64) -> bool {
    missing <= tolerance::MISSING_SHARE * member.tolerance_at(cost)
}
