//! Solves a program that holds all its pieces, for one history.

use super::decomposition;
use super::outcome::{Obstacle, Outcome, Progress, Solution};
use crate::error::Result;
use crate::program::{Point, Program};
use crate::solver::{Effort, Goal, Verdict, suits_lean_search};
use crate::system::Interval;

/// From this many integers on, a solve with a time limit first makes sure of a simple policy.
const SOME_INTEGERS: usize = 60;
/// From this many on, a search that takes too long is followed by decomposition, and then begun again.
const MANY_INTEGERS: usize = 150;
/// The first search's nodes. Most programs that a search can finish at all need fewer.
const FIRST_SEARCH: usize = 2_000;
/// From this many on, HiGHS would spend longer on its root than decomposition on the whole.
const VERY_MANY_INTEGERS: usize = 400;
/// The share of the time left that the programs with coarser breakpoints may take.
const COARSER_SHARE: f64 = 0.7;

impl Program {
    pub(super) fn solve_complete(
        &self,
        point: &Point,
        start: &[f64],
        goal: Goal,
        effort: &Effort,
    ) -> Result<Outcome> {
        let integers =
            self.model.columns.iter().filter(|column| column.integer && column.bounds.width() > 0.0).count();
        let mut progress = Progress::new();
        if integers >= SOME_INTEGERS && goal.deadline.seconds_left().is_finite() {
            self.offer_simple(point, start, goal, effort, &mut progress)?;
        }
        let (is_large, suits) = (integers >= MANY_INTEGERS, || suits_lean_search(&self.model));
        let mut is_open = true;
        if (is_large && integers < VERY_MANY_INTEGERS) || ((is_large || !self.coarser.is_empty()) && suits())
        {
            let mut solver = self.integer_solver(point, progress.start(start), false, effort)?;
            solver.limit_nodes(FIRST_SEARCH)?;
            solver.search_neighbourhoods()?;
            let answer = solver.run(Goal { deadline: goal.deadline.share(0.3), ..goal })?;
            self.offer(point, &answer, goal, effort, &mut progress)?;
            (progress.bound, is_open) = (answer.bound, answer.verdict == Verdict::Stopped);
        }
        if is_open {
            self.offer_coarser(point, goal, effort, &mut progress)?;
        }
        if is_open && is_large {
            decomposition::advance(self, point, goal, effort, &mut progress)?;
        }
        for careful in [false, true] {
            if progress.is_proven(goal) || (progress.best.is_some() && goal.deadline.has_passed()) {
                break;
            }
            progress.drop_false_bound(goal);
            let mut solver = self.integer_solver(point, progress.start(start), careful, effort)?;
            if integers >= MANY_INTEGERS {
                solver.search_neighbourhoods()?;
            }
            let answer = solver.run(if careful { progress.tightened(goal) } else { goal })?;
            match answer.verdict {
                Verdict::Infeasible if progress.best.is_none() => return Ok(Outcome::Infeasible),
                Verdict::Unbounded => return Ok(Outcome::Unbounded),
                _ => progress.bound = progress.bound.max(answer.bound),
            }
            self.offer(point, &answer, goal, effort, &mut progress)?;
            progress.obstacle = Obstacle::after(answer.verdict);
            if matches!(answer.verdict, Verdict::Stopped | Verdict::Stalled) {
                break;
            }
        }
        progress.finish(goal)
    }

    /// The integer values of the best policy that is found with coarser breakpoints.
    pub(super) fn coarser_pattern(
        &self,
        point: &Point,
        goal: Goal,
        effort: &Effort,
    ) -> Result<Option<Vec<f64>>> {
        let goal = Goal { deadline: goal.deadline.share(COARSER_SHARE), ..goal };
        let mut best: Option<(&Program, Solution)> = None;
        for coarse in self.coarser.iter().take_while(|_| !goal.deadline.has_passed()) {
            let start =
                best.as_ref().map(|(last, found)| coarse.layout.refinement(&last.layout, &found.values));
            if let Outcome::Solved(found) = coarse.solve(point, &start.unwrap_or_default(), goal, effort)?
                && best.as_ref().is_none_or(|(_, best)| found.objective < best.objective)
            {
                best = Some((coarse, found));
            }
        }
        Ok(best.map(|(coarse, found)| self.pattern(&self.layout.refinement(&coarse.layout, &found.values))))
    }

    fn offer_coarser(
        &self,
        point: &Point,
        goal: Goal,
        effort: &Effort,
        progress: &mut Progress,
    ) -> Result<()> {
        if let Some(pattern) = self.coarser_pattern(point, goal, effort)? {
            let mut solver = self.relaxation(point, effort)?;
            solver.fix(&self.model.integer_columns(), &pattern)?;
            let answer = solver.run(Goal { deadline: goal.deadline.with_grace(), ..goal.to_the_end() })?;
            self.offer(point, &answer, goal, effort, progress)?;
        }
        Ok(())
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
        let terms =
            self.layout.rules.iter().flat_map(|rule| &rule.terms).flat_map(|term| term.columns.clone());
        for column in terms.filter(|&column| self.model.columns[column].integer) {
            solver.set_bounds(
                column,
                Interval::point(
                    start.get(column).filter(|value| !value.is_nan()).map_or(0.0, |value| value.round()),
                ),
            )?;
        }
        let answer = solver.run(Goal { relative_gap: 0.01, deadline: goal.deadline.share(0.5), ..goal })?;
        self.offer(point, &answer, goal, effort, progress)
    }
}
