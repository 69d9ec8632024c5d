//! The sets of distributions against which a policy is planned: a file for each, and the rules for radii.

mod ball;
mod description;
mod frontier;
mod lifted;
mod transport;
mod wasserstein;

pub(crate) use ball::{Ball, Center, Sample};
pub use description::Ambiguity;
pub use lifted::LiftedRadius;
pub(crate) use transport::distance_to_distribution;
