//! The link to HiGHS: the only module that names it or holds unsafe code.

mod branching;
mod effort;
mod goal;
#[allow(unsafe_code)]
mod highs;
mod model;
pub mod mps;
mod scaling;

pub use self::highs::{Solver, version};
pub use effort::{Deadline, Effort};
pub use goal::{Answer, Goal, Verdict};
pub use model::{Model, Row};
