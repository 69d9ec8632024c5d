//! Adds the pieces that a solution violates.

use super::separation::{EvaluatedMaxima, TransportTarget};
use crate::program::{CostPieces, Pieces};
use crate::solver::{Deadline, Model};
use crate::tolerance;

/// What a search for violated pieces found.
pub struct Review {
    pub added: usize,
    /// What the missing pieces add to the objective. `None` if the solution is infeasible, or if
    /// time ran out before that was known.
    pub missing_cost: Option<f64>,
}

impl Pieces {
    /// Adds, for each constraint and each sample, the piece that `values` violate most.
    pub fn review(&mut self, model: &mut Model, values: &[f64], deadline: Deadline) -> Review {
        let mut review = Review { added: 0, missing_cost: Some(0.0) };
        for constraint in &mut self.constraints {
            let evaluated = EvaluatedMaxima::new(model, &constraint.excess, values);
            let found = evaluated.search(&evaluated.every_end(), tolerance::SIMPLEX, deadline);
            let added = found.piece.is_some_and(|(_, choice)| constraint.add_piece(model, &choice));
            review.added += usize::from(added);
            review.missing_cost = review.missing_cost.filter(|_| found.complete && !added);
        }
        if let Some(cost) = &mut self.cost {
            cost.review(model, values, deadline, &mut review);
        }
        review
    }
}

impl CostPieces {
    fn review(&mut self, model: &mut Model, values: &[f64], deadline: Deadline, review: &mut Review) {
        model.label("worst_case");
        let mut priced = self.maxima.clone();
        priced.base.add_scaled(1.0, &self.mean_term());
        let evaluated = EvaluatedMaxima::new(model, &priced, values);
        let price = (self.expectation.price).map_or(0.0, |price| values[model.position(price)]);
        for sample in 0..self.worst.len() {
            let ball = &self.expectation.ball;
            let weight = model.columns[model.position(self.worst[sample])].cost;
            let targets: Vec<Vec<TransportTarget>> = (evaluated.blocks.iter())
                .map(|&(block, _)| {
                    TransportTarget::from_sample(
                        ball,
                        &self.expectation.blocks[block],
                        ball.samples[sample].values[block],
                        price,
                    )
                })
                .collect();
            let allowed = values[model.position(self.worst[sample])];
            let found = evaluated.search(
                &targets,
                allowed + tolerance::VIOLATED_PIECE * (1.0 + allowed.abs()),
                deadline,
            );
            review.missing_cost = review.missing_cost.filter(|_| found.complete);
            if let Some((value, choice)) = found.piece {
                review.missing_cost = review.missing_cost.map(|sum| sum + weight * (value - allowed));
                review.added += usize::from(self.add_piece(model, sample, choice));
            }
        }
    }
}
