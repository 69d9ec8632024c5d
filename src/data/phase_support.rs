//! The range in which a training sample must lie, by its place in the period.

use crate::system::Interval;

/// A sample serves every stage of its phase, so it must lie in the support of each.
pub(crate) struct PhaseSupport<'a> {
    by_stage: &'a [Interval],
    period: usize,
    /// What the stages of each phase have in common. Phases past the horizon have no entry.
    common: Vec<Interval>,
}

impl<'a> PhaseSupport<'a> {
    pub fn new(by_stage: &'a [Interval], period: usize) -> Self {
        let common = |phase: usize| {
            by_stage[phase..].iter().step_by(period).fold(Interval::ALL, |common, support| Interval {
                min: common.min.max(support.min),
                max: common.max.min(support.max),
            })
        };
        Self { by_stage, period, common: (0..period.min(by_stage.len())).map(common).collect() }
    }

    /// The first stage, among those of the phase of `place`, whose support does not hold `value`.
    pub fn missed_stage(&self, place: usize, value: f64) -> Option<usize> {
        let phase = place % self.period;
        self.common.get(phase).filter(|common| !common.holds(value))?;
        (phase..self.by_stage.len()).step_by(self.period).find(|&stage| !self.by_stage[stage].holds(value))
    }
}
