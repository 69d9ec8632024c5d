//! One exchange of a basic variable, as the dual and the primal method share it.

use super::elimination::Sparse;
use super::state::{BasisStatus, Simplex, Tableau};
use crate::tolerance::simplex::{LEAST_EDGE_WEIGHT, NEGLIGIBLE, PIVOT_AGREEMENT};

/// Keeps the entries that matter, with no test that the processor would have to predict.
fn gather(entries: &mut Sparse, values: impl ExactSizeIterator<Item = f64>) {
    entries.resize(values.len(), (0, 0.0));
    let mut length = 0;
    for (place, value) in values.enumerate() {
        entries[length] = (place, value);
        length += usize::from(value.abs() > NEGLIGIBLE);
    }
    entries.truncate(length);
}

impl Simplex {
    pub(super) fn load_row(&mut self, row: usize) {
        let Tableau { row: entries, inverse_row, dense_row, .. } = &mut self.tableau;
        inverse_row.clear();
        inverse_row.resize(self.rows.len(), 0.0);
        inverse_row[row] = 1.0;
        self.factor.solve_transposed(inverse_row);
        gather(entries, inverse_row.iter().copied());
        dense_row.clear();
        dense_row.resize(self.columns.len(), 0.0);
        for &(row, weight) in entries.iter() {
            self.rows[row].iter().for_each(|&(variable, factor)| dense_row[variable] += weight * factor);
        }
        let can_move = |place: &BasisStatus| f64::from(u8::from(*place < BasisStatus::Fixed));
        gather(entries, dense_row.iter().zip(&self.places).map(|(factor, place)| factor * can_move(place)));
    }

    /// Loads the sum of these variables' columns, each times its factor.
    pub(super) fn load_column(&mut self, variables: &[(usize, f64)]) {
        let Tableau { column, dense_columns, inverse_row, .. } = &mut self.tableau;
        inverse_row.resize(self.rows.len(), 0.0);
        dense_columns.clear();
        dense_columns.extend(inverse_row.iter().map(|&entry| [0.0, entry]));
        for &(variable, weight) in variables {
            self.columns[variable].iter().for_each(|&(row, factor)| dense_columns[row][0] += weight * factor);
        }
        self.factor.solve(dense_columns);
        gather(column, dense_columns.iter().map(|pair| pair[0]));
    }

    /// Moves the basic variables as the loaded column's rises by `step`.
    pub(super) fn shift_basic(&mut self, step: f64) {
        self.tableau.column.iter().for_each(|&(row, factor)| self.values[self.basic[row]] -= step * factor);
    }

    /// Whether the loaded column has the pivot that its row has. If not, the factors have decayed.
    pub(super) fn pivot_agrees(&self, row: usize, pivot: f64) -> bool {
        (self.tableau.dense_columns[row][0] - pivot).abs() <= PIVOT_AGREEMENT * pivot.abs()
    }

    /// With the row and the column loaded, swaps `entering` for the variable of `row`, which goes to
    /// `place`. Returns the change in the objective.
    pub(super) fn exchange(&mut self, row: usize, entering: usize, place: BasisStatus) -> f64 {
        let (leaving, pivot) = (self.basic[row], self.tableau.dense_columns[row][0]);
        let target =
            if place == BasisStatus::Upper { self.bounds[leaving].max } else { self.bounds[leaving].min };
        let (step, cost) = ((self.values[leaving] - target) / pivot, self.reduced_costs[entering]);
        self.shift_basic(step);
        self.values[entering] += step;
        self.values[leaving] = target;
        let rate = cost / pivot;
        self.tableau.row.iter().for_each(|&(variable, factor)| self.reduced_costs[variable] -= rate * factor);
        (self.reduced_costs[entering], self.reduced_costs[leaving]) = (0.0, -rate);
        self.update_weights(row, entering, pivot);
        let place = if self.bounds[leaving].width() == 0.0 { BasisStatus::Fixed } else { place };
        (self.places[entering], self.places[leaving], self.basic[row]) =
            (BasisStatus::Basic, place, entering);
        self.factor.update(row, pivot, &self.tableau.column);
        self.pivots += 1;
        step * cost
    }

    /// Dual steepest edge (Forrest and Goldfarb, 1992).
    fn update_weights(&mut self, row: usize, entering: usize, pivot: f64) {
        let products = &self.tableau.dense_columns;
        let weight = products[row][1];
        for &(row, factor) in &self.tableau.column {
            let (ratio, own) = (factor / pivot, &mut self.weights[self.basic[row]]);
            *own = (*own + ratio * (ratio * weight - 2.0 * products[row][1])).max(LEAST_EDGE_WEIGHT);
        }
        self.weights[entering] = (weight / (pivot * pivot)).max(LEAST_EDGE_WEIGHT);
    }

    /// Factors the basis again if that is due. `None` if it is singular.
    pub(super) fn refresh(&mut self) -> Option<bool> {
        let is_due = self.factor.is_due();
        if is_due {
            self.factor.renew(&self.columns, &mut self.basic)?;
            self.compute_values();
        }
        Some(is_due)
    }

    /// Gives up on the factors after a doubtful pivot. Returns whether new ones can help.
    pub(super) fn doubt_factors(&mut self) -> bool {
        let can_help = !self.factor.is_fresh();
        self.factor.discard();
        can_help
    }
}
