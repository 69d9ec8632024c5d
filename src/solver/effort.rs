//! How much solving has been done, and how long it may go on.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// Counts of solves, shared among workers.
#[derive(Debug, Default)]
pub struct Effort {
    mips: AtomicUsize,
    lps: AtomicUsize,
}

impl Effort {
    pub fn record(&self, integer: bool) {
        let counter = if integer { &self.mips } else { &self.lps };
        counter.fetch_add(1, Ordering::Relaxed);
    }

    pub fn mips(&self) -> usize {
        self.mips.load(Ordering::Relaxed)
    }

    pub fn lps(&self) -> usize {
        self.lps.load(Ordering::Relaxed)
    }
}

/// When a solve must end, if ever.
#[derive(Debug, Clone, Copy, Default)]
pub struct Deadline(Option<Instant>);

impl Deadline {
    pub const NEVER: Self = Self(None);

    pub fn after(seconds: Option<f64>) -> Self {
        let span = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Self(span.and_then(|span| Instant::now().checked_add(span)))
    }

    pub fn seconds_left(self) -> f64 {
        self.0.map_or(f64::INFINITY, |end| end.saturating_duration_since(Instant::now()).as_secs_f64())
    }

    pub fn has_passed(self) -> bool {
        self.seconds_left() <= 0.0
    }

    /// The deadline that leaves this `share` of the time that is left.
    pub fn share(self, share: f64) -> Self {
        Self::after(Some(self.seconds_left() * share))
    }
}
