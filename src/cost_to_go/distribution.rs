//! A stage's disturbances as a few weighted points, and the worst distribution near those.

use crate::system::Interval;

/// Mass can move along an axis to evenly spaced points, up to this many standard deviations past the data, and
/// to ever wider spaced ones from there to the support's ends.
const REACH: f64 = 2.0;
/// The counts of those two, for one disturbance and for several.
const DESTINATIONS: (usize, usize) = (36, 10);
const FEWEST_DESTINATIONS: (usize, usize) = (3, 1);

#[derive(Debug, Clone)]
pub struct Distribution {
    /// Those past the end of `weights` have no mass, until the worst case moves some there.
    pub points: Vec<Vec<f64>>,
    weights: Vec<f64>,
    radius: f64,
}

impl Distribution {
    /// At most `count` points for the `observed` values, with a Wasserstein ball of this `radius`.
    pub fn new(observed: &[Vec<f64>], count: usize, support: &[Interval], radius: f64) -> Self {
        let all: Vec<&[f64]> = observed.iter().map(Vec::as_slice).collect();
        let deviations: Vec<f64> =
            (0..support.len()).map(|index| (moments(&all, index).1 / all.len() as f64).sqrt()).collect();
        let mut cells = partition(all, count, &deviations);
        // A solve starts from that of the point before, so that should be a near one.
        cells.sort_by(|a, b| a[0].partial_cmp(b[0]).unwrap_or(std::cmp::Ordering::Equal));
        let weights = cells.iter().map(|cell| cell.len() as f64 / observed.len() as f64).collect();
        let mut points = with_marginals(&cells, observed);
        for (index, (range, deviation)) in support.iter().zip(deviations).enumerate().filter(|_| radius > 0.0)
        {
            for level in destinations(observed, index, deviation, *range) {
                for place in 0..cells.len() {
                    let mut point = points[place].clone();
                    point[index] = level;
                    points.extend((!points.contains(&point)).then_some(point));
                }
            }
        }
        Self { points, weights, radius }
    }

    /// The weights of the points in the distribution of the ball that makes the mean of `values` largest.
    ///
    /// It is a fractional knapsack: mass is moved where that adds most for each unit of distance.
    pub fn worst_weights(&self, values: &[f64]) -> Vec<f64> {
        let mut weights = self.weights.clone();
        weights.resize(self.points.len(), 0.0);
        let distance = |from: usize, to: usize| -> f64 {
            self.points[from].iter().zip(&self.points[to]).map(|(a, b)| (a - b).abs()).sum()
        };
        // For the mass of one point that now lies `at` another: its next place, and the gain by distance.
        let next_move = |origin: usize, at: usize| {
            let rate = |to: usize| (values[to] - values[at]) / (distance(origin, to) - distance(origin, at));
            let better = (0..values.len())
                .filter(|&to| values[to] > values[at] && distance(origin, to) > distance(origin, at));
            better.map(|to| (at, to, rate(to))).max_by(|a, b| a.2.total_cmp(&b.2))
        };
        let origins = if self.radius > 0.0 { self.weights.len() } else { 0 };
        let (mut moves, mut left) =
            (Vec::from_iter((0..origins).map(|origin| next_move(origin, origin))), self.radius);
        while left > 0.0 {
            let open = moves.iter().enumerate().filter_map(|(origin, next)| Some((origin, (*next)?)));
            let Some((origin, (at, to, _))) = open.max_by(|a, b| a.1.2.total_cmp(&b.1.2)) else { break };
            let price = self.weights[origin] * (distance(origin, to) - distance(origin, at));
            let mass = self.weights[origin] * (left / price).min(1.0);
            (weights[at], weights[to]) = (weights[at] - mass, weights[to] + mass);
            (moves[origin], left) = (next_move(origin, to), left - price);
        }
        weights
    }
}

/// The values of one disturbance to which the worst case can move mass.
fn destinations(observed: &[Vec<f64>], index: usize, deviation: f64, support: Interval) -> Vec<f64> {
    let seen = Interval::around(observed.iter().map(|values| values[index]));
    let (steps, far_steps) = if observed[0].len() == 1 { DESTINATIONS } else { FEWEST_DESTINATIONS };
    let reach = REACH * if deviation > 0.0 { deviation } else { support.width() / 100.0 };
    let near = Interval { min: seen.min - reach, max: seen.max + reach }.within(support);
    let mut levels =
        Vec::from_iter((0..=steps).map(|step| near.min + near.width() * step as f64 / steps as f64));
    for (from, end) in [(seen.min, support.min), (seen.max, support.max)] {
        let ratio = reach / (end - from).abs();
        let level = |step: usize| end - (end - from) * (1.0 - ratio.powf(step as f64 / far_steps as f64));
        levels.extend((0..far_steps).filter(|_| ratio < 1.0).map(level));
    }
    levels
}

