//! DR-LCP on a shrinking horizon (section VI), or on a window that rolls.

use std::sync::Arc;

use rayon::prelude::*;

use super::replanner::{Memo, Replanner};
use super::{Controller, Decision, Known};
use crate::error::{Result, refuse};
use crate::formulation::Problem;
use crate::milp::Effort;
use crate::solve::{Action, Plan};
use crate::system::History;
use crate::workers;

/// Solves a [`Problem`] again at each stage, with what has been seen fixed, and applies the
/// controls that are then plain numbers.
///
/// A stage is solved for all simulations together, on as many threads as rayon's current pool has. Every control with the
/// status `Ok` is proven within the gap by a dual bound, and none depends on the number of threads.
#[derive(Debug, Clone)]
pub struct LiftedController {
    problem: Arc<Problem>,
    plan: Arc<Plan>,
    first: Action,
    solve_each: bool,
    pub(crate) effort: Effort,
    latest: Vec<Action>,
    /// One for each simulation, if they can share no work: there is only one, or each has its own samples.
    replanners: Vec<Replanner>,
    memo: Memo,
    next: usize,
}

impl LiftedController {
    /// Solves the open-loop problem, which gives every simulation its first controls.
    ///
    /// # Errors
    /// As [`Problem::solve`].
    pub fn new(problem: &Problem) -> Result<Self> {
        Self::counted(problem, Effort::default())
    }

    /// The same, with all its solves counted in `effort`.
    pub(crate) fn counted(problem: &Problem, effort: Effort) -> Result<Self> {
        let (program, solution) = workers::ensure(|| problem.solve_first(&effort))?;
        Ok(Self {
            problem: Arc::new(problem.clone()),
            plan: Arc::new(problem.plan(&program, &solution)),
            first: Action::first(problem, &program, &solution),
            solve_each: false,
            effort,
            latest: Vec::new(),
            replanners: Vec::new(),
            memo: Memo::default(),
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
            (self.latest, self.next, self.memo) =
                (vec![self.first.clone(); histories.len()], 1, Memo::default());
            let count =
                if self.problem.adaptation.is_some() || histories.len() == 1 { histories.len() } else { 0 };
            self.replanners = vec![Replanner::new(&self.problem, Some(&self.first), &self.effort); count];
            return Ok(vec![Decision::of(system, &self.first); histories.len()]);
        }
        if revealed != self.next || revealed > system.horizon || histories.len() != self.latest.len() {
            refuse!("the controller must be asked for each stage in turn, for the same simulations");
        }
        if !self.replanners.is_empty() {
            let decide = |(replanner, history): (&mut Replanner, _)| {
                replanner.decide(revealed, history, Known::default())
            };
            let each = || Ok(self.replanners.par_iter_mut().zip(histories).map(decide).collect::<Vec<_>>());
            let decisions = workers::ensure(each)?.into_iter().collect::<Result<_>>()?;
            self.next += 1;
            return Ok(decisions);
        }
        let decider = self.memo.decider(&self.problem, self.solve_each, &self.effort);
        self.latest = workers::ensure(|| decider.decide(revealed, histories, &self.latest))?;
        self.next += 1;
        Ok(self.latest.iter().map(|action| Decision::of(system, action)).collect())
    }
}
