//! The solvers: HiGHS, and a built-in branch and bound that is tried first on small programs. No other
//! module names HiGHS or holds unsafe code.

mod branching;
mod builtin;
mod deferred;
mod dense;
mod effort;
mod goal;
#[allow(unsafe_code)]
mod highs;
mod instance;
mod launch;
mod model;
mod monitor;
pub mod mps;
mod partition;
mod run;
mod scaling;
mod simplex;
mod tree;

pub use self::highs::version;
pub use builtin::{solve_small, suits_builtin, uses_builtin};
pub use dense::{DenseProgram, DenseStatus};
pub use effort::{Deadline, Effort};
pub use goal::{Answer, Goal, Termination};
pub use instance::Solver;
pub use model::{Column, Model, Row};
pub use partition::Partition;
pub use simplex::{Basis, LpStatus, Simplex};
pub use tree::{Bounded, BranchAndBound, Limits, NodeSelection, OpenNodes};
