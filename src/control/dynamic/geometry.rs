//! Lines in the space of the level and the continuous `before` controls.

use super::coefficients::{Coefficients, LEVEL, combined, divided, largest};
use crate::tolerance::dynamic::STEEPEST;

/// A stage's values as `origin + s * direction`, where `s` is the value at the place `parameter`.
/// If that is the level, the line is a decision rule.
#[derive(Debug, Clone)]
pub struct Line {
    pub origin: Vec<f64>,
    pub direction: Vec<f64>,
    pub parameter: usize,
}

impl Line {
    pub fn at(&self, position: f64) -> Vec<f64> {
        combined(&self.origin, position, &self.direction)
    }

    /// The parallel line through a point.
    pub fn through(&self, point: &[f64]) -> Self {
        Self { origin: combined(point, -point[self.parameter], &self.direction), ..self.clone() }
    }

    /// Where as many hyperplanes meet as there are `controls`, by Gauss–Jordan elimination. The
    /// hyperplanes involve only those and the level, and all other values are taken from `base`.
    pub fn meeting(mut hyperplanes: Vec<Coefficients>, controls: &[usize], base: &[f64]) -> Option<Self> {
        let (mut open, mut pivots) = (controls.to_vec(), Vec::new());
        for index in 0..hyperplanes.len() {
            let row = &hyperplanes[index];
            let control = open.iter().copied().max_by(|&a, &b| row[a].abs().total_cmp(&row[b].abs()));
            let pivot = control.into_iter().chain([LEVEL]).find(|&place| row[place] != 0.0)?;
            let row = divided(row, row[pivot]);
            hyperplanes.iter_mut().for_each(|other| *other = combined(other, -other[pivot], &row));
            hyperplanes[index] = row;
            open.retain(|&place| place != pivot);
            pivots.push(pivot);
        }
        let parameter = open.first().copied().unwrap_or(LEVEL);
        let mut line = Self { origin: base.to_vec(), direction: vec![0.0; base.len()], parameter };
        (line.origin[parameter], line.direction[parameter]) = (0.0, 1.0);
        for (row, pivot) in hyperplanes.iter().zip(pivots) {
            (line.origin[pivot], line.direction[pivot]) = (0.0 - row[base.len() - 1], 0.0 - row[parameter]);
        }
        (largest(line.direction.iter().copied()) <= STEEPEST).then_some(line)
    }
}

/// How many ways there are to choose `size` of `count`.
pub fn subset_count(count: usize, size: usize) -> f64 {
    (0..size).map(|taken| count.saturating_sub(taken) as f64 / (taken + 1) as f64).product()
}

/// Every choice of `size` of the rows.
pub fn subsets(rows: &[Coefficients], size: usize) -> impl Iterator<Item = Vec<Coefficients>> {
    let first = (size <= rows.len()).then(|| (0..size).collect::<Vec<usize>>());
    let following = move |chosen: &Vec<usize>| {
        let moved = (0..size).rfind(|&place| chosen[place] + size - place < rows.len())?;
        Some(chosen[..moved].iter().copied().chain(chosen[moved] + 1..).take(size).collect())
    };
    std::iter::successors(first, following)
        .map(|chosen| chosen.iter().map(|&index| rows[index].clone()).collect())
}
