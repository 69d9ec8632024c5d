//! How a solve stands, and how it ended.

use crate::error::{Error, Result};
use crate::milp::{Goal, Termination};
use crate::solve::status::Status;

#[derive(Debug, Clone)]
pub(crate) struct Solution {
    /// Feasible, with its integer columns rounded.
    pub values: Vec<f64>,
    pub objective: f64,
    pub bound: f64,
    /// `Ok` if the objective is within the gap of the bound.
    pub status: Status,
}

#[derive(Debug, Clone)]
pub(crate) enum Outcome {
    Solved(Solution),
    Infeasible,
    Unbounded,
    /// With no solution.
    OutOfTime,
}

pub(super) struct Incumbent {
    pub objective: f64,
    pub values: Vec<f64>,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Obstacle {
    Numerical,
    UnboundedIntegers,
}

impl Obstacle {
    /// What is to blame if a gap is left after a solve that ended so.
    pub fn after(termination: Termination) -> Option<Self> {
        match termination {
            Termination::Stopped => None,
            Termination::Stalled => Some(Self::UnboundedIntegers),
            _ => Some(Self::Numerical),
        }
    }
}

/// The best solution and the best bound so far.
pub(super) struct Progress {
    pub best: Option<Incumbent>,
    pub bound: f64,
    /// What kept the gap open, if it was not time.
    pub obstacle: Option<Obstacle>,
}

impl Progress {
    pub fn new() -> Self {
        Self { best: None, bound: f64::NEG_INFINITY, obstacle: None }
    }

    pub fn objective(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.objective)
    }

    /// The best solution, or else `start`.
    pub fn start<'a>(&'a self, start: &'a [f64]) -> &'a [f64] {
        self.best.as_ref().map_or(start, |best| &best.values)
    }

    pub fn offer(&mut self, objective: f64, values: Vec<f64>) {
        if self.best.as_ref().is_none_or(|best| objective < best.objective) {
            self.best = Some(Incumbent { objective, values });
        }
    }

    /// A goal for a second attempt. The solver's own relative gap is of the cost without its
    /// constant, which can be the larger.
    pub fn tightened(&self, goal: Goal) -> Goal {
        let share = |best: &Incumbent| goal.base(best.objective) / (best.objective - goal.constant).abs();
        Goal {
            relative_gap: goal.relative_gap * 0.5 * self.best.as_ref().map_or(1.0, share).min(1.0),
            ..goal
        }
    }

    pub fn drop_false_bound(&mut self, goal: Goal) {
        if self.best.as_ref().is_some_and(|best| !goal.is_credible(best.objective, self.bound)) {
            (self.bound, self.obstacle) = (f64::NEG_INFINITY, Some(Obstacle::Numerical));
        }
    }

    pub fn is_proven(&self, goal: Goal) -> bool {
        self.best.as_ref().is_some_and(|best| goal.is_met(best.objective, self.bound))
    }

    pub fn finish(mut self, goal: Goal) -> Result<Outcome> {
        self.drop_false_bound(goal);
        let status = match self.obstacle {
            _ if self.is_proven(goal) => Status::Ok,
            Some(_) if !goal.deadline.has_passed() => Status::Unproven,
            _ => Status::TimeLimit,
        };
        match (self.best, self.obstacle) {
            (Some(Incumbent { objective, values }), _) => {
                Ok(Outcome::Solved(Solution { values, objective, bound: self.bound.min(objective), status }))
            }
            _ if status == Status::TimeLimit => Ok(Outcome::OutOfTime),
            (None, Some(Obstacle::UnboundedIntegers)) => Err(Error::Failure(
                "the search found no solution and could not rule one out; give every integer control a \
                 `min` and a `max`"
                    .into(),
            )),
            (None, _) => Err(Error::Failure(
                "the solver's answer is not feasible once its integers are rounded; the model's \
                 coefficients are probably too far apart, so lower any very large one or change units"
                    .into(),
            )),
        }
    }
}
