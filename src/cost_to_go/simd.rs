//! The loops in which learning spends its time, in the widest vector instructions that the machine has.
//!
//! The lanes are the same everywhere, and so is the order of each sum. So the instructions do not change the result.

use std::ops::{Deref, DerefMut};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8, u64x8};

use crate::tolerance::cost_to_go::LEAST_STEP;

const LANES: usize = 8;

/// Rows of one length, which zeros fill up to whole vectors. Each starts a cache line, since a load across two is slow.
#[derive(Debug, Default)]
pub struct Matrix {
    values: Vec<f64>,
    start: usize,
    width: usize,
}

impl Matrix {
    pub fn zeros(rows: usize, length: usize) -> Self {
        let width = length.next_multiple_of(LANES);
        let mut values = vec![0.0; rows * width + LANES];
        let start = values.as_ptr().align_offset(size_of::<[f64; LANES]>()) % LANES;
        values.truncate(start + rows * width);
        Self { values, start, width }
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self[row * self.width..][..self.width]
    }

    pub fn set_column(&mut self, column: usize, values: &[f64]) {
        let width = self.width;
        values.iter().enumerate().for_each(|(row, &value)| self[row * width + column] = value);
    }

    /// The dot products of its first rows with a `vector`.
    pub fn multiply(&self, vector: &[f64], products: &mut [f64]) {
        dispatch!(Level::new(), simd => {
            for (place, product) in products.iter_mut().enumerate() {
                *product = dot_with(simd, self.row(place), vector);
            }
        });
    }

    /// A step of Gauss–Jordan elimination, which leaves the `column` with a 1 in this `row`, and zeros.
    pub fn pivot(&mut self, row: usize, column: usize) {
        let width = self.width;
        let (earlier, rest) = self.split_at_mut(row * width);
        let (own, later) = rest.split_at_mut(width);
        dispatch!(Level::new(), simd => {
            let pivot = own[column];
            for entries in vectors_mut(own) {
                (f64x8::load_array_ref(simd, entries) / pivot).store_array(entries);
            }
            for mut rest in [earlier, later] {
                while let Some(other) = rest.split_off_mut(..width) {
                    let factor = other[column];
                    for (entries, own) in vectors_mut(other).iter_mut().zip(vectors(own)) {
                        let change = f64x8::load_array_ref(simd, own) * factor;
                        (f64x8::load_array_ref(simd, entries) - change).store_array(entries);
                    }
                }
            }
        });
    }
}

impl Clone for Matrix {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len().checked_div(self.width).unwrap_or(0), self.width);
        copy.copy_from_slice(self);
        copy
    }
}

impl Deref for Matrix {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values[self.start..]
    }
}

impl DerefMut for Matrix {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.start..]
    }
}

fn vectors(values: &[f64]) -> &[[f64; LANES]] {
    values.as_chunks().0
}

fn vectors_mut(values: &mut [f64]) -> &mut [[f64; LANES]] {
    values.as_chunks_mut().0
}

#[inline(always)]
fn dot_with<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let mut sum = f64x8::splat(simd, 0.0);
    for (left, right) in vectors(left).iter().zip(vectors(right)) {
        sum += f64x8::load_array_ref(simd, left) * f64x8::load_array_ref(simd, right);
    }
    sum.reduce_sum()
}

pub fn dot(left: &Matrix, right: &Matrix) -> f64 {
    dispatch!(Level::new(), simd => dot_with(simd, left, right))
}

/// Adds the first of the `rows`, which are as long as `sum`, each times its factor.
pub fn add_rows(sum: &mut Matrix, factors: &[f64], rows: &[f64]) {
    let (sum, mut rows) = (vectors_mut(sum), vectors(rows));
    dispatch!(Level::new(), simd => {
        for &factor in factors {
            for (entries, row) in sum.iter_mut().zip(rows) {
                let change = f64x8::load_array_ref(simd, row) * factor;
                (f64x8::load_array_ref(simd, entries) + change).store_array(entries);
            }
            rows = &rows[sum.len()..];
        }
    });
}

/// A bit for each of the first 64 `points` that is not strictly between its `lower` and `upper` ends.
pub fn outside(points: &[f64], lower: &[f64], upper: &[f64]) -> u64 {
    dispatch!(Level::new(), simd => {
        let (ends, mut bits) = (vectors(lower).iter().zip(vectors(upper)), 0);
        for ((&points, (&lower, &upper)), first) in vectors(points).iter().zip(ends).zip((0..64).step_by(LANES)) {
            let points = f64x8::load_array(simd, points);
            bits |= (!(points.simd_gt(lower) & points.simd_lt(upper))).to_bitmask() << first;
        }
        bits
    })
}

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
