//! How much work goes into a cost-to-go. It counts solves and not seconds, so that results repeat.

use super::function::Shape;
use super::model::Model;
use super::slope_loss::STATES_PER_BLOCK;
use crate::system::Domain;

/// What learning may take, in solves of a small stage with no integers: some seconds.
const SOLVES: usize = 4_000_000;
/// Learning usually settles within this many backups of a cycle, or else passes over the stages.
const USUAL_BACKUPS: usize = 30;
const USUAL_PASSES: usize = 6;
/// Where the work is rationed, so are the rounds.
const RATIONED_ROUNDS: usize = 12;

pub struct Budget {
    pub states: usize,
    /// Of the noise on the states, in sizes of a feature. A grid has to reach other local minima.
    pub reach: f64,
    pub rounds: usize,
}

impl Budget {
    /// How many points stand for a stage's observations.
    pub fn points(model: &Model, shape: Shape) -> usize {
        let features = model.variables.features.count().max(1);
        let disturbances = model.variables.space.disturbances.clamp(1, 3);
        match shape {
            Shape::Convex => (48 / features).max(12).max(8 * disturbances),
            Shape::Grid => (64 / features.pow(2)).max(16 * disturbances),
        }
    }

    /// For distributions of so many `points`, with those that only the worst case uses.
    pub fn new(model: &Model, shape: Shape, points: usize) -> Self {
        let features = model.variables.features.count().max(1);
        let (states, reach, rounds) = match shape {
            Shape::Convex => ((100 + 8 * features).next_multiple_of(STATES_PER_BLOCK), 0.5, 50),
            Shape::Grid => {
                (150 + 100 * features.min(4), 1.5, if features > 2 { RATIONED_ROUNDS } else { 30 })
            }
        };
        let backups = match model.period {
            0 => USUAL_PASSES * model.nodes.len(),
            period => USUAL_BACKUPS.max(USUAL_PASSES * period) + model.nodes.len() - period,
        };
        let integers = model.variables.domains.iter().filter(|&&domain| domain == Domain::Integer).count();
        let effort = (1 + 2 * integers) * if shape == Shape::Grid { features.min(3) } else { 1 };
        match SOLVES / (backups * points * effort) {
            affordable if affordable >= states => Self { states, reach, rounds },
            affordable => {
                Self { states: affordable.max(2 * states / 5), reach, rounds: RATIONED_ROUNDS + features }
            }
        }
    }
}
