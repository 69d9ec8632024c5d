//! An axis: its range, which is always finite and never empty, and its ticks.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;

use crate::system::Interval;
use crate::text::significant;
use crate::tolerance;

#[derive(Debug, Clone, Default)]
pub struct Axis {
    pub label: String,
    /// Values that the range has to include, besides those of the marks.
    pub include: Vec<f64>,
    /// Names for 0, 1, 2 and so on, in place of numbers.
    pub categories: Vec<String>,
    pub is_integer: bool,
    /// Whether its numbers are days since 1970.
    pub is_time: bool,
}

impl Axis {
    pub fn numbers(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    pub fn integers(label: impl Into<String>) -> Self {
        Self { is_integer: true, ..Self::numbers(label) }
    }

    pub fn dates(label: impl Into<String>, whole_days: bool) -> Self {
        Self { is_time: true, is_integer: whole_days, ..Self::numbers(label) }
    }

    pub fn categories(label: impl Into<String>, categories: Vec<String>) -> Self {
        Self { categories, ..Self::numbers(label) }
    }

    pub fn including(self, values: impl IntoIterator<Item = f64>) -> Self {
        Self { include: values.into_iter().collect(), ..self }
    }

    pub fn range(&self, values: impl Iterator<Item = f64>) -> Interval {
        if !self.categories.is_empty() {
            return Interval { min: -0.5, max: self.categories.len() as f64 - 0.5 };
        }
        // Plotters hangs on a range that is infinite, or too narrow for its magnitude.
        let finite = values.chain(self.include.iter().copied()).filter(|value| value.abs() < 1e300);
        let range = Some(Interval::around(finite))
            .filter(|range| range.min <= range.max)
            .unwrap_or(Interval::point(0.0));
        let margin = match range.width() {
            width if self.is_time && width > 0.0 => 0.02 * width,
            width if width > tolerance::FLAT_AXIS + tolerance::FLAT_AXIS_SHARE * range.max.abs() => {
                0.07 * width
            }
            _ => (0.05 * range.max.abs())
                .max(if self.is_integer || range.max.abs() < tolerance::PLOTTED_AS_ZERO { 1.0 } else { 0.0 }),
        };
        Interval { min: range.min - margin, max: range.max + margin }
    }

    /// At most about `most` positions with their labels.
    pub fn ticks(&self, range: Interval, most: usize) -> Vec<(f64, String)> {
        if !self.categories.is_empty() {
            let named = self.categories.iter().enumerate().map(|(index, name)| (index as f64, name.clone()));
            return named.step_by(self.categories.len().div_ceil(most.max(1))).collect();
        }
        if self.is_time {
            return super::calendar::ticks(range, most, self.is_integer);
        }
        let scale = RangedCoordf64::from(range.min..range.max);
        let with = |most: usize| scale.key_points(most);
        let points = (most.max(2)..most + 8).map(with).find(|points| points.len() >= 2).unwrap_or_default();
        let clean = |point: f64| {
            if point.abs() < tolerance::TICK_ROUNDING * range.width() { 0.0 } else { point }
        };
        let points = points
            .into_iter()
            .map(clean)
            .filter(|point| !self.is_integer || (point - point.round()).abs() < tolerance::TICK_ROUNDING);
        points.map(|point| (point, significant(point, 10))).collect()
    }
}
