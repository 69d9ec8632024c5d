//! Formulation: a system, a lifting and a ball as a mixed-integer linear program, and its solution
//! as a policy. Nothing here solves. `docs/method.md` derives the form that is built.

mod builder;
mod convex;
mod expectation;
mod formulation;
mod function;
mod interchangeable;
mod layout;
mod mixing;
mod parameters;
mod pieces;
mod problem;
mod robust;
mod rules;

pub(crate) use convex::{Choice, Maxima};
pub(crate) use formulation::Program;
pub(crate) use function::Function;
pub(crate) use layout::Layout;
pub(crate) use parameters::{Knowledge, Point};
pub(crate) use pieces::{CostPieces, Pieces};
pub use problem::{ConvexCosts, Options, Problem};
