//! What stops a solve that is under way: a cancel, the end of its allowance, or a search that makes
//! no progress. And what it has found, for a caller who cannot wait for it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::effort::Deadline;
use crate::workers::{self, Cancel};

/// Nodes with no gain in either bound, after which a search over unbounded integers is given up.
const PATIENCE: i64 = 20_000;

/// How a solve stands, in HiGHS's units.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub values: Option<Vec<f64>>,
    pub objective: f64,
    pub bound: f64,
}

impl Default for Snapshot {
    fn default() -> Self {
        Self { values: None, objective: f64::INFINITY, bound: f64::NEG_INFINITY }
    }
}

/// Clones share the snapshot.
#[derive(Debug, Clone, Default)]
pub struct Monitor {
    snapshot: Arc<Mutex<Snapshot>>,
    cancel: Cancel,
    may_stall: bool,
    /// The least gap so far, with the node at which it was reached.
    least_gap: f64,
    reached_at: i64,
    must_stop: bool,
    most_iterations: u64,
    deadline: Deadline,
    is_late: bool,
}

impl Monitor {
    pub fn new(may_stall: bool, most_iterations: u64, deadline: Deadline) -> Self {
        Self {
            cancel: workers::token(),
            may_stall,
            most_iterations,
            deadline,
            least_gap: f64::INFINITY,
            ..Self::default()
        }
    }

    pub fn snapshot(&self) -> MutexGuard<'_, Snapshot> {
        self.snapshot.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// With no solution the gap is infinite, so a bound that rises for ever is no progress.
    pub fn observe(&mut self, nodes: i64, gap: f64) {
        if gap < self.least_gap {
            (self.least_gap, self.reached_at) = (gap, nodes);
        }
        self.must_stop |= self.may_stall && nodes - self.reached_at > PATIENCE;
    }

    pub fn count(&mut self, iterations: i64) {
        self.must_stop |= iterations.max(0) as u64 > self.most_iterations;
    }

    pub fn check_time(&mut self) {
        self.is_late = self.deadline.seconds_left() <= 0.0;
    }

    pub fn is_late(&self) -> bool {
        self.is_late
    }

    pub fn must_stop(&self) -> bool {
        self.must_stop || self.is_late || self.cancel.is_cancelled()
    }
}
