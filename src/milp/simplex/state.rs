//! A program, a basis of it, and what can be read off them.

use super::elimination::Sparse;
use super::factor::{Factor, Version};
use super::triangle::Pair;
use crate::milp::effort::Deadline;
use crate::system::Interval;
use crate::tolerance::simplex::PRIMAL;

const PIVOTS_BETWEEN_LOOKS: u64 = 32;

/// Those before `Fixed` can enter the basis.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd)]
pub enum BasisStatus {
    Lower,
    Upper,
    /// At 0, with no bound.
    Free,
    Fixed,
    Basic,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum LpStatus {
    /// With the bound that its duals prove.
    Optimal(f64),
    /// With a proven bound that reaches the cutoff. It is ∞ if there is no solution.
    CutOff(f64),
    /// At the limit on pivots or time, with an estimate that proves nothing.
    Stopped(f64),
    /// Unbounded, or in numerical trouble.
    Failed,
}

/// A basis to come back to. Rows and columns may be added in between.
#[derive(Debug, Clone)]
pub struct Basis {
    places: Vec<BasisStatus>,
    /// By row, with its weight.
    basic: Vec<(u32, f32)>,
    version: Version,
}

/// The pivot's row and column, in terms of the basis.
#[derive(Clone, Default)]
pub struct Tableau {
    /// By variable, for those outside the basis that can move.
    pub row: Sparse,
    /// By row.
    pub column: Sparse,
    pub inverse_row: Vec<f64>,
    pub dense_row: Vec<f64>,
    /// The column, and beside it the product of each row of the inverse with `inverse_row`.
    pub dense_columns: Vec<Pair>,
}

#[derive(Clone, Default)]
pub struct Simplex {
    /// By variable, scaled. The model's value is the variable's times its unit.
    pub(super) columns: Vec<Sparse>,
    pub(super) bounds: Vec<Interval>,
    pub(super) costs: Vec<f64>,
    pub(super) units: Vec<f64>,
    pub(super) rows: Vec<Sparse>,
    /// The variable of each of the model's columns and rows.
    pub(super) structural: Vec<usize>,
    pub(super) logical: Vec<usize>,
    pub(super) cost_unit: f64,
    pub(super) places: Vec<BasisStatus>,
    pub(super) values: Vec<f64>,
    pub(super) reduced_costs: Vec<f64>,
    /// The squared length of each basic variable's row of the inverse.
    pub(super) weights: Vec<f64>,
    pub(super) basic: Vec<usize>,
    pub(super) factor: Factor,
    pub(super) tableau: Tableau,
    pub(super) pivots: u64,
    pub deadline: Deadline,
}

impl Simplex {
    pub(super) fn must_stop(&self, last_pivot: u64) -> bool {
        self.pivots >= last_pivot
            || (self.pivots.is_multiple_of(PIVOTS_BETWEEN_LOOKS) && self.deadline.has_passed())
    }

    pub(super) fn compute_values(&mut self) {
        let mut sums = vec![[0.0; 2]; self.rows.len()];
        for ((column, &place), &value) in self.columns.iter().zip(&self.places).zip(&self.values) {
            if place != BasisStatus::Basic && value != 0.0 {
                column.iter().for_each(|&(row, factor)| sums[row][0] -= factor * value);
            }
        }
        self.factor.solve(&mut sums);
        self.basic.iter().zip(sums).for_each(|(&variable, [value, _])| self.values[variable] = value);
    }

    /// How far a variable is above its bounds, or below them if negative.
    pub(super) fn excess(&self, variable: usize) -> f64 {
        let (value, Interval { min, max }) = (self.values[variable], self.bounds[variable]);
        if value < min - PRIMAL {
            value - min
        } else if value > max + PRIMAL {
            value - max
        } else {
            0.0
        }
    }

    pub(super) fn scaled_objective(&self) -> f64 {
        self.costs.iter().zip(&self.values).map(|(cost, value)| cost * value).sum()
    }

    pub fn objective(&self) -> f64 {
        self.scaled_objective() * self.cost_unit
    }

    pub fn value(&self, column: usize) -> f64 {
        let variable = self.structural[column];
        self.values[variable] * self.units[variable]
    }

    pub fn values(&self) -> Vec<f64> {
        (0..self.structural.len()).map(|column| self.value(column)).collect()
    }

    /// The rate at which the bound that was last proven rises with a column that is at a bound.
    pub fn reduced_cost(&self, column: usize) -> f64 {
        let variable = self.structural[column];
        self.reduced_costs[variable] * self.cost_unit / self.units[variable]
    }

    pub fn dual(&self, row: usize) -> f64 {
        let variable = self.logical[row];
        -self.reduced_costs[variable] * self.cost_unit / self.units[variable]
    }

    /// All so far.
    pub fn pivots(&self) -> u64 {
        self.pivots
    }

    /// Its variables, which a pivot passes over.
    pub fn size(&self) -> usize {
        self.columns.len()
    }

    pub fn basis(&self) -> Basis {
        let basic = self.basic.iter().map(|&variable| (variable as u32, self.weights[variable] as f32));
        Basis { places: self.places.clone(), basic: basic.collect(), version: self.factor.version() }
    }

    pub fn restore(&mut self, basis: &Basis) {
        let known = basis.basic.len();
        self.places[..basis.places.len()].copy_from_slice(&basis.places);
        self.places[basis.places.len()..].fill(BasisStatus::Lower);
        let added = self.logical[known..].iter().map(|&variable| (variable as u32, 1.0));
        for (row, (variable, weight)) in basis.basic.iter().copied().chain(added).enumerate() {
            let variable = variable as usize;
            (self.basic[row], self.places[variable], self.weights[variable]) =
                (variable, BasisStatus::Basic, weight.into());
        }
        self.factor.revert(basis.version);
    }
}
