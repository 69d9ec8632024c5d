//! The closed loop: the plant, the controller's part in it, and statistics of its costs.

pub(crate) mod batch_means;
mod controller;
mod evaluator;
pub(crate) mod formula;
mod measure;
mod plant;
pub(crate) mod statistics;

pub(crate) use controller::Known;
pub use controller::{Controller, Decision};
pub(crate) use evaluator::Evaluator;
pub(crate) use measure::Measure;
pub(crate) use plant::apply;
pub use plant::{Simulation, StageResult, Violation, simulate};
pub use statistics::Estimate;
