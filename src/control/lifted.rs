//! DR-LCP on a shrinking horizon.

use std::sync::Arc;

use super::stage::{Latest, Stage};
use super::{Controller, Decision, Status};
use crate::error::{Result, refuse};
use crate::program::{Knowledge, Problem};
use crate::search::Plan;
use crate::solver::Effort;
use crate::system::History;

/// Solves a [`Problem`] again at each stage, with what has been seen fixed, and applies the
/// controls that are then plain numbers.
///
/// A stage is solved for all simulations together, on rayon's current pool. Every control with the
/// status `Ok` is proven within the gap by a dual bound, and none depends on the number of threads.
#[derive(Debug, Clone)]
pub struct LiftedController {
    problem: Arc<Problem>,
    plan: Arc<Plan>,
    first: Latest,
    solve_each: bool,
    pub(crate) effort: Arc<Effort>,
    latest: Vec<Latest>,
    next: usize,
}

impl LiftedController {
    /// Solves the open-loop problem, which gives every simulation its first controls.
    ///
    /// # Errors
    /// As [`Problem::solve`].
    pub fn new(problem: &Problem) -> Result<Self> {
        let effort = Arc::new(Effort::default());
        let (program, solution) = problem.solve_first(&effort)?;
        Ok(Self {
            problem: Arc::new(problem.clone()),
            plan: Arc::new(problem.plan(&program, &solution)),
            first: Latest::fixed(&program.layout, &solution.values),
            solve_each: false,
            effort,
            latest: Vec::new(),
            next: 0,
        })
    }

    /// Solves one program for every simulation and stage: the plain, slow way, to compare with.
    #[must_use]
    pub fn solving_each(mut self) -> Self {
        self.solve_each = true;
        self
    }

    /// The open-loop solution.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }
}

impl Controller for LiftedController {
    fn decide(&mut self, revealed: usize, histories: &[History]) -> Result<Vec<Decision>> {
        let system = &self.problem.system;
        if !histories.iter().all(|history| history.fits(system)) {
            refuse!("the controller was made for a system of another shape");
        }
        if revealed == 0 {
            (self.latest, self.next) = (vec![self.first.clone(); histories.len()], 1);
            let status = if self.plan.optimal { Status::Ok } else { Status::TimeLimit };
            return Ok(vec![self.first.decision(system, status); histories.len()]);
        }
        if revealed != self.next || revealed > system.horizon || histories.len() != self.latest.len() {
            refuse!("the controller must be asked for each stage in turn, for the same simulations");
        }
        let stage = Stage {
            problem: &self.problem,
            knowledge: Knowledge::Stages(revealed),
            solve_each: self.solve_each,
            effort: &self.effort,
        };
        let solved = stage.solve(histories, &self.latest)?;
        let decisions = solved.iter().map(|(latest, status)| latest.decision(system, *status)).collect();
        self.latest = solved.into_iter().map(|(latest, _)| latest).collect();
        self.next += 1;
        Ok(decisions)
    }
}
