//! Linear functions of one stage's values, as dense rows.

use std::ops::Range;

use super::piecewise::net;
use crate::tolerance::dynamic::CANCELLATION;

/// One factor for each of a stage's [`Places`].
pub type Coefficients = Vec<f64>;

/// The place of the level at the start of the stage. A system with no state has a level of 0.
pub const LEVEL: usize = 0;

/// The order of a stage's values: the level, the controls, the disturbances, the next level, the
/// stage's cost, and a 1 for the constant.
#[derive(Debug, Clone, Copy)]
pub struct Places {
    pub control_count: usize,
    pub disturbance_count: usize,
}

impl Places {
    pub fn control(self, index: usize) -> usize {
        1 + index
    }

    pub fn controls(self) -> Range<usize> {
        1..1 + self.control_count
    }

    pub fn disturbances(self) -> Range<usize> {
        self.controls().end..self.next()
    }

    pub fn next(self) -> usize {
        1 + self.control_count + self.disturbance_count
    }

    pub fn cost(self) -> usize {
        self.next() + 1
    }

    pub fn constant(self) -> usize {
        self.next() + 2
    }

    pub fn zeros(self) -> Coefficients {
        vec![0.0; self.constant() + 1]
    }

    /// Values that are all 0, but for the constant's 1.
    pub fn origin(self) -> Vec<f64> {
        self.row(LEVEL, 0.0, 1.0)
    }

    /// `factor` times the value at `place`, plus `constant`.
    pub fn row(self, place: usize, factor: f64, constant: f64) -> Coefficients {
        let mut row = self.zeros();
        (row[place], row[self.constant()]) = (factor, constant);
        row
    }
}

/// The row's value, or 0 if only rounding is left of its terms.
pub fn dot(row: &[f64], values: &[f64]) -> f64 {
    let (mut sum, mut size) = (0.0, 0.0);
    for (factor, value) in row.iter().zip(values) {
        sum += factor * value;
        size += (factor * value).abs();
    }
    if f64::abs(sum) < CANCELLATION * size { 0.0 } else { sum }
}

/// `first + factor * second`.
pub fn combined(first: &[f64], factor: f64, second: &[f64]) -> Coefficients {
    first.iter().zip(second).map(|(first, second)| net(*first, factor * second)).collect()
}

pub fn divided(row: &[f64], divisor: f64) -> Coefficients {
    // Adding 0 turns -0 into 0, which would sort apart.
    row.iter().map(|factor| factor / divisor + 0.0).collect()
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).fold(0.0, f64::max)
}

pub fn are_same(first: &[f64], second: &[f64]) -> bool {
    first.iter().zip(second).all(|(first, second)| net(*first, -second) == 0.0)
}

/// Sorted, and with no repeats.
pub fn distinct(mut rows: Vec<Coefficients>) -> Vec<Coefficients> {
    rows.sort_by(|first, second| {
        let orders = first.iter().zip(second).map(|(first, second)| first.total_cmp(second));
        orders.fold(std::cmp::Ordering::Equal, std::cmp::Ordering::then)
    });
    rows.dedup_by(|first, second| are_same(first, second));
    rows
}

/// Of rows that differ only in their constant, keeps the one with the largest.
pub fn tightest(rows: Vec<Coefficients>) -> Vec<Coefficients> {
    let mut rows = distinct(rows);
    rows.reverse();
    rows.dedup_by(|row, kept| {
        let constant = row.len() - 1;
        let is_parallel = are_same(&row[..constant], &kept[..constant]);
        if is_parallel {
            kept[constant] = kept[constant].max(row[constant]);
        }
        is_parallel
    });
    rows
}

/// Every way to take one value from each list.
pub fn combinations<'a>(lists: impl IntoIterator<Item = &'a [f64]>) -> Vec<Vec<f64>> {
    lists.into_iter().fold(vec![Vec::new()], |heads, list| {
        heads.iter().flat_map(|head| list.iter().map(move |&value| [&head[..], &[value]].concat())).collect()
    })
}

/// At most `most` of the values, evenly spread, with the first and the last.
pub fn spread(values: &[f64], most: usize) -> Vec<f64> {
    if values.len() <= most {
        return values.to_vec();
    }
    (0..most).map(|step| values[step * (values.len() - 1) / (most - 1)]).collect()
}
