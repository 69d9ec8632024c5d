//! The blocks' proposals, mixed so that the links hold.

use std::sync::Arc;

use super::node::Restriction;
use super::pricing::{Pricer, Proposal};
use super::structure::Structure;
use crate::milp::{Column, LpStatus, Row, Simplex};
use crate::system::Interval;
use crate::tolerance;

/// How many of each block's proposals a master starts with. The others join when they can gain.
const FIRST_PROPOSALS: usize = 12;

/// A proposal's column in the master.
#[derive(Clone)]
struct Weight {
    column: usize,
    proposal: Arc<Proposal>,
}

/// For each block, the proposals in use and their weights.
pub type Mix = Vec<Vec<(Arc<Proposal>, f64)>>;

#[derive(Clone)]
pub struct Master {
    pub simplex: Simplex,
    links: usize,
    /// The first of two columns for each link, which let it fail at a price.
    first_slack: usize,
    /// By block.
    shares: Vec<Vec<Weight>>,
}

impl Master {
    /// `ranges` are the bounds of the master's own columns.
    pub fn new(structure: &Structure, ranges: &[Interval], pricers: &[Pricer], duals: &[f64]) -> Self {
        let own = &structure.master;
        let convexity = pricers.iter().map(|_| Row::new(Interval::point(1.0), Vec::new()));
        let rows: Vec<Row> = own.rows.iter().cloned().chain(convexity).collect();
        let columns = own.columns.iter().zip(ranges).map(|(column, &bounds)| Column { bounds, ..*column });
        let mut simplex = Simplex::new(&columns.collect::<Vec<_>>(), &rows.iter().collect::<Vec<_>>());
        for link in 0..own.rows.len() {
            [1.0, -1.0]
                .into_iter()
                .for_each(|sign| simplex.add_column(0.0, Interval::NONNEGATIVE, &[(link, sign)]));
        }
        let shares = vec![Vec::new(); pricers.len()];
        let mut master = Self { simplex, links: own.rows.len(), first_slack: own.columns.len(), shares };
        for (block, pricer) in pricers.iter().enumerate() {
            let mut costs: Vec<_> =
                pricer.allowed.iter().map(|proposal| (proposal.reduced_cost(duals), proposal)).collect();
            costs.sort_by(|a, b| a.0.total_cmp(&b.0));
            costs.iter().take(FIRST_PROPOSALS).for_each(|(_, proposal)| master.add(block, proposal));
        }
        master
    }

    fn add(&mut self, block: usize, proposal: &Arc<Proposal>) {
        let entries = [proposal.links.as_slice(), &[(self.links + block, 1.0)]].concat();
        self.shares[block].push(Weight { column: self.simplex.shape().0, proposal: Arc::clone(proposal) });
        self.simplex.add_column(proposal.cost, Interval::NONNEGATIVE, &entries);
    }

    /// Keeps the duals within `radius` of `centre`. Left free, they swing wildly.
    pub fn confine(&mut self, centre: &[f64], radius: f64) {
        for (link, dual) in centre.iter().enumerate() {
            self.simplex.set_cost(self.first_slack + 2 * link, radius + dual);
            self.simplex.set_cost(self.first_slack + 2 * link + 1, radius - dual);
        }
    }

    /// The least cost with the proposals that it has. It is ∞ if a block has none.
    fn solve(&mut self) -> Option<f64> {
        match self.simplex.solve(f64::INFINITY, 10 * self.simplex.size() as u64) {
            LpStatus::Optimal(value) | LpStatus::CutOff(value) => Some(value),
            LpStatus::Stopped(_) | LpStatus::Failed => None,
        }
    }

    /// The least cost with all the allowed proposals.
    pub fn solve_with(&mut self, pricers: &[Pricer]) -> Option<f64> {
        loop {
            let value = self.solve().filter(|value| value.is_finite())?;
            let (duals, known) = (self.duals(), self.simplex.size());
            for (block, pricer) in pricers.iter().enumerate() {
                let (proposal, cost) = pricer.cheapest(&duals)?;
                let is_new = self.shares[block].iter().all(|share| !Arc::ptr_eq(&share.proposal, proposal));
                if is_new && cost < self.simplex.dual(self.links + block) {
                    self.add(block, proposal);
                }
            }
            if self.simplex.size() == known {
                return Some(value);
            }
        }
    }

    /// The least cost under one more restriction, with no new proposals. The bounds are put back.
    pub fn solve_under(&mut self, Restriction { variable, range }: Restriction) -> Option<f64> {
        let narrowed: Vec<(usize, Interval)> = match variable.block {
            None => vec![(variable.slot, range)],
            Some(block) => (self.shares[block].iter())
                .filter(|share| !range.holds(share.proposal.values[variable.slot]))
                .map(|share| (share.column, Interval::point(0.0)))
                .collect(),
        };
        let before: Vec<Interval> = narrowed.iter().map(|&(column, _)| self.simplex.bounds(column)).collect();
        narrowed
            .iter()
            .zip(&before)
            .for_each(|(&(column, range), own)| self.simplex.set_bounds(column, own.within(range)));
        let value = self.solve();
        narrowed.iter().zip(before).for_each(|(&(column, _), own)| self.simplex.set_bounds(column, own));
        value
    }

    pub fn duals(&self) -> Vec<f64> {
        (0..self.links).map(|link| self.simplex.dual(link)).collect()
    }

    /// Whether the mix meets every link.
    pub fn is_feasible(&self) -> bool {
        let mut slacks = self.first_slack..self.first_slack + 2 * self.links;
        slacks.all(|column| self.simplex.value(column) <= tolerance::USED_WEIGHT)
    }

    pub fn mix(&self) -> Mix {
        let used = |shares: &Vec<Weight>| {
            let weights =
                shares.iter().map(|share| (Arc::clone(&share.proposal), self.simplex.value(share.column)));
            weights.filter(|&(_, weight)| weight > tolerance::USED_WEIGHT).collect()
        };
        self.shares.iter().map(used).collect()
    }
}

impl Structure {
    /// What the links and the master's own columns, within `ranges`, add to the Lagrangian bound.
    pub fn dual_value(&self, ranges: &[Interval], duals: &[f64]) -> f64 {
        // The duals are those of linear programs, feasible to within the solver's tolerance.
        let noise = tolerance::SIMPLEX * duals.iter().fold(0.0, |most: f64, dual| most.max(dual.abs()));
        let least =
            |weight: f64, range: Interval| match weight * if weight > 0.0 { range.min } else { range.max } {
                value if !value.is_finite() && weight.abs() <= noise => 0.0,
                value => value,
            };
        let mut reduced: Vec<f64> = self.master.columns.iter().map(|column| column.cost).collect();
        let mut value = 0.0;
        for (row, &dual) in self.master.rows.iter().zip(duals) {
            value += least(dual, row.bounds);
            row.entries.iter().for_each(|&(column, factor)| reduced[column] -= dual * factor);
        }
        value + reduced.into_iter().zip(ranges).map(|(cost, &range)| least(cost, range)).sum::<f64>()
    }
}
