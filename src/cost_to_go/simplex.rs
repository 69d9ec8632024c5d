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

use super::ratio_test::RatioTest;
use super::segments::Segments;
use super::simd::{Matrix, add_rows, outside};
use crate::system::Interval;
use crate::tolerance::cost_to_go::{LEAST_BOUND_PIVOT, LEAST_GAIN, LEAST_PIVOT, LEAST_SLOPE};

const MOST_STEPS_PER_ROW: usize = 20;
/// After this many, the tableau is made afresh, so that rounding does not pile up.
const MOST_PIVOTS_KEPT: usize = 60;
/// The lower end of a row's segment, if that has to be found again.
const UNKNOWN: f64 = f64::INFINITY;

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
    change: f64,
    /// The knots before it.
    passed: usize,
}

/// The first rows are the variables themselves, with bounds of infinite penalty.
#[derive(Debug, Clone, Default)]
pub struct Simplex {
    pub segments: Segments,
    /// By variable and row.
    matrix: Matrix,
    /// The steepest slope that is no penalty.
    unit: f64,
    /// By edge and row: how the rows move if one held row does.
    tableau: Matrix,
    /// Since the tableau was the matrix, if it has been.
    pivots: Option<usize>,
    // By edge: its row, the slope of all the others' functions, and room for a move along it.
    held: Vec<Held>,
    reduced_costs: Vec<f64>,
    moves: Vec<f64>,
    // By row: its value, and its segment with that one's ends and slope. A held row has the slope 0.
    pub points: Matrix,
    current: Vec<usize>,
    lower: Matrix,
    upper: Matrix,
    slopes: Matrix,
    // For a search: the steps to the next knots, the segment that each row has reached, and each pass into one.
    ratios: RatioTest,
    reached: Vec<usize>,
    passes: Vec<(usize, usize)>,
}

impl Simplex {
    /// Its rows are all 0 until they are set.
    pub fn new(segments: Segments, variables: usize, unit: f64) -> Self {
        let rows = segments.rows();
        let least_pivot = |row: usize| if row < segments.bounds { LEAST_BOUND_PIVOT } else { LEAST_PIVOT };
        Self {
            matrix: Matrix::zeros(variables, rows),
            tableau: Matrix::zeros(variables, rows),
            held: vec![Held::default(); variables],
            reduced_costs: vec![0.0; variables],
            moves: vec![0.0; variables],
            points: Matrix::zeros(1, rows),
            current: vec![0; rows],
            lower: Matrix::zeros(1, rows),
            upper: Matrix::zeros(1, rows),
            slopes: Matrix::zeros(1, rows),
            ratios: RatioTest::new(&Vec::from_iter((0..rows).map(least_pivot))),
            segments,
            unit,
            ..Self::default()
        }
    }

    pub fn variables(&self) -> usize {
        self.held.len()
    }

    /// The `factors` are by variable.
    pub fn set_row(&mut self, row: usize, factors: &[f64]) {
        self.matrix.set_column(row, factors);
        self.pivots = None;
    }

    pub fn set_range(&mut self, bound: usize, range: Interval) {
        self.segments.set_range(bound, range);
        self.lower[bound] = UNKNOWN;
    }

    /// Solves from `start`, which is moved within the variables' bounds. Nothing of an earlier solve is used.
    pub fn solve(&mut self, offsets: &Matrix, start: &[f64]) -> Outcome {
        self.lower.fill(UNKNOWN);
        self.points.fill(0.0);
        self.points[..start.len()].copy_from_slice(start);
        self.restart(offsets)
    }

