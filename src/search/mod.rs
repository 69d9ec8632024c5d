//! Solving programs: branch and bound, generated pieces, decomposition, and the batch.

mod batch;
mod complete;
mod decider;
mod decomposition;
mod elastic;
mod generation;
mod milp;
mod outcome;
mod plan;
mod review;
mod separable;
mod separation;
mod status;

pub(crate) use decider::{Action, Decider};
pub use plan::Plan;
pub use status::Status;