/// The mean of one disturbance, and the sum of its squared distances from that.
fn moments(cell: &[&[f64]], index: usize) -> (f64, f64) {
    let first = cell[0][index];
    let mean = first + cell.iter().map(|values| values[index] - first).sum::<f64>() / cell.len() as f64;
    (mean, cell.iter().map(|values| (values[index] - mean).powi(2)).sum())
}

/// Splits the cell with the largest squared error at its mean, again and again. That leaves the cells in the
/// tails with little mass, and few distinct values each with a cell of its own.
fn partition<'a>(all: Vec<&'a [f64]>, count: usize, deviations: &[f64]) -> Vec<Vec<&'a [f64]>> {
    let with_error = |cell: Vec<&'a [f64]>| {
        let varying = deviations.iter().enumerate().filter(|(_, deviation)| **deviation > 0.0);
        let errors = varying.map(|(index, deviation)| (moments(&cell, index).1 / deviation.powi(2), index));
        (errors.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, 0)), cell)
    };
    let mut cells = vec![with_error(all)];
    while cells.len() < count {
        let open = (0..cells.len()).filter(|&place| cells[place].0.0 > 0.0);
        let Some(place) = open.max_by(|&a, &b| cells[a].0.0.total_cmp(&cells[b].0.0)) else { break };
        let ((_, index), cell) = cells.remove(place);
        let mean = moments(&cell, index).0;
        match cell.into_iter().partition::<Vec<_>, _>(|values| values[index] <= mean) {
            (below, above) if below.is_empty() || above.is_empty() => {
                cells.push(((0.0, 0), [below, above].concat()))
            }
            (below, above) => cells.extend([below, above].map(with_error)),
        }
    }
    cells.into_iter().map(|(_, cell)| cell).collect()
}

/// A point for each cell. With several disturbances a cell's mean would lose much of each one's spread. So
/// the means only give the points' order, and the values are the data's own at those ranks.
fn with_marginals(cells: &[Vec<&[f64]>], observed: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::new(); cells.len()];
    for index in 0..observed[0].len() {
        let mut sorted: Vec<&[f64]> = observed.iter().map(Vec::as_slice).collect();
        sorted.sort_by(|a, b| a[index].total_cmp(&b[index]));
        let mut order: Vec<_> = cells.iter().map(|cell| moments(cell, index).0).zip(0..).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut rest = &sorted[..];
        for (_, place) in order {
            let (own, later) = rest.split_at(cells[place].len());
            points[place].push(moments(own, index).0);
            rest = later;
        }
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    const SUPPORT: Interval = Interval { min: 0.0, max: 10.0 };

    fn worst_mean(distribution: &Distribution, value: impl Fn(&[f64]) -> f64) -> f64 {
        let values = Vec::from_iter(distribution.points.iter().map(|point| value(point)));
        distribution.worst_weights(&values).iter().zip(&values).map(|(weight, value)| weight * value).sum()
    }

    #[test]
    fn few_distinct_values_are_kept_and_many_keep_their_mean_and_most_of_their_variance() {
        let few = Distribution::new(&[1.0, 4.0, 1.0, 1.0].map(|value| vec![value]), 16, &[SUPPORT], 0.0);
        assert_eq!((few.points, few.weights), (vec![vec![1.0], vec![4.0]], vec![0.75, 0.25]));
        let digits = Vec::from_iter(
            (0..10_000).map(|code| [1, 10, 100, 1_000].map(|place| f64::from(code / place % 10)).to_vec()),
        );
        let many = Distribution::new(&digits, 32, &[SUPPORT; 4], 0.0);
        for index in 0..4 {
            assert!((worst_mean(&many, |point| point[index]) - 4.5).abs() < 1e-9);
            assert!((worst_mean(&many, |point| (point[index] - 4.5).powi(2)) - 8.25).abs() < 0.2);
        }
    }

    /// For the distance above 6, the mass at 8 goes to 10 first, at a rate of 1 for a budget of 1. The mass at 2
    /// follows, at a rate of 4/8.
    #[test]
    fn the_worst_distribution_moves_mass_where_it_adds_most() {
        for (radius, expected) in [(0.0, 1.0), (0.5, 1.5), (3.0, 3.0), (f64::INFINITY, 4.0)] {
            let distribution = Distribution::new(&[vec![2.0], vec![8.0]], 16, &[SUPPORT], radius);
            assert!(
                (worst_mean(&distribution, |point| (point[0] - 6.0).max(0.0)) - expected).abs() < 1e-9,
                "{radius}"
            );
        }
    }
}
