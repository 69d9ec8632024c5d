//! The simplex method for a sum of piecewise linear functions of a few variables (Fourer, 1985):
//!
//! ```text
//! minimise  Σ_r f_r(a_r·u + b_r)
//! ```
//!
//! A constraint is such a function too, an exact penalty, so any point is a start. A vertex holds as many
//! rows at a knot as there are variables, and a step passes over all the knots that it pays to. A stage takes
//! some microseconds this way, where a general solver would need a row or a column for every knot.
//!
//! Where a function is not convex, each edge of a local minimum is searched to its end for a lower point.

use super::form::{add_scaled, dot};
use super::function::PiecewiseLinear;
use crate::system::Interval;
use crate::tolerance::cost_to_go::{LEAST_BOUND_PIVOT, LEAST_GAIN, LEAST_PIVOT, LEAST_SLOPE, ON_BOUND};

const MOST_STEPS_PER_ROW: usize = 20;
/// After this many, the tableau is made afresh, so that rounding does not pile up.
const MOST_PIVOTS_KEPT: usize = 60;

#[derive(Debug, Clone)]
pub struct Term {
    pub function: PiecewiseLinear,
    intercepts: Vec<f64>,
    /// Whether it is 0 between its two knots, and a penalty outside.
    is_bound: bool,
}

impl Term {
    pub fn new(function: PiecewiseLinear) -> Self {
        Self { intercepts: function.intercepts(), function, is_bound: false }
    }

    pub fn bound(range: Interval, penalty: f64) -> Self {
        let function =
            PiecewiseLinear { knots: vec![range.min, range.max], slopes: vec![-penalty, 0.0, penalty] };
        Self { function, intercepts: Vec::new(), is_bound: true }
    }

    pub fn range(&self) -> Interval {
        Interval { min: self.function.knots[0], max: self.function.knots[1] }
    }

    pub fn set_range(&mut self, range: Interval) {
        self.function.knots.copy_from_slice(&[range.min, range.max]);
    }

    /// How far a bound is passed, or 0 if only by rounding.
    pub fn violation(&self, point: f64) -> f64 {
        let Interval { min, max } = self.range();
        let excess = (min - point).max(point - max);
        if excess > ON_BOUND * (1.0 + point.abs()) { excess } else { 0.0 }
    }

    /// The search for it starts at a `guess`.
    fn segment(&self, point: f64, guess: usize) -> usize {
        if self.is_bound && self.violation(point) == 0.0 {
            return 1;
        }
        let (knots, mut segment) = (&self.function.knots, guess);
        while knots.get(segment).is_some_and(|&knot| knot < point) {
            segment += 1;
        }
        while segment > 0 && knots[segment - 1] >= point {
            segment -= 1;
        }
        segment
    }

