//! The points at which an expectation over one stage's disturbances is taken.

use statrs::distribution::{ContinuousCDF, Normal};

use crate::data::{Laws, Truncated};
use crate::error::{Result, refuse};
use crate::system::System;

const MOST_NODES: usize = 5_000;

/// Weights and disturbances. The support's corners come first, with no weight: constraints have
/// to hold there too, and failing early saves the rest.
pub fn of_stage(system: &System, laws: &Laws, stage: usize) -> Result<Vec<(f64, Vec<f64>)>> {
    let indices = 0..system.disturbances.len();
    let continuous = indices.clone().filter(|&index| laws.at(stage, index).outcomes().is_none()).count();
    let cells = [48, 48, 10, 4].get(continuous).copied().unwrap_or(4);
    let ends = |index: usize| {
        let support = system.support(stage, index);
        let mut ends = vec![(support.min, 0.0), (support.max, 0.0)];
        ends.dedup();
        ends
    };
    let mut nodes = product(indices.clone().map(ends))?;
    nodes.extend(product(indices.map(|index| of_law(laws.at(stage, index), cells)))?);
    Ok(nodes)
}

fn product(axes: impl Iterator<Item = Vec<(f64, f64)>>) -> Result<Vec<(f64, Vec<f64>)>> {
    let mut nodes = vec![(1.0, Vec::new())];
    for axis in axes {
        if nodes.len() * axis.len() > MOST_NODES {
            refuse!(
                "`dp` would need more than its limit of {MOST_NODES} points for one stage's disturbances"
            );
        }
        let extend = |(weight, values): &(f64, Vec<f64>), &(value, mass): &(f64, f64)| {
            (weight * mass, [values.as_slice(), &[value]].concat())
        };
        nodes = nodes.iter().flat_map(|node| axis.iter().map(move |point| extend(node, point))).collect();
    }
    Ok(nodes)
}

/// Values and probabilities. Cells of equal mass alone would miss the tails, where a cost can jump,
/// so they are cut again at evenly spaced normal scores.
fn of_law(law: &Truncated, cells: usize) -> Vec<(f64, f64)> {
    if let Some(outcomes) = law.outcomes().filter(|outcomes| outcomes.len() <= 4 * cells.max(16)) {
        return outcomes;
    }
    let shares = (0..=cells).map(|cell| cell as f64 / cells as f64);
    let tails = shares.clone().map(|share| Normal::standard().cdf(7.2 * share - 3.6));
    let mut levels: Vec<f64> = shares.chain(tails).collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup_by(|a, b| *a - *b < 1e-9);
    levels.windows(2).map(|cell| (law.quantile(cell[0].midpoint(cell[1])), cell[1] - cell[0])).collect()
}
