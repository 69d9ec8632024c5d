//! The dual simplex method on a dense tableau, for programs of a few rows that are solved millions of times.
//!
//! The first columns are parameters. A change of those leaves the basis dual feasible, so the next solve
//! takes a pivot or two, and the objective's slope in each can be read off.

use super::model::{Column, Row};
use crate::system::Interval;
use crate::tolerance::{self, dense};

/// Stands in for the infinite bound at which a column's cost would have it start.
const FAR: f64 = 1e9;
const MOST_NODES: usize = 5_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DenseStatus {
    Optimal,
    Infeasible,
    /// At the limit on pivots or nodes.
    Stopped,
}

/// Variables are the columns, and then the rows.
#[derive(Debug, Clone)]
pub struct DenseProgram {
    parameters: usize,
    /// For each variable outside the basis: its factor in each basic variable, and last in the objective.
    table: Vec<f64>,
    nonbasic: Vec<usize>,
    basic: Vec<usize>,
    bounds: Vec<Interval>,
    /// By place outside the basis; and by place in it, with the objective last.
    outside: Vec<f64>,
    inside: Vec<f64>,
    pivot_column: Vec<f64>,
}

impl DenseProgram {
    pub fn new<'r>(
        columns: &[Column],
        rows: impl Iterator<Item = &'r Row> + Clone,
        parameters: usize,
    ) -> Self {
        let (count, height) = (columns.len(), rows.clone().count() + 1);
        let (mut table, outside) = (vec![0.0; count * height], vec![0.0; count]);
        let mut bounds: Vec<Interval> = columns.iter().map(|column| column.bounds).collect();
        for (place, row) in rows.enumerate() {
            row.entries.iter().for_each(|&(column, factor)| table[column * height + place] += factor);
            bounds.push(row.bounds);
        }
        for (place, column) in columns.iter().enumerate() {
            table[(place + 1) * height - 1] = column.cost;
        }
        let (nonbasic, basic) = ((0..count).collect(), (count..count + height - 1).collect());
        let (inside, pivot_column) = (vec![0.0; height], vec![0.0; height]);
        let mut program = Self { parameters, table, nonbasic, basic, bounds, outside, inside, pivot_column };
        (parameters..count).for_each(|column| program.start(column));
        program
    }

    /// Puts a column at the bound at which the first basis is dual feasible.
    fn start(&mut self, column: usize) {
        let (cost, own) = (self.slope(column), &mut self.bounds[column]);
        own.min = if cost > 0.0 && own.min.is_infinite() { -FAR } else { own.min };
        own.max = if cost < 0.0 && own.max.is_infinite() { FAR } else { own.max };
        self.outside[column] = match cost {
            0.0 => 0.0_f64.clamp(own.min, own.max),
            0.0.. => own.min,
            _ => own.max,
        };
    }

    /// Goes back to a copy of itself from before any solve.
    pub fn reset(&mut self, unsolved: &Self) {
        self.table.copy_from_slice(&unsolved.table);
        self.nonbasic.copy_from_slice(&unsolved.nonbasic);
        self.basic.copy_from_slice(&unsolved.basic);
        self.bounds.copy_from_slice(&unsolved.bounds);
        self.outside.copy_from_slice(&unsolved.outside);
    }

    /// Before any solve, adds a multiple of a parameter's entries and cost to those of a column.
    pub fn add_to_column(&mut self, column: usize, factor: f64, parameter: usize) {
        let height = self.inside.len();
        for row in 0..height {
            self.table[column * height + row] += factor * self.table[parameter * height + row];
        }
        self.start(column);
    }

    pub fn parameters_mut(&mut self) -> &mut [f64] {
        &mut self.outside[..self.parameters]
    }

    pub fn objective(&self) -> f64 {
        self.inside[self.basic.len()]
    }

    /// That of the objective in a parameter.
    pub fn slope(&self, parameter: usize) -> f64 {
        self.table[(parameter + 1) * self.inside.len() - 1]
    }

    /// By column.
    pub fn values(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.bounds.len()];
        let pairs = self.nonbasic.iter().zip(&self.outside).chain(self.basic.iter().zip(&self.inside));
        pairs.for_each(|(&variable, &value)| values[variable] = value);
        values.truncate(self.nonbasic.len());
        values
    }

    /// Whether the optimum rests on a bound that only stands in for an infinite one.
    pub fn is_unbounded(&self) -> bool {
        (self.parameters..self.outside.len())
            .any(|place| self.outside[place].abs() == FAR && self.slope(place).abs() > dense::PIVOT)
    }

    /// Computes the basic variables afresh, so that no rounding builds up. Gives the size of the largest term.
    fn compute(&mut self) -> f64 {
        self.inside.fill(0.0);
        let mut largest: f64 = 0.0;
        for (column, &value) in self.table.chunks_exact(self.inside.len()).zip(&self.outside) {
            if value != 0.0 {
                self.inside.iter_mut().zip(column).for_each(|(sum, factor)| *sum += factor * value);
                largest = largest.max(value.abs());
            }
        }
        largest
    }

    pub fn solve(&mut self) -> DenseStatus {
        let height = self.inside.len();
        for _ in 0..50 + 10 * self.bounds.len() {
            let mut worst = dense::PRIMAL + tolerance::ROUNDING * self.compute();
            let mut leaving = None;
            for (row, (&variable, &value)) in self.basic.iter().zip(&self.inside).enumerate() {
                let Interval { min, max } = self.bounds[variable];
                if min - value > worst {
                    (worst, leaving) = (min - value, Some((row, min, 1.0)));
                } else if value - max > worst {
                    (worst, leaving) = (value - max, Some((row, max, -1.0)));
                }
            }
            let Some((row, bound, direction)) = leaving else { return DenseStatus::Optimal };
            // The least ratio, and among equals the largest pivot.
            let (mut entering, mut least, mut size) = (None, f64::INFINITY, 0.0);
            for place in self.parameters..self.outside.len() {
                let factor = direction * self.table[place * height + row];
                if factor.abs() <= dense::PIVOT {
                    continue;
                }
                let Interval { min, max } = self.bounds[self.nonbasic[place]];
                let can_move =
                    if factor > 0.0 { self.outside[place] < max } else { self.outside[place] > min };
                let ratio = (self.slope(place) / factor).max(0.0);
                if can_move && (ratio < least || (ratio == least && factor.abs() > size)) {
                    (entering, least, size) = (Some(place), ratio, factor.abs());
                }
            }
            let Some(place) = entering else { return DenseStatus::Infeasible };
            self.pivot(row, place);
            self.outside[place] = bound;
        }
        DenseStatus::Stopped
    }

    fn pivot(&mut self, row: usize, place: usize) {
        let height = self.inside.len();
        self.pivot_column.copy_from_slice(&self.table[place * height..][..height]);
        let inverse = 1.0 / self.pivot_column[row];
        for (other, column) in self.table.chunks_exact_mut(height).enumerate() {
            if other == place {
                column.iter_mut().for_each(|entry| *entry *= inverse);
                column[row] = inverse;
            } else if column[row] != 0.0 {
                let ratio = column[row] * inverse;
                for (entry, factor) in column.iter_mut().zip(&self.pivot_column) {
                    let left = *entry - ratio * factor;
                    *entry = if left.abs() <= tolerance::ROUNDING * entry.abs() { 0.0 } else { left };
                }
                column[row] = -ratio;
            }
        }
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[place]);
    }

    /// Depth-first branch and bound. It gives the best solution that it found, with its objective.
    pub fn solve_with_integers(self, integers: &[usize]) -> (DenseStatus, Option<(Vec<f64>, f64)>) {
        let (mut open, mut best, mut is_complete) = (vec![self], None::<(Vec<f64>, f64)>, true);
        for _ in 0..MOST_NODES {
            let Some(mut node) = open.pop() else { break };
            let status = node.solve();
            is_complete &= status != DenseStatus::Stopped;
            let is_worse =
                |(_, least): &(_, f64)| node.objective() >= least - tolerance::ROUNDING * least.abs();
            if status != DenseStatus::Optimal || best.as_ref().is_some_and(is_worse) {
                continue;
            }
            let mut values = node.values();
            let distance = |column: usize| (values[column] - values[column].round()).abs();
            let fractional = integers.iter().copied().filter(|&column| distance(column) > dense::INTEGRALITY);
            // The least value is most likely a count of packs or a setup, which settles the rest.
            let Some(column) = fractional.min_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs())) else {
                integers.iter().for_each(|&column| values[column] = values[column].round() + 0.0);
                best = Some((values, node.objective()));
                continue;
            };
            let mut down = node.clone();
            (down.bounds[column].max, node.bounds[column].min) =
                (values[column].floor(), values[column].ceil());
            let children = if values[column].fract() < 0.5 { [node, down] } else { [down, node] };
            open.extend(children.into_iter().filter(|child| child.bounds[column].width() >= 0.0));
        }
        match (is_complete && open.is_empty(), &best) {
            (false, _) => (DenseStatus::Stopped, best),
            (true, None) => (DenseStatus::Infeasible, None),
            (true, Some(_)) => (DenseStatus::Optimal, best),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::milp::{Deadline, Effort, Goal, Model, Solver, Termination};

    fn by_highs(model: &Model) -> Option<f64> {
        let answer =
            Solver::new(model, &Effort::default()).unwrap().run(Goal::exact(Deadline::NEVER)).unwrap();
        (answer.termination == Termination::Optimal).then_some(answer.objective)
    }

    #[test]
    fn it_agrees_with_the_sparse_solvers_as_its_parameter_moves_and_with_integers() {
        let mut solved = 0;
        for seed in 0..300 {
            let random = &mut ChaCha8Rng::seed_from_u64(seed);
            let mut draw = |most: i32| f64::from(random.random_range(-most..=most));
            let mut model = Model::new();
            for _ in 0..6 {
                let bounds = Interval { min: -draw(4).abs(), max: draw(9).abs() };
                model.columns.push(Column { cost: draw(9), ..Column::new(bounds) });
            }
            for _ in 0..5 {
                let bounds = Interval { min: -draw(12).abs(), max: draw(6).abs() + 0.5 };
                model.rows.push(Row::new(
                    bounds,
                    (0..6).map(|column| (column, draw(3))).filter(|entry| entry.1 != 0.0).collect(),
                ));
            }
            let mut dense = DenseProgram::new(&model.columns, model.rows.iter(), 1);
            for round in 0..4 {
                let parameter = draw(3);
                (dense.parameters_mut()[0], model.columns[0].bounds) =
                    (parameter, Interval::point(parameter));
                let found = if round < 3 {
                    (dense.solve() == DenseStatus::Optimal).then(|| dense.objective())
                } else {
                    model.columns[1..4].iter_mut().for_each(|column| column.integer = true);
                    dense.clone().solve_with_integers(&[1, 2, 3]).1.map(|(_, objective)| objective)
                };
                let expected = by_highs(&model);
                assert_eq!(found.is_some(), expected.is_some(), "seed {seed}");
                assert!(
                    found.zip(expected).is_none_or(|(found, expected)| (found - expected).abs() < 1e-5),
                    "seed {seed}"
                );
                solved += usize::from(found.is_some());
            }
        }
        assert!(solved > 600, "{solved}");
    }
}