    /// The step to the end of a `segment` from a `point` that moves at this `rate`.
    fn step_to_knot(&self, segment: usize, point: f64, rate: f64) -> f64 {
        let least = if self.is_bound { LEAST_BOUND_PIVOT } else { LEAST_PIVOT };
        let knot = if rate > 0.0 { segment } else { segment.wrapping_sub(1) };
        match self.function.knots.get(knot) {
            Some(knot) if rate.abs() > least => ((knot - point) / rate).max(0.0),
            _ => f64::INFINITY,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Optimal,
    Unbounded,
    /// At the limit on steps.
    Stopped,
}

/// A row that is held where it is, with the segments on its two sides.
#[derive(Debug, Clone, Copy, Default)]
struct Held {
    row: usize,
    below: usize,
    above: usize,
}

/// Where a search along an edge ends, and what it gains.
#[derive(Debug, Clone, Copy)]
struct Stop {
    held: Held,
    step: f64,
    change: f64,
    /// The knots before it.
    passed: usize,
}

/// The first rows are the variables themselves, with bounds of infinite penalty.
#[derive(Debug, Clone, Default)]
pub struct Simplex {
    pub terms: Vec<Term>,
    /// By variable and row.
    matrix: Vec<f64>,
    /// The steepest slope that is no penalty.
    unit: f64,
    is_convex: bool,
    /// The rows' values.
    pub points: Vec<f64>,
    /// By edge and row: how the rows move if one held row does.
    tableau: Vec<f64>,
    pivots: usize,
    held: Vec<Held>,
    segments: Vec<usize>,
    /// Of each row's segment, and 0 for a held row.
    slopes: Vec<f64>,
    /// For a search: the step to each row's next knot, the rows that move, and those that passed a knot.
    steps: Vec<f64>,
    moving: Vec<(usize, usize)>,
    passes: Vec<usize>,
}

impl Simplex {
    pub fn new(terms: Vec<Term>, rows: &[Vec<f64>], variables: usize, unit: f64) -> Self {
        Self {
            matrix: (0..variables).flat_map(|column| rows.iter().map(move |row| row[column])).collect(),
            is_convex: terms.iter().all(|term| term.function.is_convex()),
            held: vec![Held::default(); variables],
            points: vec![0.0; terms.len()],
            segments: vec![0; terms.len()],
            slopes: vec![0.0; terms.len()],
            terms,
            unit,
            ..Self::default()
        }
    }

    pub fn variables(&self) -> usize {
        self.held.len()
    }

    fn edge(&self, edge: usize) -> &[f64] {
        &self.tableau[edge * self.terms.len()..][..self.terms.len()]
    }

    /// Solves from `start`, which is moved within the variables' bounds. Nothing of an earlier solve is used.
    pub fn solve(&mut self, offsets: &[f64], start: &[f64]) -> Outcome {
        self.reset(offsets, start);
        self.descend()
    }

    /// Solves from the last solve's vertex, with its rows held where they were. That takes few steps if the
    /// offsets are near the last ones. Where a function is not convex, it would lead to other local minima.
    pub fn solve_again(&mut self, offsets: &[f64]) -> Outcome {
        if !self.is_convex || self.tableau.is_empty() {
            return self.solve(offsets, &[]);
        }
        let count = self.variables();
        self.set_points(offsets);
        for edge in 0..count {
            let Held { row, below, .. } = self.held[edge];
            let rates = &self.tableau[edge * offsets.len()..][..offsets.len()];
            if row >= count {
                let step = self.terms[row].function.knots[below] - self.points[row];
                add_scaled(&mut self.points, step, rates);
            }
        }
        let is_outside = |row: usize| self.terms[row].violation(self.points[row]) > 0.0;
        if self.pivots > MOST_PIVOTS_KEPT || (0..count).any(is_outside) {
            let start = self.points[..count].to_vec();
            return self.solve(offsets, &start);
        }
        self.find_segments();
        self.descend()
    }

    fn descend(&mut self) -> Outcome {
        let most_steps = MOST_STEPS_PER_ROW * self.terms.len();
        for step in 0..most_steps {
            // Late on, the first edge that descends is taken, as in Bland's rule against cycling.
            let (edge, sign, stop) = match self.descending_edge(2 * step > most_steps) {
                Some((edge, sign)) => match self.search(edge, sign, false) {
                    Some(stop) => (edge, sign, stop),
                    None => return Outcome::Unbounded,
                },
                None => match self.lower_point() {
                    Some(found) => found,
                    None => return Outcome::Optimal,
                },
            };
            self.move_along(edge, sign, stop);
        }
        Outcome::Stopped
    }

    fn reset(&mut self, offsets: &[f64], start: &[f64]) {
        self.tableau.clone_from(&self.matrix);
        self.pivots = 0;
        for (row, held) in self.held.iter_mut().enumerate() {
            let Interval { min, max } = self.terms[row].range();
            (held.row, self.points[row]) = (row, start.get(row).unwrap_or(&0.0).max(min).min(max));
        }
        self.set_points(offsets);
        self.find_segments();
    }

    /// The other rows' values, from those of the variables.
    fn set_points(&mut self, offsets: &[f64]) {
        let count = self.variables();
        let (variables, others) = self.points.split_at_mut(count);
        others.copy_from_slice(&offsets[count..]);
        for (&value, column) in variables.iter().zip(self.matrix.chunks_exact(offsets.len())) {
            add_scaled(others, value, &column[count..]);
        }
    }

    fn find_segments(&mut self) {
        for (row, term) in self.terms.iter().enumerate() {
            self.segments[row] = term.segment(self.points[row], self.segments[row]);
            self.slopes[row] = term.function.slopes[self.segments[row]];
        }
        let count = self.variables();
        for held in &mut self.held {
            self.slopes[held.row] = 0.0;
            if held.row < count {
                let (Interval { min, max }, value) = (self.terms[held.row].range(), self.points[held.row]);
                (held.below, held.above) = (usize::from(value > min), 1 + usize::from(value >= max));
            }
        }
    }

    /// The objective's slopes along an edge, upwards and downwards.
    fn edge_slopes(&self, edge: usize) -> [(f64, f64); 2] {
        let (Held { row, below, above }, others) = (self.held[edge], dot(self.edge(edge), &self.slopes));
        let own = &self.terms[row].function.slopes;
        [(1.0, others + own[above]), (-1.0, -others - own[below])]
    }

    fn descending_edge(&self, takes_first: bool) -> Option<(usize, f64)> {
        let (mut best, mut steepest) = (None::<(usize, f64)>, -LEAST_SLOPE * self.unit);
        for edge in 0..self.held.len() {
            for (sign, slope) in self.edge_slopes(edge) {
                let is_earlier = best.is_none_or(|(best, _)| self.held[edge].row < self.held[best].row);
                if slope < steepest && (is_earlier || !takes_first) {
                    (best, steepest) = (Some((edge, sign)), if takes_first { steepest } else { slope });
                }
            }
        }
        best
    }

    fn lower_point(&mut self) -> Option<(usize, f64, Stop)> {
        let edges = if self.is_convex { 0 } else { self.held.len() };
        (0..edges).flat_map(|edge| [(edge, 1.0), (edge, -1.0)]).find_map(|(edge, sign)| {
            let stop = self.search(edge, sign, true)?;
            (stop.change < -LEAST_GAIN * self.unit).then_some((edge, sign, stop))
        })
    }

    /// The first minimum along an edge, or if it `goes_on`, the lowest before a bound.
    fn search(&mut self, edge: usize, sign: f64, goes_on: bool) -> Option<Stop> {
        let (leaving, mut slope) = (self.held[edge], self.edge_slopes(edge)[usize::from(sign < 0.0)].1);
        let first = if sign > 0.0 { leaving.above } else { leaving.below };
        if goes_on && self.terms[leaving.row].is_bound && first != 1 {
            return None;
        }
        let rates = &self.tableau[edge * self.terms.len()..][..self.terms.len()];
        self.steps.clear();
        self.moving.clear();
        self.passes.clear();
        for (row, term) in self.terms.iter().enumerate() {
            let segment = if row == leaving.row { first } else { self.segments[row] };
            let step = term.step_to_knot(segment, self.points[row], sign * rates[row]);
            if step < f64::INFINITY {
                self.steps.push(step);
                self.moving.push((row, segment));
            }
        }
        let (mut step, mut change, mut best) = (0.0, 0.0, None::<Stop>);
        while let Some((nearest, next)) = least(&self.steps) {
            let (row, segment) = self.moving[nearest];
            let (term, rate) = (&self.terms[row], sign * rates[row]);
            let following = if rate > 0.0 { segment + 1 } else { segment - 1 };
            (change, step) = (change + slope * (next - step), next);
            slope += rate * (term.function.slopes[following] - term.function.slopes[segment]);
            if slope >= -LEAST_SLOPE * self.unit {
                let held = Held { row, below: segment.min(following), above: segment.max(following) };
                if best.is_none_or(|best| change < best.change) {
                    best = Some(Stop { held, step, change, passed: self.passes.len() });
                }
                if !goes_on || term.is_bound {
                    break;
                }
            }
            self.passes.push(row);
            self.moving[nearest].1 = following;
            self.steps[nearest] = term.step_to_knot(following, self.points[row], rate);
        }
        best
    }

    /// Goes to the end of the search that was made last.
    fn move_along(&mut self, edge: usize, sign: f64, Stop { held, step, passed, .. }: Stop) {
        let (count, leaving) = (self.terms.len(), self.held[edge]);
        let (earlier, rest) = self.tableau.split_at_mut(edge * count);
        let (rates, later) = rest.split_at_mut(count);
        self.segments[leaving.row] = if sign > 0.0 { leaving.above } else { leaving.below };
        for &row in &self.passes[..passed] {
            let segment = self.segments[row];
            self.segments[row] = if sign * rates[row] > 0.0 { segment + 1 } else { segment - 1 };
        }
        for &row in self.passes[..passed].iter().chain([&leaving.row]) {
            self.slopes[row] = self.terms[row].function.slopes[self.segments[row]];
        }
        add_scaled(&mut self.points, sign * step, rates);
        self.points[held.row] = self.terms[held.row].function.knots[held.below];
        (self.held[edge], self.segments[held.row], self.slopes[held.row]) = (held, held.below, 0.0);
        self.pivots += 1;
        let pivot = rates[held.row];
        rates.iter_mut().for_each(|rate| *rate /= pivot);
        for other in earlier.chunks_exact_mut(count).chain(later.chunks_exact_mut(count)) {
            let factor = other[held.row];
            add_scaled(other, -factor, rates);
        }
    }

    pub fn objective(&self) -> f64 {
        let value = |(row, term): (usize, &Term)| match (term.is_bound, self.points[row]) {
            (true, point) => term.function.slopes[2] * term.violation(point),
            (false, point) => {
                let segment = self.segments[row];
                term.intercepts[segment] + term.function.slopes[segment] * point
            }
        };
        self.terms.iter().enumerate().skip(self.held.len()).map(value).sum()
    }

    /// The objective's slope by each row's offset.
    pub fn duals(&self) -> Vec<f64> {
        let mut duals = self.slopes.clone();
        for (edge, held) in self.held.iter().enumerate() {
            duals[held.row] = -dot(self.edge(edge), &self.slopes);
        }
        duals
    }
}

/// The place and the value of the least, if any is finite.
fn least(values: &[f64]) -> Option<(usize, f64)> {
    let mut best = (0, f64::INFINITY);
    for (place, &value) in values.iter().enumerate() {
        if value < best.1 {
            best = (place, value);
        }
    }
    (best.1 < f64::INFINITY).then_some(best)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Purpose, Stream};
    use crate::milp::{Column, Deadline, Effort, Goal, Model, Row, Solver, Termination};

    /// Small integers make ties and degenerate vertices common. HiGHS gets a column above each function.
    #[test]
    fn it_agrees_with_highs_on_random_programs_and_its_duals_are_subgradients() {
        let mut feasible = 0;
        for seed in 0..300 {
            let stream = &mut Stream::new(seed, Purpose::Search, 0);
            let mut integer = |most: usize| stream.below(2 * most + 1) as f64 - most as f64;
            let (count, range) = (1 + seed as usize % 5, Interval { min: -6.0, max: 6.0 });
            let mut model = Model::new();
            model.columns = vec![Column::new(range); count];
            let mut rows = Vec::from_iter(
                (0..count).map(|one| Vec::from_iter((0..count).map(|own| f64::from(own == one)))),
            );
            let (mut terms, mut offsets) = (vec![Term::bound(range, f64::INFINITY); count], vec![0.0; count]);
            for place in 0..2 * count + 2 {
                let (row, offset) = (Vec::from_iter((0..count).map(|_| integer(2))), integer(4));
                let entries = |slope: f64| {
                    row.iter().map(move |factor| slope * factor).enumerate().filter(|entry| entry.1 != 0.0)
                };
                if place % 3 == 2 {
                    terms.push(Term::bound(Interval { max: 0.0, ..Interval::ALL }, 1e6));
                    model
                        .rows
                        .push(Row::new(Interval { max: -offset, ..Interval::ALL }, entries(1.0).collect()));
                } else {
                    let (knot, slope) = (integer(3), integer(3));
                    let slopes = vec![slope - 2.0, slope, slope + 1.0];
                    let function = PiecewiseLinear { knots: vec![knot, knot + 2.0], slopes };
                    for (&slope, intercept) in function.slopes.iter().zip(function.intercepts()) {
                        let entries = entries(-slope).chain([(model.columns.len(), 1.0)]).collect();
                        model.rows.push(Row::new(
                            Interval { min: intercept + slope * offset, ..Interval::ALL },
                            entries,
                        ));
                    }
                    model.columns.push(Column { cost: 1.0, ..Column::new(Interval::ALL) });
                    terms.push(Term::new(function));
                }
                rows.push(row);
                offsets.push(offset);
            }
            let answer =
                Solver::new(&model, &Effort::default()).unwrap().run(Goal::exact(Deadline::NEVER)).unwrap();
            let mut simplex = Simplex::new(terms, &rows, count, 1.0);
            assert_eq!(simplex.solve(&offsets, &vec![0.0; count]), Outcome::Optimal);
            let (value, duals) = (simplex.objective(), simplex.duals());
            if answer.termination != Termination::Optimal {
                assert!(value > 1e3, "seed {seed}");
                continue;
            }
            feasible += 1;
            assert!((value - answer.objective).abs() < 1e-6, "seed {seed}: {value} for {}", answer.objective);
            offsets[count] += 0.5;
            simplex.solve_again(&offsets);
            let warm = simplex.objective();
            simplex.solve(&offsets, &vec![0.0; count]);
            assert!((simplex.objective() - warm).abs() < 1e-6, "seed {seed}");
            assert!(simplex.objective() >= value + 0.5 * duals[count] - 1e-6, "seed {seed}");
        }
        assert!(feasible > 200, "{feasible}");
    }

    #[test]
    fn a_search_goes_over_a_hill_to_a_lower_valley() {
        let function = PiecewiseLinear { knots: vec![1.0, 2.0, 5.0], slopes: vec![-1.0, 2.0, -1.0, 3.0] };
        for (max, lowest) in [(9.0, 5.0), (4.5, 4.5), (3.5, 1.0)] {
            let terms =
                vec![Term::bound(Interval { min: 0.0, max }, f64::INFINITY), Term::new(function.clone())];
            let mut simplex = Simplex::new(terms, &[vec![1.0], vec![1.0]], 1, 1.0);
            simplex.solve(&[0.0, 0.0], &[0.0]);
            assert_eq!(simplex.points[0], lowest);
        }
    }
}
