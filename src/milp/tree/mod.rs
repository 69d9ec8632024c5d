//! Branch and bound on the simplex method for small programs, with no cuts and no heuristics.
//!
//! With mixing rows and running totals most programs need few nodes, and HiGHS would spend most of
//! its time getting ready for more.

mod choice;
mod open;
mod search;
mod state;

pub use open::{Bounded, NodeSelection, OpenNodes};
pub use search::Limits;
pub use state::BranchAndBound;
