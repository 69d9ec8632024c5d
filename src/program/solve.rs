//! Solves a program for one history, and cleans the solution.

use good_lp::Expression;

use super::progress::{Progress, numerical_trouble};
use super::{Outcome, Point, Program, Solution, decomposition};
use crate::error::Result;
use crate::solver::{Answer, Deadline, Effort, Goal, Solver, Verdict};
use crate::system::Interval;

/// From this many integers on, a solve with a time limit first makes sure of a simple policy.
const SOME_INTEGERS: usize = 60;
/// From this many on, a search that takes too long is followed by decomposition, and then begun again.
const MANY_INTEGERS: usize = 150;
/// The first search's nodes. Most programs that a search can finish at all need fewer.
const FIRST_SEARCH: usize = 5_000;
/// From this many on, the first search gets less of a time limit, since it is unlikely to finish.
const VERY_MANY_INTEGERS: usize = 400;

impl Program {
    /// Solves for one history. `start` holds values for the first columns, or is empty.
    pub fn solve(&self, point: &Point, start: &[f64], goal: Goal, effort: &Effort) -> Result<Outcome> {
        if !self.is_complete() {
            return self.clone().solve_keeping_pieces(point, start, goal, effort);
        }
        let integers =
            self.model.columns.iter().filter(|column| column.integer && column.bounds.width() > 0.0).count();
        let mut progress = Progress::new();
        if integers >= SOME_INTEGERS && goal.deadline.seconds_left().is_finite() {
            self.offer_simple(point, start, goal, effort, &mut progress)?;
        }
        if integers >= MANY_INTEGERS {
            let mut solver = self.integer_solver(point, progress.start(start), false, effort)?;
            solver.limit_nodes(FIRST_SEARCH)?;
            solver.search_neighbourhoods()?;
            let answer = solver.run(Goal {
                deadline: goal.deadline.share(if integers < VERY_MANY_INTEGERS { 0.5 } else { 0.15 }),
                ..goal
            })?;
            self.offer(point, &answer, effort, &mut progress)?;
            progress.bound = answer.bound;
            if answer.verdict == Verdict::Stopped {
                decomposition::advance(self, point, goal, effort, &mut progress)?;
            }
        }
        if progress.is_proven(goal) || (progress.best.is_some() && goal.deadline.has_passed()) {
            return Ok(progress.finish(goal));
        }
        for careful in [false, true] {
            let mut solver = self.integer_solver(point, progress.start(start), careful, effort)?;
            if integers >= MANY_INTEGERS {
                solver.search_neighbourhoods()?;
            }
            let answer = solver.run(goal)?;
            match answer.verdict {
                Verdict::Infeasible => return Ok(Outcome::Infeasible),
                Verdict::Unbounded => return Ok(Outcome::Unbounded),
                Verdict::Optimal | Verdict::Stopped => progress.bound = progress.bound.max(answer.bound),
            }
            self.offer(point, &answer, effort, &mut progress)?;
            if progress.is_proven(goal) || answer.verdict == Verdict::Stopped {
                return Ok(progress.finish(goal));
            }
        }
        Err(numerical_trouble())
    }

