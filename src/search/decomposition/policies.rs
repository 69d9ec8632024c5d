//! From the blocks' proposals to whole policies.

use super::pricing::Proposal;
use super::state::{Decomposition, size};
use crate::error::Result;
use crate::solver::Goal;
use crate::system::Interval;
use crate::tolerance;
const CROSSOVER_NODES: usize = 200;
const DIVES: usize = 8;
/// Rounds of proposals before a dive, and after each block that it settles.
const FIRST_ROUNDS: usize = 5;
const LATER_ROUNDS: usize = 2;

impl Decomposition<'_> {
    /// Dives at the λ with the lowest bounds, as long as they could beat the best policy.
    pub(super) fn dive_at_best(&mut self) -> Result<()> {
        let mut order: Vec<usize> = (0..self.bounds_by_price.len()).collect();
        order.sort_by(|&a, &b| {
            self.least_at(&self.bounds_by_price[a]).total_cmp(&self.least_at(&self.bounds_by_price[b]))
        });
        for place in order.into_iter().take(DIVES) {
            let visited = &self.bounds_by_price[place];
            if self.least_at(visited) >= self.progress.objective()
                || self.progress.is_proven(self.goal)
                || self.goal.deadline.has_passed()
            {
                break;
            }
            self.dive(visited.price, visited.duals.clone())?;
        }
        Ok(())
    }

    /// Settles one mixed block at a time, and lets the others answer with proposals that fit it.
    fn dive(&mut self, price: f64, mut duals: Vec<f64>) -> Result<()> {
        let (structure, deadline) = (self.structure, self.goal.deadline.share(0.9));
        let mut proposals = self.carried(price, &duals)?;
        let mut settled: Vec<Option<usize>> = vec![None; proposals.len()];
        let trust_region = 0.4 * size(&duals);
        let mut rounds = FIRST_ROUNDS;
        while !deadline.has_passed() {
            let mut mix = None;
            for round in 0..=rounds {
                if round > 0 {
                    self.propose(
                        price,
                        &duals,
                        tolerance::HEURISTIC_GAP * self.scale,
                        &settled,
                        &mut proposals,
                    )?;
                }
                let allowed = |(all, settled): (&Vec<Proposal>, &Option<usize>)| {
                    settled.map_or_else(|| all.clone(), |one| vec![all[one].clone()])
                };
                let allowed: Vec<Vec<Proposal>> = proposals.iter().zip(&settled).map(allowed).collect();
                mix = structure.mix(&allowed, self.prices(price, &duals), trust_region)?;
                mix.iter().for_each(|mix| duals.clone_from(&mix.duals));
            }
            let weights = mix.iter().flat_map(|mix| mix.weights.iter().enumerate());
            let shares = weights.flat_map(|(block, weights)| {
                weights.iter().enumerate().map(move |(place, &weight)| (weight, block, place))
            });
            let Some((_, block, place)) = shares
                .filter(|share| tolerance::USED_WEIGHT < share.0 && share.0 < 0.999)
                .max_by(|a, b| a.0.total_cmp(&b.0))
            else {
                break;
            };
            (settled[block], rounds) = (Some(place), LATER_ROUNDS);
        }
        let unmixed = vec![Vec::new(); proposals.len()];
        self.look_for_policy(price, &proposals, &unmixed)?;
        self.remember(&proposals, &unmixed);
        Ok(())
    }

    /// Turns proposals into a policy in two ways: one for each block, and a search between those of the mix.
    pub(super) fn look_for_policy(
        &mut self,
        price: f64,
        proposals: &[Vec<Proposal>],
        weights: &[Vec<f64>],
    ) -> Result<()> {
        let (program, point, structure, effort) = (self.program, self.point, self.structure, self.effort);
        let goal = Goal { relative_gap: tolerance::HEURISTIC_GAP, ..self.goal };
        // The whole program, with each block's integers kept between their values in the mix.
        let crossover = || {
            let mut solver = program.relaxation(point, effort)?;
            solver.branch_on_totals(&program.model)?;
            solver.limit_nodes(CROSSOVER_NODES)?;
            for ((block, proposals), weights) in structure.blocks.iter().zip(proposals).zip(weights) {
                for place in block.model.integer_columns() {
                    let used = proposals
                        .iter()
                        .zip(weights)
                        .filter(|pair| *pair.1 > tolerance::USED_WEIGHT)
                        .map(|pair| pair.0.values[place].round());
                    solver.set_bounds(block.columns[place], Interval::around(used))?;
                }
            }
            solver.run(goal)
        };
        let prices = self.prices(price, &[]);
        let choice = || {
            let Some(values) = structure.choose(proposals, prices)? else {
                return Ok(None);
            };
            let mut solver = program.relaxation(point, effort)?;
            solver.fix(&program.model.integer_columns(), &program.pattern(&values))?;
            solver.run(goal).map(Some)
        };
        let has_mix = weights.iter().all(|weights| !weights.is_empty());
        let (crossed, chosen): (Result<_>, Result<_>) =
            rayon::join(|| has_mix.then(crossover).transpose(), choice);
        for answer in crossed?.into_iter().chain(chosen?) {
            if answer.objective < self.progress.objective() {
                program.offer(point, &answer, goal, effort, self.progress)?;
            }
        }
        Ok(())
    }
}
