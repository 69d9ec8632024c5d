//! The worst-case expectation over a ball, by duality: Lemma 1, Theorem 3 and Theorem 4.
//!
//! For a cost with pieces k, each a constant r_k plus a function f_kb of each block b:
//!
//! ```text
//! min over λ ≥ 0, β ≥ 0 of   λθ + mean_s max_k [ r_k + Σ_b η_kbs ]
//! η_kbs = max over ξ of  f_kb(ξ) + β_low (ξ − low_b) + β_high (high_b − ξ) − λ |ξ − ξ̂_sb|
//! ```
//!
//! The multipliers β of the bounds on the mean are Theorem 4's. The inner function is piecewise
//! linear, so its maximum is at the sample or at a segment's end, and Lemma 1's duals ζ drop out.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use good_lp::{Expression, Variable};

use super::convex::{Choice, Maxima};
use super::function::{add_ends, between, map_distinct, shorten};
use super::prefixes::{self, Mass, Moves};
use super::robust;
use crate::ambiguity::Ball;
use crate::milp::Model;
use crate::policy::Block;

#[derive(Debug, Clone)]
pub struct Expectation {
    pub ball: Ball,
    /// Those of the lookahead.
    pub blocks: Vec<Block>,
    /// λ. A radius of 0 or ∞ needs none.
    pub price: Option<Variable>,
    /// What the bounds on the mean add at each end of a block.
    pub mean_terms: BTreeMap<usize, Vec<Expression>>,
    /// Whether only the mean over the samples counts, so that they may be pooled.
    pub pools: bool,
    envelopes: HashMap<(usize, Choice), Envelope>,
}

/// One block of one piece.
#[derive(Debug, Clone, Default)]
pub struct Envelope {
    ends: Vec<Expression>,
    /// For each segment that holds a sample: the best that moving to the left from its left end
    /// gives, and to the right from its right end.
    sides: BTreeMap<usize, [Expression; 2]>,
    /// For each segment, the gain from each unit moved to the left and to the right.
    rates: HashMap<usize, [Variable; 2]>,
    /// The maximum for each sample value, by its bits.
    worst: HashMap<u64, Expression>,
    /// For each pooled segment, the mean of that over its samples.
    pooled: HashMap<usize, Expression>,
}

impl Expectation {
    /// Adds the duals of the radius and of the bounds on the mean, with their costs.
    pub fn new(model: &mut Model, ball: Ball, blocks: Vec<Block>) -> Self {
        Self { pools: true, ..Self::by_sample(model, ball, blocks, 1.0) }
    }

    /// The same for an expectation with this weight in the objective, where each sample's own value counts.
    pub fn by_sample(model: &mut Model, ball: Ball, blocks: Vec<Block>, weight: f64) -> Self {
        model.label("transport_price");
        let price = (ball.radius > 0.0 && ball.radius.is_finite()).then(|| model.nonnegative());
        if let Some(price) = price {
            model.add_cost(&(weight * ball.radius * price));
        }
        let mut mean_terms: BTreeMap<usize, Vec<Expression>> = BTreeMap::new();
        model.label("mean_price");
        for (index, block) in blocks.iter().enumerate() {
            for (sign, bound) in [(1.0, ball.mean[index].min), (-1.0, ball.mean[index].max)] {
                if bound.is_finite() {
                    let dual = model.nonnegative();
                    let ends = (0..block.ends()).map(|end| (block.end(end) - bound) * dual);
                    add_ends(mean_terms.entry(index).or_default(), sign, &ends.collect::<Vec<_>>());
                }
            }
        }
        Self { ball, blocks, price, mean_terms, pools: false, envelopes: HashMap::new() }
    }

    /// The most that one piece of the cost can gain from one sample, net of transport. If the cost
    /// has no other piece, only the mean of this over the samples is right.
    pub fn worst(&mut self, model: &mut Model, cost: &Maxima, choice: &Choice, sample: usize) -> Expression {
        let mut total = cost.constant(choice);
        for (index, block) in self.blocks.iter().enumerate() {
            let transport = Transport { block, ball: &self.ball, price: self.price };
            let key = (index, cost.relevant(choice, index));
            let envelope = self.envelopes.entry(key).or_insert_with(|| {
                let mut ends = cost.ends(choice, index);
                if let Some(mean_term) = self.mean_terms.get(&index) {
                    add_ends(&mut ends, 1.0, mean_term);
                }
                let mut envelope = transport.envelope(model, index, &ends);
                if self.pools && cost.maxima.is_empty() {
                    transport.pool(model, index, &mut envelope);
                }
                envelope
            });
            total += transport.worst(model, envelope, self.ball.samples[sample].values[index]);
        }
        total
    }
}

/// How one block's samples may move.
pub struct Transport<'a> {
    pub block: &'a Block,
    pub ball: &'a Ball,
    pub price: Option<Variable>,
}

