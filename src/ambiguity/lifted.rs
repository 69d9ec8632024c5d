//! The ball of RW-LCP, in the lifted space (the paper's appendix):
//!
//! ```text
//! B_lifted = { P on conv G(support) : min over couplings of E‖ξ* − G(ξ̂)‖₁ ≤ θ* }
//! ```
//!
//! With θ* the greatest lifted distance of any distribution of the plain ball, its worst case is at least
//! the plain one (Corollary 2).

use super::ball::{AmbiguitySet, Center, Metric, mean_shift};
use super::frontier::{Frontier, Trade};
use super::transport;
use crate::data::{Laws, Trajectories};
use crate::error::{Result, refuse};
use crate::policy::Block;
use crate::system::{Interval, System};
use crate::text::number;
use crate::tolerance;

/// How RW-LCP's radius in the lifted space follows from the plain radius θ.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum LiftedRadius {
    /// The least radius whose ball holds every distribution of the plain ball.
    Covering,
    /// θ times the ratio of the lifted to the plain distance from the samples to these distributions.
    Law(Laws),
    /// θ itself.
    Same,
    /// This number.
    Fixed(f64),
}

impl AmbiguitySet for LiftedRadius {
    fn metric(&self) -> Metric {
        Metric { jump: 1.0, convex_hull: true }
    }

    fn radius(&self, center: &Center) -> Result<f64> {
        let lifted = match self {
            Self::Fixed(radius) => radius * center.share,
            _ if center.radius.is_infinite() => center.radius,
            Self::Same => center.radius,
            Self::Covering => covering_radius(center),
            Self::Law(distributions) => center.radius * distribution_ratio(center, distributions)?,
        };
        if lifted.is_infinite() {
            return Ok(lifted);
        }
        let least = least_radius(center);
        if center.is_first && lifted < least * (1.0 - tolerance::SAME_RADIUS) {
            refuse!(
                "no distribution in the lifted ball meets the bounds on the mean: that takes a radius of {}, \
                 and `ambiguity.lifted_radius` gives {}; `covering` is always enough",
                number(least),
                number(lifted),
            );
        }
        Ok(lifted.max(least))
    }

    fn needs_samples(&self, radius: f64) -> bool {
        radius.is_finite() || matches!(self, Self::Fixed(radius) if radius.is_finite())
    }

    fn check(&self, system: &System) -> Result<()> {
        match self {
            Self::Fixed(radius) if radius.is_nan() || *radius < 0.0 => refuse!("a radius must be at least 0"),
            Self::Law(distributions) => distributions.draw(0, 0..0)?.check_shape(system),
            _ => Ok(()),
        }
    }
}

/// Adds every sample's moves to the ends of `block`, as `price(shift, lifted distance)` prices them.
fn add_moves(
    frontier: &mut Frontier,
    samples: &Trajectories,
    block: &Block,
    price: impl Fn(f64, f64) -> Trade,
) {
    for value in samples.column(block.stage, block.disturbance) {
        let segment = block.locate(value).0;
        let moves = (0..block.ends()).map(|end| {
            let shift = block.end(end) - value;
            price(shift, shift.abs() + segment.abs_diff(end / 2) as f64)
        });
        frontier.add(1.0 / samples.len() as f64, moves);
    }
}

/// The greatest lifted distance that the plain transport budget can buy.
fn covering_radius(center: &Center) -> f64 {
    let mut frontier = Frontier::default();
    for block in center.blocks {
        add_moves(&mut frontier, center.samples, block, |shift, lifted| Trade {
            cost: shift.abs(),
            gain: lifted,
        });
    }
    frontier.gain_for(center.radius)
}

/// The least lifted radius at which some distribution meets the bounds on the mean.
fn least_radius(center: &Center) -> f64 {
    let least = |(block, &bounds): (&Block, &Interval)| {
        let needed = mean_shift(center.samples.mean(block.stage, block.disturbance), bounds);
        if needed == 0.0 {
            return 0.0;
        }
        let mut frontier = Frontier::default();
        let price = |shift, lifted| Trade { cost: lifted, gain: shift * needed.signum() };
        add_moves(&mut frontier, center.samples, block, price);
        frontier.cost_of(needed.abs())
    };
    center.blocks.iter().zip(center.mean).map(least).sum()
}

fn distribution_ratio(center: &Center, distributions: &Laws) -> Result<f64> {
    if center.blocks.iter().all(|block| block.segments() == 1) {
        return Ok(1.0);
    }
    let width = center.samples.shape().1;
    // Every lifted coordinate rises with its disturbance, so their 1-norm is a distance on a line.
    let distance = |jump: f64| {
        transport::to_distribution(center.samples, distributions, center.phase, |row| {
            let place = |block: &Block| {
                let value = row[block.stage * width + block.disturbance];
                value + jump * block.locate(value).0 as f64
            };
            center.blocks.iter().map(place).collect()
        })
    };
    let plain = distance(0.0)?;
    Ok(if plain > 0.0 { distance(1.0)? / plain } else { 1.0 })
}
