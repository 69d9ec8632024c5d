//! Fourier–Motzkin elimination of the continuous `after` controls.
//!
//! What is left of a stage's rows says which next levels can be reached, and at what least cost.

use super::coefficients::{Coefficients, Places, combined, divided, dot};
use crate::error::{Result, refuse};

const MOST_ROWS: usize = 2_000;

/// The rows that bounded a control when it was eliminated.
#[derive(Debug)]
struct EliminatedControl {
    place: usize,
    rows: Vec<Coefficients>,
}

#[derive(Debug)]
pub struct Elimination {
    places: Places,
    controls: Vec<EliminatedControl>,
}

/// A row, with a bit for each of the original rows that it is a sum of.
#[derive(Clone)]
struct TracedRow {
    row: Coefficients,
    origins: u128,
}

impl Elimination {
    /// Eliminates the values at `free`. `inequalities` are at most 0, and become the rows that are left.
    pub fn new(
        places: Places,
        inequalities: &mut Vec<Coefficients>,
        mut equalities: Vec<Coefficients>,
        mut free: Vec<usize>,
    ) -> Result<Self> {
        let mut controls = Vec::new();
        while let Some(equality) = equalities.pop() {
            let both_ways = vec![divided(&equality, -1.0), equality.clone()];
            let pivot = free.iter().copied().max_by(|&a, &b| equality[a].abs().total_cmp(&equality[b].abs()));
            let Some(place) = pivot.filter(|&place| equality[place] != 0.0) else {
                inequalities.extend(both_ways);
                continue;
            };
            for row in inequalities.iter_mut().chain(&mut equalities) {
                *row = combined(row, -row[place] / equality[place], &equality);
            }
            free.retain(|&other| other != place);
            controls.push(EliminatedControl { place, rows: both_ways });
        }
        let involved = inequalities.extract_if(.., |row| free.iter().any(|&place| row[place] != 0.0));
        let trace = |(index, row)| Some(TracedRow { row, origins: 1_u128.checked_shl(index)? });
        let mut rows: Option<Vec<TracedRow>> = (0..).zip(involved).map(trace).collect();
        for count in 1..=free.len() as u32 {
            let Some(current) = &rows else { break };
            let pairs = |place: usize| {
                let with_sign =
                    |sign: f64| current.iter().filter(|each| sign * each.row[place] > 0.0).count();
                with_sign(1.0) * with_sign(-1.0)
            };
            free.sort_by_key(|&place| std::cmp::Reverse(pairs(place)));
            let Some(place) = free.pop() else { break };
            let bounding = current.iter().filter(|each| each.row[place] != 0.0).map(|each| each.row.clone());
            controls.push(EliminatedControl { place, rows: bounding.collect() });
            rows = without(current, place, count);
        }
        let Some(rows) = rows else {
            refuse!(
                "`dp` would take too long: too many constraints tie the continuous `after` controls together"
            );
        };
        inequalities.extend(rows.into_iter().map(|each| each.row));
        Ok(Self { places, controls })
    }

    /// Sets the eliminated controls, as near 0 as they can be, given all the other values.
    pub fn recover(&self, values: &mut [f64]) {
        for EliminatedControl { place, rows } in self.controls.iter().rev() {
            values[*place] = 0.0;
            let mut value = 0.0_f64;
            // Where rounding leaves no room, the constraints have the last word, not the cost.
            for is_cost in [true, false] {
                for row in rows.iter().filter(|row| (row[self.places.cost()] != 0.0) == is_cost) {
                    let bound = -dot(row, values) / row[*place];
                    value = if row[*place] > 0.0 { value.min(bound) } else { value.max(bound) };
                }
            }
            values[*place] = value + 0.0;
        }
    }
}

/// The `count`th elimination, unless it leaves too many rows. A sum of more than `count + 1` original
/// rows is redundant (Chernikov), and so is one whose origins include another's (Kohler).
fn without(rows: &[TracedRow], place: usize, count: u32) -> Option<Vec<TracedRow>> {
    let mut sums: Vec<TracedRow> = rows.iter().filter(|each| each.row[place] == 0.0).cloned().collect();
    for upper in rows.iter().filter(|each| each.row[place] > 0.0) {
        for lower in rows.iter().filter(|each| each.row[place] < 0.0) {
            let origins = upper.origins | lower.origins;
            if origins.count_ones() <= count + 1 {
                let row = combined(&upper.row, -upper.row[place] / lower.row[place], &lower.row);
                sums.push(TracedRow { row, origins });
            }
        }
    }
    sums.sort_by_key(|each| each.origins.count_ones());
    let mut kept: Vec<TracedRow> = Vec::new();
    for sum in sums {
        if kept.iter().all(|other| other.origins & !sum.origins != 0) {
            kept.push(sum);
        }
        if kept.len() > MOST_ROWS {
            return None;
        }
    }
    Some(kept)
}
