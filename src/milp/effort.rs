//! How much solving has been done, and how long it may go on.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// Counts of solves, which clones share.
#[derive(Debug, Default, Clone)]
pub struct Effort {
    mips: Arc<AtomicUsize>,
    lps: Arc<AtomicUsize>,
    work: Arc<AtomicU64>,
    /// Past this much work, every solve fails.
    allowance: Option<u64>,
}

impl Effort {
    pub fn limited_to(work: u64) -> Self {
        Self { allowance: Some(work), ..Self::default() }
    }

    /// The work that may still be done.
    pub fn left(&self) -> u64 {
        self.allowance.map_or(u64::MAX, |allowance| allowance.saturating_sub(self.work()))
    }

    pub fn record(&self, integer: bool) {
        let counter = if integer { &self.mips } else { &self.lps };
        counter.fetch_add(1, Ordering::Relaxed);
    }

    pub fn add_work(&self, work: u64) {
        self.work.fetch_add(work, Ordering::Relaxed);
    }

    /// Simplex iterations and starts, each weighed by its program's size. Unlike time, it is the
    /// same on every run and machine.
    pub fn work(&self) -> u64 {
        self.work.load(Ordering::Relaxed)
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

    /// A cancel ends all the time there is.
    pub fn has_passed(self) -> bool {
        self.seconds_left() <= 0.0 || crate::workers::is_cancelled()
    }

    /// A moment later than this or than now: for a solve to wind up.
    pub fn with_grace(self) -> Self {
        const GRACE_SECONDS: f64 = 0.25;
        Self::after(Some(self.seconds_left() + GRACE_SECONDS))
    }

    /// The deadline that leaves this `share` of the time that is left.
    pub fn share(self, share: f64) -> Self {
        Self::after(Some(self.seconds_left() * share))
    }
}
