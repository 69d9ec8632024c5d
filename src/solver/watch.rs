//! What stops a solve that is under way: a cancel, or a search that makes no progress.

use crate::workers::{self, Cancel};

/// Nodes with no gain in either bound, after which a search over unbounded integers is given up.
const PATIENCE: i64 = 20_000;

#[derive(Debug, Clone, Default)]
pub struct Watch {
    cancel: Cancel,
    may_stall: bool,
    /// The least gap so far, with the node at which it was reached.
    least_gap: f64,
    reached_at: i64,
    stalled: bool,
}

impl Watch {
    pub fn new(may_stall: bool) -> Self {
        Self { cancel: workers::token(), may_stall, least_gap: f64::INFINITY, ..Self::default() }
    }

    /// With no solution the gap is infinite, so a bound that rises for ever is no progress.
    pub fn observe(&mut self, nodes: i64, gap: f64) {
        if gap < self.least_gap {
            (self.least_gap, self.reached_at) = (gap, nodes);
        }
        self.stalled = self.may_stall && nodes - self.reached_at > PATIENCE;
    }

    pub fn must_stop(&self) -> bool {
        self.stalled || self.cancel.is_cancelled()
    }
}
