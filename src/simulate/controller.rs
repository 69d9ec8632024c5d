//! What the closed loop asks of a controller.

use crate::error::Result;
use crate::solve::Action;
use crate::solve::Status;
use crate::system::{History, System};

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

    pub(crate) fn of(system: &System, action: &Action) -> Self {
        let mut controls = vec![f64::NAN; system.controls.len()];
        action.controls.iter().for_each(|applied| controls[applied.control] = applied.value);
        Self { controls, status: action.status }
    }
}

/// What a real run knows at a decision, beyond its history. Either list may be empty.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Known<'a> {
    /// By control: the value of one that is due, but no longer open.
    pub controls: &'a [Option<f64>],
    /// By state: the level measured at the end of the stage just revealed. That comes after the stage's
    /// controls, and before the next one's.
    pub levels: &'a [Option<f64>],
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
