//! The program's numbers, scaled so that pivots of different rows can be compared.

use super::state::{BasisStatus, Simplex};
use crate::milp::model::{Column, Row};
use crate::system::Interval;
use crate::tolerance::simplex::LEAST_BALANCED;

const PASSES: usize = 2;

/// The power of two that brings the least and the largest of these sizes equally near to 1.
fn balance(sizes: impl Iterator<Item = f64>) -> f64 {
    centre(Interval::around(sizes.map(f64::abs).filter(|&size| size > 0.0)))
}

fn centre(sizes: Interval) -> f64 {
    if sizes.min > sizes.max {
        return 1.0;
    }
    (-0.5 * (sizes.min.max(LEAST_BALANCED * sizes.max) * sizes.max).log2()).round().exp2()
}

impl Simplex {
    pub fn new(columns: &[Column], rows: &[&Row]) -> Self {
        let mut simplex = Self { cost_unit: 1.0, ..Self::default() };
        simplex.extend(columns, rows);
        let factor = balance(simplex.costs.iter().copied());
        simplex.costs.iter_mut().for_each(|cost| *cost *= factor);
        simplex.cost_unit = 1.0 / factor;
        simplex
    }

    /// Adds columns, which no earlier row holds, and rows. Integers keep their unit.
    pub fn extend(&mut self, columns: &[Column], rows: &[&Row]) {
        let known = self.structural.len();
        let mut units: Vec<f64> = self.structural.iter().map(|&variable| self.units[variable]).collect();
        units.resize(known + columns.len(), 1.0);
        let row_factor = |row: &Row, units: &[f64]| {
            balance(row.entries.iter().map(|&(column, factor)| factor * units[column]))
        };
        for _ in 0..PASSES {
            let mut sizes = vec![Interval::around([]); columns.len()];
            for row in rows {
                let scale = row_factor(row, &units);
                for &(column, factor) in row.entries.iter().filter(|entry| entry.0 >= known) {
                    let (range, size) = (&mut sizes[column - known], (factor * scale).abs());
                    *range = Interval { min: range.min.min(size), max: range.max.max(size) };
                }
            }
            for ((unit, column), sizes) in units[known..].iter_mut().zip(columns).zip(sizes) {
                *unit = if column.integer { 1.0 } else { centre(sizes) };
            }
        }
        for (column, &unit) in columns.iter().zip(&units[known..]) {
            let variable = self.add_variable(column.cost, column.bounds, unit);
            self.structural.push(variable);
        }
        for row in rows {
            let (place, scale) = (self.rows.len(), row_factor(row, &units));
            let logical =
                self.add_variable(0.0, Interval { min: -row.bounds.max, max: -row.bounds.min }, 1.0 / scale);
            let scaled =
                |&(column, factor): &(usize, f64)| (self.structural[column], factor * scale * units[column]);
            let entries: Vec<_> = row.entries.iter().map(scaled).chain([(logical, 1.0)]).collect();
            entries.iter().for_each(|&(variable, factor)| self.columns[variable].push((place, factor)));
            self.rows.push(entries);
            self.logical.push(logical);
            let basic = self.defined_by(place).unwrap_or(logical);
            self.basic.push(basic);
            self.places[basic] = BasisStatus::Basic;
            self.factor.discard();
        }
    }

    /// The variable that the last row defines, if any: one that no earlier row holds, and that is more
    /// likely to be basic than the row's own. They make a triangular first basis.
    fn defined_by(&self, row: usize) -> Option<usize> {
        let width = |variable: usize| self.bounds[variable].width();
        let is_equation = width(self.logical[row]) == 0.0;
        let fits = |&&(variable, _): &&(usize, f64)| {
            let is_free = self.bounds[variable].min.is_infinite() && self.bounds[variable].max.is_infinite();
            self.columns[variable].len() == 1 && (is_free || (is_equation && width(variable) > 0.0))
        };
        self.rows[row].iter().rfind(fits).map(|entry| entry.0)
    }

    /// Adds a column with entries in rows that are there already.
    pub fn add_column(&mut self, cost: f64, bounds: Interval, entries: &[(usize, f64)]) {
        let variable = self.add_variable(cost, bounds, 1.0);
        self.structural.push(variable);
        for &(row, factor) in entries {
            let factor = factor / self.units[self.logical[row]];
            self.columns[variable].push((row, factor));
            self.rows[row].push((variable, factor));
        }
    }

    fn add_variable(&mut self, cost: f64, bounds: Interval, unit: f64) -> usize {
        self.columns.push(Vec::new());
        self.bounds.push(bounds.scaled(1.0 / unit));
        self.costs.push(cost * unit / self.cost_unit);
        self.units.push(unit);
        self.places.push(BasisStatus::Lower);
        self.values.push(0.0);
        self.reduced_costs.push(0.0);
        self.weights.push(1.0);
        self.columns.len() - 1
    }

    pub fn bounds(&self, column: usize) -> Interval {
        let variable = self.structural[column];
        self.bounds[variable].scaled(self.units[variable])
    }

    pub fn set_bounds(&mut self, column: usize, bounds: Interval) {
        let variable = self.structural[column];
        self.bounds[variable] = bounds.scaled(1.0 / self.units[variable]);
    }

    pub fn set_cost(&mut self, column: usize, cost: f64) {
        let variable = self.structural[column];
        self.costs[variable] = cost * self.units[variable] / self.cost_unit;
    }

    /// The model's columns and rows that it has.
    pub fn shape(&self) -> (usize, usize) {
        (self.structural.len(), self.logical.len())
    }
}
