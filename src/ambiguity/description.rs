//! An ambiguity set as the user describes it, and the ball that it gives one decision.

use std::ops::RangeInclusive;

use super::ball::{AmbiguitySet, Ball, Center, mean_shift};
use super::lifted::LiftedRadius;
use super::wasserstein::Wasserstein;
use crate::data::Trajectories;
use crate::error::{Result, refuse};
use crate::policy::{Block, Lifting};
use crate::system::{Interval, System};
use crate::text::number;
use crate::tolerance;

macro_rules! list {
    ($($name:ident($set:ty),)*) => {
        #[derive(Debug, Clone, PartialEq)]
        pub(crate) enum SetKind { $($name($set)),* }

        impl SetKind {
            pub fn set(&self) -> &dyn AmbiguitySet {
                match self { $(Self::$name(set) => set),* }
            }
        }
    };
}

list! {
    Wasserstein(Wasserstein),
    Lifted(LiftedRadius),
}

/// A Wasserstein ball around training trajectories, in the 1-norm of whole trajectories.
#[derive(Debug, Clone, PartialEq)]
pub struct Ambiguity {
    pub(crate) samples: Trajectories,
    pub(crate) radius: f64,
    /// Bounds on the mean of each value of a trajectory, or none at all.
    pub(crate) mean: Vec<Interval>,
    pub(crate) proportional: bool,
    pub(crate) kind: SetKind,
}

impl Ambiguity {
    /// The laws within `radius` of the samples: the paper's Theorem 3.
    pub fn wasserstein(samples: Trajectories, radius: f64) -> Self {
        Self {
            samples,
            radius,
            mean: Vec::new(),
            proportional: false,
            kind: SetKind::Wasserstein(Wasserstein),
        }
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
        self.kind = SetKind::Lifted(radius);
        self
    }

    pub(crate) fn needs_samples(&self) -> bool {
        self.kind.set().needs_samples(self.radius)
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
        let shift = |(stage, index)| {
            mean_shift(self.samples.mean(stage, index), self.mean_bounds(system, stage, index)).abs()
        };
        system.slots().filter(|&(stage, _)| stage >= first_stage).map(shift).sum()
    }

    /// The set once `revealed` stages have been seen.
    pub(crate) fn ball(&self, system: &System, lifting: &Lifting, revealed: usize) -> Result<Ball> {
        let mean = |block: &Block| self.mean_bounds(system, block.stage, block.disturbance);
        let mean: Vec<Interval> = lifting.blocks.iter().map(mean).collect();
        let first = lifting.blocks_before(revealed);
        let share = match self.proportional {
            true => (system.horizon - revealed) as f64 / system.horizon as f64,
            false => 1.0,
        };
        let center = Center {
            samples: &self.samples,
            blocks: &lifting.blocks[first..],
            mean: &mean[first..],
            radius: (self.radius * share).max(self.least_radius(system, revealed)),
            share,
            is_first: revealed == 0,
        };
        let set = self.kind.set();
        let radius = if center.blocks.is_empty() { f64::INFINITY } else { set.radius(&center)? };
        Ok(Ball::new(set.metric(), radius, &self.samples, &lifting.blocks, first, mean))
    }

    /// Checks that the set is one for `system`, and holds a law.
    pub(crate) fn check(&self, system: &System) -> Result<()> {
        if self.radius.is_nan() || self.radius < 0.0 {
            refuse!("a radius must be at least 0");
        }
        self.kind.set().check(system)?;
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
        if self.radius < least * (1.0 - tolerance::SAME_RADIUS) {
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
