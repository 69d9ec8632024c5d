//! A window's two-stage program, solved by the L-shaped method: a small MILP in the controls that are due,
//! with cuts below the expected cost of all that follows.

use super::recourse::{Recourse, Samples, add_slacks, later_rows, row};
use super::window::{Affine, Choosing, Window, times};
use crate::error::{Error, Result};
use crate::milp::{Column, DenseProgram, DenseStatus, Model, Row};
use crate::solve::Status;
use crate::system::Interval;
use crate::tolerance::{self, dense};

const MOST_CUTS: usize = 300;
/// A violation costs this many times the largest cost, and one of the present stage that many times more.
pub const PENALTY: f64 = 1e4;
const PRESENT_PENALTY: f64 = 100.0;
/// A control with no bound is tried up to this many times the largest number in its window.
const REACH: f64 = 1e4;
/// Below any cut.
const NO_BOUND: f64 = -1e30;

/// Values for a program's columns, with their cost.
#[derive(Debug, Clone)]
pub struct Solution {
    pub values: Vec<f64>,
    pub cost: f64,
}

pub struct TwoStage {
    /// The window's due columns, one for the expected cost, and slacks.
    pub columns: Vec<Column>,
    expected: usize,
    offset: f64,
    /// Those of the present, which have to hold.
    rows: Vec<Row>,
    /// Those that keep later constraints from failing in the worst case, and the cuts.
    guards: Vec<Row>,
    cuts: Vec<Row>,
    recourse: Recourse,
    samples: Samples,
    /// Each point at which the samples were solved.
    evaluated: Vec<Solution>,
    /// By column of the window.
    pub places: Vec<Option<usize>>,
    pub scale: f64,
    limit: f64,
    pub status: Status,
}

impl TwoStage {
    /// `scale` is the size of a unit's cost, and `size` that of any quantity which the window does not show.
    pub fn new(window: &Window, samples: Samples, scale: f64, size: f64) -> Self {
        let largest = window.quantities().chain(samples.values.iter().copied()).filter(|end| end.is_finite());
        let limit = (REACH * largest.fold(size.max(1.0), |largest, end| largest.max(end.abs()))).ceil();
        let (mut columns, mut places) = (Vec::new(), vec![None; window.columns.len()]);
        for (place, column) in window.columns.iter().enumerate() {
            if let Choosing::Now { integer } = column.choosing {
                let Interval { min, max } = column.bounds;
                let bounds = Interval {
                    min: if min.is_finite() { min } else { max.min(0.0) - limit },
                    max: if max.is_finite() { max } else { min.max(0.0) + limit },
                };
                places[place] = Some(columns.len());
                columns.push(Column { integer, ..Column::new(bounds) });
            }
        }
        for &(column, cost) in &window.cost.terms {
            places[column].into_iter().for_each(|place| columns[place].cost = cost);
        }
        let (mut rows, mut guards, mut status) = (Vec::new(), Vec::new(), Status::Ok);
        for (form, bounds) in &window.rows {
            let own = row(form, *bounds, &places);
            match (own.entries.len(), form.terms.len()) {
                (0, 0)
                    if own.bounds.min.max(-own.bounds.max) > tolerance::feasibility(form.constant.abs()) =>
                {
                    status = Status::Relaxed
                }
                (0, 0) => {}
                (due, all) if due == all => rows.push(own),
                _ => guards.extend([(-1.0, bounds.min), (1.0, bounds.max)].into_iter().filter_map(
                    |(sign, bound)| {
                        guard(
                            &bound.is_finite().then(|| window.worst(form, sign))?,
                            sign * bound,
                            &places,
                            &columns,
                        )
                    },
                )),
            }
        }
        let (expected, penalty) = (columns.len(), PENALTY * scale);
        columns.push(Column { cost: 1.0, ..Column::new(Interval::point(0.0)) });
        add_slacks(&mut columns, &mut guards, penalty);
        let (recourse, offset) = (Recourse::new(window, &later_rows(window), penalty), window.cost.constant);
        let (cuts, evaluated) = (Vec::new(), Vec::new());
        Self {
            columns,
            expected,
            offset,
            rows,
            guards,
            cuts,
            recourse,
            samples,
            evaluated,
            places,
            scale,
            limit,
            status,
        }
    }

    /// The true cost of some values, and whether they gave a new cut.
    pub fn evaluate(&mut self, values: &[f64]) -> Result<(Solution, bool)> {
        let mut values = values[..self.columns.len()].to_vec();
        let due = &values[..self.expected];
        let is_same = |known: &&Solution| {
            known
                .values
                .iter()
                .zip(due)
                .all(|(known, own)| (known - own).abs() <= dense::PRIMAL * own.abs().max(1.0))
        };
        let known = self.evaluated.iter().find(is_same).map(|known| known.cost);
        values[self.expected] = match known {
            Some(cost) => cost,
            None => {
                let (cost, slopes) = self.recourse.expected(due, &self.samples)?;
                // A slope that cancels the column's own cost but for rounding cancels it exactly.
                let entry = |(column, slope): (usize, f64)| match self.columns[column].cost {
                    own if (slope + own).abs() <= dense::FLAT_SLOPE * self.scale => (column, own),
                    _ => (column, -slope),
                };
                let mut entries: Vec<_> =
                    slopes.into_iter().enumerate().map(entry).filter(|entry| entry.1 != 0.0).collect();
                let min = cost + entries.iter().map(|&(column, factor)| factor * due[column]).sum::<f64>();
                entries.push((self.expected, 1.0));
                self.cuts.push(Row::new(Interval { min, ..Interval::ALL }, entries));
                self.columns[self.expected].bounds = Interval { min: NO_BOUND, ..Interval::ALL };
                self.evaluated.push(Solution { values: due.to_vec(), cost });
                cost
            }
        };
        let cost = self.offset
            + self.columns.iter().zip(&values).map(|(column, value)| column.cost * value).sum::<f64>();
        Ok((Solution { values, cost }, known.is_none()))
    }

