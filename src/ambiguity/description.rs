//! An ambiguity set as the user describes it.

use std::ops::RangeInclusive;

use super::ball::{AmbiguitySet, mean_shift};
use super::lifted::LiftedRadius;
use super::wasserstein::Wasserstein;
use crate::data::{Observations, Trajectories};
use crate::error::{Result, refuse};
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
    pub(crate) samples: Observations,
    pub(crate) radius: f64,
    /// Bounds on the mean of each value of a trajectory, or none at all.
    pub(crate) mean: Vec<Interval>,
    pub(crate) proportional: bool,
    pub(crate) kind: SetKind,
}

impl Ambiguity {
    /// The distributions within `radius` of the samples: the paper's Theorem 3.
    pub fn wasserstein(samples: Trajectories, radius: f64) -> Self {
        Self::around((&samples).into(), radius)
    }

    pub(crate) fn around(samples: Observations, radius: f64) -> Self {
        Self {
            samples,
            radius,
            mean: Vec::new(),
            proportional: false,
            kind: SetKind::Wasserstein(Wasserstein),
        }
    }

    /// Every distribution on the support, so that the worst case counts. It needs no data.
    pub fn whole_support() -> Self {
        Self::wasserstein(Trajectories::default(), f64::INFINITY)
    }

    /// Keeps only the distributions whose mean is within `bounds(stage, disturbance)`: Theorem 4.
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

    /// Says that the distribution repeats after `period` stages, so that every run of stages that starts at
    /// the right phase is a sample, wherever it lies in a trajectory.
    #[must_use]
    pub fn with_period(mut self, period: usize) -> Self {
        self.samples.period = period;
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

    pub(crate) fn is_only_the_samples(&self) -> bool {
        self.radius == 0.0 && self.mean.is_empty() && matches!(self.kind, SetKind::Wasserstein(_))
    }

    pub(crate) fn needs_samples(&self) -> bool {
        self.kind.set().needs_samples(self.radius)
    }

    pub(crate) fn mean_bounds(&self, system: &System, stage: usize, disturbance: usize) -> Interval {
        let slot = stage * system.disturbances.len() + disturbance;
        self.mean.get(slot).copied().unwrap_or(Interval::ALL)
    }

    /// The least radius at which some distribution meets the bounds on the mean in the first `stages`.
    pub(crate) fn least_radius(&self, system: &System, stages: usize) -> f64 {
        if self.mean.is_empty() || self.samples.is_empty() {
            return 0.0;
        }
        let shift = |(stage, index)| {
            mean_shift(self.samples.mean(stage, index), self.mean_bounds(system, stage, index)).abs()
        };
        system.slots().take_while(|&(stage, _)| stage < stages).map(shift).sum()
    }

    /// Checks that the set is one for `system`, and holds a distribution for a first ball of `stages`.
    pub(crate) fn check(&self, system: &System, stages: usize) -> Result<()> {
        if self.radius.is_nan() || self.radius < 0.0 {
            refuse!("a radius must be at least 0");
        }
        self.kind.set().check(system)?;
        if !self.samples.is_empty() {
            self.check_samples(system)?;
        } else if self.needs_samples() && !system.is_certain() {
            refuse!("a finite radius needs training samples");
        }
        self.check_mean(system, stages)
    }

    fn check_samples(&self, system: &System) -> Result<()> {
        let samples = &self.samples;
        if samples.period == 0 {
            refuse!("the period must be at least 1");
        }
        if samples.width != system.disturbances.len() {
            refuse!("the trajectories are for a system with other stages or disturbances");
        }
        let range = samples.by_phase(system.horizon, |stage, index| samples.range(stage, index));
        for (stage, index) in system.slots() {
            let (Interval { min, max }, support) = (range(stage, index), system.support(stage, index));
            if min <= max && !(support.holds(min) && support.holds(max)) {
                let (name, value) =
                    (&system.disturbances[index].name, if support.holds(min) { max } else { min });
                refuse!("a sample has `{name}` = {value} at stage {}, outside the support", stage + 1);
            }
        }
        Ok(())
    }

    pub(crate) fn check_mean(&self, system: &System, stages: usize) -> Result<()> {
        if !self.mean.is_empty() && self.mean.len() != system.slots().count() {
            refuse!("the bounds on the mean are for another system");
        }
        for (stage, index) in system.slots() {
            let (bounds, support) = (self.mean_bounds(system, stage, index), system.support(stage, index));
            let nearest = support.max.min(bounds.min.max(support.min));
            if !(bounds.min <= bounds.max && bounds.holds(nearest)) {
                refuse!(
                    "no distribution meets the bounds on the mean of `{}` at stage {}: they are {} to {}, \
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
        let least = self.least_radius(system, stages);
        if self.radius < least * (1.0 - tolerance::SAME_RADIUS) {
            refuse!(
                "no distribution in the ball meets the bounds on the mean: the samples' mean is {} from \
                 them, and the radius is {}; widen the bounds or raise the radius",
                number(least),
                number(self.radius),
            );
        }
        Ok(())
    }
}
