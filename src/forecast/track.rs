//! One disturbance's values so far, with the forecasts that were made along the way.

use super::autoregression::Autoregression;
use super::learning::{Forecast, Learning};
use super::seasons;
use super::smoothing::Smoothing;
use crate::system::Interval;

/// A forecaster's past errors fade over this many stages, or this many of its longest season.
const MEMORY_STAGES: usize = 500;
const MEMORY_SEASONS: usize = 10;
/// Until then the error of the nth value weighs n to this power, so that a model is not judged by its start.
const START_FADING: i32 = 3;
/// A forecaster has settled after two seasons, and at least this many stages.
const SETTLING_STAGES: usize = 10;

#[derive(Debug, Clone)]
enum Forecaster {
    /// It needs no values: there is no forecast, or it is an input.
    Given,
    Smoothing(Smoothing),
    Autoregression(Autoregression),
}

#[derive(Debug, Clone)]
pub(super) struct Track {
    /// NaN is a gap.
    pub values: Vec<f64>,
    pub range: Interval,
    forecaster: Forecaster,
    /// The weight that an error keeps from one stage to the next, and the values that are not gaps.
    retention: f64,
    count: f64,
    /// The gaps before the first value.
    skipped: usize,
    /// `leads` forecasts from each origin, starting at `first_origin`. An origin counts the stages seen.
    forecasts: Vec<f64>,
    first_origin: usize,
    leads: usize,
}

impl Track {
    /// Runs through the past of the disturbance with this index. `first_origin` is at least 1.
    pub fn new(learning: &Learning, index: usize, first_origin: usize, leads: usize) -> Self {
        let past = &learning.past.disturbances[index];
        let forecast = learning.targets[index].forecast;
        let seasons = match forecast {
            Forecast::None | Forecast::Input(_) => Vec::new(),
            _ => seasons::candidates(learning.seasons.iter().copied().chain([learning.period]), past),
        };
        let retention = 1.0 - 1.0 / MEMORY_STAGES.max(MEMORY_SEASONS * seasons.last().unwrap_or(&1)) as f64;
        let forecaster = match forecast {
            Forecast::None | Forecast::Input(_) => Forecaster::Given,
            Forecast::Smoothing => Forecaster::Smoothing(Smoothing::new(&seasons)),
            Forecast::Autoregressive => Forecaster::Autoregression(Autoregression::new(&seasons, retention)),
        };
        let (values, forecasts, range) = (Vec::new(), Vec::new(), Interval::around([]));
        let mut track = Self {
            values,
            range,
            forecaster,
            retention,
            count: 0.0,
            skipped: 0,
            forecasts,
            first_origin,
            leads,
        };
        past.iter().for_each(|&value| track.observe(value));
        track
    }

    pub fn observe(&mut self, value: f64) {
        self.skipped += usize::from(value.is_nan() && self.skipped == self.values.len());
        self.values.push(value);
        self.range = Interval { min: self.range.min.min(value), max: self.range.max.max(value) };
        self.count += f64::from(!value.is_nan());
        let retention = self.retention.min((1.0 - 1.0 / self.count).powi(START_FADING));
        let values = &self.values[self.skipped..];
        let leads = if self.values.len() >= self.first_origin { self.leads } else { 0 };
        self.forecasts.extend(match &mut self.forecaster {
            Forecaster::Given => Vec::new(),
            _ if values.is_empty() => vec![f64::NAN; leads],
            Forecaster::Smoothing(smoothing) => {
                smoothing.observe(values, retention);
                smoothing.forecast(values.len(), leads)
            }
            Forecaster::Autoregression(autoregression) => {
                autoregression.observe(value, retention);
                autoregression.forecast(leads)
            }
        });
    }

    /// What the forecaster made of the first `origin` stages, for the one `lead` after them. NaN if nothing.
    pub fn forecast(&self, origin: usize, lead: usize) -> f64 {
        origin
            .checked_sub(self.first_origin)
            .map_or(f64::NAN, |place| self.forecasts[place * self.leads + lead])
    }

    /// The first origin whose errors are like today's, and not those of a forecaster that is still starting.
    pub fn settled(&self) -> usize {
        let season = match &self.forecaster {
            Forecaster::Given => return 0,
            Forecaster::Smoothing(smoothing) => smoothing.season(),
            Forecaster::Autoregression(autoregression) => autoregression.season(),
        };
        self.skipped + SETTLING_STAGES.max(2 * season).min((self.values.len() - self.skipped) / 2)
    }
}
