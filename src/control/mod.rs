//! Controllers: DR-LCP on a shrinking horizon, and the yardsticks that it is compared with.

pub(crate) mod dynamic;
mod hindsight;
mod lifted;

use std::fmt;

use serde::{Deserialize, Serialize};

pub(crate) use hindsight::Hindsight;
pub use lifted::LiftedController;

use crate::error::Result;
use crate::system::History;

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

/// The controls to apply now in one simulation.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// One value for each control, by index: an `After` control's for the stage just revealed, and
    /// a `Before` control's for the next. Where there is no such stage, the value is ignored.
    pub controls: Vec<f64>,
    /// How they were found.
    pub status: Status,
}

impl Decision {
    /// A decision with the status `Ok`.
    pub fn new(controls: Vec<f64>) -> Self {
        let status = Status::Ok;
        Self { controls, status }
    }

    pub(crate) fn of(system: &crate::System, action: &crate::search::Action) -> Self {
        let mut controls = vec![f64::NAN; system.controls.len()];
        action.controls.iter().for_each(|applied| controls[applied.control] = applied.value);
        Self { controls, status: action.status }
    }
}

/// Chooses controls for many simulations at once, which lets it share work among them.
pub trait Controller {
    /// One decision for each history, when the disturbances of `revealed` stages have been seen.
    ///
    /// It is called with `revealed` going from 0 to the horizon, for the same simulations in the
    /// same order. The stage just revealed is not over: its `After` controls are still open, and so
    /// the levels at its end are not yet known.
    ///
    /// # Errors
    /// Any error ends the simulations.
    fn decide(&mut self, revealed: usize, histories: &[History]) -> Result<Vec<Decision>>;
}
