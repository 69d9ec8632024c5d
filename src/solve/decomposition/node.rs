//! A part of the search: an interval of λ, and bounds on some integers.

use super::structure::Structure;
use crate::milp::Bounded;
use crate::system::Interval;
use crate::tolerance;

/// A column of the master, or a place among a block's `branched`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variable {
    pub block: Option<usize>,
    pub slot: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Restriction {
    pub variable: Variable,
    pub range: Interval,
}

#[derive(Clone)]
pub struct Node {
    pub price: Interval,
    pub restrictions: Vec<Restriction>,
    pub bound: f64,
    /// The best duals known for it or for its parent.
    pub duals: Vec<f64>,
}

impl Bounded for Node {
    fn bound(&self) -> f64 {
        self.bound
    }
}

impl Node {
    pub fn with(&self, restriction: Restriction) -> Self {
        Self { restrictions: [&self.restrictions[..], &[restriction]].concat(), ..self.clone() }
    }

    /// The size of the duals, against which their steps are measured.
    pub fn dual_size(&self) -> f64 {
        self.duals.iter().fold(tolerance::ZERO_MULTIPLIER, |most, dual| most.max(dual.abs()))
    }

    /// The bounds of a block's `branched`, or else of the master's columns.
    pub fn ranges(&self, structure: &Structure, block: Option<usize>) -> Vec<Interval> {
        let mut ranges: Vec<Interval>;
        if let Some(own) = block.map(|block| &structure.blocks[block]) {
            ranges = own.branched.iter().map(|&place| own.model.columns[place].bounds).collect();
            ranges[own.integral..].fill(self.price);
        } else {
            ranges = structure.master.columns.iter().map(|column| column.bounds).collect();
            structure.master_price.iter().for_each(|&price| ranges[price] = self.price);
        }
        for Restriction { variable, range } in
            self.restrictions.iter().filter(|each| each.variable.block == block)
        {
            ranges[variable.slot] = ranges[variable.slot].within(*range);
        }
        ranges
    }
}
