//! The points at which an expectation over one stage's disturbances is taken.

use statrs::distribution::{ContinuousCDF, Normal};

use super::coefficients::{are_same, combinations, distinct, divided};
use super::model::StageModel;
use super::piecewise::net;
use crate::data::{Laws, Truncated};
use crate::error::{Result, refuse};
use crate::system::Interval;
use crate::tolerance::dynamic::SAME_CUT;

/// For planning at the usual fineness.
const MOST_NODES: usize = 5_000;
/// A discrete distribution with no more outcomes is taken as it is, at the usual fineness.
const MOST_OUTCOMES: usize = 256;
/// Cells of equal probability for each of 1, 2, 3, 4 and more continuous disturbances.
const CELLS: [f64; 5] = [40.0, 10.0, 4.0, 3.0, 2.0];
/// The same for each distribution in a sum, before the sum is cut into cells of its own.
const SUMMAND_CELLS: usize = 64;
const POINTS_IN_CELL: usize = 8;

#[derive(Debug, Clone, Copy)]
pub struct PointMass {
    pub value: f64,
    pub probability: f64,
}

/// Sorted, with equal values joined.
pub fn joined(mut masses: Vec<PointMass>) -> Vec<PointMass> {
    masses.sort_by(|a, b| a.value.total_cmp(&b.value));
    masses.dedup_by(|mass, kept| {
        let is_same = net(mass.value, -kept.value) == 0.0;
        kept.probability += if is_same { mass.probability } else { 0.0 };
        is_same
    });
    masses
}

#[derive(Debug, Clone)]
pub struct Node {
    pub weight: f64,
    pub disturbances: Vec<f64>,
}

#[derive(Debug)]
pub struct Quadrature {
    /// The support's corners come first, even with no weight: constraints have to hold there too,
    /// and failing early saves the rest.
    pub nodes: Vec<Node>,
    pub corner_count: usize,
    /// Whether the nodes are the distribution's own outcomes.
    pub is_exact: bool,
}

/// A disturbance in a sum of those that only ever occur in the same proportion, such as two
/// demands on one stock. The sum takes the first one's place.
struct Summand<'a> {
    index: usize,
    factor: f64,
    distribution: &'a Truncated,
    range: Interval,
}

impl Quadrature {
    /// The number of nodes is about in proportion to `fineness`, which is usually 1.
    pub fn new(model: &StageModel, distributions: &Laws, stage: usize, fineness: f64) -> Result<Self> {
        let sums = sums(model, distributions, stage);
        let is_continuous =
            |sum: &[Summand]| sum.iter().any(|summand| summand.distribution.outcomes().is_none());
        let dimension = sums.iter().filter(|sum| is_continuous(sum)).count().max(1);
        let cells = CELLS[dimension.min(CELLS.len()) - 1] * fineness.powf((dimension as f64).sqrt().recip());
        let cells = (cells.round() as usize).max(2);
        let most_nodes = MOST_NODES * fineness.powi(2).ceil() as usize;
        let most_outcomes = MOST_OUTCOMES * fineness.ceil() as usize;
        let mut is_exact = true;
        let mut nodes = vec![Node { weight: 1.0, disturbances: vec![0.0; model.places.disturbance_count] }];
        let mut is_corner = vec![true];
        for sum in &sums {
            let mut shorten = |masses: Vec<PointMass>, cells: usize| match is_continuous(sum) {
                false if masses.len() <= most_outcomes => masses,
                continuous => {
                    is_exact = false;
                    condensed(&masses, if continuous { cells } else { most_outcomes / 4 }, continuous)
                }
            };
            let own_cells = if sum.len() == 1 { cells } else { SUMMAND_CELLS };
            let mut masses = shorten(sum[0].masses(own_cells), own_cells);
            for (place, summand) in sum.iter().enumerate().skip(1) {
                let added = shorten(summand.masses(own_cells), own_cells);
                masses = shorten(
                    convolved(&masses, &added),
                    if place + 1 == sum.len() { cells } else { own_cells },
                );
            }
            let ends = corners(sum);
            masses.extend(ends.iter().map(|&value| PointMass { value, probability: 0.0 }));
            let masses = joined(masses);
            // Of the nodes with no weight, only the corners are kept.
            let is_end = |mass: &PointMass| ends.iter().any(|end| net(mass.value, -end) == 0.0);
            let earlier = std::mem::take(&mut nodes).into_iter().zip(std::mem::take(&mut is_corner));
            for (node, was_corner) in earlier {
                for mass in &masses {
                    let (weight, corner) = (node.weight * mass.probability, was_corner && is_end(mass));
                    if corner || weight > 0.0 {
                        let mut disturbances = node.disturbances.clone();
                        disturbances[sum[0].index] = mass.value;
                        nodes.push(Node { weight, disturbances });
                        is_corner.push(corner);
                    }
                }
                if nodes.len() > 2 * most_nodes {
                    refuse!(
                        "`dp` would need more than its limit of {MOST_NODES} points for one stage's disturbances"
                    );
                }
            }
        }
        let (corners, inner): (Vec<_>, Vec<_>) =
            nodes.into_iter().zip(is_corner).partition(|&(_, corner)| corner);
        let corner_count = corners.len();
        Ok(Self {
            nodes: corners.into_iter().chain(inner).map(|(node, _)| node).collect(),
            corner_count,
            is_exact,
        })
    }
}

