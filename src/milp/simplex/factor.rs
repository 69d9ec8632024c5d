//! The inverse of the basis: LU factors, and one eta column for each pivot since.

use std::ops::Range;

use super::elimination::{LuFactors, Sparse};
use super::triangle::Pair;
use crate::tolerance::simplex::NEGLIGIBLE;

const MOST_UPDATES: usize = 100;
/// Factoring takes about as long as this many passes over the factors.
const FACTORING_PASSES: usize = 20;

/// Names one state of the factors, to which they can go back by dropping later updates.
#[derive(Debug, Clone, Copy, Default)]
pub struct Version {
    updates: usize,
    serial: u64,
}

#[derive(Clone)]
struct Update {
    row: usize,
    pivot: f64,
    entries: Range<usize>,
}

#[derive(Clone, Default)]
pub struct Factor {
    factors: LuFactors,
    updates: Vec<Update>,
    entries: Sparse,
    /// One for the factors, and one for each update. There are none if the factors are out of date.
    serials: Vec<u64>,
    last_serial: u64,
    /// The entries of updates that have been passed over since factoring.
    burden: usize,
}

impl Factor {
    /// Puts each basic variable in the row of its pivot. `None` if the basis is singular.
    pub fn renew(&mut self, columns: &[Sparse], basic: &mut Vec<usize>) -> Option<()> {
        self.discard();
        self.factors.run(columns, basic)?;
        self.updates.clear();
        self.entries.clear();
        self.burden = 0;
        self.advance();
        Some(())
    }

    fn advance(&mut self) {
        self.last_serial += 1;
        self.serials.push(self.last_serial);
    }

    pub fn discard(&mut self) {
        self.serials.clear();
    }

    pub fn is_fresh(&self) -> bool {
        self.serials.len() == 1
    }

    /// Whether there are no factors, or the updates have cost as much as new ones would.
    pub fn is_due(&self) -> bool {
        let size = self.factors.lower.size() + self.factors.upper.size();
        self.serials.is_empty() || self.updates.len() >= MOST_UPDATES || self.burden > FACTORING_PASSES * size
    }

    /// `column` enters in `row`, and is in terms of the basis before.
    pub fn update(&mut self, row: usize, pivot: f64, column: &[(usize, f64)]) {
        let (start, own) = (self.entries.len(), column.partition_point(|entry| entry.0 < row));
        self.entries.extend_from_slice(&column[..own]);
        self.entries.extend_from_slice(&column[own + 1..]);
        self.updates.push(Update { row, pivot, entries: start..self.entries.len() });
        self.burden += self.entries.len();
        self.advance();
    }

    pub fn version(&self) -> Version {
        Version { updates: self.updates.len(), serial: self.serials.last().copied().unwrap_or(0) }
    }

    /// Goes back to a version if it can, and else leaves the factors out of date.
    pub fn revert(&mut self, version: Version) {
        if self.serials.get(version.updates) != Some(&version.serial) {
            return self.discard();
        }
        self.serials.truncate(version.updates + 1);
        self.updates.truncate(version.updates);
        self.entries.truncate(self.updates.last().map_or(0, |update| update.entries.end));
    }

    pub fn solve(&self, vectors: &mut [Pair]) {
        self.factors.lower.solve(vectors);
        self.factors.upper.solve(vectors);
        for update in &self.updates {
            let source = vectors[update.row].map(|value| value / update.pivot);
            vectors[update.row] = source;
            if source[0].abs() + source[1].abs() > NEGLIGIBLE {
                for &(row, factor) in &self.entries[update.entries.clone()] {
                    let target = &mut vectors[row];
                    *target = [target[0] - factor * source[0], target[1] - factor * source[1]];
                }
            }
        }
    }

    pub fn solve_transposed(&self, vector: &mut [f64]) {
        for update in self.updates.iter().rev() {
            // Four sums at once, since each addition would wait for the last.
            let (fours, rest) = self.entries[update.entries.clone()].as_chunks::<4>();
            let product = |&(row, factor): &(usize, f64)| factor * vector[row];
            let sums = fours
                .iter()
                .fold([0.0; 4], |sums, four| std::array::from_fn(|lane| sums[lane] + product(&four[lane])));
            let sum: f64 = rest.iter().map(product).chain(sums).sum();
            vector[update.row] = (vector[update.row] - sum) / update.pivot;
        }
        self.factors.upper.solve_transposed(vector);
        self.factors.lower.solve_transposed(vector);
    }
}
