//! Solving programs: branch and bound, generated pieces, decomposition, and the batch.

pub(crate) mod batch;
mod complete;
mod decomposition;
mod elastic;
mod generation;
mod milp;
mod outcome;
mod plan;
mod review;
mod separation;

pub(crate) use outcome::Outcome;
pub use plan::Plan;
