//! How a controller learns from a series, and what it knows when the horizon starts.

use std::sync::Arc;

use crate::data::Phases;
use crate::system::Interval;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Forecast {
    /// The samples are the past values themselves.
    #[default]
    None,
    Smoothing,
    Autoregressive,
    /// The mean of those two.
    Combined,
    /// The input with this index.
    Input(usize),
}

impl Forecast {
    pub const NAMES: [(&str, Self); 4] = [
        ("none", Self::None),
        ("smoothing", Self::Smoothing),
        ("autoregressive", Self::Autoregressive),
        ("combined", Self::Combined),
    ];

    /// Every choice, given the inputs' names. An input may be called `combined`, and that then means the input.
    pub fn choices<'a>(inputs: &[&'a str]) -> Vec<(&'a str, Self)> {
        let own =
            Self::NAMES.into_iter().filter(|(name, own)| *own != Self::Combined || !inputs.contains(name));
        own.chain(inputs.iter().enumerate().map(|(index, &name)| (name, Self::Input(index)))).collect()
    }

    /// Whether it is one of the built-in forecasters, which are fitted to the series.
    pub fn is_fitted(self) -> bool {
        matches!(self, Self::Smoothing | Self::Autoregressive | Self::Combined)
    }

    pub fn name<'a>(self, inputs: &[&'a str]) -> &'a str {
        Self::choices(inputs).into_iter().find(|(_, choice)| *choice == self).map_or("", |(name, _)| name)
    }
}

/// One disturbance's forecast, and the rule for its support.
#[derive(Debug, Clone)]
pub(crate) struct LearningTarget {
    pub forecast: Forecast,
    /// The user's `min` and `max` at each stage of the horizon. One that is left out is infinite.
    pub limits: Vec<Interval>,
    /// The share of the samples' range that is added on each side.
    pub margin: f64,
    /// Whether each phase has a range of its own.
    pub by_stage: bool,
}

/// The series up to the horizon's first stage. NaN is a gap.
#[derive(Debug, Clone, Default)]
pub(crate) struct Past {
    pub stages: usize,
    /// By disturbance, each with `stages` values.
    pub disturbances: Vec<Vec<f64>>,
    /// By input. They go on into the horizon, as far as they are known.
    pub inputs: Vec<Vec<f64>>,
}

#[derive(Debug, Clone)]
pub(crate) struct Learning {
    pub period: usize,
    /// `data.recent`
    pub recent: Option<usize>,
    /// The lengths of season that the calendar suggests.
    pub seasons: Vec<usize>,
    pub targets: Vec<LearningTarget>,
    /// Of the horizon's stages. The closed dates between them are gaps in the series.
    pub phases: Phases,
    pub past: Arc<Past>,
}

/// Without `data.recent` the samples are limited too, so that a backtest's time is linear in its length.
const DEFAULT_RECENT: usize = 250;

impl Learning {
    /// With these `min` and `max`, by disturbance and stage, if there are any.
    pub fn within(mut self, limits: &[Vec<Interval>]) -> Self {
        self.targets.iter_mut().zip(limits).for_each(|(target, limits)| target.limits.clone_from(limits));
        self
    }

    /// The most samples that a decision has. Without a forecast, all the training data count at first.
    pub fn most_samples(&self) -> usize {
        let has_forecast = self.targets.iter().any(|target| target.forecast != Forecast::None);
        let trained = if has_forecast { 0 } else { self.past.stages.div_ceil(self.period) };
        self.recent.unwrap_or(DEFAULT_RECENT.max(trained))
    }
}
