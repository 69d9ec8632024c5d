//! Rows that a solver is given only once a solution violates them.
//!
//! Without them the program is a relaxation, so its bounds hold. Each holds up a column that only
//! has a cost, so raising that column fixes any solution.

use super::model::Row;
use crate::tolerance;

/// A row with its place among all the solver's rows.
#[derive(Clone)]
pub struct PlacedRow {
    pub place: usize,
    pub row: Row,
}

/// The rows that hold up one column, in their order. Neighbours are nearly parallel.
#[derive(Clone)]
struct Family {
    column: usize,
    waiting: Vec<PlacedRow>,
}

#[derive(Clone, Default)]
pub struct DeferredRows {
    families: Vec<Family>,
}

/// By how much a column is too low, and the row that asks most of it.
pub struct Shortfall {
    pub column: usize,
    pub amount: f64,
    family: usize,
    row: usize,
}

impl DeferredRows {
    pub fn push(&mut self, placed: PlacedRow) {
        let column = placed.row.entries[placed.row.entries.len() - 1].0;
        match self.families.last_mut().filter(|family| family.column == column) {
            Some(family) => family.waiting.push(placed),
            None => self.families.push(Family { column, waiting: vec![placed] }),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.families.is_empty()
    }

    pub fn shortfalls(&self, values: &[f64]) -> Vec<Shortfall> {
        let largest = |(family, Family { column, waiting }): (usize, &Family)| {
            let amounts = waiting.iter().map(|placed| placed.row.bounds.min - placed.row.activity(values));
            let (row, amount) = amounts.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
            let is_real = amount > tolerance::ROUNDING * values[*column].abs();
            is_real.then_some(Shortfall { column: *column, amount, family, row })
        };
        self.families.iter().enumerate().filter_map(largest).collect()
    }

    /// Takes out each violated row, with others at doubling distances, since the next solution will
    /// be near this one.
    pub fn release(&mut self, shortfalls: &[Shortfall]) -> Vec<PlacedRow> {
        let mut released = Vec::new();
        for shortfall in shortfalls {
            let mut distances = (0_usize..).map(|row| row.abs_diff(shortfall.row));
            let is_near = |_: &mut PlacedRow| {
                distances.next().is_some_and(|distance| distance == 0 || distance.is_power_of_two())
            };
            released.extend(self.families[shortfall.family].waiting.extract_if(.., is_near));
        }
        released
    }

    pub fn release_all(&mut self) -> Vec<PlacedRow> {
        self.families.drain(..).flat_map(|family| family.waiting).collect()
    }
}
