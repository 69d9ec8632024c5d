//! A program as one MILP or LP, and the cleaning of the solver's answers.

use super::outcome::Progress;
use crate::error::Result;
use crate::program::{Point, Program};
use crate::solver::{Answer, Deadline, Effort, Goal, Solver, Verdict};
use crate::system::Interval;
use crate::tolerance;

impl Program {
    /// `goal` for one history, with the part of the objective that no decision changes.
    pub fn goal_at(&self, point: &Point, goal: Goal) -> Goal {
        Goal { constant: self.constant + point.offset, ..goal }
    }

    /// The program's relaxation, for one history.
    pub fn relaxation(&self, point: &Point, effort: &Effort) -> Result<Solver> {
        let mut solver = Solver::relaxed(&self.model, effort)?;
        solver.fix(&self.parameters.columns, &point.coordinates)?;
        solver.set_offset(self.model.offset + point.offset);
        Ok(solver)
    }

    pub(super) fn integer_solver(
        &self,
        point: &Point,
        start: &[f64],
        careful: bool,
        effort: &Effort,
    ) -> Result<Solver> {
        let mut solver = self.relaxation(point, effort)?;
        solver.make_integer(&self.model)?;
        if careful {
            solver.tighten_tolerances()?;
        }
        solver.suggest(start);
        Ok(solver)
    }

    /// Offers an answer's solution, once it is cleaned.
    pub(super) fn offer(
        &self,
        point: &Point,
        answer: &Answer,
        goal: Goal,
        effort: &Effort,
        progress: &mut Progress,
    ) -> Result<()> {
        if let Some(values) = self.clean(point, answer, goal, effort)? {
            progress.offer(self.model.objective(&values) + point.offset, values);
        }
        Ok(())
    }

    /// The rounded values of the rules' integer columns.
    pub fn pattern(&self, values: &[f64]) -> Vec<f64> {
        (self.model.integer_columns().into_iter().map(|column| values[column].round() + 0.0)).collect()
    }

    /// Rounds the integers, and solves again for the rest if that broke a row or could gain.
    fn clean(&self, point: &Point, answer: &Answer, goal: Goal, effort: &Effort) -> Result<Option<Vec<f64>>> {
        let Some(mut values) = answer.values.clone() else {
            return Ok(None);
        };
        let integers = self.model.integer_columns();
        if integers.is_empty() {
            return Ok(Some(values));
        }
        integers.iter().for_each(|&column| values[column] = values[column].round());
        // A large penalty on a value a hair outside its bound would pass for a gain.
        for (value, column) in values.iter_mut().zip(&self.model.columns) {
            *value = value.clamp(column.bounds.min, column.bounds.max);
        }
        let excess = |bounds: Interval, value: f64| (bounds.min - value).max(value - bounds.max);
        let rows = (self.model.rows.iter()).map(|row| excess(row.bounds, row.activity(&values)));
        let violation = rows.fold(0.0, f64::max);
        let is_tight =
            answer.objective - answer.bound <= tolerance::LEAST_RELATIVE_GAP * goal.base(answer.objective);
        if violation <= tolerance::EXACT_ROW && (answer.is_polished || is_tight) {
            return Ok(Some(values));
        }
        let mut solver = self.relaxation(point, effort)?;
        solver.fix(&integers, &self.pattern(&values))?;
        // A solution that is as exact as a linear program's need not keep the caller waiting.
        let deadline =
            if violation <= tolerance::SIMPLEX { goal.deadline.with_grace() } else { Deadline::NEVER };
        let polished = solver.run(Goal { deadline, ..goal.to_the_end() })?;
        let polished = polished.values.filter(|_| polished.verdict == Verdict::Optimal);
        Ok(polished.or((violation <= tolerance::FEASIBILITY).then_some(values)))
    }
}
