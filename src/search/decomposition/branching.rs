//! What a node is branched on: λ, an integer of the master, or a whole number of one block.

use super::master::Mix;
use super::node::{Restriction, SearchNode, Subject};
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

/// A branch between `threshold` and the next whole number.
#[derive(Clone, Copy)]
struct Disjunction {
    subject: Subject,
    threshold: f64,
}

impl Disjunction {
    fn sides(self) -> [Restriction; 2] {
        let (max, min) = (self.threshold, self.threshold + 1.0);
        [Interval { max, ..Interval::ALL }, Interval { min, ..Interval::ALL }]
            .map(|range| Restriction { subject: self.subject, range })
    }
}

impl Decomposition<'_> {
    /// The node's two children, the more promising first. `None` if the mix is a policy.
    pub(super) fn branch(&mut self, node: &SearchNode, relaxation: &Relaxation) -> Option<[SearchNode; 2]> {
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

    /// Works out the children's bounds. Returns them with the lower first, and their gains as they came.
    fn evaluate(
        &mut self,
        mut children: [SearchNode; 2],
        parent: &Relaxation,
    ) -> ([SearchNode; 2], [f64; 2]) {
        let own = self.generator.relax(&mut children, self.yardstick());
        let gains = [0, 1]
            .map(|side| own[side].as_ref().map_or(children[side].bound, |own| own.value) - parent.value);
        if gains[1] < gains[0] {
            children.reverse();
        }
        (children, gains)
    }

    /// Tries the candidates that are expected to gain most, for as long as one could be the best.
    fn best_branch(
        &mut self,
        node: &SearchNode,
        relaxation: &Relaxation,
        candidates: Vec<Disjunction>,
    ) -> Option<[SearchNode; 2]> {
        let (room, offset) = (self.yardstick().room(relaxation.value), self.generator.offset);
        let within_reason = |gain: f64| gain.clamp(0.0, 2.0 * room);
        let promise = |side: usize| -> Vec<f64> {
            let (mut master, checkpoint) =
                (relaxation.master.clone(), relaxation.master.simplex.checkpoint());
            master.confine(&master.duals(), RADIUS * node.dual_size());
            let gain = |candidate: &Disjunction| {
                master.simplex.restore(&checkpoint);
                master
                    .solve_under(candidate.sides()[side])
                    .map_or(0.0, |value| within_reason(offset + value - relaxation.value))
            };
            candidates.iter().map(gain).collect()
        };
        let (down, up) = rayon::join(|| promise(0), || promise(1));
        let mut waiting: Vec<(Disjunction, [f64; 2])> =
            candidates.into_iter().zip(down.into_iter().zip(up).map(Into::into)).collect();
        let score =
            |gains: [f64; 2]| gains.iter().map(|gain| gain.clamp(LEAST_SHARE * room, room)).product::<f64>();
        let (mut best, mut best_score, mut in_vain) = (None, f64::NEG_INFINITY, 0);
        while in_vain < LOOKAHEAD {
            let expected = waiting
                .iter()
                .map(|(candidate, promised)| score(self.gains.expected(candidate.subject, *promised, room)));
            let Some((place, _)) = expected
                .enumerate()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .filter(|(_, hope)| *hope > best_score)
            else {
                break;
            };
            let (candidate, promised) = waiting.swap_remove(place);
            let (children, gains) = self.evaluate(candidate.sides().map(|side| node.with(side)), relaxation);
            self.gains.note(candidate.subject, promised, gains.map(within_reason));
            in_vain += 1;
            if score(gains) > best_score {
                (best, best_score, in_vain) = (Some(children), score(gains), 0);
            }
        }
        best
    }

    /// None if every integer is whole and the same throughout the mix.
    fn candidates(&self, relaxation: &Relaxation, mix: &Mix) -> Vec<Disjunction> {
        let (structure, mut candidates) = (self.generator.structure, Vec::new());
        for (slot, column) in structure.master.columns.iter().enumerate() {
            let value = relaxation.master.simplex.value(slot);
            if (column.integer || column.may_be_whole)
                && (value - value.round()).abs() > tolerance::USED_WEIGHT
            {
                candidates
                    .push(Disjunction { subject: Subject { block: None, slot }, threshold: value.floor() });
            }
        }
        let mut is_mixed = !candidates.is_empty();
        for (block, (own, used)) in structure.blocks.iter().zip(mix).enumerate() {
            for slot in 0..own.wholes {
                let range = Interval::around(used.iter().map(|(proposal, _)| proposal.values[slot]));
                if range.width() > 0.0 {
                    is_mixed |= slot < own.integers;
                    let mean: f64 =
                        used.iter().map(|(proposal, weight)| weight * proposal.values[slot]).sum();
                    let threshold = mean.floor().clamp(range.min, range.max - 1.0);
                    candidates.push(Disjunction { subject: Subject { block: Some(block), slot }, threshold });
                }
            }
        }
        if is_mixed { candidates } else { Vec::new() }
    }

    /// Splits the interval of λ, if the blocks gain much by mixing integers that suit different values.
    fn halves(&self, node: &SearchNode, relaxation: &Relaxation, mix: &Mix) -> Option<[SearchNode; 2]> {
        let structure = self.generator.structure;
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
                    .map(|(proposal, weight)| weight * (proposal.values[block.wholes] - price).abs())
                    .sum::<f64>();
            }
        }
        let Interval { min, max } = node.price;
        (radius * spread / mix.len() as f64 > self.yardstick().room(relaxation.value)).then(|| {
            let cut = price.max(min + LEAST_HALF * (max - min)).min(max - LEAST_HALF * (max - min));
            [Interval { min, max: cut }, Interval { min: cut, max }]
                .map(|price| SearchNode { price, ..node.clone() })
        })
    }
}
