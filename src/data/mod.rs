//! Trajectories of the disturbances: drawn from distributions, or read from users' files.

mod distribution;
mod draw;
pub(crate) mod file;
mod item_series;
mod observation;
mod observations;
mod phase_support;
mod phases;
mod series;
pub(crate) mod time;
mod trajectories;

pub use distribution::Law;
pub(crate) use distribution::{Shape, Truncated};
pub use draw::Laws;
pub(crate) use draw::{Purpose, StageDistributions, Stream};
pub(crate) use file::{decode, seen};
pub(crate) use item_series::ItemSeries;
pub(crate) use observation::Observation;
pub(crate) use observations::{Observations, Stretch};
pub(crate) use phase_support::PhaseSupport;
pub(crate) use phases::Phases;
pub(crate) use series::{Series, SeriesColumn};
pub use trajectories::Trajectories;
pub(crate) use trajectories::quantile;
