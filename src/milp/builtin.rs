//! The built-in methods that a small program gets before HiGHS does.

use std::sync::LazyLock;

use super::effort::Effort;
use super::goal::Goal;
use super::instance::Solver;
use super::model::{Column, Model, Row};
use super::monitor::Snapshot;
use super::simplex::{LpStatus, Simplex};
use super::tree::{BranchAndBound, Limits};
use crate::error::Result;
use crate::system::Interval;

/// Rows and columns. A pivot passes over them all, so with more HiGHS's sparse solves are the faster,
/// unless many integers make its start slow.
const MOST_SIZE: u64 = 5_000;
const SIZE_PER_INTEGER: u64 = 5;
/// Up to this many, a linear program is solved before HiGHS would be set up and through its presolve.
const MOST_LINEAR_SIZE: usize = 500;
/// A search that needs more nodes, or more pivots times size, mostly needs HiGHS's cuts.
const MOST_NODES: usize = 2_000;
const MOST_WORK: u64 = 150_000_000;
/// What starting costs, in pivots.
const START: u64 = 50;
/// Larger numbers call for HiGHS's handling of big-M rows and penalties.
const LARGEST_NUMBER: f64 = 1e5;

/// What the search found, in HiGHS's units.
pub struct BuiltinResult {
    pub snapshot: Snapshot,
    pub is_optimal: bool,
}

/// The benchmark turns the built-in searches off, to compare with HiGHS alone. That is not for users.
pub fn uses_builtin() -> bool {
    static IS_USED: LazyLock<bool> =
        LazyLock::new(|| std::env::var_os("DRLCP_BENCHMARK_HIGHS_ALONE").is_none());
    *IS_USED
}

fn has_moderate_numbers(columns: &[Column], rows: &[Row]) -> bool {
    let factors = rows.iter().flat_map(|row| &row.entries).map(|entry| entry.1);
    let mut ranges = columns.iter().map(|column| column.bounds).chain(rows.iter().map(|row| row.bounds));
    factors.chain(columns.iter().map(|column| column.cost)).all(|number| number.abs() <= LARGEST_NUMBER)
        && ranges.all(|range| range.min <= range.max)
}

/// Whether an integer's bounds are integers, and so finite.
fn has_integer_ends(range: Interval) -> bool {
    range.min.fract() == 0.0 && range.max.fract() == 0.0
}

fn is_small(size: u64, integers: usize) -> bool {
    uses_builtin() && size <= MOST_SIZE + SIZE_PER_INTEGER * integers as u64
}

/// Whether a model suits the built-in branch and bound, but for the size of its numbers.
pub fn suits_builtin(model: &Model) -> bool {
    let integers = model.integer_columns();
    let rows = model.rows.iter().filter(|row| !row.deferred).count();
    // A running total takes a column and a row.
    let totals = model.columns.iter().filter(|column| column.follows.is_some()).count();
    is_small((1 + model.columns.len() + rows + 2 * totals) as u64, integers.len())
        && integers.iter().all(|&column| has_integer_ends(model.columns[column].bounds))
}

/// The optimum of a small linear program with the columns `fixed` at these `values`. `None` leaves it to HiGHS.
pub fn solve_small(model: &Model, fixed: &[usize], values: &[f64], effort: &Effort) -> Option<Vec<f64>> {
    let size = model.columns.len() + model.rows.len();
    if !uses_builtin() || size > MOST_LINEAR_SIZE || !model.integer_columns().is_empty() {
        return None;
    }
    let mut columns = model.columns.clone();
    fixed.iter().zip(values).for_each(|(&column, &value)| columns[column].bounds = Interval::point(value));
    if !has_moderate_numbers(&columns, &model.rows) || !model.is_well_scaled() {
        return None;
    }
    let mut simplex = Simplex::new(&columns, &Vec::from_iter(&model.rows));
    let status = simplex.solve(f64::INFINITY, effort.left().min(MOST_WORK) / (1 + size as u64));
    effort.add_work(simplex.pivots() * size as u64);
    matches!(status, LpStatus::Optimal(_)).then(|| effort.record(false)).map(|()| simplex.values())
}

