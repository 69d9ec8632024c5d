//! How a solve stands, and how it ended.

use crate::error::Error;
use crate::solver::Goal;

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

pub(super) struct Incumbent {
    pub objective: f64,
    pub values: Vec<f64>,
}

/// The best solution and the best bound so far.
pub(super) struct Progress {
    pub best: Option<Incumbent>,
    pub bound: f64,
}

impl Progress {
    pub fn new() -> Self {
        Self { best: None, bound: f64::NEG_INFINITY }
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

    pub fn is_proven(&self, goal: Goal) -> bool {
        (self.best.as_ref()).is_some_and(|best| {
            best.objective - self.bound
                <= goal.tolerance(best.objective) * (1.0 + crate::tolerance::LEAST_RELATIVE_GAP)
        })
    }

    pub fn finish(self, goal: Goal) -> Outcome {
        let proven = self.is_proven(goal);
        self.best.map_or(Outcome::OutOfTime, |Incumbent { objective, values }| {
            Outcome::Solved(Solution { values, objective, bound: self.bound.min(objective), proven })
        })
    }
}

pub(super) fn numerical_trouble() -> Error {
    Error::Failure(
        "the solver's answer is not within the gap once its integers are rounded; the model's \
         coefficients are probably too far apart, so lower any very large one or change units"
            .into(),
    )
}
