//! What stands in for `split` where that would have too many rows, and the radius is small.
//!
//! If the price λ is at least the cost's steepest slope in any block, no sample gains by moving. So
//! Theorem 3's value is at most λθ plus the sample mean, and its rows do not grow with samples times
//! blocks. It is `split` with every gain held at 0, and close to it while the worst case has room to
//! spend all of θ on the steepest slopes.

use good_lp::Expression;

use super::convex::Maxima;
use super::expectation::Expectation;
use super::function::{Function, numbers};
use super::robust;
use super::sample_mean::SampleCosts;
use crate::milp::Model;

/// Whether there is a price of transport, and the cost has no jump.
pub fn applies(cost: &Maxima, expectation: &Expectation) -> bool {
    let mut blocks = cost.maxima.iter().flatten().chain([&cost.base]).flat_map(|each| each.blocks.values());
    expectation.price.is_some()
        && expectation.ball.metric.jump == 0.0
        && blocks.all(|ends| (2..ends.len()).step_by(2).all(|end| ends[end - 1] == ends[end]))
}

pub fn add_cost(model: &mut Model, cost: Maxima, expectation: &Expectation, costs: &mut impl SampleCosts) {
    model.label("worst_case");
    let mut linear = cost.base;
    linear.add_scaled(1.0, &Function { blocks: expectation.mean_terms.clone(), ..Function::default() });
    let terms: Vec<Vec<Function>> = cost.maxima.into_iter().chain([vec![linear]]).collect();
    let price: Expression = expectation.price.into_iter().sum();
    for (index, block) in expectation.blocks.iter().enumerate() {
        for (segment, knots) in block.knots.windows(2).enumerate() {
            let rise = |piece: &Function| match piece.blocks.get(&index) {
                Some(ends) => ends[2 * segment + 1].clone() - &ends[2 * segment],
                None => Expression::default(),
            };
            let mut totals = [Expression::default(), Expression::default()];
            for pieces in &terms {
                let steepest = steepest(model, &pieces.iter().map(rise).collect::<Vec<_>>());
                totals.iter_mut().zip(steepest).for_each(|(total, own)| *total += own);
            }
            for total in totals {
                model.at_least((knots[1] - knots[0]) * price.clone(), total);
            }
        }
    }
    for (place, sample) in expectation.ball.samples.iter().enumerate() {
        for pieces in &terms {
            let values: Vec<Expression> =
                pieces.iter().map(|piece| piece.at(&expectation.blocks, &sample.values)).collect();
            costs.add(model, &[place], sample.weight, &values);
        }
    }
}

/// The largest of these rises, and the largest fall.
fn steepest(model: &mut Model, rises: &[Expression]) -> [Expression; 2] {
    match rises {
        // One column serves both, since max(a, b) − a = max(−a, −b) + b.
        [first, second] if numbers(rises).is_none() => {
            let excess = model.nonnegative();
            model.at_least(excess, second.clone() - first);
            [first.clone() + excess, excess - second.clone()]
        }
        _ => [1.0, -1.0].map(|sign| {
            robust::largest(model, &rises.iter().map(|rise| sign * rise.clone()).collect::<Vec<_>>())
        }),
    }
}
