//! The first decision's solution: without a lookahead, that of the open-loop problem.

use super::dispatch::solve_keeping_pieces;
use super::elastic;
use super::outcome::{Outcome, Solution};
use crate::error::{Error, Result};
use crate::formulation::{ConvexCosts, Point, Problem, Program};
use crate::milp::Effort;
use crate::policy::Policy;
use crate::solve::status::Status;

/// The best lifted policy found, with what is proven about it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Plan {
    /// Its rules. With a lookahead, they are those of the first decision's lookahead alone.
    pub policy: Policy,
    /// Its worst-case expected cost, or an upper bound on that if `convex_costs` is not `Exact`.
    /// With a lookahead, it is that of the first window, its tail included.
    pub objective: f64,
    /// No policy with these breakpoints and options has a lower objective. It may be −∞.
    pub bound: f64,
    /// Whether the objective is proven within the gap. If not, `status` says why.
    pub optimal: bool,
    /// `Ok`, `TimeLimit` or `Unproven`.
    pub status: Status,
    /// `Exact`, `Split` or `Bounded`.
    pub convex_costs: ConvexCosts,
    /// The part of the objective that is the tail's.
    pub(crate) tail_cost: f64,
    /// The part that no decision changes.
    pub(crate) constant: f64,
}

impl Problem {
    /// Solves the open-loop problem, with nothing seen yet.
    ///
    /// # Errors
    /// If no policy is feasible, the cost is unbounded, or time runs out before a policy is found.
    pub fn solve(&self) -> Result<Plan> {
        let (program, solution) = crate::workers::ensure(|| self.solve_first(&Effort::default()))?;
        Ok(self.plan(&program, &solution))
    }

    pub(crate) fn plan(&self, program: &Program, solution: &Solution) -> Plan {
        let discount = self.system.weight(0);
        Plan {
            policy: program.layout.policy(&self.first_lookahead(), &solution.values),
            objective: discount * solution.objective,
            bound: if solution.bound.is_finite() { discount * solution.bound } else { solution.bound },
            optimal: solution.status == Status::Ok,
            status: solution.status,
            convex_costs: self.convex_form,
            tail_cost: discount * program.model.evaluate(&program.tail_cost, &solution.values),
            constant: discount * program.constant,
        }
    }

    pub(crate) fn first_program(&self) -> Result<Program> {
        self.program(&self.decision(0).1)
    }

    /// The first decision's program, with any pieces that were generated, and its solution. Their
    /// costs weigh from the first stage, as every decision's do.
    pub(crate) fn solve_first(&self, effort: &Effort) -> Result<(Program, Solution)> {
        let (goal, decision) = (self.goal(), self.decision(0).1);
        // Nothing is known, so the programs have no parameters.
        let (mut program, point) = (self.program(&decision)?, Point::default());
        let mut outcome = solve_keeping_pieces(&mut program, &point, &[], goal, effort)?;
        if matches!(outcome, Outcome::Infeasible) {
            // It may miss by no more than the tolerance, or only a window's share of a sum.
            program = self.elastic_program(&decision)?;
            elastic::forbid_violations(&mut program, &point);
            outcome = elastic::solve(&mut program, &point, goal, effort)?;
        }
        match outcome {
            Outcome::Solved(solution) if solution.status != Status::Relaxed => {
                let chosen =
                    program.threshold.as_ref().map(|own| program.model.evaluate(own, &solution.values));
                // A cost that is certain is its own threshold.
                self.threshold.get_or_init(|| chosen.unwrap_or(self.system.weight(0) * solution.objective));
                Ok((program, solution))
            }
            Outcome::Solved(_) | Outcome::Infeasible => Err(Error::Infeasible(
                "infeasible: no policy meets the constraints on the whole support".into(),
            )),
            Outcome::Unbounded => Err(self.unbounded(0)),
            Outcome::OutOfTime => Err(Error::OutOfTime(
                "time ran out before any policy was found; raise `solver.time_limit`, or use fewer \
                 segments, `policy.lookahead` or `policy.memory`"
                    .into(),
            )),
        }
    }

    pub(super) fn unbounded(&self, revealed: usize) -> Error {
        let when = if revealed == 0 { String::new() } else { format!(" after stage {revealed}") };
        let left = self.system.horizon - revealed;
        let window = match self.options.planned_stages(left) < left {
            true => {
                " in a window that stops short of the horizon, whose last states only `cost.beyond` prices"
            }
            false => "",
        };
        Error::Unbounded(format!("the cost is unbounded below{when}{window}"))
    }
}
