//! Closed ranges of numbers.

use serde::{Deserialize, Serialize};

use crate::tolerance;

/// A closed range of numbers. Either end may be infinite.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Interval {
    pub min: f64,
    pub max: f64,
}

impl Interval {
    pub const ALL: Self = Self { min: f64::NEG_INFINITY, max: f64::INFINITY };

    pub const NONNEGATIVE: Self = Self { min: 0.0, max: f64::INFINITY };

    pub fn point(value: f64) -> Self {
        Self { min: value, max: value }
    }

    /// The least interval around `values`. It is empty, with `min > max`, if there are none.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let empty = Self { min: f64::INFINITY, max: f64::NEG_INFINITY };
        values
            .into_iter()
            .fold(empty, |range, value| Self { min: range.min.min(value), max: range.max.max(value) })
    }

    pub fn width(self) -> f64 {
        self.max - self.min
    }

    /// For a factor above 0.
    pub fn scaled(self, factor: f64) -> Self {
        Self { min: self.min * factor, max: self.max * factor }
    }

    /// The part that is in `other` too.
    pub fn within(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    pub fn middle(self) -> f64 {
        self.min + self.width() / 2.0
    }

    /// Whether `value` is inside, allowing for the rounding of ends such as `1000 * (1 - 0.2)`.
    pub fn holds(self, value: f64) -> bool {
        let rounding = tolerance::ROUNDING * value.abs();
        self.min - rounding <= value && value <= self.max + rounding
    }
}
