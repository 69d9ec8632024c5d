//! Solving programs, at one point or at many. `path` says which method a program gets, and why.

mod action;
mod batch;
mod coarse;
mod components;
mod decider;
mod decomposition;
mod direct;
mod dispatch;
mod elastic;
mod generation;
mod instance;
mod outcome;
mod path;
mod plan;
mod prepared;
mod prices;
mod separation;
mod status;
mod violations;

pub(crate) use action::Action;
pub(crate) use decider::Decider;
pub use plan::Plan;
pub use status::Status;
