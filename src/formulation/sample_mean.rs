//! A weighted sum of maxima of linear expressions, in the objective.
//!
//! Samples often give maxima that differ only in a constant, as when the cost depends on a sum of
//! demands. Those of two pieces share one row. With thresholds t_1 < t_2 < … and weights w_j:
//!
//! ```text
//! Σ_j w_j max(0, y − t_j) = min Σ_j (w_1 + … + w_j) δ_j   with   Σ_j δ_j ≥ y − t_1,   0 ≤ δ_j ≤ t_(j+1) − t_j
//! ```

use good_lp::{Expression, IntoAffineExpression};
use indexmap::IndexMap;

use super::robust;
use crate::milp::Model;
use crate::system::Interval;
use crate::tolerance;

/// An expression's columns, with the bits of their coefficients.
pub type Signature = Vec<(usize, u64)>;

/// Coefficients that differ by rounding alone mostly get the same signature.
pub fn signature(model: &Model, expression: &Expression) -> Signature {
    let rounded = |(column, factor): (usize, f64)| (column, (factor.to_bits() + 8) >> 4);
    model.entries(expression).into_iter().map(rounded).collect()
}

struct Kink {
    threshold: f64,
    weight: f64,
}

/// Σ w max(0, y − threshold).
struct Hinges {
    argument: Expression,
    kinks: Vec<Kink>,
}

/// Collects the terms of the samples' costs.
pub trait SampleCosts {
    /// Adds the largest of `pieces` to the cost of these samples, which together have this `weight`.
    fn add(&mut self, model: &mut Model, samples: &[usize], weight: f64, pieces: &[Expression]);
}

/// Each sample's own cost.
pub struct BySample(pub Vec<Expression>);

impl BySample {
    pub fn new(count: usize) -> Self {
        Self(vec![Expression::default(); count])
    }
}

impl SampleCosts for BySample {
    fn add(&mut self, model: &mut Model, samples: &[usize], _: f64, pieces: &[Expression]) {
        let largest = robust::largest(model, pieces);
        samples.iter().for_each(|&sample| self.0[sample] += &largest);
    }
}

#[derive(Default)]
pub struct SampleMean {
    linear: Expression,
    hinges: IndexMap<Signature, Hinges>,
}

impl SampleCosts for SampleMean {
    fn add(&mut self, model: &mut Model, _: &[usize], weight: f64, pieces: &[Expression]) {
        let [first, second] = pieces else {
            return self.linear.add_mul(weight, robust::largest(model, pieces));
        };
        self.linear.add_mul(weight, first);
        let difference = second.clone() - first;
        let (threshold, key) = (-difference.constant(), signature(model, &difference));
        if key.is_empty() {
            self.linear += weight * (-threshold).max(0.0);
            return;
        }
        let hinges = self.hinges.entry(key);
        let hinges = hinges.or_insert_with(|| Hinges { argument: difference + threshold, kinks: Vec::new() });
        hinges.kinks.push(Kink { threshold, weight });
    }
}

impl SampleMean {
    /// The sum, with the rows and columns that it takes.
    pub fn finish(self, model: &mut Model) -> Expression {
        let mut total = self.linear;
        for Hinges { argument, mut kinks } in self.hinges.into_values() {
            kinks.sort_by(|a, b| a.threshold.total_cmp(&b.threshold));
            let size = Interval::around(kinks.iter().map(|kink| kink.threshold.abs())).max;
            let (mut covered, mut slope) = (Expression::from(kinks[0].threshold), 0.0);
            for (place, kink) in kinks.iter().enumerate() {
                slope += kink.weight;
                let max = kinks.get(place + 1).map_or(f64::INFINITY, |next| next.threshold - kink.threshold);
                if max > tolerance::ROUNDING * size {
                    let segment = model.column(Interval { min: 0.0, max }, false);
                    covered += segment;
                    total.add_mul(slope, segment);
                }
            }
            model.at_least(covered, argument);
            model.link_last();
        }
        total
    }
}
