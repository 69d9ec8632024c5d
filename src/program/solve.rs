//! Solves a program for one history, and cleans the solution.

use good_lp::Expression;

use super::{Point, Program};
use crate::error::{Error, Result};
use crate::solver::{Answer, Deadline, Effort, Goal, Solver, Verdict};
use crate::system::Interval;

#[derive(Debug, Clone)]
pub(crate) struct Solution {
    /// Feasible, with whole numbers in the integer columns.
    pub values: Vec<f64>,
    pub objective: f64,
    pub bound: f64,
    /// Whether the objective is within the gap of the bound.
    pub proven: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum Outcome {
    Solved(Solution),
    Infeasible,
    Unbounded,
    /// With no solution.
    OutOfTime,
}

/// How far above its bound a cost may be. The floor is what the solver's own tolerances allow.
pub(crate) fn tolerance(gap: f64, cost: f64) -> f64 {
    (gap * cost.abs()).max(2e-6 + 1e-9 * cost.abs())
}

/// The best solution and the best bound so far.
struct Progress {
    best: Option<(f64, Vec<f64>)>,
    bound: f64,
}

impl Progress {
    fn offer(&mut self, objective: f64, values: Vec<f64>) {
        if self.best.as_ref().is_none_or(|best| objective < best.0) {
            self.best = Some((objective, values));
        }
    }

    fn is_proven(&self, goal: Goal) -> bool {
        (self.best.as_ref())
            .is_some_and(|best| best.0 - self.bound <= tolerance(goal.relative_gap * (1.0 + 1e-9), best.0))
    }

