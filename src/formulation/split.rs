//! `split`: an upper bound on the worst-case expectation of a sum of maxima, in polynomial size.
//!
//! Write the cost as a sum of terms k: the linear part, and each maximum. A term's piece i is a
//! constant c_ki plus a function f_kib of each block b. Take prices λ_kb ≥ 0 with Σ_k λ_kb ≤ λ, and
//! transfers g_kb, free at the block's ends, with Σ_k g_kb = 0. Theorem 3's value is at most
//!
//! ```text
//! λθ + mean_s Σ_k max_i [ c_ki + Σ_b max_ξ ( f_kib(ξ) + g_kb(ξ) − λ_kb |ξ − ξ̂_sb| ) ]
//! ```
//!
//! since each term may then move a sample on its own. If no sample can move, that is the value itself.

use std::collections::BTreeSet;

use good_lp::{Expression, Variable};
use indexmap::IndexMap;

use super::convex::Maxima;
use super::expectation::{Envelope, Expectation, Transport};
use super::function::{Function, add_ends};
use super::sample_mean::SampleCosts;
use crate::milp::Model;

/// Whether a sample can change the cost by a move in this block. At radius 0 that takes a jump at a
/// breakpoint on which it lies.
fn can_move(cost: &Maxima, expectation: &Expectation, block: usize) -> bool {
    let ball = &expectation.ball;
    if ball.radius > 0.0 || ball.metric.jump > 0.0 {
        return ball.radius > 0.0;
    }
    let places = ball.samples.iter().map(|sample| expectation.blocks[block].locate(sample.values[block]));
    let on_knots: BTreeSet<usize> =
        places.filter(|&(knot, share)| knot > 0 && share == 0.0).map(|(knot, _)| knot).collect();
    let functions = cost.maxima.iter().flatten().chain([&cost.base]);
    (functions.filter_map(|function| function.blocks.get(&block)))
        .any(|ends| on_knots.iter().any(|knot| ends[2 * knot - 1] != ends[2 * knot]))
}

/// Whether the bound is the exact value.
pub fn is_exact(cost: &Maxima, expectation: &Expectation) -> bool {
    !(0..expectation.blocks.len()).any(|block| can_move(cost, expectation, block))
}

/// Adds the bound to the samples' costs.
pub fn add_cost(model: &mut Model, cost: Maxima, expectation: &Expectation, costs: &mut impl SampleCosts) {
    model.label("worst_case");
    let count = expectation.blocks.len();
    let movable: Vec<bool> = (0..count).map(|block| can_move(&cost, expectation, block)).collect();
    let mut linear = cost.base;
    linear.add_scaled(1.0, &Function { blocks: expectation.mean_terms.clone(), ..Function::default() });
    let mut shared = vec![Expression::default(); count];
    for mut pieces in cost.maxima {
        let mut prices = vec![None; count];
        for block in blocks_of(&pieces).into_iter().filter(|&block| movable[block]) {
            // A constant could move between the terms freely, so the first end has none.
            let free = (1..expectation.blocks[block].ends()).map(|_| model.free().into());
            let transfer: Vec<Expression> = std::iter::once(Expression::default()).chain(free).collect();
            pieces
                .iter_mut()
                .for_each(|piece| add_ends(piece.blocks.entry(block).or_default(), 1.0, &transfer));
            add_ends(linear.blocks.entry(block).or_default(), -1.0, &transfer);
            prices[block] = expectation.price.map(|_| model.nonnegative());
            prices[block].iter().for_each(|&price| shared[block] += price);
        }
        add_term(model, costs, expectation, &pieces, &prices);
    }
    let mut rest = |shared: Expression| {
        let (price, own) = (expectation.price?, model.nonnegative());
        model.equal(shared + own, price);
        Some(own)
    };
    let prices: Vec<Option<Variable>> = shared.into_iter().map(&mut rest).collect();
    // The linear part's blocks need no sample in common.
    costs.add(model, &Vec::from_iter(0..expectation.ball.samples.len()), 1.0, &[linear.constant]);
    for (block, ends) in linear.blocks {
        add_term(
            model,
            costs,
            expectation,
            &[Function { blocks: [(block, ends)].into(), ..Function::default() }],
            &prices,
        );
    }
}

fn blocks_of(pieces: &[Function]) -> BTreeSet<usize> {
    pieces.iter().flat_map(|piece| piece.blocks.keys().copied()).collect()
}

/// Adds one term's mean over the samples. Those that agree on its blocks count as one.
fn add_term(
    model: &mut Model,
    costs: &mut impl SampleCosts,
    expectation: &Expectation,
    pieces: &[Function],
    prices: &[Option<Variable>],
) {
    let (ball, blocks) = (&expectation.ball, blocks_of(pieces));
    let transport =
        |block: usize| Transport { block: &expectation.blocks[block], ball, price: prices[block] };
    let mut envelopes: Vec<Vec<Envelope>> = (pieces.iter())
        .map(|piece| {
            piece.blocks.iter().map(|(&block, ends)| transport(block).envelope(model, block, ends)).collect()
        })
        .collect();
    if let ([piece], true) = (pieces, expectation.pools) {
        for (&block, envelope) in piece.blocks.keys().zip(&mut envelopes[0]) {
            transport(block).pool(model, block, envelope);
        }
    }
    let mut distinct: IndexMap<Vec<u64>, (Vec<usize>, f64)> = IndexMap::new();
    for (place, sample) in ball.samples.iter().enumerate() {
        let key = blocks.iter().map(|&block| sample.values[block].to_bits()).collect();
        let (places, weight) = distinct.entry(key).or_default();
        places.push(place);
        *weight += sample.weight;
    }
    for (places, weight) in distinct.into_values() {
        let values = &ball.samples[places[0]].values;
        let worst = |(piece, envelopes): (&Function, &mut Vec<Envelope>)| {
            let mut total = piece.constant.clone();
            for (&block, envelope) in piece.blocks.keys().zip(envelopes) {
                total += transport(block).worst(model, envelope, values[block]);
            }
            total
        };
        let worst: Vec<Expression> = pieces.iter().zip(&mut envelopes).map(worst).collect();
        costs.add(model, &places, weight, &worst);
    }
}
