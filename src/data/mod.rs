//! Trajectories of the disturbances: drawn from distributions, or read from users' files.

mod draw;
pub(crate) mod file;
mod item_series;
mod law;
mod observation;
mod observations;
mod phase_support;
mod phases;
mod series;
pub(crate) mod time;
mod trajectories;

pub use draw::Laws;
pub(crate) use draw::{Purpose, StageDistributions, Stream};
pub(crate) use file::{decode, seen};
pub(crate) use item_series::ItemSeries;
pub use law::Law;
pub(crate) use law::{Shape, Truncated};
pub(crate) use observation::Observation;
pub(crate) use observations::{Observations, Stretch};
pub(crate) use phase_support::PhaseSupport;
pub(crate) use phases::Phases;
pub(crate) use series::{Series, SeriesColumn};
pub use trajectories::Trajectories;
pub(crate) use trajectories::quantile;
