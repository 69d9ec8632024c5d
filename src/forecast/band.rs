//! What a controller expected of each stage, just before it was revealed.

use std::sync::Arc;

use super::learner::Learner;
use super::learning::Learning;
use crate::data::{Observations, quantile};
use crate::error::Result;
use crate::system::{Interval, System};

const LEVELS: [f64; 2] = [0.1, 0.9];

/// One disturbance, one stage ahead.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ForecastBand {
    /// Without a forecaster, the samples' mean.
    pub forecast: f64,
    /// The samples' 10% and 90% points.
    pub low: f64,
    pub high: f64,
    pub support: Interval,
}

impl ForecastBand {
    fn new(forecast: f64, sorted: &[f64], support: Interval) -> Self {
        let [low, high] = LEVELS.map(|level| quantile(sorted, level));
        Self { forecast, low, high, support }
    }

    /// Each disturbance's for the next stage, in a decision that plans `length` stages.
    pub fn next(learner: &Learner, length: usize) -> Result<Vec<Self>> {
        let prediction = learner.predict(length)?;
        let band = |index: usize| {
            Self::new(
                prediction.forecasts[index],
                &prediction.samples.sorted_column(0, index),
                prediction.supports[index],
            )
        };
        Ok((0..prediction.samples.shape().1).map(band).collect())
    }
}

/// By stage and disturbance, along a `trajectory`, for decisions that plan `leads` stages. If the
/// trajectory stops short of the horizon, the stage after it has bands too.
pub(crate) fn bands(
    learning: &Arc<Learning>,
    system: &System,
    leads: usize,
    trajectory: &[f64],
) -> Result<Vec<Vec<ForecastBand>>> {
    let (mut learner, mut stages) =
        (Learner::new(learning, leads), trajectory.chunks(system.disturbances.len().max(1)));
    let mut bands = Vec::new();
    for left in (1..=system.horizon).rev() {
        bands.push(ForecastBand::next(&learner, leads.min(left))?);
        let Some(disturbances) = stages.next() else { break };
        learner.observe(disturbances);
    }
    Ok(bands)
}

/// The same for a controller that does not learn. With no samples, all but the support is NaN.
pub(crate) fn fixed_bands(samples: &Observations, system: &System) -> Vec<Vec<ForecastBand>> {
    let by_phase = samples.by_phase(system.horizon, |stage, index| {
        ForecastBand::new(samples.mean(stage, index), &samples.sorted_column(stage, index), Interval::ALL)
    });
    let band =
        |stage, index| ForecastBand { support: system.support(stage, index), ..by_phase(stage, index) };
    (0..system.horizon).map(|stage| (0..samples.width).map(|index| band(stage, index)).collect()).collect()
}
