//! What a node is branched on: λ, an integer of the master, or an integer of one block.

use super::master::Mix;
use super::node::{Node, Restriction, Variable};
use super::relaxation::Relaxation;
use super::search::Decomposition;
use crate::system::Interval;
use crate::tolerance;

/// How far the duals may move while a branch is sized up, as a share of their size.
const RADIUS: f64 = 0.05;
/// Each side's gain counts as at least this share of the node's gap, so that their product says something.
const LEAST_SHARE: f64 = 0.02;
/// The choice is made once this many candidates in a row were no better.
const LOOKAHEAD: usize = 2;
/// Neither half of an interval of λ has less than this share.
const LEAST_HALF: f64 = 0.2;

/// A branch between `threshold` and the next integer.
#[derive(Clone, Copy)]
struct Disjunction {
    variable: Variable,
    threshold: f64,
}

impl Disjunction {
    fn sides(self) -> [Restriction; 2] {
        let (max, min) = (self.threshold, self.threshold + 1.0);
        [Interval { max, ..Interval::ALL }, Interval { min, ..Interval::ALL }]
            .map(|range| Restriction { variable: self.variable, range })
    }
}

impl Decomposition<'_> {
    /// The node's two children, the more promising first. `None` if the mix is a policy.
    pub(super) fn branch(&mut self, node: &Node, relaxation: &Relaxation) -> Option<[Node; 2]> {
        let mix = relaxation.master.mix();
        let candidates = self.candidates(relaxation, &mix);
        if candidates.is_empty() {
            return None;
        }
        match self.halves(node, relaxation, &mix) {
            Some(halves) => Some(self.evaluate(halves, relaxation).0),
            None => self.best_branch(node, relaxation, candidates),
        }
    }

    /// Computes the children's bounds. Returns them with the lower first, and their increases as they came.
    fn evaluate(&mut self, mut children: [Node; 2], parent: &Relaxation) -> ([Node; 2], [f64; 2]) {
        let own = self.generation.relax(&mut children, self.thresholds());
        let increases = [0, 1]
            .map(|side| own[side].as_ref().map_or(children[side].bound, |own| own.value) - parent.value);
        if increases[1] < increases[0] {
            children.reverse();
        }
        (children, increases)
    }

    /// Tries the candidates that are expected to gain most, for as long as one could be the best.
    fn best_branch(
        &mut self,
        node: &Node,
        relaxation: &Relaxation,
        candidates: Vec<Disjunction>,
    ) -> Option<[Node; 2]> {
        let (room, offset) = (self.thresholds().room(relaxation.value), self.generation.offset);
        let within_reason = |gain: f64| gain.clamp(0.0, 2.0 * room);
        let promise = |side: usize| -> Vec<f64> {
            let (mut master, basis) = (relaxation.master.clone(), relaxation.master.simplex.basis());
            master.confine(&master.duals(), RADIUS * node.dual_size());
            let gain = |candidate: &Disjunction| {
                master.simplex.restore(&basis);
                master
                    .solve_under(candidate.sides()[side])
                    .map_or(0.0, |value| within_reason(offset + value - relaxation.value))
            };
            candidates.iter().map(gain).collect()
        };
        let (down, up) = rayon::join(|| promise(0), || promise(1));
        let mut waiting: Vec<(Disjunction, [f64; 2])> =
            candidates.into_iter().zip(down.into_iter().zip(up).map(Into::into)).collect();
        let score = |increases: [f64; 2]| {
            increases.iter().map(|gain| gain.clamp(LEAST_SHARE * room, room)).product::<f64>()
        };
        let (mut best, mut best_score, mut failures) = (None, f64::NEG_INFINITY, 0);
        while failures < LOOKAHEAD {
            let expected = waiting.iter().map(|(candidate, promised)| {
                score(self.pseudocosts.expected(candidate.variable, *promised, room))
            });
            let Some((place, _)) = expected
                .enumerate()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .filter(|(_, hope)| *hope > best_score)
            else {
                break;
            };
            let (candidate, promised) = waiting.swap_remove(place);
            let (children, increases) =
                self.evaluate(candidate.sides().map(|side| node.with(side)), relaxation);
            self.pseudocosts.note(candidate.variable, promised, increases.map(within_reason));
            failures += 1;
            if score(increases) > best_score {
                (best, best_score, failures) = (Some(children), score(increases), 0);
            }
        }
        best
    }

    /// None if every integer is integral and the same throughout the mix.
    fn candidates(&self, relaxation: &Relaxation, mix: &Mix) -> Vec<Disjunction> {
        let (structure, mut candidates) = (self.generation.structure, Vec::new());
        for (slot, column) in structure.master.columns.iter().enumerate() {
            let value = relaxation.master.simplex.value(slot);
            if (column.integer || column.implied_integer)
                && (value - value.round()).abs() > tolerance::USED_WEIGHT
            {
                candidates
                    .push(Disjunction { variable: Variable { block: None, slot }, threshold: value.floor() });
            }
        }
        let mut is_mixed = !candidates.is_empty();
        for (block, (own, used)) in structure.blocks.iter().zip(mix).enumerate() {
            for slot in 0..own.integral {
                let range = Interval::around(used.iter().map(|(proposal, _)| proposal.values[slot]));
                if range.width() > 0.0 {
                    is_mixed |= slot < own.integers;
                    let mean: f64 =
                        used.iter().map(|(proposal, weight)| weight * proposal.values[slot]).sum();
                    let threshold = mean.floor().clamp(range.min, range.max - 1.0);
                    candidates
                        .push(Disjunction { variable: Variable { block: Some(block), slot }, threshold });
                }
            }
        }
        if is_mixed { candidates } else { Vec::new() }
    }

    /// Splits the interval of λ, if the blocks gain much by mixing integers that suit different values.
    fn halves(&self, node: &Node, relaxation: &Relaxation, mix: &Mix) -> Option<[Node; 2]> {
        let structure = self.generation.structure;
        let column = structure.master_price?;
        let (price, radius) =
            (relaxation.master.simplex.value(column), structure.master.columns[column].cost);
        let mut spread = 0.0;
        for (block, used) in structure.blocks.iter().zip(mix) {
            if used
                .windows(2)
                .any(|pair| pair[0].0.values[..block.integers] != pair[1].0.values[..block.integers])
            {
                spread += used
                    .iter()
                    .map(|(proposal, weight)| weight * (proposal.values[block.integral] - price).abs())
                    .sum::<f64>();
            }
        }
        let Interval { min, max } = node.price;
        (radius * spread / mix.len() as f64 > self.thresholds().room(relaxation.value)).then(|| {
            let cut = price.max(min + LEAST_HALF * (max - min)).min(max - LEAST_HALF * (max - min));
            [Interval { min, max: cut }, Interval { min: cut, max }]
                .map(|price| Node { price, ..node.clone() })
        })
    }
}
