//! The sets of laws against which a policy is planned, and the rules for their radii.

mod ball;
mod frontier;
mod transport;

use std::ops::RangeInclusive;

pub(crate) use ball::Ball;

use crate::data::{Laws, Trajectories};
use crate::error::{Result, refuse};
use crate::system::{Interval, System};
use crate::text::number;

/// How RW-LCP's radius in the lifted space follows from the plain radius θ.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum LiftedRadius {
    /// The least radius whose ball holds every law of the plain ball.
    Covering,
    /// θ times the ratio of the lifted to the plain distance from the samples to these laws.
    Law(Laws),
    /// θ itself.
    Same,
    /// This number.
    Fixed(f64),
}

/// A Wasserstein ball around training trajectories, in the 1-norm of whole trajectories.
#[derive(Debug, Clone, PartialEq)]
pub struct Ambiguity {
    pub(crate) samples: Trajectories,
    pub(crate) radius: f64,
    /// Bounds on the mean of each value of a trajectory, or none at all.
    pub(crate) mean: Vec<Interval>,
    pub(crate) proportional: bool,
    pub(crate) lifted: Option<LiftedRadius>,
}

impl Ambiguity {
    /// The laws within `radius` of the samples: the paper's Theorem 3.
    pub fn wasserstein(samples: Trajectories, radius: f64) -> Self {
        Self { samples, radius, mean: Vec::new(), proportional: false, lifted: None }
    }

    /// Every law on the support, so that the worst case counts. It needs no data.
    pub fn whole_support() -> Self {
        Self::wasserstein(Trajectories::default(), f64::INFINITY)
    }

    /// Keeps only the laws whose mean is within `bounds(stage, disturbance)`: Theorem 4.
    #[must_use]
    pub fn with_mean(
        mut self,
        system: &System,
        bounds: impl Fn(usize, usize) -> RangeInclusive<f64>,
    ) -> Self {
        let interval = |(stage, disturbance)| {
            let (min, max) = bounds(stage, disturbance).into_inner();
            Interval { min, max }
        };
        self.mean = system.slots().map(interval).collect();
        self
    }

    /// Shrinks the radius in closed loop in proportion to the stages left. By default it is kept.
    #[must_use]
    pub fn shrinking(mut self) -> Self {
        self.proportional = true;
        self
    }

    /// Replaces the ball by one in the lifted space, which gives RW-LCP.
    #[must_use]
    pub fn relaxed(mut self, radius: LiftedRadius) -> Self {
        self.lifted = Some(radius);
        self
    }

    pub(crate) fn needs_samples(&self) -> bool {
        self.radius.is_finite()
            || matches!(self.lifted, Some(LiftedRadius::Fixed(radius)) if radius.is_finite())
    }

    pub(crate) fn mean_bounds(&self, system: &System, stage: usize, disturbance: usize) -> Interval {
        let slot = stage * system.disturbances.len() + disturbance;
        self.mean.get(slot).copied().unwrap_or(Interval::ALL)
    }

    /// The least radius at which some law meets the bounds on the mean from `first_stage` on.
    pub(crate) fn least_radius(&self, system: &System, first_stage: usize) -> f64 {
        if self.mean.is_empty() || self.samples.is_empty() {
            return 0.0;
        }
        (system.slots().filter(|&(stage, _)| stage >= first_stage))
            .map(|(stage, index)| self.mean_shift(system, stage, index).abs())
            .sum()
    }

    /// How far the samples' mean has to move to be within its bounds.
    fn mean_shift(&self, system: &System, stage: usize, disturbance: usize) -> f64 {
        let bounds = self.mean_bounds(system, stage, disturbance);
        let mean = self.samples.mean(stage, disturbance);
        if bounds.holds(mean) {
            return 0.0;
        }
        mean.max(bounds.min).min(bounds.max) - mean
    }

    /// Checks that the set is one for `system`, and holds a law.
    pub(crate) fn check(&self, system: &System) -> Result<()> {
        let fixed = match self.lifted {
            Some(LiftedRadius::Fixed(radius)) => radius,
            _ => 0.0,
        };
        if !(self.radius >= 0.0 && fixed >= 0.0) {
            refuse!("a radius must be at least 0");
        }
        if let Some(LiftedRadius::Law(laws)) = &self.lifted {
            laws.draw(0, 0..0)?.check_shape(system)?;
        }
        if !self.samples.is_empty() {
            self.samples.check_shape(system)?;
            if let Some((sample, stage, index)) = self.samples.first_outside(system) {
                let (name, value) = (&system.disturbances[index].name, self.samples.at(sample, stage)[index]);
                let (sample, stage) = (sample + 1, stage + 1);
                refuse!("sample {sample} has `{name}` = {value} at stage {stage}, outside the support");
            }
        } else if self.needs_samples() && !system.is_certain() {
            refuse!("a finite radius needs training samples");
        }
        self.check_mean(system)
    }

    pub(crate) fn check_mean(&self, system: &System) -> Result<()> {
        if !self.mean.is_empty() && self.mean.len() != system.slots().count() {
            refuse!("the bounds on the mean are for another system");
        }
        for (stage, index) in system.slots() {
            let (bounds, support) = (self.mean_bounds(system, stage, index), system.support(stage, index));
            let nearest = support.max.min(bounds.min.max(support.min));
            if !(bounds.min <= bounds.max && bounds.holds(nearest)) {
                refuse!(
                    "no law meets the bounds on the mean of `{}` at stage {}: they are {} to {}, \
                     and the support is {} to {}",
                    system.disturbances[index].name,
                    stage + 1,
                    number(bounds.min),
                    number(bounds.max),
                    number(support.min),
                    number(support.max),
                );
            }
        }
        let least = self.least_radius(system, 0);
        if self.radius < least * (1.0 - 1e-9) {
            refuse!(
                "no law in the ball meets the bounds on the mean: the samples' mean is {} from \
                 them, and the radius is {}; widen the bounds or raise the radius",
                number(least),
                number(self.radius),
            );
        }
        Ok(())
    }
}

/// The optimal transport cost from the samples to their laws: the paper's choice of radius.
pub(crate) fn distance_to_law(samples: &Trajectories, laws: &Laws) -> Result<f64> {
    transport::to_law(samples, laws, <[f64]>::to_vec)
}
