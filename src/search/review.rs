//! Finds the pieces that a solution violates, and adds them.

use super::separation::{EvaluatedMaxima, TransportTarget};
use crate::program::{Choice, CostPieces, Pieces};
use crate::solver::{Deadline, Model};
use crate::tolerance;

struct ViolatedPiece {
    /// The place of its constraint or sample.
    owner: usize,
    choice: Choice,
}

/// What a search for violated pieces found.
pub struct Review {
    /// Those that the program lacks, of constraints and of samples' costs.
    constraints: Vec<ViolatedPiece>,
    samples: Vec<ViolatedPiece>,
    /// What the missing pieces add to the objective. `None` if the solution is infeasible, or if
    /// time ran out before that was known.
    pub missing_cost: Option<f64>,
}

impl Pieces {
    /// Finds, for each constraint and each sample, the piece that `values` violate most.
    pub fn review(&self, model: &Model, values: &[f64], deadline: Deadline) -> Review {
        let mut review = Review { constraints: Vec::new(), samples: Vec::new(), missing_cost: Some(0.0) };
        for (owner, constraint) in self.constraints.iter().enumerate() {
            let evaluated = EvaluatedMaxima::new(model, &constraint.excess, values);
            let found = evaluated.search(&evaluated.every_end(), tolerance::SIMPLEX, deadline);
            let new = found.piece.filter(|(_, choice)| !constraint.has_piece(choice));
            review.missing_cost = review.missing_cost.filter(|_| found.complete && new.is_none());
            review.constraints.extend(new.map(|(_, choice)| ViolatedPiece { owner, choice }));
        }
        if let Some(cost) = &self.cost {
            cost.review(model, values, deadline, &mut review);
        }
        review
    }

    /// Returns how many of the pieces were new.
    pub fn add(&mut self, model: &mut Model, review: Review) -> usize {
        let mut added = 0;
        for ViolatedPiece { owner, choice } in review.constraints {
            added += usize::from(self.constraints[owner].add_piece(model, &choice));
        }
        if let Some(cost) = &mut self.cost {
            model.label("worst_case");
            for ViolatedPiece { owner, choice } in review.samples {
                added += usize::from(cost.add_piece(model, owner, choice));
            }
        }
        added
    }
}

impl CostPieces {
    fn review(&self, model: &Model, values: &[f64], deadline: Deadline, review: &mut Review) {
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
                review.samples.push(ViolatedPiece { owner: sample, choice });
            }
        }
    }
}
