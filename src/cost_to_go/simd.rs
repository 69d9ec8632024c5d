//! The loops in which learning spends its time, in the widest vector instructions that the machine has.
//!
//! The lanes are the same everywhere, and so is the order of each sum. So the instructions do not change the result.

use std::ops::{Deref, DerefMut};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

pub const LANES: usize = 8;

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

pub fn vectors(values: &[f64]) -> &[[f64; LANES]] {
    values.as_chunks().0
}

pub fn vectors_mut(values: &mut [f64]) -> &mut [[f64; LANES]] {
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
