//! Checks a policy from its rules alone. It writes every quantity out in numbers, and finds the
//! worst-case distribution itself, not its dual.
//!
//! It shares its inputs with the formulation: the first decision's window and ambiguity ball
//! (`formulation::decision`). It uses none of the code that turns those into rows and columns.

mod check;
mod destination;
mod knapsack;
mod unfold;
mod worst_case;

pub(crate) use check::verify_plan;
pub use check::{Verification, verify};
pub(crate) use worst_case::Atom;
