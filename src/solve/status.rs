//! How a decision was found.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How a stage's controls were found. From best to worst: `Ok`, `Unproven`, `TimeLimit`,
/// `Fallback`, `Relaxed`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Status {
    /// As intended. For DR-LCP, proven within the gap.
    Ok,
    /// The best that was found when time ran out.
    TimeLimit,
    /// Nothing was found in time, so the last policy was followed.
    Fallback,
    /// Nothing was feasible, so the violation was made least.
    Relaxed,
    // Saved work numbers the variants, so a new one goes last.
    /// Feasible, but the solver could not prove it within the gap, for a reason other than time.
    Unproven,
}

impl Ord for Status {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        let order = [Self::Ok, Self::Unproven, Self::TimeLimit, Self::Fallback, Self::Relaxed];
        let rank = |status: &Self| order.iter().position(|each| each == status);
        rank(self).cmp(&rank(other))
    }
}

impl PartialOrd for Status {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Ok => "ok",
            Self::TimeLimit => "time_limit",
            Self::Fallback => "fallback",
            Self::Relaxed => "relaxed",
            Self::Unproven => "unproven",
        })
    }
}
