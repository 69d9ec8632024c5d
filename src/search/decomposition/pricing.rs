//! One block on its own, with the links priced in.

use super::structure::Subproblem;
use crate::error::Result;
use crate::solver::{Deadline, Effort, Goal, Solver, Verdict};
use crate::system::Interval;

/// A block's search stops here, with the bound that it has reached.
const NODES: usize = 300;
/// Where an unbounded block is cut off, to find a proposal that moves the prices.
const FAR: f64 = 1e5;

/// One solution of a block.
#[derive(Debug, Clone)]
pub struct Proposal {
    pub values: Vec<f64>,
    pub cost: f64,
    /// What it adds to each link.
    pub links: Vec<(usize, f64)>,
}

/// What subproblems are priced at.
#[derive(Clone, Copy)]
pub struct Prices<'a> {
    pub duals: &'a [f64],
    /// The values that the price of transport may take.
    pub price: Interval,
    pub deadline: Deadline,
    pub effort: &'a Effort,
}

impl Subproblem {
    fn reduced_cost(&self, place: usize, duals: &[f64]) -> f64 {
        self.model.columns[place].cost
            - self.links[place].iter().map(|&(link, factor)| duals[link] * factor).sum::<f64>()
    }

    fn solver(&self, prices: Prices) -> Result<Solver> {
        let mut solver = Solver::relaxed(&self.model, prices.effort)?;
        solver.without_presolve()?;
        (0..self.columns.len())
            .for_each(|place| solver.set_cost(place, self.reduced_cost(place, prices.duals)));
        (self.columns.len()..self.model.columns.len())
            .try_for_each(|place| solver.set_bounds(place, prices.price))?;
        Ok(solver)
    }

    fn proposal(&self, values: Vec<f64>, links: usize) -> Proposal {
        let mut sums = vec![0.0; links];
        for (entries, value) in self.links.iter().zip(&values) {
            entries.iter().for_each(|&(link, factor)| sums[link] += factor * value);
        }
        let links = sums
            .into_iter()
            .enumerate()
            .filter(|entry| entry.1.abs() > crate::tolerance::ZERO_MULTIPLIER)
            .collect();
        Proposal { cost: self.model.objective(&values), links, values }
    }

    pub fn pattern(&self, values: &[f64]) -> Vec<f64> {
        self.model.integer_columns().into_iter().map(|place| values[place].round() + 0.0).collect()
    }

    /// A bound on the block's least reduced cost, and its best solution found, starting from `known`.
    pub fn price(
        &self,
        prices: Prices,
        known: &[Proposal],
        absolute_gap: f64,
    ) -> Result<(f64, Option<Proposal>)> {
        let mut solver = self.solver(prices)?;
        solver.make_integer(&self.model)?;
        solver.limit_nodes(NODES)?;
        let reduced = |proposal: &&Proposal| {
            proposal.cost - proposal.links.iter().map(|&(link, sum)| prices.duals[link] * sum).sum::<f64>()
        };
        if let Some(best) = known.iter().min_by(|a, b| reduced(a).total_cmp(&reduced(b))) {
            solver.suggest(&best.values);
        }
        let goal = Goal { relative_gap: 0.0, absolute_gap, ..Goal::exact(prices.deadline) };
        let mut answer = solver.run(goal)?;
        let bound = answer.bound;
        if answer.verdict == Verdict::Unbounded {
            for (place, column) in self.model.columns[..self.columns.len()].iter().enumerate() {
                solver.set_bounds(
                    place,
                    Interval { min: column.bounds.min.max(-FAR), max: column.bounds.max.min(FAR) },
                )?;
            }
            answer = solver.run(goal)?;
        }
        Ok((bound, answer.values.map(|values| self.proposal(values, prices.duals.len()))))
    }

    /// The best solution with each of these integer values.
    pub fn reprice(&self, prices: Prices, patterns: &[Vec<f64>]) -> Result<Vec<Proposal>> {
        let (integers, mut solver) = (self.model.integer_columns(), self.solver(prices)?);
        let mut proposals = Vec::new();
        for pattern in patterns {
            solver.fix(&integers, pattern)?;
            let answer = solver.run(Goal::exact(prices.deadline))?;
            proposals.extend(answer.values.map(|values| self.proposal(values, prices.duals.len())));
        }
        Ok(proposals)
    }
}
