//! System, lifting and ambiguity set as a mixed-integer linear program, and its solution as a policy.
//!
//! `docs/method.md` derives the form that is built here.

mod builder;
mod convex;
mod decomposition;
mod expectation;
mod function;
mod generation;
mod interchangeable;
mod known;
mod layout;
mod mixing;
mod pieces;
mod problem;
mod progress;
mod robust;
mod rules;
mod separation;
mod solve;

use std::sync::Arc;

use good_lp::Variable;

pub(crate) use known::{Knowledge, Point};
pub(crate) use layout::Layout;
pub use problem::{ConvexCosts, Options, Plan, Problem};
pub(crate) use progress::{Outcome, Solution};

use crate::solver::Model;
use crate::system::{Constraint, History};

/// The program of one decision, for any history that may lead up to it.
#[derive(Clone)]
pub(crate) struct Program {
    pub model: Model,
    pub layout: Arc<Layout>,
    pub known: known::Known,
    /// Constraints of the current stage that no control can affect any more.
    settled: Vec<Constraint>,
    /// In an elastic program, the violations of this stage's constraints and of later ones.
    slacks: [Vec<Variable>; 2],
    /// The column of λ, the price of transport.
    price: Option<usize>,
    generator: generation::Generator,
}

impl Program {
    /// Whether the history has already broken a constraint of the current stage.
    pub fn is_breached(&self, history: &History) -> bool {
        (self.settled.iter()).any(|constraint| history.breach(constraint) > 0.0)
    }

    /// Whether the model holds every piece of the cost and of the constraints.
    pub fn is_complete(&self) -> bool {
        self.generator.is_idle()
    }
}
