//! Runs a solver, and makes sure that what it reports can be trusted.

use super::deferred::Shortfall;
use super::goal::{Answer, Goal, Termination};
use super::highs::{ModelStatus, OUT_OF_MEMORY};
use super::instance::Solver;
use super::monitor::Snapshot;
use crate::error::{Error, Result};
use crate::system::Interval;
use crate::{tolerance, workers};

/// The largest cost that HiGHS is given as a matter of course, and at all.
const USUAL_COST: f64 = 1e4;
const LARGEST_COST: f64 = 1e10;

fn no_answer(termination: Termination) -> Answer {
    Answer {
        termination,
        values: None,
        objective: f64::INFINITY,
        bound: f64::NEG_INFINITY,
        is_polished: false,
    }
}

impl Solver {
    pub fn run(&mut self, goal: Goal) -> Result<Answer> {
        self.effort.record(!self.integers.is_empty());
        let mut answer = self.run_with_deferred(goal)?;
        if let Some(values) = &mut answer.values {
            values.truncate(
                self.costs.len() - self.totals.iter().filter(|total| total.before.is_some()).count(),
            );
        }
        if self.heuristic {
            (answer.termination, answer.bound) = (Termination::Stopped, f64::NEG_INFINITY);
        }
        Ok(answer)
    }

    /// Adds the deferred rows that solutions violate. A search is repeated only if they open its gap.
    fn run_with_deferred(&mut self, goal: Goal) -> Result<Answer> {
        let is_unbounded = |column: &usize| self.bounds[*column].width().is_infinite();
        let unbounded: Vec<usize> = self.integers.iter().copied().filter(is_unbounded).collect();
        let mut last: Option<Answer> = None;
        loop {
            let mut answer = match unbounded.is_empty() {
                true => self.run_resolved(goal, false)?,
                false => self.run_near_relaxation(goal, &unbounded)?,
            };
            let shortfalls =
                answer.values.as_ref().map_or(Vec::new(), |values| self.deferred.shortfalls(values));
            for Shortfall { column, amount, .. } in &shortfalls {
                answer.values.iter_mut().for_each(|values| values[*column] += amount);
                answer.objective += self.costs[*column] * amount;
                answer.is_polished = false;
            }
            if let Some(last) =
                last.filter(|_| matches!(answer.termination, Termination::Stopped | Termination::Stalled))
            {
                answer.bound = answer.bound.max(last.bound);
                if last.objective < answer.objective {
                    answer = Answer { bound: answer.bound, termination: answer.termination, ..last };
                }
            }
            let is_done = !self.integers.is_empty() && goal.is_met(answer.objective, answer.bound);
            let rows = match answer.termination {
                Termination::Optimal if !is_done => self.deferred.release(&shortfalls),
                Termination::Unbounded => self.deferred.release_all(),
                _ => Vec::new(),
            };
            if rows.is_empty() {
                return Ok(answer);
            }
            self.add_deferred(&rows)?;
            self.suggest(answer.values.as_deref().unwrap_or_default());
            last = Some(answer);
        }
    }

    /// Without presolve, HiGHS can raise the bounds of unbounded integers in turn for ever. An optimum
    /// lies near the relaxation's (Cook, Gerards, Schrijver and Tardos, 1986), so it searches there.
    fn run_near_relaxation(&mut self, goal: Goal, unbounded: &[usize]) -> Result<Answer> {
        self.highs.option("solve_relaxation", true)?;
        let (status, is_feasible) = match self.attempt(goal, false)? {
            ModelStatus::Optimal => (ModelStatus::Optimal, true),
            ModelStatus::Limit => (ModelStatus::Limit, false),
            status => {
                (status, self.without_costs(|solver| solver.attempt(goal, false))? == ModelStatus::Optimal)
            }
        };
        let center = self.highs.values();
        self.highs.option("solve_relaxation", false)?;
        if !is_feasible {
            return Ok(no_answer(if goal.deadline.has_passed() {
                Termination::Stopped
            } else {
                Termination::Infeasible
            }));
        }
        for &column in unbounded {
            let (Interval { min, max }, center) = (self.bounds[column], center[column].round());
            let near = Interval {
                min: min.max(center - self.search_range),
                max: max.min(center + self.search_range),
            };
            self.highs.set_bounds(column, near)?;
        }
        let answer = match status {
            ModelStatus::Optimal => self.run_resolved(goal, true)?,
            // With an unbounded relaxation, any solution at all makes the program unbounded.
            _ => match self.without_costs(|solver| solver.run_once(goal, true))? {
                Answer { values: Some(_), .. } => no_answer(Termination::Unbounded),
                answer => no_answer(answer.termination),
            },
        };
        if self.abandoned.is_none() {
            unbounded.iter().try_for_each(|&column| self.highs.set_bounds(column, self.bounds[column]))?;
        }
        Ok(answer)
    }

    /// HiGHS tells objectives apart to an absolute tolerance. Where that is coarse for this one,
    /// as beside a large penalty that is not paid, it solves again in a smaller unit.
    fn run_resolved(&mut self, goal: Goal, may_stall: bool) -> Result<Answer> {
        let finest = tolerance::ABSOLUTE_GAP / goal.absolute_gap;
        self.raise_objective_unit(finest, USUAL_COST);
        let mut answer = self.run_once(goal, may_stall)?;
        if answer.termination != Termination::Optimal {
            return Ok(answer);
        }
        let needed = tolerance::ABSOLUTE_GAP / goal.tolerance(answer.objective);
        if self.raise_objective_unit(needed.max(finest.min(1.0 / goal.base(answer.objective))), LARGEST_COST)
        {
            answer = self.run_once(goal, may_stall)?;
        }
        if self.units.objective < needed / 2.0 {
            answer.bound -= tolerance::ABSOLUTE_GAP / self.units.objective;
        }
        Ok(answer)
    }