    /// The best values if some columns have `prices` as well. The cost is without those.
    pub fn minimise(&mut self, prices: &[(usize, f64)]) -> Result<Solution> {
        let integers: Vec<usize> =
            (0..self.expected).filter(|&column| self.columns[column].integer).collect();
        let priced = |own: &Solution| {
            own.cost + prices.iter().map(|&(column, price)| price * own.values[column]).sum::<f64>()
        };
        let mut best: Option<Solution> = None;
        for _ in 0..MOST_CUTS {
            let mut columns = self.columns.clone();
            prices.iter().for_each(|&(column, price)| columns[column].cost += price);
            let master =
                DenseProgram::new(&columns, self.rows.iter().chain(&self.guards).chain(&self.cuts), 0);
            let (status, found) = master.solve_with_integers(&integers);
            let Some((values, bound)) = found else {
                if self.cuts.is_empty() && self.relax() {
                    continue;
                }
                break;
            };
            self.status =
                self.status.max(if status == DenseStatus::Optimal { Status::Ok } else { Status::Unproven });
            let (had_cuts, (solution, is_new)) = (!self.cuts.is_empty(), self.evaluate(&values)?);
            let gap = |cost: f64| dense::CUT_GAP * (cost.abs() + self.scale);
            let own =
                best.filter(|best| priced(best) <= priced(&solution) + gap(priced(best))).unwrap_or(solution);
            if had_cuts && (!is_new || priced(&own) - self.offset - bound <= gap(priced(&own))) {
                return Ok(own);
            }
            best = Some(own);
        }
        self.status = self.status.max(Status::Unproven);
        best.ok_or_else(|| {
            Error::Failure("numerical trouble in a plan; look for very large or small numbers".into())
        })
    }

    /// With no prices. The status is `Relaxed` if no sample has a feasible plan.
    pub fn solve(&mut self) -> Result<Solution> {
        let solution = self.minimise(&[])?;
        if self.is_at_limit(&solution) {
            return Err(Error::Unbounded(
                "unbounded: a control can lower the cost without end; bound it".into(),
            ));
        }
        if !self.recourse.is_ever_feasible(&solution.values, &self.samples)? {
            self.status = Status::Relaxed;
        }
        Ok(solution)
    }

    pub fn is_at_limit(&self, solution: &Solution) -> bool {
        solution.values[..self.expected].iter().zip(&self.columns).any(|(value, column)| {
            column.bounds.width() > 0.0 && value.abs() >= self.limit && column.bounds.width() >= self.limit
        })
    }

    /// Lets the present's rows fail, as little as they can. False if they already may.
    pub fn relax(&mut self) -> bool {
        let is_first = self.rows.iter().all(|row| row.entries.iter().all(|entry| entry.0 < self.expected));
        if is_first {
            add_slacks(&mut self.columns, &mut self.rows, PRESENT_PENALTY * PENALTY * self.scale);
            self.status = Status::Relaxed;
        }
        is_first && !self.rows.is_empty()
    }

    /// Adds the master program to a larger one. Gives its first column, and its rows that have to hold.
    pub fn append_to(&self, model: &mut Model) -> (usize, std::ops::Range<usize>) {
        let (first, rows) = (model.columns.len(), model.rows.len());
        model.columns.extend(self.columns.iter().cloned());
        if !self.cuts.is_empty() {
            model.columns[first + self.expected].bounds = Interval::ALL;
        }
        let shifted = |row: &Row| {
            Row::new(
                row.bounds,
                row.entries.iter().map(|&(column, factor)| (first + column, factor)).collect(),
            )
        };
        model.rows.extend(self.rows.iter().chain(&self.guards).chain(&self.cuts).map(shifted));
        model.offset += self.offset;
        (first, rows..rows + self.rows.len())
    }
}

/// What a later row at its `worst` asks of the due columns, if it asks anything that their bounds do not ensure.
fn guard(worst: &Affine, max: f64, places: &[Option<usize>], columns: &[Column]) -> Option<Row> {
    let own = row(worst, Interval { max, ..Interval::ALL }, places);
    let most = |&(column, factor): &(usize, f64)| times(Interval::point(factor), columns[column].bounds).max;
    let asks = !own.entries.is_empty() && own.bounds.max < own.entries.iter().map(most).sum();
    (worst.constant.is_finite() && asks).then_some(own)
}
