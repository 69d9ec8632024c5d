//! The link to HiGHS: the only module that names it or holds unsafe code.

mod branching;
mod effort;
#[allow(unsafe_code)]
mod highs;
mod model;
pub mod mps;
mod scaling;

pub use self::highs::{Answer, Goal, Solver, Verdict, version};
pub use effort::{Deadline, Effort};
pub use model::{Model, Row};
