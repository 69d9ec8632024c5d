//! When a solve may stop, and how it ended.

use super::effort::Deadline;
use crate::tolerance;

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// Within the gap that was asked for.
    Optimal,
    /// At the limit on time or nodes, with or without a solution.
    Stopped,
    Infeasible,
    Unbounded,
}

#[derive(Debug, Clone)]
pub struct Answer {
    pub verdict: Verdict,
    /// A feasible solution, if one was found.
    pub values: Option<Vec<f64>>,
    pub objective: f64,
    /// No solution has a lower objective.
    pub bound: f64,
}

/// When a solve may stop.
#[derive(Debug, Clone, Copy)]
pub struct Goal {
    pub relative_gap: f64,
    pub absolute_gap: f64,
    pub deadline: Deadline,
}

impl Goal {
    pub fn exact(deadline: Deadline) -> Self {
        Self { relative_gap: 0.0, absolute_gap: tolerance::ABSOLUTE_GAP, deadline }
    }

    /// How far above its bound a cost may be. Near 0, that is what the solver's tolerances allow.
    pub fn tolerance(self, cost: f64) -> f64 {
        (self.relative_gap * cost.abs())
            .max(2.0 * self.absolute_gap + tolerance::LEAST_RELATIVE_GAP * cost.abs())
    }
}
