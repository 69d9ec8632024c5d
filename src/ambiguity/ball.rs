//! The ambiguity set of the stages that are still to come.

use super::frontier::Frontier;
use super::{Ambiguity, LiftedRadius, transport};
use crate::data::Laws;
use crate::error::{Result, refuse};
use crate::policy::{Block, Lifting};
use crate::system::{Interval, System};
use crate::text::number;

/// Equal training trajectories, as one.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sample {
    pub weight: f64,
    /// By block. Only the blocks still to come count.
    pub values: Vec<f64>,
}

#[derive(Debug, Clone)]
pub(crate) struct Ball {
    pub radius: f64,
    /// Whether distances are in the lifted space, where crossing a breakpoint adds 1.
    pub lifted: bool,
    /// With an infinite radius, one point of the support stands in for the samples.
    pub samples: Vec<Sample>,
    /// By block.
    pub mean: Vec<Interval>,
}

impl Ambiguity {
    /// The set once `revealed` stages have been seen.
    pub(crate) fn ball(&self, system: &System, lifting: &Lifting, revealed: usize) -> Result<Ball> {
        let first = lifting.blocks_before(revealed);
        let blocks = &lifting.blocks[first..];
        let radius = match blocks {
            [] => f64::INFINITY,
            _ => self.radius_of(system, blocks, revealed)?,
        };
        let samples = if radius.is_finite() {
            self.merged_samples(lifting, first)
        } else {
            let values = lifting.blocks.iter().map(|block| block.knots[0]).collect();
            vec![Sample { weight: 1.0, values }]
        };
        let mean = |block: &Block| self.mean_bounds(system, block.stage, block.disturbance);
        Ok(Ball {
            radius,
            lifted: self.lifted.is_some(),
            samples,
            mean: lifting.blocks.iter().map(mean).collect(),
        })
    }

    fn merged_samples(&self, lifting: &Lifting, first: usize) -> Vec<Sample> {
        let by_block = |index: usize| -> Vec<f64> {
            let value = |block: &Block| self.samples.at(index, block.stage)[block.disturbance];
            lifting.blocks.iter().map(value).collect()
        };
        let count = self.samples.len();
        let mut rows: Vec<Vec<f64>> = (0..count).map(by_block).collect();
        rows.sort_by(|a, b| a[first..].partial_cmp(&b[first..]).unwrap_or(std::cmp::Ordering::Equal));
        (rows.chunk_by(|a, b| a[first..] == b[first..]))
            .map(|equal| Sample { weight: equal.len() as f64 / count as f64, values: equal[0].clone() })
            .collect()
    }

    fn radius_of(&self, system: &System, blocks: &[Block], revealed: usize) -> Result<f64> {
        let share = match self.proportional {
            true => (system.horizon - revealed) as f64 / system.horizon as f64,
            false => 1.0,
        };
        let plain = (self.radius * share).max(self.least_radius(system, revealed));
        let lifted = match &self.lifted {
            None => return Ok(plain),
            Some(LiftedRadius::Fixed(radius)) => radius * share,
            Some(_) if plain.is_infinite() => plain,
            Some(LiftedRadius::Same) => plain,
            Some(LiftedRadius::Covering) => self.covering_radius(blocks, plain),
            Some(LiftedRadius::Law(laws)) => plain * self.law_ratio(system, blocks, laws)?,
        };
        if lifted.is_infinite() {
            return Ok(lifted);
        }
        let least = self.least_lifted_radius(system, blocks);
        if revealed == 0 && lifted < least * (1.0 - 1e-9) {
            refuse!(
                "no law in the lifted ball meets the bounds on the mean: that takes a radius of {}, \
                 and `ambiguity.lifted_radius` gives {}; `covering` is always enough",
                number(least),
                number(lifted),
            );
        }
        Ok(lifted.max(least))
    }

    /// Adds every sample's moves to the ends of `block`, as `rate(shift, lifted distance)` prices them.
    fn add_moves(&self, frontier: &mut Frontier, block: &Block, rate: impl Fn(f64, f64) -> (f64, f64)) {
        for value in self.samples.column(block.stage, block.disturbance) {
            let segment = block.locate(value).0;
            let moves = (0..block.ends()).map(|end| {
                let shift = block.end(end) - value;
                rate(shift, shift.abs() + segment.abs_diff(end / 2) as f64)
            });
            frontier.add(1.0 / self.samples.len() as f64, moves);
        }
    }

    /// The greatest lifted distance that a plain transport budget can buy.
    fn covering_radius(&self, blocks: &[Block], budget: f64) -> f64 {
        let mut frontier = Frontier::default();
        for block in blocks {
            self.add_moves(&mut frontier, block, |shift, lifted| (shift.abs(), lifted));
        }
        frontier.gain_for(budget)
    }

    fn least_lifted_radius(&self, system: &System, blocks: &[Block]) -> f64 {
        let least = |block: &Block| {
            let needed = self.mean_shift(system, block.stage, block.disturbance);
            if needed == 0.0 {
                return 0.0;
            }
            let mut frontier = Frontier::default();
            self.add_moves(&mut frontier, block, |shift, lifted| (lifted, shift * needed.signum()));
            frontier.cost_of(needed.abs())
        };
        blocks.iter().map(least).sum()
    }

    fn law_ratio(&self, system: &System, blocks: &[Block], laws: &Laws) -> Result<f64> {
        if blocks.iter().all(|block| block.segments() == 1) {
            return Ok(1.0);
        }
        let width = system.disturbances.len();
        // Every lifted coordinate rises with its disturbance, so their 1-norm is a distance on a line.
        let distance = |jump: f64| {
            transport::to_law(&self.samples, laws, |row| {
                let place = |block: &Block| {
                    let value = row[block.stage * width + block.disturbance];
                    value + jump * block.locate(value).0 as f64
                };
                blocks.iter().map(place).collect()
            })
        };
        let plain = distance(0.0)?;
        Ok(if plain > 0.0 { distance(1.0)? / plain } else { 1.0 })
    }
}
