//! A limit on the work of one dynamic program. It counts operations, so it is the same on any machine.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::error::{Error, Result};
use crate::workers::check_cancelled;

/// Knots and rows handled for each stage. This many take some ten seconds.
const STAGE_OPERATIONS: usize = 300_000_000;
/// A short horizon is allowed as much as this many stages.
const FEWEST_STAGES: usize = 6;

#[derive(Debug)]
pub struct Budget {
    spent: AtomicUsize,
    limit: usize,
}

impl Budget {
    pub fn new(horizon: usize) -> Self {
        Self {
            spent: AtomicUsize::new(0),
            limit: STAGE_OPERATIONS.saturating_mul(horizon.max(FEWEST_STAGES)),
        }
    }

    /// Counts operations, and says whether the work may go on. If not, its results are void.
    pub fn spend(&self, operations: usize) -> bool {
        let operations = operations.min(self.limit.saturating_add(1));
        self.spent.fetch_add(operations, Ordering::Relaxed).saturating_add(operations) <= self.limit
            && check_cancelled().is_ok()
    }

    pub fn spent(&self) -> usize {
        self.spent.load(Ordering::Relaxed)
    }

    pub fn check(&self) -> Result<()> {
        check_cancelled()?;
        if self.spend(0) { Ok(()) } else { Err(too_long()) }
    }
}

pub fn too_long() -> Error {
    Error::Input(
        "`dp` would take too long: this scenario has too many controls, values of them and disturbances"
            .into(),
    )
}