impl Transport<'_> {
    pub fn envelope(&self, model: &mut Model, index: usize, ends: &[Expression]) -> Envelope {
        let Some(price) = self.price.filter(|_| !ends.is_empty()) else {
            let ends = ends.to_vec();
            return Envelope { ends, ..Envelope::default() };
        };
        let ends = map_distinct(ends, |end| shorten(model, end));
        let samples = self.ball.samples.iter();
        let occupied: BTreeSet<usize> =
            samples.map(|sample| self.block.locate(sample.values[index]).0).collect();
        let rising = 0..ends.len();
        let left = self.chain(model, price, &ends, rising.clone(), occupied.iter().map(|j| 2 * j));
        let right = self.chain(model, price, &ends, rising.rev(), occupied.iter().rev().map(|j| 2 * j + 1));
        let sides = left.into_iter().zip(right.into_iter().rev()).map(<[Expression; 2]>::from);
        Envelope { sides: occupied.iter().copied().zip(sides).collect(), ends, ..Envelope::default() }
    }

    /// For each of `stops`, the best of the ends up to it in `order`, net of the way there.
    ///
    /// Each stop builds on the one before, so the rows grow with the ends and not their square.
    fn chain(
        &self,
        model: &mut Model,
        price: Variable,
        ends: &[Expression],
        mut order: impl Iterator<Item = usize>,
        stops: impl Iterator<Item = usize>,
    ) -> Vec<Expression> {
        let jump = self.ball.metric.jump;
        let place = |end: usize| self.block.end(end) + jump * (end / 2) as f64;
        let mut last: Option<(usize, Expression)> = None;
        let mut best = Vec::new();
        for stop in stops {
            let passed = order.by_ref().take_while(|&end| end != stop).chain([stop]);
            let options: Vec<Expression> = (last.into_iter())
                .chain(passed.map(|end| (end, ends[end].clone())))
                .map(|(end, value)| match (place(stop) - place(end)).abs() {
                    0.0 => value,
                    distance => value - distance * price,
                })
                .collect();
            let value = robust::largest(model, &options);
            best.push(value.clone());
            last = Some((stop, value));
        }
        best
    }

    /// Whether a sample can take any mix of a segment's two sides.
    fn mixes_sides(&self) -> bool {
        self.ball.metric.convex_hull || self.block.segments() == 1
    }

    /// For a term of which only the mean counts: in a segment with many values, every sample gets
    /// the mean of their η.
    pub fn pool(&self, model: &mut Model, index: usize, envelope: &mut Envelope) {
        let Some(price) = self.price.filter(|_| !envelope.ends.is_empty() && !self.mixes_sides()) else {
            return;
        };
        let mut segments: BTreeMap<usize, Vec<Mass>> = BTreeMap::new();
        for sample in &self.ball.samples {
            let (segment, share) = self.block.locate(sample.values[index]);
            segments.entry(segment).or_default().push(Mass { share, weight: sample.weight });
        }
        for (segment, mut masses) in segments {
            masses.sort_by(|a, b| a.share.total_cmp(&b.share));
            let merge =
                |equal: &[Mass]| Mass { weight: equal.iter().map(|mass| mass.weight).sum(), ..equal[0] };
            let masses: Vec<Mass> = masses.chunk_by(|a, b| a.share == b.share).map(merge).collect();
            if masses.len() > prefixes::FEW_VALUES {
                let [left, right] = envelope.sides[&segment].clone();
                let crossing = (self.block.knots[segment + 1] - self.block.knots[segment]) * price;
                let moves = Moves {
                    stay: [0, 1].map(|end| envelope.ends[2 * segment + end].clone()),
                    left: [left.clone(), left - &crossing],
                    right: [right.clone() - &crossing, right],
                };
                envelope.pooled.insert(segment, prefixes::mean(model, moves, &masses));
            }
        }
    }

    /// η for a sample with this value.
    pub fn worst<'e>(&self, model: &mut Model, envelope: &'e mut Envelope, value: f64) -> &'e Expression {
        let segment = self.block.locate(value).0;
        if envelope.pooled.contains_key(&segment) {
            return &envelope.pooled[&segment];
        }
        if !envelope.worst.contains_key(&value.to_bits()) {
            let worst =
                if envelope.ends.is_empty() { 0.0.into() } else { self.add_worst(model, envelope, value) };
            envelope.worst.insert(value.to_bits(), worst);
        }
        &envelope.worst[&value.to_bits()]
    }

    fn add_worst(&self, model: &mut Model, envelope: &mut Envelope, value: f64) -> Expression {
        let (segment, share) = self.block.locate(value);
        let ends = &envelope.ends;
        if self.ball.radius.is_infinite() {
            return robust::largest(model, ends);
        }
        let Some(price) = self.price else {
            // The left limit at a breakpoint is no distance away, except in the lifted space.
            if share == 0.0 && segment > 0 && self.ball.metric.jump == 0.0 {
                return robust::largest(model, &ends[2 * segment - 1..=2 * segment]);
            }
            return between(&ends[2 * segment], &ends[2 * segment + 1], share);
        };
        let [left, right] = &envelope.sides[&segment];
        let width = self.block.knots[segment + 1] - self.block.knots[segment];
        let ways = [share * width, (1.0 - share) * width];
        if self.mixes_sides() {
            // In the lifted hull a sample can take any mix of the two sides, so it moves along the
            // line between them, and all the samples of a segment gain at the same two rates.
            let rates = envelope.rates.entry(segment).or_insert_with(|| {
                [(left, right), (right, left)].map(|(to, from)| {
                    let rate = model.nonnegative();
                    model.at_least(width * (rate + price), to.clone() - from);
                    rate
                })
            });
            return between(left, right, share) + ways[0] * rates[0] + ways[1] * rates[1];
        }
        let worst = between(&ends[2 * segment], &ends[2 * segment + 1], share) + model.nonnegative();
        for (side, way) in [left, right].into_iter().zip(ways) {
            model.at_least(&worst, side.clone() - way * price);
        }
        worst
    }
}
