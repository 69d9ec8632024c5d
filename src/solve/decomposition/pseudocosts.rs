//! What a branch will really add to the bound, from what it adds with no new proposals.
//!
//! That is an upper bound, and a loose one for a block with many good solutions. So the share that
//! came true is kept, for each block and for each of its numbers.

use std::collections::HashMap;

use super::node::Variable;

/// The share that is expected of a block at first, and the weight of a block's share beside what one
/// of its numbers has shown.
const FIRST_SHARE: f64 = 0.7;
const BLOCK_WEIGHT: f64 = 0.3;

#[derive(Clone, Copy, Default)]
struct Record {
    promised: f64,
    gained: f64,
}

impl Record {
    fn share(self, prior: f64, weight: f64) -> f64 {
        (self.gained + prior * weight) / (self.promised + weight)
    }
}

#[derive(Default)]
pub struct Pseudocosts {
    blocks: HashMap<Option<usize>, Record>,
    /// Down and up.
    variables: HashMap<Variable, [Record; 2]>,
}

impl Pseudocosts {
    /// `usual` is the size of a gain that matters.
    pub fn expected(&self, variable: Variable, promised: [f64; 2], usual: f64) -> [f64; 2] {
        let prior = self.blocks.get(&variable.block).copied().unwrap_or_default().share(FIRST_SHARE, usual);
        let own = self.variables.get(&variable).copied().unwrap_or_default();
        [0, 1].map(|side| promised[side] * own[side].share(prior, BLOCK_WEIGHT * usual))
    }

    pub fn note(&mut self, variable: Variable, promised: [f64; 2], gained: [f64; 2]) {
        let (block, own) =
            (self.blocks.entry(variable.block).or_default(), self.variables.entry(variable).or_default());
        for side in 0..2 {
            for record in [&mut *block, &mut own[side]] {
                record.promised += promised[side];
                record.gained += gained[side].min(promised[side]);
            }
        }
    }
}