    fn finish(self, goal: Goal) -> Outcome {
        let proven = self.is_proven(goal);
        self.best.map_or(Outcome::OutOfTime, |(objective, values)| {
            Outcome::Solved(Solution { values, objective, bound: self.bound.min(objective), proven })
        })
    }
}

fn numerical_trouble() -> Error {
    Error::Failure(
        "the solver's answer is not within the gap once its integers are rounded; the model's \
         coefficients are probably too far apart, so lower any very large one or change units"
            .into(),
    )
}

impl Program {
    /// Solves for one history. `start` holds values for the first columns, or is empty.
    pub fn solve(&self, point: &Point, start: &[f64], goal: Goal, effort: &Effort) -> Result<Outcome> {
        if !self.is_complete() {
            return self.clone().solve_keeping_pieces(point, start, goal, effort);
        }
        let mut progress = Progress { best: None, bound: f64::NEG_INFINITY };
        for careful in [false, true] {
            let answer = self.run(point, start, careful, goal, effort)?;
            match answer.verdict {
                Verdict::Infeasible => return Ok(Outcome::Infeasible),
                Verdict::Unbounded => return Ok(Outcome::Unbounded),
                Verdict::Optimal | Verdict::Stopped => progress.bound = progress.bound.max(answer.bound),
            }
            if let Some(values) = self.clean(point, &answer, effort)? {
                progress.offer(self.model.objective(&values) + point.offset, values);
            }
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

    fn run(
        &self,
        point: &Point,
        start: &[f64],
        careful: bool,
        goal: Goal,
        effort: &Effort,
    ) -> Result<Answer> {
        let integers = self.integers();
        let mut solver = self.relaxation(point, effort)?;
        solver.make_integer(&self.model)?;
        if careful {
            solver.tighten_integrality()?;
        }
        solver.suggest(&integers, start);
        solver.run(goal)
    }

    /// The integer columns, which are all the rules'.
    pub fn integers(&self) -> Vec<usize> {
        (0..self.layout.length).filter(|&column| self.model.columns[column].integer).collect()
    }

    /// The rounded values of the rules' integer columns.
    pub fn pattern(&self, values: &[f64]) -> Vec<f64> {
        (self.integers().into_iter().map(|column| values[column].round() + 0.0)).collect()
    }

    /// Rounds the integers, and solves again for the rest if that broke a row or could gain.
    fn clean(&self, point: &Point, answer: &Answer, effort: &Effort) -> Result<Option<Vec<f64>>> {
        let Some(mut values) = answer.values.clone() else {
            return Ok(None);
        };
        let integers = self.integers();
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

    /// As [`solve`](Self::solve), but the program keeps the pieces that are generated on the way.
    ///
    /// A program that lacks pieces is a relaxation, so its bounds hold for the whole.
    pub fn solve_keeping_pieces(
        &mut self,
        point: &Point,
        start: &[f64],
        goal: Goal,
        effort: &Effort,
    ) -> Result<Outcome> {
        if self.is_complete() {
            return self.solve(point, start, goal, effort);
        }
        let mut progress = Progress { best: None, bound: f64::NEG_INFINITY };
        // Linear programs find most of the pieces, at a fraction of the price.
        let integers = !self.integers().is_empty();
        let deadline = goal.deadline.share(if integers { 0.3 } else { 1.0 });
        match self.generate(point, None, Goal { deadline, ..goal }, effort, &mut progress)? {
            Verdict::Infeasible => return Ok(Outcome::Infeasible),
            Verdict::Unbounded => return Ok(Outcome::Unbounded),
            _ if !integers => return Ok(progress.finish(goal)),
            _ => progress.best = None,
        }
        let mut careful = false;
        while !progress.is_proven(goal) && !goal.deadline.has_passed() {
            let start = progress.best.as_ref().map_or(start, |best| &best.1);
            let part =
                Goal { relative_gap: goal.relative_gap * 0.8, deadline: goal.deadline.share(0.8), ..goal };
            let answer = self.run(point, start, careful, part, effort)?;
            if answer.verdict == Verdict::Infeasible {
                return Ok(Outcome::Infeasible);
            }
            progress.bound = progress.bound.max(answer.bound);
            let rows = self.model.rows.len();
            if let Some(values) = &answer.values {
                self.generate(point, Some(&self.pattern(values)), goal, effort, &mut progress)?;
            }
            if answer.verdict == Verdict::Stopped {
                break;
            }
            if self.model.rows.len() == rows && !progress.is_proven(goal) && !goal.deadline.has_passed() {
                if careful {
                    return Err(numerical_trouble());
                }
                careful = true;
            }
        }
        Ok(progress.finish(goal))
    }

    /// Solves linear programs, adding violated pieces, until they no longer matter.
    fn generate(
        &mut self,
        point: &Point,
        pattern: Option<&[f64]>,
        goal: Goal,
        effort: &Effort,
        progress: &mut Progress,
    ) -> Result<Verdict> {
        let mut solver = self.relaxation(point, effort)?;
        solver.fix(&self.integers(), pattern.unwrap_or_default())?;
        loop {
            let mut answer = solver.run(goal)?;
            let verdict = answer.verdict;
            if verdict == Verdict::Unbounded {
                // Missing pieces may be all that is wrong. A far-out solution shows which.
                answer = self.run_boxed(point, goal, effort)?;
            }
            let Some(values) = answer.values else {
                return Ok(verdict);
            };
            let review = self.generator.review(&mut self.model, &values, goal.deadline);
            if verdict != Verdict::Unbounded {
                if pattern.is_none() {
                    progress.bound = progress.bound.max(answer.bound);
                }
                if let Some(missing) = review.missing_cost {
                    progress.offer(answer.objective + missing, values);
                    if missing <= tolerance(goal.relative_gap, answer.objective) / 10.0 {
                        return Ok(verdict);
                    }
                }
            }
            if review.added == 0 || goal.deadline.has_passed() {
                return Ok(if goal.deadline.has_passed() { Verdict::Stopped } else { verdict });
            }
            solver.follow(&self.model)?;
        }
    }

    fn run_boxed(&self, point: &Point, goal: Goal, effort: &Effort) -> Result<Answer> {
        const FAR: f64 = 1e8;
        let mut solver = self.relaxation(point, effort)?;
        for (index, column) in self.model.columns[..self.layout.length].iter().enumerate() {
            let Interval { min, max } = column.bounds;
            let middle = 0.0_f64.clamp(min, max);
            let (min, max) = (min.max(middle - FAR), max.min(middle + FAR));
            solver.set_bounds(index, Interval { min, max })?;
        }
        solver.run(goal)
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
