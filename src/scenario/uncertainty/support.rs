//! A disturbance's support: the ends that the scenario gives, and the others from training samples.

use crate::data::Observations;
use crate::error::Result;
use crate::forecast::{Forecast, LearningTarget, support_around};
use crate::scenario::evaluate::Scope;
use crate::scenario::item::Item;
use crate::system::Interval;

#[derive(Debug, Clone)]
pub struct SupportRule {
    /// By stage. An end that is left out, or uses an input, is infinite.
    pub given: Vec<Interval>,
    /// The share of the samples' range that is added on each side.
    margin: f64,
    /// Whether each stage has a range of its own.
    by_stage: bool,
}

impl SupportRule {
    pub fn read(disturbance: &Item, scope: &Scope) -> Result<Self> {
        disturbance.allow(&["min", "max", "margin", "range", "law", "forecast", "before_start"])?;
        for key in ["min", "max"] {
            disturbance
                .get(key)
                .filter(|end| !scope.uses_unread(end))
                .map(|end| scope.finite(&end))
                .transpose()?;
        }
        let ranges = [("all", false), ("stage", true)];
        Ok(Self {
            given: scope.bounds_without(disturbance, |end| scope.uses_unread(end))?,
            margin: disturbance
                .optional("margin", |margin| scope.single(margin, 0.0..=f64::MAX))?
                .unwrap_or(0.1),
            by_stage: disturbance.optional("range", |range| range.choice(&ranges))?.unwrap_or(false),
        })
    }

    pub fn target(&self, forecast: Forecast) -> LearningTarget {
        LearningTarget { forecast, limits: self.given.clone(), margin: self.margin, by_stage: self.by_stage }
    }

    pub fn needs_samples(&self) -> bool {
        !self.given.iter().all(|support| support.width().is_finite())
    }

    /// The first stage that is to have a range of its own, but has no sample.
    pub fn unobserved_stage(&self, samples: &Observations) -> Option<usize> {
        let mut phases = 0..samples.period.min(self.given.len());
        (self.by_stage && self.needs_samples())
            .then(|| phases.find(|&phase| samples.column(phase, 0).next().is_none()))?
    }

    /// The support at each stage of the disturbance with this index.
    pub fn support(&self, samples: &Observations, index: usize) -> Vec<Interval> {
        if !self.needs_samples() {
            return self.given.clone();
        }
        let all = Interval::around(samples.pooled(index));
        // A part of the data may lack a phase that the whole has.
        let own_range =
            |stage| Some(samples.range(stage, index)).filter(|range| range.min <= range.max).unwrap_or(all);
        let ranges =
            samples.by_phase(self.given.len(), |stage, other| match self.by_stage && other == index {
                true => own_range(stage),
                false => all,
            });
        let floor = if all.min >= 0.0 { 0.0 } else { f64::NEG_INFINITY };
        let complete = |(stage, given): (usize, &Interval)| {
            support_around(ranges(stage, index), self.margin, floor, *given)
        };
        self.given.iter().enumerate().map(complete).collect()
    }
}

/// By disturbance and stage.
pub fn supports(rules: &[SupportRule], samples: &Observations) -> Vec<Vec<Interval>> {
    rules.iter().enumerate().map(|(index, rule)| rule.support(samples, index)).collect()
}