/// Disturbances that have no effect are in none.
fn sums<'a>(model: &StageModel, distributions: &'a Laws, stage: usize) -> Vec<Vec<Summand<'a>>> {
    let (mut sums, mut columns): (Vec<Vec<Summand>>, Vec<Vec<f64>>) = (Vec::new(), Vec::new());
    for (index, place) in model.places.disturbances().enumerate() {
        let column: Vec<f64> = model.rows().map(|row| row[place]).collect();
        let Some(pivot) = column.iter().position(|&factor| factor != 0.0) else { continue };
        let summand = |factor| Summand {
            index,
            factor,
            distribution: distributions.at(stage, index),
            range: model.ranges[place],
        };
        let is_parallel = |other: &Vec<f64>| {
            other[pivot] != 0.0 && are_same(&divided(other, other[pivot]), &divided(&column, column[pivot]))
        };
        match columns.iter().position(is_parallel) {
            Some(sum) => sums[sum].push(summand(column[pivot] / columns[sum][pivot])),
            None => {
                sums.push(vec![summand(1.0)]);
                columns.push(column);
            }
        }
    }
    sums
}

/// The values of a sum at the corners of its summands' ranges, or its two ends if those are many.
fn corners(sum: &[Summand]) -> Vec<f64> {
    const MOST_SUMMANDS: usize = 4;
    let ranges = sum
        .iter()
        .map(|each| Interval::around([each.range.min, each.range.max].map(|end| each.factor * end)));
    let ends: Vec<[f64; 2]> = ranges.map(|range| [range.min, range.max]).collect();
    if ends.len() > MOST_SUMMANDS {
        return [0, 1].map(|side| ends.iter().map(|ends| ends[side]).sum()).to_vec();
    }
    let totals =
        combinations(ends.iter().map(|ends| &ends[..])).into_iter().map(|corner| vec![corner.iter().sum()]);
    distinct(totals.collect()).concat()
}

impl Summand<'_> {
    /// A discrete distribution's outcomes, or each cell of a continuous one at its mean.
    fn masses(&self, cells: usize) -> Vec<PointMass> {
        let mass = |(value, probability): (f64, f64)| PointMass { value: self.factor * value, probability };
        let cell = |ends: &[f64]| {
            let level =
                |point: usize| ends[0] + (ends[1] - ends[0]) * (point as f64 + 0.5) / POINTS_IN_CELL as f64;
            let value =
                |point| self.distribution.quantile(level(point)).clamp(self.range.min, self.range.max);
            ((0..POINTS_IN_CELL).map(value).sum::<f64>() / POINTS_IN_CELL as f64, ends[1] - ends[0])
        };
        let masses =
            self.distribution.outcomes().unwrap_or_else(|| cuts(cells).windows(2).map(cell).collect());
        joined(masses.into_iter().map(mass).collect())
    }
}

/// Cumulative probabilities from 0 to 1. Cells of equal probability alone would miss the tails, where
/// a penalty can be large, so they are cut again at normal scores that spread out to nearly ±6.
fn cuts(cells: usize) -> Vec<f64> {
    let steps = cells * 3 / 2;
    let by_score = (1..steps).map(|step| {
        let place = 2.0 * step as f64 / steps as f64 - 1.0;
        Normal::standard().cdf(3.6 * place + 2.4 * place.powi(3))
    });
    let mut cuts: Vec<f64> = (0..=cells).map(|cell| cell as f64 / cells as f64).chain(by_score).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup_by(|cut, kept| *cut - *kept <= SAME_CUT * kept.min(1.0 - *kept));
    cuts
}

fn convolved(first: &[PointMass], second: &[PointMass]) -> Vec<PointMass> {
    let add = |a: &PointMass, b: &PointMass| PointMass {
        value: net(a.value, b.value),
        probability: a.probability * b.probability,
    };
    joined(first.iter().flat_map(|a| second.iter().map(move |b| add(a, b))).collect())
}

/// One mass for each cell, at its mean. For a discrete distribution it is at the nearest outcome, since a
/// value between two outcomes may be infeasible.
fn condensed(masses: &[PointMass], cells: usize, is_continuous: bool) -> Vec<PointMass> {
    let cuts = cuts(cells);
    if masses.len() < cuts.len() {
        return masses.to_vec();
    }
    let (mut index, mut below) = (0, 0.0);
    let cell = |ends: &[f64]| {
        let (first, mut moment, mut from) = (index, 0.0, ends[0]);
        while index + 1 < masses.len() && below + masses[index].probability < ends[1] {
            below += masses[index].probability;
            moment += masses[index].value * (below - from);
            (from, index) = (below, index + 1);
        }
        let probability = ends[1] - ends[0];
        let mean = (moment + masses[index].value * (ends[1] - from)) / probability;
        let outcomes = masses[first..=index].iter().map(|mass| mass.value);
        let nearest = outcomes.min_by(|a, b| (a - mean).abs().total_cmp(&(b - mean).abs()));
        let inside = mean.clamp(masses[first].value, masses[index].value);
        PointMass { value: nearest.filter(|_| !is_continuous).unwrap_or(inside), probability }
    };
    joined(cuts.windows(2).map(cell).collect())
}
