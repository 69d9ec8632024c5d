//! The ratio test of a stage's simplex method.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8, u64x8};

use super::simd::{LANES, Matrix, vectors, vectors_mut};
use crate::tolerance::cost_to_go::LEAST_STEP;

/// For points that move along a line, the steps after which each reaches the end of its interval.
///
/// The last bits of a step hold its point's number, so that the least step also tells whose it is.
#[derive(Debug, Clone, Default)]
pub struct RatioTest {
    steps: Matrix,
    number_bits: u64,
    /// By point: the rate up to which it counts as standing still.
    least_rates: Matrix,
    /// The point that got another end last, and the least step of the others. One often passes many ends in a row.
    latest: (Option<usize>, f64),
}

const NEVER: f64 = 1e300;

impl RatioTest {
    pub fn new(least_rates: &[f64]) -> Self {
        let steps = Matrix::zeros(1, least_rates.len());
        let mut own = steps.clone();
        own[..least_rates.len()].copy_from_slice(least_rates);
        Self {
            number_bits: steps.len().next_power_of_two() as u64 - 1,
            least_rates: own,
            steps,
            ..Self::default()
        }
    }

    /// The `points` move at their `rates` times `sign`, between their `lower` and `upper` ends.
    pub fn start(&mut self, points: &[f64], rates: &[f64], sign: f64, lower: &[f64], upper: &[f64]) {
        let steps = vectors_mut(&mut self.steps);
        let part = |values| &vectors(values)[..steps.len()];
        let (points, rates, lower, upper) = (part(points), part(rates), part(lower), part(upper));
        let least = part(&self.least_rates);
        self.latest.0 = None;
        dispatch!(Level::new(), simd => {
            let mut numbers = u64x8::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7]);
            for (place, step) in steps.iter_mut().enumerate() {
                let rate = f64x8::load_array(simd, rates[place]) * sign;
                let (lower, upper) = (f64x8::load_array(simd, lower[place]), f64x8::load_array(simd, upper[place]));
                let distance = rate.simd_gt(0.0).select(upper, lower) - f64x8::load_array(simd, points[place]);
                let own = rate.abs().simd_gt(least[place]).select(distance / rate, f64x8::splat(simd, NEVER));
                let bits = own.max(LEAST_STEP).min(NEVER).to_bits();
                f64x8::from_bits(bits & !self.number_bits | numbers).store_array(step);
                numbers += LANES as u64;
            }
        });
    }

    /// Gives one point another end, at this `distance`. Returns the point that is then first at its end, and its step
    /// to within rounding.
    #[inline]
    pub fn first_after(&mut self, number: usize, distance: f64, rate: f64) -> Option<(usize, f64)> {
        let (latest, others) = &mut self.latest;
        if latest.replace(number) != Some(number) {
            let own = self.steps[number];
            *others = dispatch!(Level::new(), simd => {
                let mut least = f64x8::splat(simd, NEVER);
                for &steps in vectors(&self.steps) {
                    let steps = f64x8::load_array(simd, steps);
                    least = steps.simd_eq(own).select(least, least.min(steps));
                }
                least.reduce_min()
            });
        }
        let bits =
            (distance * rate.recip()).clamp(LEAST_STEP, NEVER).to_bits() & !self.number_bits | number as u64;
        self.steps[number] = f64::from_bits(bits);
        let least = bits.min(others.to_bits());
        let step = f64::from_bits(least);
        (step < NEVER / 2.0).then_some(((least & self.number_bits) as usize, step))
    }
}