    /// Solves from the last solve's vertex, with its rows held where they were. That takes few steps if the
    /// offsets are near the last ones. Where a function is not convex, it would lead to other local minima.
    pub fn solve_again(&mut self, offsets: &Matrix) -> Outcome {
        let Some(pivots) = self.pivots.filter(|_| self.segments.is_convex) else {
            return self.solve(offsets, &[]);
        };
        let count = self.variables();
        self.set_points(offsets);
        for (step, &Held { row, above, .. }) in self.moves.iter_mut().zip(&self.held) {
            *step = if row < count { 0.0 } else { self.segments.starts[above] - self.points[row] };
        }
        add_rows(&mut self.points, &self.moves, &self.tableau);
        if pivots > MOST_PIVOTS_KEPT
            || (0..count).any(|row| self.segments.violation(row, self.points[row]) > 0.0)
        {
            return self.restart(offsets);
        }
        self.descend()
    }

    /// Solves with the variables held where they are, as far as their bounds allow.
    fn restart(&mut self, offsets: &Matrix) -> Outcome {
        self.tableau.copy_from_slice(&self.matrix);
        self.pivots = Some(0);
        for (row, held) in self.held.iter_mut().enumerate() {
            let Interval { min, max } = self.segments.range(row);
            (held.row, self.points[row]) = (row, self.points[row].max(min).min(max));
        }
        self.set_points(offsets);
        self.descend()
    }

    /// The other rows' values, from those of the variables.
    fn set_points(&mut self, offsets: &Matrix) {
        let (count, variables) = (self.variables(), &mut self.moves);
        variables.copy_from_slice(&self.points[..count]);
        self.points.copy_from_slice(offsets);
        add_rows(&mut self.points, variables, &self.matrix);
    }