    /// Raises the objective's factor to `wanted`, as far as no cost passes `most`. Returns whether it rose.
    fn raise_objective_unit(&mut self, wanted: f64, most: f64) -> bool {
        if wanted <= self.units.objective {
            return false;
        }
        let sizes = self.costs.iter().zip(&self.units.columns).map(|(cost, unit)| (cost * unit).abs());
        let factor = wanted.min(most / sizes.fold(0.0, f64::max)).log2().ceil().exp2();
        let rises = factor > self.units.objective;
        if rises {
            (self.units.objective, self.costs_changed) = (factor, true);
        }
        rises
    }

    fn run_once(&mut self, goal: Goal, may_stall: bool) -> Result<Answer> {
        let termination = match self.attempt(goal, may_stall)? {
            ModelStatus::Optimal => Termination::Optimal,
            ModelStatus::Infeasible => return Ok(no_answer(Termination::Infeasible)),
            ModelStatus::Unbounded => return Ok(no_answer(Termination::Unbounded)),
            ModelStatus::UnboundedOrInfeasible => {
                return Ok(no_answer(
                    match self.without_costs(|solver| solver.attempt(goal, may_stall))? {
                        ModelStatus::Optimal => Termination::Unbounded,
                        ModelStatus::Infeasible | ModelStatus::UnboundedOrInfeasible => {
                            Termination::Infeasible
                        }
                        _ => Termination::Stopped,
                    },
                ));
            }
            ModelStatus::Interrupted => Termination::Stalled,
            _ => Termination::Stopped,
        };
        let (mut answer, unit) = (no_answer(termination), self.units.objective);
        let Snapshot { values, objective, bound } = self.snapshot(termination);
        answer.is_polished = self.is_builtin_only;
        if let Some(values) = values {
            self.check_omitted(&values)?;
            answer.values =
                Some(values.iter().zip(&self.units.columns).map(|(value, unit)| value * unit).collect());
            answer.objective = objective / unit + goal.constant;
        }
        if !self.integers.is_empty() {
            answer.bound = bound / unit + goal.constant;
        } else if termination == Termination::Optimal {
            answer.bound = answer.objective;
        }
        Ok(answer)
    }

    /// The best that the last solve found and proved, in HiGHS's units.
    fn snapshot(&mut self, termination: Termination) -> Snapshot {
        let first = std::mem::take(&mut self.builtin_found);
        if self.is_builtin_only {
            return first;
        }
        let last = self.abandoned.clone().unwrap_or_else(|| Snapshot {
            values: (termination == Termination::Optimal || self.highs.has_solution())
                .then(|| self.highs.values()),
            objective: self.highs.objective(),
            bound: self.highs.dual_bound(),
        });
        let bound = first.bound.max(last.bound);
        let is_first_better =
            first.values.is_some() && (last.values.is_none() || first.objective < last.objective);
        Snapshot { bound, ..if is_first_better { first } else { last } }
    }

    fn without_costs<T>(&mut self, solve: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let zeros = vec![0.0; self.costs.len()];
        let costs = std::mem::replace(&mut self.costs, zeros);
        self.costs_changed = true;
        let outcome = solve(self);
        (self.costs, self.costs_changed) = (costs, true);
        outcome
    }

    /// Solves, and once more from scratch if a warm start or presolve led the simplex method astray.
    fn attempt(&mut self, goal: Goal, may_stall: bool) -> Result<ModelStatus> {
        if self.abandoned.is_some() {
            return Ok(ModelStatus::Limit);
        }
        self.pass_objective(goal)?;
        self.highs.option("mip_rel_gap", goal.relative_gap)?;
        self.highs.option("mip_abs_gap", goal.absolute_gap * self.units.objective)?;
        let mut status = ModelStatus::Unknown;
        for _ in 0..2 {
            workers::check_cancelled()?;
            status = self.launch(may_stall, goal)?;
            workers::check_cancelled()?;
            if self.effort.left() == 0 {
                return Err(Error::OutOfTime("its allowance of work is used up".into()));
            }
            match status {
                ModelStatus::Unknown | ModelStatus::Refused => {
                    self.highs.forget_basis();
                    self.without_presolve()?;
                }
                ModelStatus::OutOfMemory => break,
                status => return Ok(status),
            }
        }
        Err(Error::Failure(match status {
            ModelStatus::OutOfMemory => OUT_OF_MEMORY,
            ModelStatus::Refused => "HiGHS returned an error and did not solve the program",
            _ => "HiGHS could not solve the program; the model's numbers may be too large or too far apart, so try other units",
        }.into()))
    }

    /// The goal's constant is left out, since HiGHS's gap is relative to all that it is given.
    fn pass_objective(&mut self, goal: Goal) -> Result<()> {
        let objective = self.units.objective;
        if std::mem::take(&mut self.costs_changed) && !self.costs.is_empty() {
            let costs =
                self.costs.iter().zip(&self.units.columns).map(|(cost, unit)| cost * unit * objective);
            self.highs.set_costs(&costs.collect::<Vec<_>>())?;
        }
        self.highs.set_offset((self.offset - goal.constant) * objective)?;
        // Any change to the model makes HiGHS forget a start.
        if !self.start.is_empty() {
            self.highs.suggest(&self.start);
        }
        Ok(())
    }
}
