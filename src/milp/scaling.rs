//! Units in which a model's numbers are near 1.
//!
//! HiGHS's tolerances are absolute, and its search does not rescale. On orders in the millions it
//! can stall, or prove a bound that is wrong, and it drops entries of 1e-9 or less. So a model with
//! very large or very small numbers goes in with other units, found by least squares on the logarithms
//! of its numbers. They are powers of two, which lose no digits.

use super::model::{Model, Row};
use crate::tolerance;

/// A model whose numbers are all within this range keeps its own units.
const WELL_SCALED: std::ops::RangeInclusive<f64> = 0.05..=2e4;
/// log₂ of the size that bounds and right-hand sides are brought to.
const LEVEL: f64 = 5.0;
/// A column with only smaller entries is in the wrong unit. A chain of a few such multiplies to a tiny gain.
const SMALL_COLUMN: f64 = 0.0005;
const PASSES: usize = 40;

/// The solver sees `value / columns[j]`, rows times `rows[i]`, and the objective times `objective`.
#[derive(Debug)]
pub struct Scaling {
    pub columns: Vec<f64>,
    pub rows: Vec<f64>,
    pub objective: f64,
    active: bool,
}

fn logarithm(value: f64) -> Option<f64> {
    (value != 0.0 && value.is_finite()).then(|| value.abs().log2())
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: Option<f64>) {
        *self = value.map_or(*self, |value| Self { sum: self.sum + value, count: self.count + 1.0 });
    }

    fn value(self) -> f64 {
        self.sum / self.count.max(1.0)
    }
}

fn power(logarithm: f64) -> f64 {
    logarithm.round().clamp(-60.0, 60.0).exp2()
}

/// Whether a small number could hide a gain from the solver, whose tolerances are absolute.
fn has_tiny_numbers(model: &Model) -> bool {
    let mut column_sizes = vec![0.0_f64; model.columns.len()];
    for row in &model.rows {
        let largest = row.entries.iter().fold(0.0, |most: f64, entry| most.max(entry.1.abs()));
        // What is left of terms that cancel is no reason to rescale.
        let rounding = tolerance::CANCELLATION * largest.min(1.0);
        for &(column, factor) in row.entries.iter().filter(|entry| entry.1.abs() > rounding) {
            if factor.abs() <= tolerance::TINY_COEFFICIENT {
                return true;
            }
            column_sizes[column] = column_sizes[column].max(factor.abs());
        }
    }
    column_sizes.iter().any(|&size| size > 0.0 && size < SMALL_COLUMN)
}

impl Scaling {
    pub fn new(model: &Model) -> Self {
        let largest = |values: &mut dyn Iterator<Item = f64>| {
            values.filter(|value| value.is_finite()).fold(0.0, |most: f64, value| most.max(value.abs()))
        };
        let sizes = [
            largest(&mut model.rows.iter().flat_map(|row| &row.entries).map(|entry| entry.1)),
            largest(&mut model.rows.iter().flat_map(|row| [row.bounds.min, row.bounds.max])),
            largest(&mut model.columns.iter().map(|column| column.cost)),
        ];
        let active =
            sizes.iter().any(|size| *size != 0.0 && !WELL_SCALED.contains(size)) || has_tiny_numbers(model);
        Self { columns: Vec::new(), rows: Vec::new(), objective: 1.0, active }
    }

    /// Finds units for the columns that the model has gained, and for these rows. Integers keep theirs.
    pub fn extend(&mut self, model: &Model, new_rows: &[&Row]) {
        let first_column = self.columns.len();
        let mut columns: Vec<f64> = self.columns.iter().map(|unit| unit.log2()).collect();
        columns.resize(model.columns.len(), 0.0);
        let mut objective = self.objective.log2();
        let mut rows = vec![0.0; new_rows.len()];
        let logarithms =
            |entries: &[(usize, f64)]| entries.iter().map(|entry| entry.1.abs().log2()).collect::<Vec<f64>>();
        let sizes: Vec<Vec<f64>> =
            new_rows.iter().filter(|_| self.active).map(|row| logarithms(&row.entries)).collect();
        for _ in 0..if self.active { PASSES } else { 0 } {
            let mut column_targets = vec![Mean::default(); columns.len()];
            for ((row, sizes), unit) in
                new_rows.iter().zip(&sizes).zip(&mut rows).filter(|row| !row.0.1.is_empty())
            {
                let mut target = Mean::default();
                row.entries
                    .iter()
                    .zip(sizes)
                    .for_each(|(entry, size)| target.add(Some(-size - columns[entry.0])));
                target.add(logarithm(row.bounds.min).or(logarithm(row.bounds.max)).map(|size| LEVEL - size));
                *unit = target.value();
                row.entries
                    .iter()
                    .zip(sizes)
                    .for_each(|(entry, size)| column_targets[entry.0].add(Some(-size - *unit)));
            }
            let mut costs = Mean::default();
            for ((column, unit), target) in
                model.columns.iter().zip(&mut columns).zip(&mut column_targets).skip(first_column)
            {
                target.add(
                    logarithm(column.bounds.max).or(logarithm(column.bounds.min)).map(|size| size - LEVEL),
                );
                *unit = if column.integer { 0.0 } else { target.value() };
                costs.add(logarithm(column.cost).map(|size| -size - *unit));
            }
            objective = if first_column == 0 { costs.value() } else { objective };
        }
        self.columns = columns.into_iter().map(power).collect();
        self.rows.extend(rows.into_iter().map(power));
        self.objective = power(objective);
    }

    /// Finds the unit of a row that is not the model's.
    pub fn add_row(&mut self, entries: &[(usize, f64)]) {
        let mut target = Mean::default();
        (entries.iter().filter(|_| self.active)).for_each(|&(column, factor)| {
            target.add(logarithm(factor * self.columns[column]).map(|size| -size))
        });
        self.rows.push(power(target.value()));
    }
}

impl Model {
    pub fn is_well_scaled(&self) -> bool {
        !Scaling::new(self).active
    }

    /// Changes to such units, but for the objective's. Returns each column's.
    pub fn rescale(&mut self) -> Vec<f64> {
        let mut units = Scaling::new(self);
        units.extend(self, &self.rows.iter().collect::<Vec<_>>());
        for (column, &unit) in self.columns.iter_mut().zip(&units.columns) {
            (column.bounds, column.cost) = (column.bounds.scaled(1.0 / unit), column.cost * unit);
            column.implied_integer &= unit == 1.0;
        }
        for (row, &unit) in self.rows.iter_mut().zip(&units.rows) {
            // The last coefficient of a deferred row has to stay 1.
            let unit =
                row.entries.last().filter(|_| row.deferred).map_or(unit, |last| 1.0 / units.columns[last.0]);
            row.bounds = row.bounds.scaled(unit);
            row.entries.iter_mut().for_each(|(column, factor)| *factor *= unit * units.columns[*column]);
        }
        units.columns
    }
}
