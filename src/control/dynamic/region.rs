//! The part of a stage on which one linear piece is its cost, and the next levels that it allows.

use super::coefficients::{Coefficients, LEVEL, Places, are_same, combined, divided, dot, largest, tightest};
use super::geometry::{Line, subsets};
use super::piecewise::{Knot, Piece, PiecewiseLinear};
use crate::system::Interval;

/// Where one piece is the stage's cost. No row involves the next level, y.
#[derive(Debug)]
pub struct Region {
    /// The piece is `cost + price * y`.
    pub cost: Coefficients,
    pub price: f64,
    /// Each has to be at most 0.
    pub conditions: Vec<Coefficients>,
    /// Bounds on y: `floor_count` lower ones, and then the upper ones.
    pub bounds: Vec<Coefficients>,
    floor_count: usize,
    /// Which of `bounds` y has to equal, if there is no choice.
    pinned: Option<usize>,
    pub minima: Vec<Knot>,
}

/// The value at `place` that makes a row 0, as a row of the others.
pub fn solved_for(place: usize, row: &[f64]) -> Coefficients {
    let mut solved = divided(row, -row[place]);
    solved[place] = 0.0;
    solved
}

impl Region {
    pub fn new(
        places: Places,
        piece: &[f64],
        rows: impl Iterator<Item = Coefficients>,
        before: &[usize],
        value_ahead: &PiecewiseLinear,
    ) -> Self {
        let (mut conditions, mut floors, mut negated_ceilings) = (Vec::new(), Vec::new(), Vec::new());
        for row in rows {
            // A condition is measured in the units of the values that can move it by a little.
            let sizes = [
                largest(before.iter().chain(&[LEVEL]).map(|&place| row[place])),
                largest(row.iter().copied()),
            ];
            match row[places.next()] {
                factor if factor < 0.0 => floors.push(solved_for(places.next(), &row)),
                factor if factor > 0.0 => {
                    negated_ceilings.push(divided(&solved_for(places.next(), &row), -1.0))
                }
                _ => conditions
                    .extend(sizes.into_iter().find(|&size| size > 0.0).map(|size| divided(&row, size))),
            }
        }
        let mut bounds = tightest(floors);
        let floor_count = bounds.len();
        bounds.extend(tightest(negated_ceilings).iter().map(|row| divided(row, -1.0)));
        let pinned = (0..floor_count)
            .find(|&floor| bounds[floor_count..].iter().any(|row| are_same(row, &bounds[floor])));
        let mut cost = piece.to_vec();
        let price = std::mem::take(&mut cost[places.next()]);
        let minima = if pinned.is_some() { Vec::new() } else { value_ahead.local_minima(price) };
        Self { cost, price, conditions: tightest(conditions), bounds, floor_count, pinned, minima }
    }

    /// About how many operations its candidates take on a line, apart from the knots that they meet.
    pub fn operations(&self) -> usize {
        let candidates = if self.pinned.is_some() { 1 } else { self.bounds.len() + self.minima.len() };
        2 + (self.conditions.len() + self.bounds.len() * (1 + candidates)) / 4
    }

    /// The rows that are 0 at a point of the region with this next level, if it is one.
    pub fn active_rows(
        &self,
        values: &[f64],
        next: f64,
        is_at_knot: bool,
        allowance: f64,
    ) -> Vec<Coefficients> {
        let range = self.next_levels(values, allowance);
        if !range.is_some_and(|range| range.min - allowance <= next && next <= range.max + allowance) {
            return Vec::new();
        }
        let with_value = |rows: &[Coefficients], value: f64| -> Vec<Coefficients> {
            rows.iter().filter(|row| (dot(row, values) - value).abs() <= allowance).cloned().collect()
        };
        let (mut rows, bounds) = (with_value(&self.conditions, 0.0), with_value(&self.bounds, next));
        rows.extend(subsets(&bounds, 2).map(|pair| combined(&pair[0], -1.0, &pair[1])));
        rows.extend(bounds.into_iter().filter(|_| is_at_knot));
        rows
    }

    pub fn next_levels(&self, values: &[f64], allowance: f64) -> Option<Interval> {
        if self.conditions.iter().any(|row| dot(row, values) > allowance) {
            return None;
        }
        let (floors, ceilings) = self.bounds.split_at(self.floor_count);
        let min = floors.iter().map(|row| dot(row, values)).fold(f64::NEG_INFINITY, f64::max);
        let max = ceilings.iter().map(|row| dot(row, values)).fold(f64::INFINITY, f64::min);
        (min <= max + allowance).then_some(Interval { min, max: max.max(min) })
    }
}

/// A region's rows as functions of a line's parameter.
pub struct Section<'a> {
    region: &'a Region,
    cost_slope: f64,
    condition_slopes: Vec<f64>,
    bounds: Vec<Piece>,
}

impl<'a> Section<'a> {
    pub fn new(region: &'a Region, line: &Line) -> Self {
        let slope = |row: &Coefficients| dot(row, &line.direction);
        Self {
            region,
            cost_slope: slope(&region.cost),
            condition_slopes: region.conditions.iter().map(slope).collect(),
            bounds: region.bounds.iter().map(|row| Piece { intercept: 0.0, slope: slope(row) }).collect(),
        }
    }

    /// Offers the total cost of each way to choose the next level, for the line's origin at `values`.
    pub fn candidates(
        &mut self,
        values: &[f64],
        range: Interval,
        allowance: f64,
        value_ahead: &PiecewiseLinear,
        mut offer: impl FnMut(PiecewiseLinear),
    ) {
        let region = self.region;
        let Some(range) =
            region.conditions.iter().zip(&self.condition_slopes).try_fold(range, |range, (row, &slope)| {
                Piece { intercept: dot(row, values), slope }.nonpositive(range, allowance)
            })
        else {
            return;
        };
        self.bounds
            .iter_mut()
            .zip(&region.bounds)
            .for_each(|(bound, row)| bound.intercept = dot(row, values));
        let cost = Piece { intercept: dot(&region.cost, values), slope: self.cost_slope };
        let where_within_bounds = |next: Piece| {
            self.bounds.iter().enumerate().try_fold(range, |range, (index, &bound)| {
                let excess =
                    if index < region.floor_count { bound.plus(-1.0, next) } else { next.plus(-1.0, bound) };
                excess.nonpositive(range, allowance)
            })
        };
        for &next in region.pinned.map_or(&self.bounds[..], |index| &self.bounds[index..=index]) {
            if let Some(range) = where_within_bounds(next) {
                offer(value_ahead.compose(next, cost.plus(region.price, next), range, allowance));
            }
        }
        for knot in &region.minima {
            if let Some(range) = where_within_bounds(Piece::constant(knot.position)) {
                let added = Piece::constant(region.price * knot.position + knot.value);
                offer(PiecewiseLinear::on(range, cost.plus(1.0, added)));
            }
        }
    }
}
