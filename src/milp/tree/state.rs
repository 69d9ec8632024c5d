//! A program with integers, and the solving of one node.

use crate::milp::deferred::{DeferredRows, PlacedRow};
use crate::milp::model::{Column, Row};
use crate::milp::simplex::{Basis, LpStatus, Simplex};
use crate::system::Interval;
use crate::tolerance::simplex::INTEGRALITY;

/// The rise of the bound for each unit that a branch moved its integer.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pseudocost {
    pub sum: f64,
    pub count: f64,
}

impl Pseudocost {
    pub fn mean(self) -> Option<f64> {
        (self.count > 0.0).then(|| self.sum / self.count)
    }
}

/// It can search again with other costs or bounds, and keeps what it has learnt.
#[derive(Clone)]
pub struct BranchAndBound {
    pub simplex: Simplex,
    deferred: DeferredRows,
    pub(super) integers: Vec<usize>,
    /// For each integer, down and up, and over all of them.
    pub(super) pseudocosts: Vec<[Pseudocost; 2]>,
    pub(super) usual: Pseudocost,
    pub(super) root: Option<Basis>,
}

impl BranchAndBound {
    pub fn new(columns: &[Column], rows: &[Row]) -> Self {
        let integers: Vec<usize> = (0..columns.len()).filter(|&column| columns[column].integer).collect();
        let (mut deferred, pseudocosts) = (DeferredRows::default(), vec![Default::default(); integers.len()]);
        for (place, row) in rows.iter().enumerate().filter(|(_, row)| row.deferred) {
            deferred.push(PlacedRow { place, row: row.clone() });
        }
        let simplex = Simplex::new(columns, &rows.iter().filter(|row| !row.deferred).collect::<Vec<_>>());
        Self { simplex, deferred, integers, pseudocosts, usual: Pseudocost::default(), root: None }
    }

    /// The bounds of the integers, in the order of their columns.
    pub fn ranges(&self) -> Vec<Interval> {
        self.integers.iter().map(|&column| self.simplex.bounds(column)).collect()
    }

    pub fn set_ranges(&mut self, ranges: &[Interval]) {
        self.integers.iter().zip(ranges).for_each(|(&column, &range)| self.simplex.set_bounds(column, range));
    }

    /// The place and value of each integer that is fractional in the present solution.
    pub(super) fn fractional(&self) -> impl Iterator<Item = (usize, f64)> {
        let values = self.integers.iter().map(|&column| self.simplex.value(column)).enumerate();
        values.filter(|(_, value)| (value - value.round()).abs() > INTEGRALITY)
    }

    /// Solves within the present bounds, with the deferred rows that it takes.
    pub fn solve_node(&mut self, cutoff: f64) -> LpStatus {
        loop {
            // No sound solve takes so many pivots, so a stop means cycling.
            let status = self.simplex.solve(cutoff, 1_000 + 5 * self.simplex.size() as u64);
            let released = match status {
                _ if self.deferred.is_empty() => Vec::new(),
                LpStatus::Optimal(_) => {
                    self.deferred.release(&self.deferred.shortfalls(&self.simplex.values()))
                }
                LpStatus::Failed => self.deferred.release_all(),
                LpStatus::CutOff(_) | LpStatus::Stopped(_) => Vec::new(),
            };
            if released.is_empty() {
                return status;
            }
            self.simplex.extend(&[], &released.iter().map(|placed| &placed.row).collect::<Vec<_>>());
        }
    }
}
