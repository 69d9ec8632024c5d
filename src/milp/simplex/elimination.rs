//! The LU factors of a basis. Most of it is triangular, and Markowitz's rule orders the rest.

use super::triangle::Triangle;
use crate::tolerance::simplex::{LEAST_PIVOT, NEGLIGIBLE};

/// A pivot is at least this share of the largest entry in its column.
const THRESHOLD: f64 = 0.1;
const NONE: usize = usize::MAX;

pub type Sparse = Vec<(usize, f64)>;

/// The factors, and the room in which they are computed, which is kept for the next time.
#[derive(Clone, Default)]
pub struct LuFactors {
    pub lower: Triangle,
    pub upper: Triangle,
    /// By place in the basis, and by row: how many entries are left, and all the other sides'
    /// indices combined by exclusive or, which names the last one. A count is 0 after its pivot.
    column_counts: Vec<(usize, usize)>,
    row_counts: Vec<usize>,
    /// The places of each row's entries.
    in_row: Vec<Vec<usize>>,
    /// The kernel's columns: their entries in the rows that are left, and in the others.
    active: Vec<Sparse>,
    settled: Vec<Sparse>,
    /// The place of each row's pivot.
    pivots: Vec<usize>,
}

fn entry(column: &[(usize, f64)], row: usize) -> Option<f64> {
    column.iter().find(|entry| entry.0 == row).map(|entry| entry.1)
}

impl LuFactors {
    /// Factors these variables' columns, and puts each in the row of its pivot. `None` if they are singular.
    pub fn run(&mut self, columns: &[Sparse], basic: &mut Vec<usize>) -> Option<()> {
        let size = basic.len();
        let columns: Vec<&[(usize, f64)]> =
            basic.iter().map(|&variable| columns[variable].as_slice()).collect();
        self.lower.clear();
        self.upper.clear();
        self.pivots = vec![NONE; size];
        self.in_row.resize_with(size, Vec::new);
        self.in_row.iter_mut().for_each(Vec::clear);
        self.column_counts.clear();
        for (place, column) in columns.iter().enumerate() {
            column.iter().for_each(|entry| self.in_row[entry.0].push(place));
            self.column_counts.push((column.len(), column.iter().fold(0, |rows, entry| rows ^ entry.0)));
        }
        self.row_counts = self.in_row.iter().map(Vec::len).collect();
        self.take_column_singletons(&columns)?;
        self.take_row_singletons(&columns)?;
        self.take_kernel(&columns)?;
        self.upper.reverse();
        *basic = self.pivots.iter().map(|&place| basic.get(place).copied()).collect::<Option<_>>()?;
        Some(())
    }

    fn settle(&mut self, row: usize, place: usize) {
        (self.pivots[row], self.row_counts[row], self.column_counts[place].0) = (place, 0, 0);
    }

    fn take_column_singletons(&mut self, columns: &[&[(usize, f64)]]) -> Option<()> {
        let mut due: Vec<usize> =
            (0..columns.len()).filter(|&place| self.column_counts[place].0 == 1).collect();
        let mut next = 0;
        while let Some(&place) = due.get(next) {
            let (1, row) = self.column_counts[place] else { return None };
            self.settle(row, place);
            self.upper.push(row, entry(columns[place], row)?, columns[place]);
            for &other in &self.in_row[row] {
                let (count, rows) = &mut self.column_counts[other];
                (*count, *rows) = (count.saturating_sub(1), *rows ^ row);
                if *count == 1 {
                    due.push(other);
                }
            }
            next += 1;
        }
        Some(())
    }

    fn take_row_singletons(&mut self, columns: &[&[(usize, f64)]]) -> Option<()> {
        let mut due: Vec<usize> = (0..columns.len()).filter(|&row| self.row_counts[row] == 1).collect();
        let mut next = 0;
        while let Some(&row) = due.get(next) {
            let place = *self.in_row[row].iter().find(|&&place| self.column_counts[place].0 > 0)?;
            self.settle(row, place);
            self.lower.push(row, entry(columns[place], row)?, columns[place]);
            for &(other, _) in columns[place] {
                let count = &mut self.row_counts[other];
                *count = count.saturating_sub(1);
                if *count == 1 {
                    due.push(other);
                }
            }
            next += 1;
        }
        Some(())
    }

    fn take_kernel(&mut self, columns: &[&[(usize, f64)]]) -> Option<()> {
        let mut places: Vec<usize> =
            (0..columns.len()).filter(|&place| self.column_counts[place].0 > 0).collect();
        self.active.resize_with(columns.len(), Vec::new);
        self.settled.resize_with(columns.len(), Vec::new);
        for &place in &places {
            let parts = [&mut self.settled[place], &mut self.active[place]];
            parts[0].clear();
            parts[1].clear();
            columns[place]
                .iter()
                .for_each(|&entry| parts[usize::from(self.row_counts[entry.0] > 0)].push(entry));
        }
        let mut slots = vec![0; columns.len()];
        // Each pass takes the columns that are as short as the shortest was at its start.
        while let Some(shortest) = places.iter().map(|&place| self.active[place].len()).min() {
            for &place in &places {
                if self.active[place].len() <= shortest {
                    self.eliminate(place, &mut slots)?;
                }
            }
            places.retain(|&place| self.column_counts[place].0 > 0);
        }
        Some(())
    }

    fn eliminate(&mut self, place: usize, slots: &mut [usize]) -> Option<()> {
        let mut column = std::mem::take(&mut self.active[place]);
        let largest = column.iter().fold(0.0, |most: f64, entry| most.max(entry.1.abs()));
        let stable = column.iter().filter(|entry| entry.1.abs() >= (THRESHOLD * largest).max(LEAST_PIVOT));
        let &(row, pivot) = stable.min_by_key(|entry| self.row_counts[entry.0])?;
        column.retain(|entry| entry.0 != row);
        for entry in &mut column {
            entry.1 /= pivot;
            self.row_counts[entry.0] -= 1;
        }
        self.settle(row, place);
        self.lower.push(row, 1.0, &column);
        self.upper.push(row, pivot, &self.settled[place]);
        for index in 0..self.in_row[row].len() {
            let other = self.in_row[row][index];
            if self.column_counts[other].0 == 0 {
                continue;
            }
            let target = &mut self.active[other];
            target.iter().enumerate().for_each(|(slot, entry)| slots[entry.0] = slot);
            let factor = target[slots[row]].1;
            if factor.abs() > NEGLIGIBLE {
                self.settled[other].push((row, factor));
                for &(below, multiplier) in &column {
                    match target.get_mut(slots[below]).filter(|entry| entry.0 == below) {
                        Some(entry) => entry.1 -= multiplier * factor,
                        None => {
                            target.push((below, -multiplier * factor));
                            self.in_row[below].push(other);
                            self.row_counts[below] += 1;
                        }
                    }
                }
            }
            target.swap_remove(slots[row]);
        }
        self.active[place] = column;
        Some(())
    }
}
