//! The states from which the constraints can be kept, whatever the disturbances do within their support.
//!
//! One step back from such a set is its robust pre-set (Borrelli, Bemporad and Morari, chapter 10). The
//! controls are projected out by Fourier–Motzkin elimination, with integers taken as continuous. For stages
//! that repeat, the sets shrink to the maximal robust control invariant set.

use super::form::{add_cancelling, largest, scaled};
use super::stage::Stage;
use super::state::StateSpace;
use crate::error::{Result, refuse};
use crate::milp::{Column, LpStatus, Row, Simplex};
use crate::system::Interval;
use crate::tolerance;

const MOST_ROWS: usize = 400;
const MOST_PIVOTS: u64 = 2_000;
/// The corners of the support are listed for the disturbances that are coefficients.
const MOST_COEFFICIENTS: usize = 8;

/// The points at which each row is at most 0.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Polyhedron {
    pub rows: Vec<Vec<f64>>,
}

impl Polyhedron {
    /// Adds the rows that are not implied within the columns' `bounds`, and says whether there were any.
    pub fn intersect(&mut self, rows: Vec<Vec<f64>>, bounds: &[Interval]) -> Result<bool> {
        let mut is_smaller = false;
        for row in rows {
            if !implies(&self.rows, bounds, &row)? {
                is_smaller = true;
                self.rows.push(scaled(&row, largest(&row).log2().round().exp2().recip()));
            }
        }
        for place in (0..self.rows.len()).rev().filter(|_| is_smaller) {
            let row = self.rows.remove(place);
            if !implies(&self.rows, bounds, &row)? {
                self.rows.insert(place, row);
            }
        }
        Ok(is_smaller)
    }
}

fn implies(rows: &[Vec<f64>], bounds: &[Interval], row: &[f64]) -> Result<bool> {
    let terms = || row.iter().zip(bounds).filter(|(factor, _)| **factor != 0.0);
    let rounding = tolerance::cost_to_go::REDUNDANT_ROW * largest(row);
    if terms().map(|(factor, range)| (factor * range.min).max(factor * range.max)).sum::<f64>() <= rounding {
        return Ok(true);
    }
    let column = |(factor, &range): (&f64, _)| Column { cost: -factor, ..Column::new(range) };
    let sparse = |row: &Vec<f64>| {
        let entries = row.iter().copied().enumerate().filter(|&(_, factor)| factor != 0.0);
        Row::new(Interval { max: 0.0, ..Interval::ALL }, entries.collect())
    };
    let (columns, rows) =
        (Vec::from_iter(row.iter().zip(bounds).map(column)), Vec::from_iter(rows.iter().map(sparse)));
    if rows.is_empty() {
        return Ok(false);
    }
    match Simplex::new(&columns, &Vec::from_iter(&rows)).solve(f64::INFINITY, MOST_PIVOTS) {
        LpStatus::Optimal(least) => Ok(-least <= rounding),
        LpStatus::CutOff(_) => {
            refuse!("no controls keep the constraints for every disturbance in the support")
        }
        _ => Ok(false),
    }
}

/// The rows that a state has to meet for the `stage` to end in the `target`. `bounds` are the columns'.
pub fn pre_set(
    space: &StateSpace,
    stage: &Stage,
    target: &Polyhedron,
    bounds: &[Interval],
) -> Result<Vec<Vec<f64>>> {
    let mut all = Vec::new();
    for corner in corners(stage)? {
        let mut rows: Vec<_> = stage.constraints.iter().map(|form| form.at(&corner.values)).collect();
        rows.extend(target.rows.iter().map(|row| stage.substitute(space, row).at(&corner.values)));
        let mut bounds = bounds.to_vec();
        bounds[space.size()..space.constant_column()].copy_from_slice(&corner.support);
        for column in space.known_columns()..space.columns() {
            rows = eliminate(rows, column, bounds[column], space.constant_column());
            if rows.len() > MOST_ROWS {
                refuse!("its constraints are too many to tell from which states they can be kept");
            }
            if rows.len() > MOST_ROWS / 10 {
                let mut needed = Polyhedron::default();
                needed.intersect(rows, &bounds)?;
                rows = needed.rows;
            }
        }
        for row in &mut rows {
            for (index, range) in corner.support.iter().enumerate() {
                let factor = std::mem::take(&mut row[space.size() + index]);
                row[space.constant_column()] += (factor * range.min).max(factor * range.max);
            }
        }
        all.extend(rows);
    }
    Ok(all)
}

/// A part of the support on which the coefficients are fixed.
#[derive(Clone)]
struct Corner {
    values: Vec<f64>,
    support: Vec<Interval>,
}

fn corners(stage: &Stage) -> Result<Vec<Corner>> {
    let mut corners = vec![Corner { values: vec![0.0; stage.support.len()], support: stage.support.clone() }];
    for (index, range) in stage.support.iter().enumerate() {
        let mut products = stage.next.iter().chain(&stage.constraints).flat_map(|form| &form.products);
        if products.any(|(own, _)| *own == index) {
            let ends = |corner: Corner| {
                [range.min, range.max].map(|end| {
                    let mut corner = corner.clone();
                    (corner.values[index], corner.support[index]) = (end, Interval::point(end));
                    corner
                })
            };
            corners = corners.into_iter().flat_map(ends).collect();
        }
        if corners.len() > 1 << MOST_COEFFICIENTS {
            refuse!("more than {MOST_COEFFICIENTS} disturbances multiply its controls or states");
        }
    }
    Ok(corners)
}

fn eliminate(mut rows: Vec<Vec<f64>>, column: usize, range: Interval, constant: usize) -> Vec<Vec<f64>> {
    let Some(width) = rows.first().map(Vec::len) else { return rows };
    for (sign, end) in [(-1.0, range.min), (1.0, range.max)].into_iter().filter(|(_, end)| end.is_finite()) {
        let mut row = vec![0.0; width];
        (row[column], row[constant]) = (sign, -sign * end);
        rows.push(row);
    }
    let mut result: Vec<_> = rows.iter().filter(|row| row[column] == 0.0).cloned().collect();
    for upper in rows.iter().filter(|row| row[column] > 0.0) {
        for lower in rows.iter().filter(|row| row[column] < 0.0) {
            let mut sum = upper.clone();
            add_cancelling(&mut sum, -upper[column] / lower[column], lower);
            let is_trivial = (sum.iter().enumerate())
                .all(|(place, &factor)| factor == 0.0 || (place == constant && factor < 0.0));
            result.extend((!is_trivial).then_some(sum));
        }
    }
    result
}
