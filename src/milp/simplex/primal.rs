//! The primal simplex method with Devex pricing, for a feasible basis whose costs have changed.

use super::state::{BasisStatus, LpStatus, Simplex};
use crate::tolerance::simplex::{DUAL, LEAST_PIVOT, PRIMAL};

impl Simplex {
    /// Returns `None` once no reduced cost promises a gain.
    pub(super) fn run_primal(&mut self, last_pivot: u64) -> Option<LpStatus> {
        let mut references = vec![1.0; self.columns.len()];
        loop {
            self.refresh()?;
            let entering = self.steepest(&references)?;
            if self.must_stop(last_pivot) {
                return Some(LpStatus::Stopped(self.objective()));
            }
            let direction = -self.reduced_costs[entering].signum();
            self.load_column(&[(entering, 1.0)]);
            let (blocking, width) = (self.blocking_row(direction), self.bounds[entering].width());
            let Some((row, _)) = blocking.filter(|&(_, step)| step < width) else {
                if width.is_infinite() {
                    return (!self.doubt_factors()).then_some(LpStatus::Failed);
                }
                self.shift_basic(direction * width);
                self.values[entering] += direction * width;
                self.places[entering] = if direction > 0.0 { BasisStatus::Upper } else { BasisStatus::Lower };
                continue;
            };
            self.load_row(row);
            // Once more, for the weights of the dual method.
            self.load_column(&[(entering, 1.0)]);
            let pivot =
                self.tableau.row.iter().find(|entry| entry.0 == entering).map_or(0.0, |entry| entry.1);
            if !self.pivot_agrees(row, pivot) {
                return (!self.doubt_factors()).then_some(LpStatus::Failed);
            }
            let reference = references[entering] / (pivot * pivot);
            for &(variable, factor) in &self.tableau.row {
                references[variable] = f64::max(references[variable], reference * factor * factor);
            }
            references[self.basic[row]] = reference.max(1.0);
            self.exchange(
                row,
                entering,
                if direction * pivot > 0.0 { BasisStatus::Lower } else { BasisStatus::Upper },
            );
        }
    }

    fn steepest(&self, references: &[f64]) -> Option<usize> {
        let mut best = (0.0, None);
        for (variable, &cost) in self.reduced_costs.iter().enumerate() {
            let gain = match self.places[variable] {
                BasisStatus::Lower => -cost,
                BasisStatus::Upper => cost,
                BasisStatus::Free => cost.abs(),
                BasisStatus::Basic | BasisStatus::Fixed => 0.0,
            };
            if gain > DUAL && gain * gain > best.0 * references[variable] {
                best = (gain * gain / references[variable], Some(variable));
            }
        }
        best.1
    }

    /// Of the rows that stop the loaded column first, within the tolerance, the one with the largest
    /// pivot, and its step.
    fn blocking_row(&self, direction: f64) -> Option<(usize, f64)> {
        let rooms =
            self.tableau.column.iter().filter(|entry| entry.1.abs() > LEAST_PIVOT).map(|&(row, factor)| {
                let (value, bounds) = (self.values[self.basic[row]], self.bounds[self.basic[row]]);
                let room = if direction * factor > 0.0 { value - bounds.min } else { bounds.max - value };
                (row, room.max(0.0), factor.abs())
            });
        let step =
            rooms.clone().map(|(_, room, size)| (room + 0.5 * PRIMAL) / size).fold(f64::INFINITY, f64::min);
        let first = rooms.filter(|&(_, room, size)| room.is_finite() && room <= step * size);
        first.max_by(|a, b| a.2.total_cmp(&b.2)).map(|(row, room, size)| (row, room / size))
    }
}