impl Solver {
    /// `None` if the program does not suit it.
    pub(super) fn run_builtin(&mut self, goal: Goal) -> Result<Option<BuiltinResult>> {
        let (size, is_bounded) = (self.size(), |&column: &usize| has_integer_ends(self.bounds[column]));
        if self.has_tight_tolerances
            || !is_small(size, self.integers.len())
            || !self.integers.iter().all(is_bounded)
            || self.highs.entries() == 0
        {
            return Ok(None);
        }
        let (mut columns, rows) = self.highs.program()?;
        if !has_moderate_numbers(&columns, &rows) {
            return Ok(None);
        }
        self.integers.iter().for_each(|&column| columns[column].integer = true);
        let (mut tree, offset) =
            (BranchAndBound::new(&columns, &rows), (self.offset - goal.constant) * self.units.objective);
        let limits = Limits {
            relative_gap: goal.relative_gap,
            absolute_gap: goal.absolute_gap * self.units.objective,
            offset,
            cutoff: f64::INFINITY,
            nodes: self.most_nodes.min(MOST_NODES),
            pivots: self.effort.left().min(MOST_WORK) / size,
            deadline: goal.deadline,
        };
        let mut found = tree.search(limits, &self.start);
        self.effort.add_work((START + tree.simplex.pivots()) * size);
        let values = found.solutions.pop();
        // Whether there is no solution at all depends on tolerances, and HiGHS's are the ones promised.
        let (is_optimal, bound) = match values {
            None if found.is_complete => (false, f64::NEG_INFINITY),
            _ => (found.is_complete, found.bound + offset),
        };
        Ok(Some(BuiltinResult {
            snapshot: Snapshot { values, objective: found.objective + offset, bound },
            is_optimal,
        }))
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::milp::{Deadline, Termination};

    fn integer_within(random: &mut ChaCha8Rng, most: i32) -> f64 {
        random.random_range(-most..=most).into()
    }

    /// Integers make ties and degenerate vertices common.
    fn range(random: &mut ChaCha8Rng, around: f64) -> Interval {
        let (min, max) = (around - integer_within(random, 4).abs(), around + integer_within(random, 4).abs());
        match random.random_range(0..8) {
            0 => Interval::ALL,
            1 => Interval::point(around),
            2 | 3 => Interval { min, ..Interval::ALL },
            4 => Interval { max, ..Interval::ALL },
            _ => Interval { min, max },
        }
    }

    fn row(random: &mut ChaCha8Rng, point: &[f64]) -> Row {
        let (mut entries, size) = (Vec::new(), [0.01, 1.0, 1.0, 30.0][random.random_range(0..4)]);
        for column in 0..point.len() {
            let factor = integer_within(random, 5);
            entries.extend(
                (factor != 0.0 && random.random_range(0..point.len()) < 5).then_some((column, factor * size)),
            );
        }
        let activity = Row::new(Interval::ALL, entries.clone()).activity(point);
        Row::new(range(random, activity / size).scaled(size), entries)
    }

    /// A program, and a point that is feasible in it.
    fn program(random: &mut ChaCha8Rng, integers: usize) -> (Model, Vec<f64>) {
        let point: Vec<f64> = (0..random.random_range(2..60)).map(|_| integer_within(random, 6)).collect();
        let mut model = Model::new();
        for (place, &value) in point.iter().enumerate() {
            let (bounds, integer) = (range(random, value), place < integers);
            let bounds = if integer { bounds.within(Interval { min: -9.0, max: 9.0 }) } else { bounds };
            model.columns.push(Column { cost: integer_within(random, 9), integer, ..Column::new(bounds) });
        }
        model.rows = (0..random.random_range(1..2 * point.len())).map(|_| row(random, &point)).collect();
        (model, point)
    }

    fn by_highs(model: &Model) -> (Termination, f64) {
        let mut solver = Solver::new(model, &Effort::default()).unwrap();
        solver.tighten_tolerances().unwrap();
        let answer = solver.run(Goal::exact(Deadline::NEVER)).unwrap();
        (answer.termination, answer.objective)
    }

    fn is_close(a: f64, b: f64) -> bool {
        (a - b).abs() <= 1e-5 + 1e-7 * b.abs()
    }

    #[test]
    fn a_model_suits_the_search_just_when_its_solver_would_make_it() {
        for count in [2_000_usize, 3_000] {
            let mut model = Model::new();
            for place in 0..count {
                let lots = model.column(Interval { min: 0.0, max: 1.0 }, true);
                model.columns[place].follows = place.checked_sub(1);
                (0..4).for_each(|_| model.at_least(lots, 0.0));
            }
            let size = Solver::new(&model, &Effort::default()).unwrap().size();
            assert_eq!([suits_builtin(&model), is_small(size, count)], [count == 2_000; 2]);
        }
    }

    #[test]
    fn the_simplex_method_agrees_with_highs_through_every_kind_of_change() {
        let (mut optimal, mut infeasible, mut given_up) = (0, 0, 0);
        for seed in 0..400 {
            let random = &mut ChaCha8Rng::seed_from_u64(seed);
            let (mut model, point) = program(random, 0);
            let mut simplex = BranchAndBound::new(&model.columns, &model.rows).simplex;
            let mut bases = vec![simplex.basis()];
            for change in 0..10 {
                match (simplex.solve(f64::INFINITY, 10_000), by_highs(&model)) {
                    (LpStatus::Optimal(bound), (Termination::Optimal, optimum)) => {
                        assert!(
                            is_close(bound, optimum) && is_close(model.objective(&simplex.values()), optimum),
                            "seed {seed}"
                        );
                        optimal += 1;
                    }
                    (LpStatus::CutOff(f64::INFINITY), (Termination::Infeasible, _)) => infeasible += 1,
                    (LpStatus::Failed, (termination, _)) => {
                        given_up += usize::from(termination != Termination::Unbounded)
                    }
                    pair => panic!("seed {seed}, change {change}: {pair:?}"),
                }
                bases.push(simplex.basis());
                simplex.restore(&bases[random.random_range(0..bases.len())]);
                let (column, shift) = (random.random_range(0..point.len()), integer_within(random, 5));
                model.columns[column].cost = integer_within(random, 9);
                model.columns[column].bounds = range(random, point[column] + shift);
                simplex.set_cost(column, model.columns[column].cost);
                simplex.set_bounds(column, model.columns[column].bounds);
                if change % 3 == 0 {
                    model.rows.push(row(random, &point));
                    simplex.extend(&[], &[&model.rows[model.rows.len() - 1]]);
                }
            }
        }
        assert!(optimal > 1_000 && infeasible > 300 && given_up < 10, "{optimal}, {infeasible}, {given_up}");
    }

    #[test]
    fn the_builtin_search_agrees_with_highs_and_its_bounds_hold_when_it_is_stopped() {
        let (mut proven, mut stopped) = (0, 0);
        for seed in 0..400 {
            let random = &mut ChaCha8Rng::seed_from_u64(seed);
            let (model, point) = program(random, 20);
            let (Termination::Optimal, optimum) = by_highs(&model) else { continue };
            let start: Vec<(usize, f64)> =
                point.into_iter().enumerate().take(seed as usize % 3 * 10).collect();
            let mut tree = BranchAndBound::new(&model.columns, &model.rows);
            for (nodes, relative_gap) in [(3, 0.0), (100_000, 0.05), (100_000, 0.0)] {
                let (cutoff, deadline) = (f64::INFINITY, Deadline::NEVER);
                let limits = Limits {
                    relative_gap,
                    absolute_gap: 1e-6,
                    offset: 0.0,
                    cutoff,
                    nodes,
                    pivots: u64::MAX,
                    deadline,
                };
                let found = tree.search(limits, &start);
                assert!(found.bound <= optimum + 1e-5 && optimum <= found.objective + 1e-5, "seed {seed}");
                let is_exact = found.is_complete && relative_gap == 0.0;
                assert!(!is_exact || is_close(found.objective, optimum), "seed {seed}");
                proven += usize::from(is_exact && nodes > 3);
                stopped += usize::from(!found.is_complete);
            }
        }
        assert!(proven > 200 && stopped > 50, "{proven}, {stopped}");
    }
}
