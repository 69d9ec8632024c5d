//! A function that need not be convex, as fixed costs and whole lots call for.
//!
//! It is an additive model: along each of a few fixed directions, a line through values on a grid. The values
//! are fitted by least squares. Slopes would miss the jumps that integer controls make.

use super::form::{dot, scaled};
use super::function::{PiecewiseLinear, Ridge, Target};
use crate::forecast::least_squares;
use crate::system::Interval;
use crate::tolerance::cost_to_go::ROUGHNESS_PENALTY;

/// Up to this many features, every sum and difference of them is a direction.
const FEW_FEATURES: usize = 3;
const FEWEST_KNOTS: usize = 6;

/// The features, the `forms` that the model names, and for few features all their sums and differences.
pub fn directions(sizes: &[f64], forms: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let count = sizes.len();
    let signs: Vec<Vec<f64>> = match count <= FEW_FEATURES {
        true => {
            let digits = |code: usize| {
                (0..count).map(|place| [0.0, 1.0, -1.0][code / 3_usize.pow(place as u32) % 3]).collect()
            };
            (1..3_usize.pow(count as u32)).map(digits).collect()
        }
        false => (0..count).map(|one| (0..count).map(|place| f64::from(place == one)).collect()).collect(),
    };
    let sums = signs.iter().map(|signs| signs.iter().zip(sizes).map(|(sign, size)| sign / size).collect());
    let mut units: Vec<Vec<f64>> = Vec::new();
    for direction in forms.iter().cloned().chain(sums) {
        let sized: Vec<f64> = direction.iter().zip(sizes).map(|(factor, size)| factor * size).collect();
        let unit = scaled(&sized, dot(&sized, &sized).sqrt().recip());
        units.extend(units.iter().all(|other| dot(other, &unit).abs() < 0.99).then_some(unit));
    }
    units.iter().map(|unit| unit.iter().zip(sizes).map(|(factor, size)| factor / size).collect()).collect()
}

/// There are about as many `knots` in all.
pub fn fit(targets: &[Target], directions: &[Vec<f64>], knots: usize) -> Vec<Ridge> {
    let each = (knots / directions.len().max(1)).max(FEWEST_KNOTS);
    let grid = |direction: &Vec<f64>| {
        grid(targets.iter().map(|target| dot(direction, &target.features)).collect(), each)
    };
    let axes: Vec<_> = directions
        .iter()
        .map(|direction| (direction, grid(direction)))
        .filter(|(_, grid)| grid.len() > 1)
        .collect();
    let count: usize = axes.iter().map(|(_, grid)| grid.len()).sum();
    let mut equations = vec![vec![0.0; count + 1]; count];
    let mut observe = |entries: &[(usize, f64)], value: f64, weight: f64| {
        for &(row, factor) in entries {
            entries.iter().for_each(|&(column, other)| equations[row][column] += weight * factor * other);
            equations[row][count] += weight * factor * value;
        }
    };
    for target in targets {
        let (mut entries, mut first) = (Vec::new(), 0);
        for (direction, grid) in &axes {
            let point = dot(direction, &target.features);
            let cell = grid.partition_point(|&knot| knot < point).clamp(1, grid.len() - 1) - 1;
            let share = (point - grid[cell]) / (grid[cell + 1] - grid[cell]);
            entries.extend([(first + cell, 1.0 - share), (first + cell + 1, share)]);
            first += grid.len();
        }
        observe(&entries, target.value - targets[0].value, 1.0);
    }
    // A small penalty on each change of slope settles the values near which no state lies.
    let mut first = 0;
    for (_, grid) in &axes {
        for (place, knots) in (first..).zip(grid.windows(3)) {
            let share = (knots[1] - knots[0]) / (knots[2] - knots[0]);
            observe(&[(place, 1.0 - share), (place + 1, -1.0), (place + 2, share)], 0.0, ROUGHNESS_PENALTY);
        }
        first += grid.len();
    }
    let mut values = least_squares(&equations).into_iter();
    let ridge = |(direction, grid): (&Vec<f64>, Vec<f64>)| {
        let values: Vec<f64> = values.by_ref().take(grid.len()).collect();
        let slope = |from: usize, to: usize| (values[to] - values[from]) / (grid[to] - grid[from]);
        // Past the grid's ends it goes on no lower than any chord from the end, so that no dip there attracts.
        let last = grid.len() - 1;
        let below = (1..=last).map(|to| slope(0, to)).fold(f64::INFINITY, f64::min);
        let above = (0..last).map(|from| slope(from, last)).fold(f64::NEG_INFINITY, f64::max);
        let slopes =
            [below].into_iter().chain((0..last).map(|from| slope(from, from + 1))).chain([above]).collect();
        Ridge { direction: direction.clone(), profile: PiecewiseLinear { knots: grid, slopes } }
    };
    axes.into_iter().map(ridge).collect()
}

/// Quantiles of the `points`, so that the grid is finest where the closed loop goes.
fn grid(mut points: Vec<f64>, count: usize) -> Vec<f64> {
    points.sort_by(f64::total_cmp);
    let least_step = Interval::around(points.iter().copied()).width() / (count * count) as f64;
    let mut knots: Vec<f64> =
        (0..count).map(|place| points[place * (points.len() - 1) / (count - 1)]).collect();
    knots.dedup_by(|later, earlier| *later - *earlier <= least_step);
    knots
}
