//! Trajectories of the disturbances: drawn from laws, or read from users' files.

pub(crate) mod cells;
pub(crate) mod decode;
mod draw;
mod law;
pub(crate) mod layout;
mod number;
mod observations;
pub(crate) mod seen;
pub(crate) mod sheet;
mod trajectories;
mod wide;
mod workbook;

pub use draw::Laws;
pub(crate) use draw::{Purpose, Stream};
pub use law::Law;
pub(crate) use law::{Shape, Truncated};
pub(crate) use observations::{Observations, Stretch};
pub use trajectories::Trajectories;
pub(crate) use trajectories::quantile;
