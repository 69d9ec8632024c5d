//! The worst-case CVaR of the total cost C, as one more maximum in Theorem 3 (Rockafellar and Uryasev, 2000).
//!
//! ```text
//! sup_P CVaR_α(C) = min over τ of  τ + sup_P E max(C − τ, 0) / (1 − α)
//! ```
//!
//! The mean has its own worst distribution, and so its own price of transport. The first decision chooses the
//! threshold τ. Later ones keep it and carry the cost so far, so that all of them serve the same objective.

use good_lp::Expression;

use super::convex::Maxima;
use super::expectation::Expectation;
use super::function::Function;
use super::options::ConvexCosts;
use super::sample_mean::BySample;
use super::{lipschitz, robust, split};
use crate::ambiguity::{Ball, Sample};
use crate::error::{Result, refuse};
use crate::milp::Model;
use crate::policy::Block;

/// Every sample has a row for each piece, since none are generated.
const MOST_PIECES: usize = 1_024;

/// The objective `mean` × E C + `excess` × E max(C − `threshold`, 0).
pub struct RiskObjective {
    pub mean: f64,
    pub excess: f64,
    pub threshold: Expression,
}

impl RiskObjective {
    /// Its value where each sample has one of these `costs`.
    pub fn on_samples(&self, model: &mut Model, samples: &[Sample], costs: &[Expression]) -> Expression {
        let floors = vec![Expression::default(); costs.len()];
        mean(samples, costs) * self.mean + self.mean_excess(model, samples, costs, &floors)
    }

    /// Adds its worst case over the ball to the model's cost.
    pub fn add_worst_case(
        &self,
        model: &mut Model,
        cost: &UncertainCost,
        ball: &Ball,
        blocks: &[Block],
    ) -> Result<()> {
        let weighted =
            |model: &mut Model, weight| Expectation::by_sample(model, ball.clone(), blocks.to_vec(), weight);
        let expectation = weighted(model, self.excess);
        let shares_duals = expectation.price.is_none() && expectation.mean_terms.is_empty();
        let floors = listed(model, &Maxima::new(Function::default()), expectation.clone());
        let mut costs = cost.by_sample(model, expectation)?;
        let mut total = self.mean_excess(model, &ball.samples, &costs, &floors);
        if self.mean > 0.0 && !shares_duals {
            let expectation = weighted(model, self.mean);
            costs = cost.by_sample(model, expectation)?;
        }
        total.add_mul(self.mean, mean(&ball.samples, &costs));
        model.add_cost(&total);
        Ok(())
    }

    /// `floors` have what the piece 0 comes to for each sample.
    fn mean_excess(
        &self,
        model: &mut Model,
        samples: &[Sample],
        costs: &[Expression],
        floors: &[Expression],
    ) -> Expression {
        model.label("risk");
        let excess = |(cost, floor): (&Expression, &Expression)| {
            let excess = model.free();
            model.at_least(excess, cost.clone() - &self.threshold);
            model.at_least(excess, floor);
            excess.into()
        };
        let excesses: Vec<Expression> = costs.iter().zip(floors).map(excess).collect();
        mean(samples, &excesses) * self.excess
    }
}

fn mean(samples: &[Sample], values: &[Expression]) -> Expression {
    samples.iter().zip(values).map(|(sample, value)| value.clone() * sample.weight).sum()
}

/// A cost, with how its maxima are treated.
pub struct UncertainCost {
    pub maxima: Maxima,
    pub treatment: ConvexCosts,
    pub bounds_by_slope: bool,
}

impl UncertainCost {
    /// The most that each sample can cost, net of transport, or an upper bound on that.
    fn by_sample(&self, model: &mut Model, expectation: Expectation) -> Result<Vec<Expression>> {
        let (cost, mut costs) = (&self.maxima, BySample::new(expectation.ball.samples.len()));
        if self.bounds_by_slope && lipschitz::applies(cost, &expectation) {
            lipschitz::add_cost(model, cost.clone(), &expectation, &mut costs);
        } else if !cost.maxima.is_empty()
            && (self.treatment == ConvexCosts::Split || split::is_exact(cost, &expectation))
        {
            split::add_cost(model, cost.clone(), &expectation, &mut costs);
        } else if cost.piece_count() > MOST_PIECES {
            refuse!(
                "with `cost.risk`, `policy.convex_costs = \"exact\"` takes a total cost of up to {MOST_PIECES} pieces; \
                 use `split`, or a shorter horizon"
            );
        } else {
            return Ok(listed(model, cost, expectation));
        }
        Ok(costs.0)
    }
}

/// The same exactly, from all the pieces.
fn listed(model: &mut Model, cost: &Maxima, mut expectation: Expectation) -> Vec<Expression> {
    model.label("worst_case");
    let (choices, count) = (cost.choices(), expectation.ball.samples.len());
    let worst = |sample: usize| {
        let pieces: Vec<_> =
            choices.iter().map(|choice| expectation.worst(model, cost, choice, sample)).collect();
        robust::largest(model, &pieces)
    };
    (0..count).map(worst).collect()
}
