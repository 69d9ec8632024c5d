//! Checks a policy from its rules alone. It shares no code with the program builder: it writes
//! every quantity out in numbers, and finds the worst-case distribution itself, not its dual.

mod check;
mod destination;
mod knapsack;
mod unfold;
mod worst_case;

pub(crate) use check::verify_plan;
pub use check::{Verification, verify};
pub(crate) use worst_case::Atom;
