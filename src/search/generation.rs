//! Solves a program whose pieces are too many to list, by adding those that solutions violate.

use super::outcome::{Obstacle, Outcome, Progress};
use crate::error::Result;
use crate::program::{Point, Program};
use crate::solver::{Answer, Effort, Goal, Verdict};
use crate::system::Interval;
use crate::tolerance;

impl Program {
    /// Solves for one history. `start` holds values for the first columns, or is empty.
    pub fn solve(&self, point: &Point, start: &[f64], goal: Goal, effort: &Effort) -> Result<Outcome> {
        match self.is_complete() {
            true => self.solve_by_components(point, start, self.goal_at(point, goal), effort),
            false => self.clone().solve_keeping_pieces(point, start, goal, effort),
        }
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
        let goal = self.goal_at(point, goal);
        if self.is_complete() {
            return self.solve_by_components(point, start, goal, effort);
        }
        let mut progress = Progress::new();
        // Linear programs find most of the pieces, at a fraction of the price.
        let integers = !self.model.integer_columns().is_empty();
        let deadline = goal.deadline.share(if integers { 0.3 } else { 1.0 });
        match self.generate(point, None, Goal { deadline, ..goal }, effort, &mut progress)? {
            Verdict::Infeasible => return Ok(Outcome::Infeasible),
            Verdict::Unbounded => return Ok(Outcome::Unbounded),
            verdict if !integers => {
                return Progress { obstacle: Obstacle::after(verdict), ..progress }.finish(goal);
            }
            _ => progress.best = None,
        }
        if let Some(pattern) = self.coarser_pattern(point, goal, effort)? {
            self.generate(point, Some(&pattern), goal, effort, &mut progress)?;
        }
        let mut careful = false;
        while !progress.is_proven(goal) && !goal.deadline.has_passed() {
            let start = progress.start(start);
            let part =
                Goal { relative_gap: goal.relative_gap * 0.8, deadline: goal.deadline.share(0.8), ..goal };
            let part = if careful { progress.tightened(part) } else { part };
            let answer = self.integer_solver(point, start, careful, effort)?.run(part)?;
            if answer.verdict == Verdict::Infeasible && progress.best.is_none() {
                return Ok(Outcome::Infeasible);
            }
            progress.bound = progress.bound.max(answer.bound);
            let rows = self.model.rows.len();
            if let Some(values) = &answer.values {
                self.generate(point, Some(&self.pattern(values)), goal, effort, &mut progress)?;
            }
            progress.obstacle = Obstacle::after(answer.verdict);
            progress.drop_false_bound(goal);
            if matches!(answer.verdict, Verdict::Stopped | Verdict::Stalled) {
                break;
            }
            if self.model.rows.len() == rows && !progress.is_proven(goal) && !goal.deadline.has_passed() {
                if careful {
                    break;
                }
                careful = true;
            }
        }
        progress.finish(goal)
    }

    /// Adds the pieces that these integer values, or else the relaxation, need at one point. Returns
    /// their least cost there, or ∞.
    pub(super) fn add_pieces_at(
        &mut self,
        point: &Point,
        pattern: Option<&[f64]>,
        goal: Goal,
        effort: &Effort,
    ) -> Result<f64> {
        let mut progress = Progress::new();
        self.generate(point, pattern, self.goal_at(point, goal), effort, &mut progress)?;
        Ok(progress.objective())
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
        solver.fix(&self.model.integer_columns(), pattern.unwrap_or_default())?;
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
            let review = self.pieces.review(&self.model, &values, goal.deadline);
            let (missing_cost, added) = (review.missing_cost, self.pieces.add(&mut self.model, review));
            if verdict != Verdict::Unbounded {
                if pattern.is_none() {
                    progress.bound = progress.bound.max(answer.bound);
                }
                if let Some(missing) = missing_cost {
                    progress.offer(answer.objective + missing, values);
                    if missing <= tolerance::MISSING_SHARE * goal.tolerance(answer.objective) {
                        return Ok(verdict);
                    }
                }
            }
            if added == 0 || goal.deadline.has_passed() {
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
}
