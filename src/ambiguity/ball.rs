//! What an ambiguity set has to say about itself, and the ball that a program is built on.

use crate::data::Trajectories;
use crate::error::Result;
use crate::policy::Block;
use crate::system::{Interval, System};

/// The transport cost within one block. Blocks add up.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Metric {
    /// What crossing a breakpoint adds to |ξ − ξ'|.
    pub jump: f64,
    /// Whether mass may lie anywhere in the convex hull of the lifted support.
    pub convex_hull: bool,
}

/// What one decision's ball is built around.
pub(crate) struct Center<'a> {
    pub samples: &'a Trajectories,
    /// The blocks still to come, and the bounds on their means.
    pub blocks: &'a [Block],
    pub mean: &'a [Interval],
    /// θ for this decision: large enough for the bounds on the mean.
    pub radius: f64,
    /// The factor by which `ambiguity.shrink` has scaled it.
    pub share: f64,
    /// Whether nothing has been seen yet.
    pub is_first: bool,
}

/// A ball of laws around the samples.
pub(crate) trait AmbiguitySet {
    fn metric(&self) -> Metric;

    /// The radius in that metric.
    fn radius(&self, center: &Center) -> Result<f64>;

    fn needs_samples(&self, radius: f64) -> bool {
        radius.is_finite()
    }

    fn check(&self, _system: &System) -> Result<()> {
        Ok(())
    }
}

/// Equal training trajectories, as one.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sample {
    pub weight: f64,
    /// By block. Only the blocks still to come count.
    pub values: Vec<f64>,
}

#[derive(Debug, Clone)]
pub(crate) struct Ball {
    pub metric: Metric,
    pub radius: f64,
    /// With an infinite radius, one point of the support stands in for the samples.
    pub samples: Vec<Sample>,
    /// By block.
    pub mean: Vec<Interval>,
}

impl Ball {
    /// The blocks from `first` on are still to come.
    pub fn new(
        metric: Metric,
        radius: f64,
        samples: &Trajectories,
        blocks: &[Block],
        first: usize,
        mean: Vec<Interval>,
    ) -> Self {
        if radius.is_infinite() {
            let values = blocks.iter().map(|block| block.knots[0]).collect();
            return Self { metric, radius, samples: vec![Sample { weight: 1.0, values }], mean };
        }
        let by_block = |index: usize| -> Vec<f64> {
            blocks.iter().map(|block| samples.at(index, block.stage)[block.disturbance]).collect()
        };
        let count = samples.len();
        let mut rows: Vec<Vec<f64>> = (0..count).map(by_block).collect();
        rows.sort_by(|a, b| a[first..].partial_cmp(&b[first..]).unwrap_or(std::cmp::Ordering::Equal));
        let samples = (rows.chunk_by(|a, b| a[first..] == b[first..]))
            .map(|equal| Sample { weight: equal.len() as f64 / count as f64, values: equal[0].clone() })
            .collect();
        Self { metric, radius, samples, mean }
    }
}

/// How far a mean has to move to be within its bounds.
pub(super) fn mean_shift(mean: f64, bounds: Interval) -> f64 {
    if bounds.holds(mean) { 0.0 } else { mean.max(bounds.min).min(bounds.max) - mean }
}
