//! Breakpoints, and the segments into which they cut each disturbance's support.
//!
//! They define the paper's lifting G (section III). With knots w_0 < … < w_p of one block:
//!
//! ```text
//! G(ξ) = ( min(max(ξ, w_(j−1)), w_j) − w_(j−1)  for j = 1..p ;  [ξ ≥ w_j]  for j = 1..p−1 )
//! ```

use crate::data::quantile;
use crate::error::{Result, refuse};
use crate::limits;
use crate::system::{Interval, System};

/// One uncertain disturbance at one stage, with its breakpoints.
///
/// Segment `j` has the *ends* `2j` and `2j + 1`. The two ends at an inner knot are the left limit
/// and the value there, since a point on a breakpoint belongs to the segment on its right.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Block {
    pub stage: usize,
    pub disturbance: usize,
    /// The support's ends and the breakpoints between them, strictly rising.
    pub knots: Vec<f64>,
}

impl Block {
    /// Breakpoints that are not strictly inside the support are dropped. A point has no block.
    pub fn new(stage: usize, disturbance: usize, support: Interval, mut knots: Vec<f64>) -> Option<Self> {
        let Interval { min, max } = support;
        knots.retain(|&point| min < point && point < max);
        knots.extend([min, max]);
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        (min != max).then_some(Self { stage, disturbance, knots })
    }

    pub fn segments(&self) -> usize {
        self.knots.len() - 1
    }

    /// The block with at most so many `segments`, whose breakpoints are evenly picked from these.
    pub fn coarsened(&self, segments: usize) -> Self {
        let mut knots: Vec<f64> =
            (0..=segments).map(|place| self.knots[place * self.segments() / segments]).collect();
        knots.dedup();
        Self { knots, ..*self }
    }

    pub fn ends(&self) -> usize {
        2 * self.segments()
    }

    pub fn end(&self, end: usize) -> f64 {
        self.knots[end.div_ceil(2)]
    }

    pub fn locate(&self, value: f64) -> (usize, f64) {
        locate(&self.knots, value)
    }
}

/// The segment of `value`, and its share of the way along it. Outside, the nearest end's.
pub(crate) fn locate(knots: &[f64], value: f64) -> (usize, f64) {
    let segment = knots[1..knots.len() - 1].partition_point(|&knot| knot <= value);
    let share = (value - knots[segment]) / (knots[segment + 1] - knots[segment]);
    (segment, share.clamp(0.0, 1.0))
}

/// The breakpoints of every disturbance at every stage: the paper's lifting G.
#[derive(Debug, Clone, PartialEq)]
pub struct Lifting {
    /// By stage, then disturbance. A support of one point has no block.
    pub(crate) blocks: Vec<Block>,
}

impl Lifting {
    /// Cuts each support into equal segments. One segment gives affine policies.
    ///
    /// # Errors
    /// If `segments` is 0 or above 1,000.
    pub fn equal(system: &System, segments: usize) -> Result<Self> {
        if !(1..=limits::SEGMENTS).contains(&segments) {
            refuse!("the number of segments must be from 1 to {}", limits::SEGMENTS);
        }
        Self::new(system, |stage, index| equal_points(system.support(stage, index), segments))
    }

    /// Cuts each support at `breakpoints(stage, disturbance)`. Those not strictly inside are dropped.
    ///
    /// # Errors
    /// If that leaves more than 1,000 segments.
    pub fn new(system: &System, breakpoints: impl Fn(usize, usize) -> Vec<f64>) -> Result<Self> {
        let mut blocks = Vec::new();
        for (stage, disturbance) in system.slots() {
            let support = system.support(stage, disturbance);
            if support.min != support.max {
                blocks.extend(Block::new(stage, disturbance, support, breakpoints(stage, disturbance)));
            }
        }
        if blocks.iter().any(|block| block.segments() > limits::SEGMENTS) {
            refuse!("the breakpoints pass the limit of {} segments", limits::SEGMENTS);
        }
        Ok(Self { blocks })
    }

    /// The most segments that any disturbance has at any stage.
    pub fn segments(&self) -> usize {
        self.blocks.iter().map(Block::segments).max().unwrap_or(1)
    }

    /// The number of blocks in the stages before `stage`.
    pub(crate) fn blocks_before(&self, stage: usize) -> usize {
        self.blocks.partition_point(|block| block.stage < stage)
    }

    pub(crate) fn block_of(&self, stage: usize, disturbance: usize) -> Option<usize> {
        let place = |block: &Block| (block.stage, block.disturbance);
        (self.blocks.binary_search_by_key(&(stage, disturbance), place)).ok()
    }

    pub(crate) fn breakpoints(&self, stage: usize, disturbance: usize) -> &[f64] {
        self.block_of(stage, disturbance).map_or(&[], |block| {
            let knots = &self.blocks[block].knots;
            &knots[1..knots.len() - 1]
        })
    }

    pub(crate) fn check_fits(&self, system: &System) -> Result<()> {
        if Self::new(system, |stage, index| self.breakpoints(stage, index).to_vec())? != *self {
            refuse!("the breakpoints are for a system with another support");
        }
        Ok(())
    }
}

/// Rounds off the last digits, so that a third of 0.3 is the 0.1 on which a sample may lie.
pub(crate) fn tidy(value: f64) -> f64 {
    format!("{value:.13e}").parse().unwrap_or(value)
}

pub(crate) fn equal_points(support: Interval, segments: usize) -> Vec<f64> {
    (1..segments).map(|index| tidy(support.min + support.width() * index as f64 / segments as f64)).collect()
}

/// Breakpoints that leave about as many of the `sorted` samples in each segment.
///
/// Whole-number data fall on them, where an integer rule's left limit would count. With
/// `off_samples`, such a breakpoint moves a little way towards the sample below.
pub(crate) fn quantile_points(sorted: &[f64], segments: usize, off_samples: bool) -> Vec<f64> {
    const SHIFT: f64 = 0.01;
    let point = |index: usize| {
        let point = tidy(quantile(sorted, index as f64 / segments as f64));
        let place = sorted.partition_point(|&sample| sample < point);
        match sorted.get(place) == Some(&point) && off_samples {
            // With no sample below, it would part nothing, and NaN is dropped.
            true => {
                place.checked_sub(1).map_or(f64::NAN, |below| tidy(point - SHIFT * (point - sorted[below])))
            }
            false => point,
        }
    };
    (1..segments).map(point).collect()
}
