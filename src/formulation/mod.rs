//! Formulation: a system, a lifting and a ball as a mixed-integer linear program, and its solution
//! as a policy. Nothing here solves. `docs/method.md` derives the form that is built.

mod adaptation;
mod assembly;
mod builder;
mod component;
mod convex;
mod decision;
mod expectation;
mod function;
mod interchangeable;
mod layout;
mod lipschitz;
mod mixing;
mod options;
mod parameters;
mod pieces;
mod prefixes;
mod problem;
mod quantities;
mod restriction;
mod risk;
mod robust;
mod rules;
mod sample_mean;
mod split;
mod subsystems;
mod tail;

pub(crate) use adaptation::Adaptation;
pub(crate) use assembly::Program;
pub(crate) use component::Component;
pub(crate) use convex::{Choice, Maxima};
pub(crate) use decision::DecisionProblem;
pub(crate) use function::Function;
pub(crate) use layout::{Applied, Layout};
pub use options::{ConvexCosts, Integers, Options};
pub(crate) use parameters::Point;
pub(crate) use pieces::CostPieces;
pub use problem::Problem;
