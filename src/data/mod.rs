//! Trajectories of the disturbances: drawn from laws, or read from users' files.

mod draw;
pub(crate) mod file;
mod law;
mod trajectories;

/// How a file is written.
pub(crate) mod sheet {
    pub(crate) use super::file::Dialect;
}

pub use draw::Laws;
pub(crate) use draw::{Purpose, Stream};
pub(crate) use file::{decode, seen};
pub use law::Law;
pub(crate) use law::{Shape, Truncated};
pub use trajectories::Trajectories;
pub(crate) use trajectories::quantile;
