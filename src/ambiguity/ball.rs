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
    /// Their stages and the blocks' count from the first stage to come.
    pub samples: &'a Trajectories,
    /// That stage's place in the data's period.
    pub phase: usize,
    /// The blocks of the lookahead, and the bounds on their means.
    pub blocks: &'a [Block],
    pub mean: &'a [Interval],
    /// θ for this decision.
    pub radius: f64,
    /// The factor by which `ambiguity.shrink` scales it.
    pub share: f64,
    /// Whether nothing has been seen yet.
    pub is_first: bool,
}

/// A ball of distributions around the samples.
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
    /// By block.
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

impl Sample {
    /// The distinct trajectories, as far as these blocks tell them apart.
    pub fn merged(samples: &Trajectories, blocks: &[Block]) -> Vec<Self> {
        if blocks.is_empty() {
            return vec![Self { weight: 1.0, values: Vec::new() }];
        }
        let by_block = |index: usize| -> Vec<f64> {
            blocks.iter().map(|block| samples.at(index, block.stage)[block.disturbance]).collect()
        };
        let count = samples.len();
        let mut rows: Vec<Vec<f64>> = (0..count).map(by_block).collect();
        rows.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        (rows.chunk_by(|a, b| a == b))
            .map(|equal| Self { weight: equal.len() as f64 / count as f64, values: equal[0].clone() })
            .collect()
    }
}

impl Ball {
    pub fn new(set: &dyn AmbiguitySet, center: Center) -> Result<Self> {
        // It never shrinks so far that no distribution meets the bounds on the mean.
        let center = Center { radius: (center.radius * center.share).max(center.least_radius()), ..center };
        let radius = if center.blocks.is_empty() { f64::INFINITY } else { set.radius(&center)? };
        let samples = match radius.is_finite() {
            true => Sample::merged(center.samples, center.blocks),
            false => vec![Sample {
                weight: 1.0,
                values: center.blocks.iter().map(|block| block.knots[0]).collect(),
            }],
        };
        Ok(Self { metric: set.metric(), radius, samples, mean: center.mean.to_vec() })
    }
}

impl Center<'_> {
    /// The least θ at which some distribution meets the bounds on the mean.
    pub fn least_radius(&self) -> f64 {
        let bounded = self.blocks.iter().zip(self.mean).filter(|(_, bounds)| **bounds != Interval::ALL);
        let shift = |(block, &bounds): (&Block, &Interval)| {
            mean_shift(self.samples.mean(block.stage, block.disturbance), bounds).abs()
        };
        if self.samples.is_empty() { 0.0 } else { bounded.map(shift).sum() }
    }
}

/// How far a mean has to move to be within its bounds.
pub(super) fn mean_shift(mean: f64, bounds: Interval) -> f64 {
    if bounds.holds(mean) { 0.0 } else { mean.max(bounds.min).min(bounds.max) - mean }
}
