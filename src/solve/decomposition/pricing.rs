//! One block on its own, with the links priced in, and the solutions that it proposes.

use std::sync::Arc;

use super::structure::Subproblem;
use crate::milp::{BranchAndBound, Deadline, Limits};
use crate::system::Interval;
use crate::tolerance;

/// A block's search stops here, with the bound that it has reached.
const NODES: usize = 1_000;
/// Where an unbounded block is cut off, to find a proposal that moves the prices.
const FAR: Interval = Interval { min: -1e5, max: 1e5 };
/// The share of the gap by which a new proposal has to beat the known ones.
const NOVELTY: f64 = 0.01;

/// One solution of a block.
pub struct Proposal {
    /// Those of the block's `branched`.
    pub values: Vec<f64>,
    pub cost: f64,
    /// What it adds to each link.
    pub links: Vec<(usize, f64)>,
}

impl Proposal {
    pub fn reduced_cost(&self, duals: &[f64]) -> f64 {
        self.cost - self.links.iter().map(|&(link, sum)| duals[link] * sum).sum::<f64>()
    }
}

#[derive(Clone)]
pub struct Pricer<'a> {
    block: &'a Subproblem,
    tree: BranchAndBound,
    /// The proposals that fit the present node, and those of them that it has found itself.
    pub allowed: Vec<Arc<Proposal>>,
    pub fresh: Vec<Arc<Proposal>>,
}

impl<'a> Pricer<'a> {
    pub fn new(block: &'a Subproblem) -> Self {
        let tree = BranchAndBound::new(&block.model.columns, &block.model.rows);
        Self { block, tree, allowed: Vec::new(), fresh: Vec::new() }
    }

    /// Moves to a node in which the block's `branched` have these ranges.
    pub fn enter(&mut self, ranges: &[Interval], known: &[Arc<Proposal>]) {
        let mut narrowed = Vec::new();
        for (slot, (&place, &range)) in self.block.branched.iter().zip(ranges).enumerate() {
            self.tree.simplex.set_bounds(place, range);
            narrowed.extend((range != self.block.model.columns[place].bounds).then_some((slot, range)));
        }
        let fits = |proposal: &&Arc<Proposal>| {
            narrowed.iter().all(|(slot, range)| range.holds(proposal.values[*slot]))
        };
        self.allowed = known.iter().filter(fits).cloned().collect();
    }

    /// The allowed proposal with the least reduced cost, and that cost.
    pub fn cheapest(&self, duals: &[f64]) -> Option<(&Arc<Proposal>, f64)> {
        let costs = self.allowed.iter().map(|proposal| (proposal, proposal.reduced_cost(duals)));
        costs.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Adds the proposals that beat all the allowed ones. Returns a bound on the least reduced cost.
    pub fn price(&mut self, duals: &[f64], absolute_gap: f64, deadline: Deadline) -> f64 {
        let columns = &self.block.model.columns;
        for (place, (column, links)) in columns.iter().zip(&self.block.links).enumerate() {
            let charge: f64 = links.iter().map(|&(link, factor)| duals[link] * factor).sum();
            self.tree.simplex.set_cost(place, column.cost - charge);
        }
        let cutoff = self.cheapest(duals).map_or(f64::INFINITY, |(_, cost)| cost - NOVELTY * absolute_gap);
        let limits = Limits {
            relative_gap: 0.0,
            absolute_gap,
            offset: 0.0,
            cutoff,
            nodes: NODES,
            pivots: u64::MAX,
            deadline,
        };
        let mut found = self.tree.search(limits, &[]);
        if found.bound == f64::NEG_INFINITY {
            let mut boxed = self.tree.clone();
            (0..columns.len())
                .for_each(|place| boxed.simplex.set_bounds(place, boxed.simplex.bounds(place).within(FAR)));
            found.solutions = boxed.search(limits, &[]).solutions;
        }
        for values in &found.solutions {
            let proposal = Arc::new(self.proposal(values, duals.len()));
            self.allowed.push(Arc::clone(&proposal));
            self.fresh.push(proposal);
        }
        found.bound
    }

    fn proposal(&self, values: &[f64], links: usize) -> Proposal {
        let mut sums = vec![0.0; links];
        for (entries, value) in self.block.links.iter().zip(values) {
            entries.iter().for_each(|&(link, factor)| sums[link] += factor * value);
        }
        let links = sums.into_iter().enumerate().filter(|entry| entry.1.abs() > tolerance::ZERO_MULTIPLIER);
        let within_bounds = |&place: &usize| {
            let bounds = self.tree.simplex.bounds(place);
            values[place].max(bounds.min).min(bounds.max)
        };
        let mut kept: Vec<f64> = self.block.branched.iter().map(within_bounds).collect();
        kept[..self.block.integral].iter_mut().for_each(|value| *value = value.round());
        Proposal { values: kept, cost: self.block.model.objective(values), links: links.collect() }
    }
}
