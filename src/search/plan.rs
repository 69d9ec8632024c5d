//! The open-loop problem's solution.

use super::outcome::{Outcome, Solution};
use crate::error::{Error, Result};
use crate::policy::Policy;
use crate::program::{ConvexCosts, Knowledge, Problem, Program};
use crate::solver::Effort;
use crate::system::History;

/// The best lifted policy found, with what is proven about it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Plan {
    /// Its rules.
    pub policy: Policy,
    /// Its worst-case expected cost, or an upper bound on that if `convex_costs` is `Bounded`.
    pub objective: f64,
    /// No policy with these breakpoints and options has a lower objective. It may be −∞.
    pub bound: f64,
    /// Whether the objective is proven within the gap. If not, time ran out.
    pub optimal: bool,
    /// `Exact` or `Bounded`.
    pub convex_costs: ConvexCosts,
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
        Plan {
            policy: program.layout.policy(&self.system, &solution.values),
            objective: solution.objective,
            bound: solution.bound,
            optimal: solution.proven,
            convex_costs: self.options.convex_costs,
        }
    }

    /// The open-loop program, with any pieces that were generated, and its solution.
    pub(crate) fn solve_first(&self, effort: &Effort) -> Result<(Program, Solution)> {
        let goal = self.goal();
        let mut program = self.program(Knowledge::Stages(0))?;
        let point = program.parameters.point(&History::new(&self.system));
        match program.solve_keeping_pieces(&point, &[], goal, effort)? {
            Outcome::Solved(solution) => Ok((program, solution)),
            Outcome::Infeasible => Err(Error::Infeasible(
                "infeasible: no policy meets the constraints on the whole support".into(),
            )),
            Outcome::Unbounded => Err(Error::Unbounded("the cost is unbounded below".into())),
            Outcome::OutOfTime => Err(Error::OutOfTime(
                "time ran out before any policy was found; raise `solver.time_limit`, or use fewer \
                 segments or `policy.memory`"
                    .into(),
            )),
        }
    }
}