    fn descend(&mut self) -> Outcome {
        self.find_segments();
        let most_steps = MOST_STEPS_PER_ROW * self.current.len();
        for step in 0..most_steps {
            self.tableau.multiply(&self.slopes, &mut self.reduced_costs);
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

    fn find_segments(&mut self) {
        for first in (0..self.current.len()).step_by(64) {
            let mut moved = outside(&self.points[first..], &self.lower[first..], &self.upper[first..]);
            moved &= u64::MAX >> (first + 64).saturating_sub(self.current.len());
            while moved != 0 {
                let row = first + moved.trailing_zeros() as usize;
                self.enter(row, self.segments.find(row, self.points[row]));
                moved &= moved - 1;
            }
        }
        let count = self.variables();
        for held in &mut self.held {
            (self.slopes[held.row], self.lower[held.row]) = (0.0, UNKNOWN);
            if held.row < count {
                let (Interval { min, max }, value) = (self.segments.range(held.row), self.points[held.row]);
                let within = Segments::within(held.row);
                (held.below, held.above) =
                    (within - usize::from(value <= min), within + usize::from(value >= max));
            }
        }
    }

    fn enter(&mut self, row: usize, segment: usize) {
        let Segments { starts, slopes, .. } = &self.segments;
        (self.current[row], self.slopes[row]) = (segment, slopes[segment]);
        (self.lower[row], self.upper[row]) = (starts[segment], starts[segment + 1]);
    }

    /// The objective's slopes along an edge, upwards and downwards.
    fn edge_slopes(&self, edge: usize) -> [(f64, f64); 2] {
        let (Held { below, above, .. }, others) = (self.held[edge], self.reduced_costs[edge]);
        [(1.0, others + self.segments.slopes[above]), (-1.0, -others - self.segments.slopes[below])]
    }

    fn descending_edge(&self, takes_first: bool) -> Option<(usize, f64)> {
        let (mut best, mut steepest) = (None::<(usize, f64)>, -LEAST_SLOPE * self.unit);
        for edge in 0..self.held.len() {
            for (sign, slope) in self.edge_slopes(edge) {
                let is_earlier = || best.is_none_or(|(best, _)| self.held[edge].row < self.held[best].row);
                if slope < steepest && (!takes_first || is_earlier()) {
                    (best, steepest) = (Some((edge, sign)), if takes_first { steepest } else { slope });
                }
            }
        }
        best
    }

    fn lower_point(&mut self) -> Option<(usize, f64, Stop)> {
        let edges = if self.segments.is_convex { 0 } else { self.held.len() };
        (0..edges).flat_map(|edge| [(edge, 1.0), (edge, -1.0)]).find_map(|(edge, sign)| {
            let stop = self.search(edge, sign, true)?;
            (stop.change < -LEAST_GAIN * self.unit).then_some((edge, sign, stop))
        })
    }

    /// The first minimum along an edge, or if it `goes_on`, the lowest before a bound.
    fn search(&mut self, edge: usize, sign: f64, goes_on: bool) -> Option<Stop> {
        let (leaving, mut slope) = (self.held[edge], self.edge_slopes(edge)[usize::from(sign < 0.0)].1);
        let (segments, first) = (&self.segments, if sign > 0.0 { leaving.above } else { leaving.below });
        if goes_on && leaving.row < segments.bounds && first != Segments::within(leaving.row) {
            return None;
        }
        let (points, rates) = (&*self.points, self.tableau.row(edge));
        self.ratios.start(points, rates, sign, &self.lower, &self.upper);
        self.reached.clone_from(&self.current);
        self.passes.clear();
        let (mut step, mut change, mut best) = (0.0, 0.0, None::<Stop>);
        let (mut row, mut following) = (leaving.row, first);
        loop {
            let rate = sign * rates[row];
            self.passes.push((row, following));
            self.reached[row] = following;
            let distance = segments.end(following, rate) - points[row];
            let Some((nearest, next)) = self.ratios.first_after(row, distance, rate) else { return best };
            let (segment, rate) = (self.reached[nearest], sign * rates[nearest]);
            (row, following) = (nearest, if rate > 0.0 { segment + 1 } else { segment - 1 });
            (change, step) = (change + slope * (next - step), next);
            slope += rate * (segments.slopes[following] - segments.slopes[segment]);
            if slope >= -LEAST_SLOPE * self.unit {
                let held = Held { row, below: segment.min(following), above: segment.max(following) };
                if best.is_none_or(|best| change < best.change) {
                    best = Some(Stop { held, change, passed: self.passes.len() });
                }
                if !goes_on || row < segments.bounds {
                    return best;
                }
            }
        }
    }

    /// Goes to the end of the search that was made last.
    fn move_along(&mut self, edge: usize, sign: f64, Stop { held, passed, .. }: Stop) {
        for pass in 0..passed {
            self.enter(self.passes[pass].0, self.passes[pass].1);
        }
        let (rates, knot) = (self.tableau.row(edge), self.segments.starts[held.above]);
        let step = (sign * (knot - self.points[held.row]) / rates[held.row]).max(0.0);
        add_rows(&mut self.points, &[sign * step], rates);
        (self.held[edge], self.points[held.row]) = (held, knot);
        (self.slopes[held.row], self.lower[held.row]) = (0.0, UNKNOWN);
        self.tableau.pivot(edge, held.row);
        self.pivots = self.pivots.map(|pivots| pivots + 1);
    }

    /// The bounds that are passed, each with how far.
    pub fn violations(&self) -> impl Iterator<Item = (usize, f64)> {
        let penalised =
            self.slopes[..self.segments.bounds].iter().enumerate().filter(|(_, slope)| **slope != 0.0);
        let violations = penalised.map(|(row, _)| (row, self.segments.violation(row, self.points[row])));
        violations.filter(|&(_, violation)| violation > 0.0)
    }

    pub fn objective(&self) -> f64 {
        let Segments { bounds, slopes, intercepts, .. } = &self.segments;
        let functions = self.current[*bounds..].iter().zip(&self.points[*bounds..]);
        let values = functions.map(|(&segment, point)| intercepts[segment] + slopes[segment] * point);
        let penalties = self.violations().map(|(row, violation)| violation * self.slopes[row].abs());
        values.sum::<f64>() + penalties.sum::<f64>()
    }

    /// The objective's slope by each row's offset.
    pub fn write_duals(&self, duals: &mut Matrix) {
        duals.copy_from_slice(&self.slopes);
        self.held.iter().zip(&self.reduced_costs).for_each(|(held, cost)| duals[held.row] = -cost);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cost_to_go::function::PiecewiseLinear;
    use crate::data::{Purpose, Stream};
    use crate::milp::{Column, Deadline, Effort, Goal, Model, Row, Solver, Termination};

    /// The `rows` that follow the variables' own have their factors and an offset.
    fn program(
        variables: usize,
        bounds: &[(Interval, f64)],
        functions: &[PiecewiseLinear],
        rows: &[(Vec<f64>, f64)],
    ) -> (Simplex, Matrix) {
        let mut simplex = Simplex::new(Segments::new(bounds, functions), variables, 1.0);
        let mut offsets = Matrix::zeros(1, variables + rows.len());
        for row in 0..variables {
            simplex.set_row(row, &Vec::from_iter((0..variables).map(|own| f64::from(own == row))));
        }
        for (row, (factors, offset)) in (variables..).zip(rows) {
            simplex.set_row(row, factors);
            offsets[row] = *offset;
        }
        (simplex, offsets)
    }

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
            let (mut constraints, mut costs, mut functions) = (Vec::new(), Vec::new(), Vec::new());
            // Some have more rows than one word of bits tells of.
            for place in 0..2 * count + if seed % 10 == 0 { 70 } else { 2 } {
                let (row, offset) = (Vec::from_iter((0..count).map(|_| integer(2))), integer(4));
                let entries = |slope: f64| {
                    row.iter().map(move |factor| slope * factor).enumerate().filter(|entry| entry.1 != 0.0)
                };
                if place % 3 == 2 && place < 2 * count + 2 {
                    model
                        .rows
                        .push(Row::new(Interval { max: -offset, ..Interval::ALL }, entries(1.0).collect()));
                    constraints.push((row, offset));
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
                    functions.push(function);
                    costs.push((row, offset));
                }
            }
            let answer =
                Solver::new(&model, &Effort::default()).unwrap().run(Goal::exact(Deadline::NEVER)).unwrap();
            let mut bounds = vec![(range, f64::INFINITY); count];
            bounds.resize(count + constraints.len(), (Interval { max: 0.0, ..Interval::ALL }, 1e6));
            let (mut simplex, mut offsets) =
                program(count, &bounds, &functions, &[constraints, costs].concat());
            assert_eq!(simplex.solve(&offsets, &[]), Outcome::Optimal);
            let (value, mut duals) = (simplex.objective(), offsets.clone());
            simplex.write_duals(&mut duals);
            if answer.termination != Termination::Optimal {
                assert!(value > 1e3, "seed {seed}");
                continue;
            }
            feasible += 1;
            assert!((value - answer.objective).abs() < 1e-6, "seed {seed}: {value} for {}", answer.objective);
            offsets[count] += 0.5;
            simplex.solve_again(&offsets);
            let warm = simplex.objective();
            simplex.solve(&offsets, &[]);
            assert!((simplex.objective() - warm).abs() < 1e-6, "seed {seed}");
            assert!(simplex.objective() >= value + 0.5 * duals[count] - 1e-6, "seed {seed}");
        }
        assert!(feasible > 200, "{feasible}");
    }

    #[test]
    fn a_search_goes_over_a_hill_to_a_lower_valley() {
        let function = PiecewiseLinear { knots: vec![1.0, 2.0, 5.0], slopes: vec![-1.0, 2.0, -1.0, 3.0] };
        for (max, lowest) in [(9.0, 5.0), (4.5, 4.5), (3.5, 1.0)] {
            let bounds = [(Interval { min: 0.0, max }, f64::INFINITY)];
            let (mut simplex, offsets) =
                program(1, &bounds, std::slice::from_ref(&function), &[(vec![1.0], 0.0)]);
            simplex.solve(&offsets, &[]);
            assert_eq!(simplex.points[0], lowest);
        }
    }
}
