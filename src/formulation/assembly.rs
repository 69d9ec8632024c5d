//! A finished program, with what is needed to read its solutions.

use std::sync::Arc;

use good_lp::Variable as Column;

use super::layout::Layout;
use super::parameters::Parameters;
use super::pieces::Pieces;
use crate::milp::Model;
use crate::system::{Constraint, Variable};

/// In an elastic program, the amounts by which constraints are broken, the weightiest first.
#[derive(Clone, Default)]
pub(crate) struct Slacks {
    pub now: Vec<Column>,
    pub later: Vec<Column>,
    /// Of a window's shares of constraints that end past it. Missing those breaks nothing.
    pub prorated: Vec<Column>,
}

/// The program of one decision, for any history that may lead up to it.
#[derive(Clone)]
pub(crate) struct Program {
    pub model: Model,
    pub layout: Arc<Layout>,
    pub parameters: Parameters,
    /// Constraints of the current stage that no control can affect any more.
    pub settled: Vec<Constraint>,
    pub slacks: Slacks,
    /// The part of the objective that no decision changes, besides a point's offset.
    pub constant: f64,
    /// The part of the objective that is the tail's.
    pub tail_cost: good_lp::Expression,
    /// The column of λ, the price of transport.
    pub price: Option<usize>,
    /// In the first decision with a risk: the threshold of the total cost that it chooses.
    pub threshold: Option<good_lp::Expression>,
    pub pieces: Pieces,
    /// With a time limit, the same program with some of its breakpoints, the coarsest first. Their
    /// policies are policies of this one, and are found sooner.
    pub coarser: Vec<Program>,
}

impl Program {
    /// Whether the history has already broken a constraint of the current stage.
    pub fn is_violated(&self, value: impl Fn(Variable) -> f64 + Copy) -> bool {
        (self.settled.iter()).any(|constraint| constraint.violation(value) > 0.0)
    }

    /// Whether the model holds every piece of the cost and of the constraints.
    pub fn is_complete(&self) -> bool {
        self.pieces.constraints.is_empty() && self.pieces.cost.is_none()
    }
}
