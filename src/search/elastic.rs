//! Solves an elastic program, in which constraints may be broken.

use good_lp::Expression;

use super::outcome::{Outcome, Solution};
use crate::error::Result;
use crate::program::{Point, Program};
use crate::solver::{Effort, Goal};
use crate::tolerance;

impl Program {
    /// For an elastic program: the least violation now, then in the future, then the least cost.
    ///
    /// Returns the outcome of the last step that had one, and the violation that could not be avoided.
    pub fn solve_elastic(&self, point: &Point, goal: Goal, effort: &Effort) -> Result<(Outcome, f64)> {
        let mut program = self.clone();
        let (mut last, mut unavoidable, mut proven) = (None::<Solution>, 0.0, true);
        for slacks in self.slacks.iter().filter(|slacks| !slacks.is_empty()) {
            let total: Expression = slacks.iter().sum();
            let mut step = program.clone();
            step.pieces.cost = None;
            step.model.columns.iter_mut().for_each(|column| column.cost = 0.0);
            step.model.offset = -point.offset;
            step.model.add_cost(&total);
            let start = last.as_ref().map_or(&[][..], |last| &last.values);
            let exact = Goal { relative_gap: goal.relative_gap.min(tolerance::VIOLATION_GAP), ..goal };
            let Outcome::Solved(solution) = step.solve(point, start, exact, effort)? else {
                break;
            };
            program.model.at_least(solution.objective * (1.0 + tolerance::ROUNDING), total);
            unavoidable += solution.objective;
            proven &= solution.proven;
            last = Some(solution);
        }
        let start = last.as_ref().map_or(&[][..], |last| &last.values);
        let outcome = match (program.solve(point, start, goal, effort)?, last) {
            (Outcome::Solved(solution), _) => {
                Outcome::Solved(Solution { proven: proven && solution.proven, ..solution })
            }
            (Outcome::OutOfTime | Outcome::Infeasible, Some(last)) => {
                Outcome::Solved(Solution { proven: false, ..last })
            }
            (outcome, _) => outcome,
        };
        Ok((outcome, unavoidable))
    }
}
