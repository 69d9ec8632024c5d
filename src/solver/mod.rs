//! The solvers: HiGHS, and a lean search that is tried first on small programs. No other module names
//! HiGHS or holds unsafe code.

mod branching;
mod deferred;
mod effort;
mod first_search;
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
mod simplex;
mod tree;
mod watch;

pub use self::highs::version;
pub use effort::{Deadline, Effort};
pub use first_search::suits_lean_search;
pub use goal::{Answer, Goal, Verdict};
pub use instance::Solver;
pub use model::{Column, Model, Row};
pub use partition::Partition;
pub use simplex::{Checkpoint, Ending, Simplex};
pub use tree::{Limits, SearchTree};
