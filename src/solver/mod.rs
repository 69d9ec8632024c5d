//! The link to HiGHS: the only module that names it or holds unsafe code.

mod branching;
mod deferred;
mod effort;
mod goal;
#[allow(unsafe_code)]
mod highs;
mod instance;
mod launch;
mod model;
pub mod mps;
mod partition;
mod run;
mod scaling;
mod watch;

pub use self::highs::version;
pub use effort::{Deadline, Effort};
pub use goal::{Answer, Goal, Verdict};
pub use instance::Solver;
pub use model::{Model, Row};
pub use partition::Partition;
