//! What a decomposition has found so far, and the pricing of all its subproblems.

use rayon::prelude::*;

use super::pricing::{Prices, Proposal};
use super::structure::Structure;
use crate::error::Result;
use crate::program::{Point, Program};
use crate::search::outcome::Progress;
use crate::solver::{Effort, Goal};
use crate::system::Interval;
use crate::tolerance;

/// How many of a block's latest integer solutions are carried to the next λ.
const CARRIED: usize = 30;

/// What is known at one λ.
pub struct LagrangianBound {
    pub price: f64,
    /// On the objective less θλ, for this and every lower λ.
    pub bound: f64,
    pub duals: Vec<f64>,
    /// Whether the bound was worked out as closely as it ever is.
    pub precise: bool,
}

pub struct Decomposition<'a> {
    pub program: &'a Program,
    pub point: &'a Point,
    pub structure: &'a Structure,
    pub goal: Goal,
    pub effort: &'a Effort,
    pub progress: &'a mut Progress,
    pub radius: f64,
    /// The size of the objective, against which gains are judged.
    pub scale: f64,
    /// By rising λ.
    pub bounds_by_price: Vec<LagrangianBound>,
    /// For each block, its integer solutions with the latest useful last.
    pub patterns: Vec<Vec<Vec<f64>>>,
}

/// The size of the duals, against which their steps are measured.
pub fn size(duals: &[f64]) -> f64 {
    duals.iter().fold(tolerance::ZERO_MULTIPLIER, |most, dual| most.max(dual.abs()))
}

impl Decomposition<'_> {
    /// The bound at the λ where it was found.
    pub fn least_at(&self, visited: &LagrangianBound) -> f64 {
        visited.bound + if self.radius > 0.0 { self.radius * visited.price } else { 0.0 }
    }

    pub fn prices<'t>(&'t self, price: f64, duals: &'t [f64]) -> Prices<'t> {
        let price =
            if price.is_finite() { Interval::point(price) } else { Interval { min: 0.0, max: price } };
        Prices { duals, price, deadline: self.goal.deadline, effort: self.effort }
    }

    /// Proposals from the integers that were of use at other λ.
    pub fn carried(&self, price: f64, duals: &[f64]) -> Result<Vec<Vec<Proposal>>> {
        let (prices, blocks) =
            (self.prices(price, duals), self.structure.blocks.par_iter().zip(&self.patterns).with_max_len(1));
        let carried: Vec<Result<_>> = blocks
            .map(|(block, patterns)| {
                block.reprice(prices, &patterns[patterns.len().saturating_sub(CARRIED)..])
            })
            .collect();
        carried.into_iter().collect()
    }

    /// Adds the best proposal of each block that is not `settled`, and returns the sum of their bounds.
    pub fn propose(
        &self,
        price: f64,
        duals: &[f64],
        precision: f64,
        settled: &[Option<usize>],
        proposals: &mut [Vec<Proposal>],
    ) -> Result<f64> {
        let (prices, gap) = (self.prices(price, duals), 0.5 * precision / proposals.len() as f64);
        let blocks = self.structure.blocks.par_iter().zip(proposals).enumerate().with_max_len(1);
        let bounds = blocks.filter(|(index, _)| settled.get(*index).is_none_or(Option::is_none)).map(
            |(_, (block, known))| {
                let (bound, proposal) = block.price(prices, known, gap)?;
                known.extend(proposal);
                Ok(bound)
            },
        );
        bounds.collect::<Vec<Result<f64>>>().into_iter().sum()
    }

    /// Moves the integers of the new proposals, of the mix and of the best policy to the end, in that order.
    pub fn remember(&mut self, proposals: &[Vec<Proposal>], weights: &[Vec<f64>]) {
        for (index, block) in self.structure.blocks.iter().enumerate() {
            let mixed = proposals[index]
                .iter()
                .zip(&weights[index])
                .filter(|pair| *pair.1 > tolerance::USED_WEIGHT)
                .map(|pair| pair.0);
            let best = self
                .progress
                .best
                .as_ref()
                .map(|best| block.columns.iter().map(|&column| best.values[column]).collect::<Vec<_>>());
            for values in proposals[index].iter().chain(mixed).map(|proposal| &proposal.values).chain(&best) {
                let pattern = block.pattern(values);
                self.patterns[index].retain(|known| *known != pattern);
                self.patterns[index].push(pattern);
            }
        }
    }
}
