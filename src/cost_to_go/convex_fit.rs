//! A smooth convex function whose slopes are near the targets':
//!
//! ```text
//! V(y) = c·y + Σ_j w_j² softplus(a_j·y + b_j)
//! ```
//!
//! Fitting slopes drops the constant, so no discount is needed. A maximum of cuts does far worse here: the
//! optimiser finds the gaps between them, and a sum of ridge functions has none.

use super::form::{add_scaled, difference, dot, largest, largest_term, scaled};
use super::function::{PiecewiseLinear, Ridge, Softplus, Target};
use super::pursuit::Pursuit;
use super::quasi_newton::minimise;
use super::slope_loss::SlopeLoss;
use super::whitening::Whitening;
use crate::simulate::statistics::Sorted;
use crate::tolerance::ROUNDING;

/// Where a softplus is cut into line segments, on either side of 0.
const KNOTS: [f64; 8] = [0.25, 0.8, 1.4, 2.05, 2.8, 3.7, 4.9, 6.6];
/// A fit may have this many ridges, and seven more for every four features. A quarter of them can be new.
const FEWEST_RIDGES: usize = 6;
const NEW_RIDGES: usize = 4;
/// Of L-BFGS, from the last fit. A fit of few features is cheap, and takes the second divided by their number.
const ITERATIONS: usize = 160;
const SMALL_ITERATIONS: usize = 400;
/// A first fit adds ridges and descends this many times.
const FIRST_PASSES: usize = 3;
/// Slopes below this quantile, or below this share of the steepest, all count as small.
const SMALL_QUANTILE: f64 = 0.25;
const SMALL_SHARE: f64 = 0.01;

/// In the features' own units.
#[derive(Debug, Clone, Default)]
pub struct ConvexFit {
    linear: Vec<f64>,
    ridges: Vec<Softplus>,
}

/// Of the targets' squared errors. They add up to 1.
///
/// Decisions turn on the small slopes near the optimum, and where stock runs out a slope can be hundreds of times as
/// steep. With equal weights, the errors there would decide even whether one more unit is a gain or a loss.
fn weights(targets: &[Target], sizes: &[f64]) -> Vec<f64> {
    let steepness = |target: &Target| {
        target.slopes.iter().zip(sizes).map(|(slope, size)| (slope * size).powi(2)).sum::<f64>().sqrt()
    };
    let all = Vec::from_iter(targets.iter().map(steepness));
    let small = Sorted::new(all.iter().copied()).quantile(SMALL_QUANTILE);
    let small = small.max(SMALL_SHARE * largest(&all)).max(f64::MIN_POSITIVE);
    let weights = Vec::from_iter(all.iter().map(|own| small / small.hypot(*own)));
    scaled(&weights, weights.iter().sum::<f64>().recip())
}

impl ConvexFit {
    /// Goes on from this fit. New ridges start along one of the `directions`.
    pub fn refit(&self, targets: &[Target], sizes: &[f64], directions: &[Vec<f64>]) -> Self {
        let size = sizes.len();
        if size == 0 || targets.is_empty() {
            return Self::default();
        }
        let (weights, mut linear) = (weights(targets, sizes), vec![0.0; size]);
        targets
            .iter()
            .zip(&weights)
            .for_each(|(target, &weight)| add_scaled(&mut linear, weight, &target.slopes));
        let deviations = Vec::from_iter(targets.iter().map(|target| difference(&target.slopes, &linear)));
        let rounding = ROUNDING * largest_term(std::slice::from_ref(&linear), sizes);
        if largest_term(&deviations, sizes) <= rounding.max(f64::MIN_POSITIVE) {
            return Self { linear, ridges: Vec::new() };
        }
        let whitening = Whitening::new(targets, &deviations, &weights, sizes);
        let points = Vec::from_iter(targets.iter().map(|target| whitening.point(&target.features)));
        let slopes = Vec::from_iter(deviations.iter().map(|own| whitening.form(own)));
        let unit =
            slopes.iter().zip(&weights).map(|(own, weight)| weight * dot(own, own)).sum::<f64>().sqrt();
        let slopes = Vec::from_iter(slopes.iter().map(|own| scaled(own, unit.recip())));
        let directions = Vec::from_iter(directions.iter().map(|direction| whitening.form(direction)));
        let whitened = |ridge: &Softplus| Softplus {
            direction: whitening.form(&ridge.direction),
            offset: ridge.offset + dot(&ridge.direction, &whitening.centre),
            weight: ridge.weight / unit,
        };

        let (mut loss, most) = (SlopeLoss::new(&points, &slopes, &weights), FEWEST_RIDGES + 7 * size / 4);
        let mut fit = Self { linear: Vec::new(), ridges: self.ridges.iter().map(whitened).collect() };
        for _ in 0..if self.ridges.is_empty() { FIRST_PASSES } else { 1 } {
            let mut pursuit = Pursuit::new(&points, &weights, &slopes, fit.ridges);
            pursuit.extend(&directions, most.div_ceil(NEW_RIDGES), most);
            (fit.linear, fit.ridges) = pursuit.finish();
            fit = fit.descend(&mut loss, ITERATIONS.max(SMALL_ITERATIONS / size));
        }

        let natural = |ridge: &Softplus| {
            let direction = whitening.natural(&ridge.direction);
            let offset = ridge.offset - dot(&direction, &whitening.centre);
            Softplus { direction, offset, weight: ridge.weight * unit }
        };
        add_scaled(&mut linear, unit, &whitening.natural(&fit.linear));
        Self { linear, ridges: fit.ridges.iter().map(natural).collect() }
    }

    fn descend(self, loss: &mut SlopeLoss, iterations: usize) -> Self {
        let (size, mut parameters) = (self.linear.len(), self.linear);
        for Softplus { direction, offset, weight } in self.ridges {
            parameters.extend(direction.into_iter().chain([offset, weight.sqrt()]));
        }
        let fitted =
            minimise(&parameters, iterations, |parameters, gradient| loss.evaluate(parameters, gradient));
        let ridge = |own: &[f64]| Softplus {
            direction: own[..size].to_vec(),
            offset: own[size],
            weight: own[size + 1].powi(2),
        };
        Self {
            linear: fitted[..size].to_vec(),
            ridges: fitted[size..].chunks_exact(size + 2).map(ridge).collect(),
        }
    }

    /// Its linear part, and its ridges in line segments.
    pub fn piecewise(&self) -> (Vec<f64>, Vec<Ridge>) {
        let knots: Vec<f64> = KNOTS.iter().rev().map(|knot| -knot).chain(KNOTS).collect();
        let chords = knots
            .windows(2)
            .map(|ends| (ends[1].exp().ln_1p() - ends[0].exp().ln_1p()) / (ends[1] - ends[0]));
        let slopes: Vec<f64> = [0.0].into_iter().chain(chords).chain([1.0]).collect();
        let ridge = |ridge: &Softplus| {
            let knots = knots.iter().map(|knot| knot - ridge.offset).collect();
            Ridge {
                direction: ridge.direction.clone(),
                profile: PiecewiseLinear { knots, slopes: scaled(&slopes, ridge.weight) },
            }
        };
        (self.linear.clone(), self.ridges.iter().map(ridge).collect())
    }
}
