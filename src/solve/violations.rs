//! Finds the pieces that a solution violates, and adds them.

use super::separation::{EvaluatedMaxima, Target};
use crate::formulation::{Choice, CostPieces, Program};
use crate::milp::{Deadline, Model};
use crate::tolerance;

struct ViolatedPiece {
    /// The place of its constraint or sample.
    owner: usize,
    choice: Choice,
}

/// What a search for violated pieces found.
pub struct Violations {
    /// Those that the program lacks, of constraints and of samples' costs.
    constraints: Vec<ViolatedPiece>,
    samples: Vec<ViolatedPiece>,
    /// What the missing pieces add to the objective. `None` if the solution is infeasible, or if
    /// time ran out before that was known.
    pub missing_cost: Option<f64>,
}

/// Finds, for each constraint and each sample, the piece that `values` violate most.
pub fn find(program: &Program, values: &[f64], deadline: Deadline) -> Violations {
    let (model, pieces) = (&program.model, &program.pieces);
    let mut violated = Violations { constraints: Vec::new(), samples: Vec::new(), missing_cost: Some(0.0) };
    for (owner, constraint) in pieces.constraints.iter().enumerate() {
        let evaluated = EvaluatedMaxima::new(model, &constraint.excess, values);
        let found = evaluated.search(&evaluated.every_end(), tolerance::SIMPLEX, deadline);
        let new = found.piece.filter(|(_, choice)| !constraint.has_piece(choice));
        violated.missing_cost = violated.missing_cost.filter(|_| found.complete && new.is_none());
        violated.constraints.extend(new.map(|(_, choice)| ViolatedPiece { owner, choice }));
    }
    if let Some(cost) = &pieces.cost {
        find_in_cost(cost, model, values, deadline, &mut violated);
    }
    violated
}

impl Violations {
    /// Returns how many of the pieces were new.
    pub fn add_to(self, Program { model, pieces, .. }: &mut Program) -> usize {
        let mut added = 0;
        for ViolatedPiece { owner, choice } in self.constraints {
            added += usize::from(pieces.constraints[owner].add_piece(model, &choice));
        }
        if let Some(cost) = &mut pieces.cost {
            model.label("worst_case");
            for ViolatedPiece { owner, choice } in self.samples {
                added += usize::from(cost.add_piece(model, owner, choice));
            }
        }
        added
    }
}

fn find_in_cost(
    cost: &CostPieces,
    model: &Model,
    values: &[f64],
    deadline: Deadline,
    violated: &mut Violations,
) {
    let mut priced = cost.maxima.clone();
    priced.base.add_scaled(1.0, &cost.mean_term());
    let evaluated = EvaluatedMaxima::new(model, &priced, values);
    let price = (cost.expectation.price).map_or(0.0, |price| values[model.position(price)]);
    for sample in 0..cost.worst.len() {
        let ball = &cost.expectation.ball;
        let weight = model.columns[model.position(cost.worst[sample])].cost;
        let targets: Vec<Vec<Target>> = (evaluated.blocks.iter())
            .map(|&(block, _)| {
                Target::from_sample(
                    ball,
                    &cost.expectation.blocks[block],
                    ball.samples[sample].values[block],
                    price,
                )
            })
            .collect();
        let allowed = values[model.position(cost.worst[sample])];
        let found =
            evaluated.search(&targets, allowed + tolerance::VIOLATED_PIECE * (1.0 + allowed.abs()), deadline);
        violated.missing_cost = violated.missing_cost.filter(|_| found.complete);
        if let Some((value, choice)) = found.piece {
            violated.missing_cost = violated.missing_cost.map(|sum| sum + weight * (value - allowed));
            violated.samples.push(ViolatedPiece { owner: sample, choice });
        }
    }
}