    /// The program's relaxation, for one history.
    pub fn relaxation<'a>(&self, point: &Point, effort: &'a Effort) -> Result<Solver<'a>> {
        let mut solver = Solver::relaxed(&self.model, effort)?;
        solver.fix(&self.known.columns, &point.coordinates)?;
        solver.set_offset(self.model.offset + point.offset)?;
        Ok(solver)
    }

    pub(super) fn integer_solver<'a>(
        &self,
        point: &Point,
        start: &[f64],
        careful: bool,
        effort: &'a Effort,
    ) -> Result<Solver<'a>> {
        let mut solver = self.relaxation(point, effort)?;
        solver.make_integer(&self.model)?;
        if careful {
            solver.tighten_integrality()?;
        }
        solver.suggest(start);
        Ok(solver)
    }

    /// Offers the best policy whose integer rules use the disturbances as `start`'s do, or not at all.
    fn offer_simple(
        &self,
        point: &Point,
        start: &[f64],
        goal: Goal,
        effort: &Effort,
        progress: &mut Progress,
    ) -> Result<()> {
        let mut solver = self.integer_solver(point, &[], false, effort)?;
        let terms = self.layout.rules.iter().flat_map(|rule| &rule.terms).flat_map(|term| term.1.clone());
        for column in terms.filter(|&column| self.model.columns[column].integer) {
            solver
                .set_bounds(column, Interval::point(start.get(column).map_or(0.0, |value| value.round())))?;
        }
        let answer = solver.run(Goal { relative_gap: 0.01, deadline: goal.deadline.share(0.5), ..goal })?;
        self.offer(point, &answer, effort, progress)
    }

    /// Offers an answer's solution, once it is cleaned.
    pub(super) fn offer(
        &self,
        point: &Point,
        answer: &Answer,
        effort: &Effort,
        progress: &mut Progress,
    ) -> Result<()> {
        if let Some(values) = self.clean(point, answer, effort)? {
            progress.offer(self.model.objective(&values) + point.offset, values);
        }
        Ok(())
    }

    /// The rounded values of the rules' integer columns.
    pub fn pattern(&self, values: &[f64]) -> Vec<f64> {
        (self.model.integer_columns().into_iter().map(|column| values[column].round() + 0.0)).collect()
    }

    /// Rounds the integers, and solves again for the rest if that broke a row or could gain.
    fn clean(&self, point: &Point, answer: &Answer, effort: &Effort) -> Result<Option<Vec<f64>>> {
        let Some(mut values) = answer.values.clone() else {
            return Ok(None);
        };
        let integers = self.model.integer_columns();
        if integers.is_empty() {
            return Ok(Some(values));
        }
        integers.iter().for_each(|&column| values[column] = values[column].round());
        let excess = |bounds: Interval, value: f64| (bounds.min - value).max(value - bounds.max);
        let rows = (self.model.rows.iter()).map(|row| excess(row.bounds, row.activity(&values)));
        let columns =
            (self.model.columns.iter().zip(&values)).map(|(column, &value)| excess(column.bounds, value));
        let violation = rows.chain(columns).fold(0.0, f64::max);
        if violation <= 1e-9 && answer.objective - answer.bound <= 1e-9 * answer.objective.abs() {
            return Ok(Some(values));
        }
        let mut solver = self.relaxation(point, effort)?;
        solver.fix(&integers, &self.pattern(&values))?;
        let polished = solver.run(Goal::exact(Deadline::NEVER))?.values;
        Ok(polished.or((violation <= 1e-6).then_some(values)))
    }

    /// For an elastic program: the least violation now, then in the future, then the least cost.
    ///
    /// Returns the outcome of the last step that had one, and the violation that could not be avoided.
    pub fn solve_elastic(&self, point: &Point, goal: Goal, effort: &Effort) -> Result<(Outcome, f64)> {
        let mut program = self.clone();
        let (mut last, mut unavoidable, mut proven) = (None::<Solution>, 0.0, true);
        for slacks in self.slacks.iter().filter(|slacks| !slacks.is_empty()) {
            let total: Expression = slacks.iter().sum();
            let mut step = program.clone();
            step.generator.forget_cost();
            step.model.columns.iter_mut().for_each(|column| column.cost = 0.0);
            step.model.offset = -point.offset;
            step.model.add_cost(&total);
            let start = last.as_ref().map_or(&[][..], |last| &last.values);
            let exact = Goal { relative_gap: goal.relative_gap.min(1e-6), ..goal };
            let Outcome::Solved(solution) = step.solve(point, start, exact, effort)? else {
                break;
            };
            program.model.at_least(solution.objective * (1.0 + 1e-12), total);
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
