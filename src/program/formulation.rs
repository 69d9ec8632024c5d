//! A finished program, with what is needed to read its solutions.

use std::sync::Arc;

use good_lp::Variable;

use super::layout::Layout;
use super::parameters::Parameters;
use super::pieces::Pieces;
use crate::solver::Model;
use crate::system::{Constraint, History};

/// The program of one decision, for any history that may lead up to it.
#[derive(Clone)]
pub(crate) struct Program {
    pub model: Model,
    pub layout: Arc<Layout>,
    pub parameters: Parameters,
    /// Constraints of the current stage that no control can affect any more.
    pub settled: Vec<Constraint>,
    /// In an elastic program, the violations of this stage's constraints and of later ones.
    pub slacks: [Vec<Variable>; 2],
    /// The column of λ, the price of transport.
    pub price: Option<usize>,
    pub pieces: Pieces,
}

impl Program {
    /// Whether the history has already broken a constraint of the current stage.
    pub fn is_breached(&self, history: &History) -> bool {
        (self.settled.iter()).any(|constraint| history.breach(constraint) > 0.0)
    }

    /// Whether the model holds every piece of the cost and of the constraints.
    pub fn is_complete(&self) -> bool {
        self.pieces.constraints.is_empty() && self.pieces.cost.is_none()
    }
}
