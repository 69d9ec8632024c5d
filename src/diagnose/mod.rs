//! Why a problem has no solution, or may be solved badly, in the user's own terms.

mod conflict;
mod explain;
mod probe;
pub mod scaling;

pub use explain::explain;
