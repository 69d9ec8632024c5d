//! A program at one point: its solvers, and the checking of their answers.

use super::outcome::{Progress, Solution};
use super::status::Status;
use crate::error::Result;
use crate::formulation::{Point, Program};
use crate::milp::{self, Answer, Deadline, Effort, Goal, Solver, Termination};
use crate::system::Interval;
use crate::tolerance;

#[derive(Clone, Copy)]
pub struct Instance<'a> {
    pub program: &'a Program,
    pub point: &'a Point,
    pub goal: Goal,
    pub effort: &'a Effort,
}

impl<'a> Instance<'a> {
    /// The goal gets the part of the objective that no decision changes.
    pub fn new(program: &'a Program, point: &'a Point, goal: Goal, effort: &'a Effort) -> Self {
        Self { program, point, goal: Goal { constant: program.constant + point.offset, ..goal }, effort }
    }

    pub fn has_time_limit(self) -> bool {
        self.goal.deadline.seconds_left().is_finite()
    }

    /// The same with this share of the time that is left.
    pub fn with_time_share(self, share: f64) -> Self {
        Self { goal: Goal { deadline: self.goal.deadline.share(share), ..self.goal }, ..self }
    }

    pub fn relaxation(self) -> Result<Solver> {
        let mut solver = Solver::relaxation(&self.program.model, self.effort)?;
        solver.fix(&self.program.parameters.columns, &self.point.coordinates)?;
        solver.set_offset(self.program.model.offset + self.point.offset);
        Ok(solver)
    }

    pub fn integer_solver(self, start: &[f64], is_tight: bool) -> Result<Solver> {
        let mut solver = self.relaxation()?;
        solver.make_integer(&self.program.model)?;
        if is_tight {
            solver.tighten_tolerances()?;
        }
        solver.suggest(start);
        Ok(solver)
    }

    /// The optimum, if this is a linear program that is too small to be worth a call of HiGHS.
    pub fn solve_small(self) -> Option<Solution> {
        let Self { program, point, goal, effort } = self;
        if !program.is_complete() || goal.deadline.has_passed() {
            return None;
        }
        let values =
            milp::solve_small(&program.model, &program.parameters.columns, &point.coordinates, effort)?;
        let objective = program.model.objective(&values) + point.offset;
        Some(Solution { values, objective, bound: objective, status: Status::Ok })
    }

    /// Solves the linear program that is left when the integers have these values.
    pub fn solve_with(self, assignment: &[f64], deadline: Deadline) -> Result<Answer> {
        let mut solver = self.relaxation()?;
        solver.fix(&self.program.model.integer_columns(), assignment)?;
        solver.run(Goal { relative_gap: 0.0, deadline, ..self.goal })
    }

    /// Offers an answer's solution, once it is polished.
    pub fn offer(self, answer: &Answer, progress: &mut Progress) -> Result<()> {
        if let Some(values) = self.polish(answer)? {
            progress.offer(self.program.model.objective(&values) + self.point.offset, values);
        }
        Ok(())
    }

    /// Rounds the integers, and solves again for the rest if that broke a row or could gain.
    fn polish(self, answer: &Answer) -> Result<Option<Vec<f64>>> {
        let (model, goal) = (&self.program.model, self.goal);
        let Some(mut values) = answer.values.clone() else {
            return Ok(None);
        };
        let integers = model.integer_columns();
        if integers.is_empty() {
            return Ok(Some(values));
        }
        integers.iter().for_each(|&column| values[column] = values[column].round());
        // A large penalty on a value a hair outside its bound would pass for a gain.
        for (value, column) in values.iter_mut().zip(&model.columns) {
            *value = value.clamp(column.bounds.min, column.bounds.max);
        }
        let excess = |bounds: Interval, value: f64| (bounds.min - value).max(value - bounds.max);
        let violation =
            model.rows.iter().map(|row| excess(row.bounds, row.activity(&values))).fold(0.0, f64::max);
        let is_tight =
            answer.objective - answer.bound <= tolerance::LEAST_RELATIVE_GAP * goal.base(answer.objective);
        if violation <= tolerance::EXACT_ROW && (answer.is_polished || is_tight) {
            return Ok(Some(values));
        }
        // A solution that is as exact as a linear program's need not keep the caller waiting.
        let deadline =
            if violation <= tolerance::SIMPLEX { goal.deadline.with_grace() } else { Deadline::NEVER };
        let polished = self.solve_with(&model.assignment(&values), deadline)?;
        let polished = polished.values.filter(|_| polished.termination == Termination::Optimal);
        Ok(polished.or((violation <= tolerance::FEASIBILITY).then_some(values)))
    }
}
