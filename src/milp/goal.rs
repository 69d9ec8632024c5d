//! When a solve may stop, and how it ended.

use super::effort::Deadline;
use crate::tolerance;

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Termination {
    /// Within the gap that was asked for.
    Optimal,
    /// At the limit on time or nodes, with or without a solution.
    Stopped,
    /// A search over integers without bounds that had stopped making progress.
    Stalled,
    Infeasible,
    Unbounded,
}

#[derive(Debug, Clone)]
pub struct Answer {
    pub termination: Termination,
    /// A feasible solution, if one was found.
    pub values: Option<Vec<f64>>,
    pub objective: f64,
    /// No solution has a lower objective.
    pub bound: f64,
    /// Whether the solution is known to be the best with its integers.
    pub is_polished: bool,
}

/// When a solve may stop.
#[derive(Debug, Clone, Copy)]
pub struct Goal {
    pub relative_gap: f64,
    pub absolute_gap: f64,
    /// The part of the objective that no decision changes. It does not widen the gap.
    pub constant: f64,
    /// Nearer to 0 than this, an objective is lost in the rounding of a far larger cost.
    pub least_provable: f64,
    pub deadline: Deadline,
}

impl Goal {
    pub fn exact(deadline: Deadline) -> Self {
        Self {
            relative_gap: 0.0,
            absolute_gap: tolerance::ABSOLUTE_GAP,
            constant: 0.0,
            least_provable: 0.0,
            deadline,
        }
    }

    /// What the gap of a cost is relative to: the cost with or without its constant, whichever is less.
    pub fn base(self, cost: f64) -> f64 {
        cost.abs().min((cost - self.constant).abs())
    }

    /// Whether a bound can be believed beside a solution's cost. One above it, by more than the
    /// solver's tolerances, is false.
    pub fn is_credible(self, cost: f64, bound: f64) -> bool {
        let noise = Self { relative_gap: tolerance::BOUND_NOISE, ..self }.tolerance(cost);
        bound <= cost + noise && (cost - self.constant).abs() >= self.least_provable
    }

    pub fn is_met(self, cost: f64, bound: f64) -> bool {
        cost - bound <= self.tolerance(cost) * (1.0 + tolerance::LEAST_RELATIVE_GAP)
            && self.is_credible(cost, bound)
    }

    /// How far above its bound a cost may be. Near 0, that is what the solver's tolerances allow.
    pub fn tolerance(self, cost: f64) -> f64 {
        let rounding = tolerance::LEAST_RELATIVE_GAP * (cost - self.constant).abs()
            + tolerance::CANCELLATION * cost.abs();
        (self.relative_gap * self.base(cost)).max(2.0 * self.absolute_gap + rounding)
    }
}
