//! One disturbance's values so far, with the forecasts that were made from each origin along the way.
//!
//! The forecaster is a filter-cleaner with hard rejection (Martin and Thompson): an outlier reaches it
//! as a gap. Outliers in a row on one side are a level shift. The forecaster then goes back to
//! the first, moves its level by their median error, and takes them in after all.

use super::autoregression::Autoregression;
use super::learning::{Forecast, Learning};
use super::outliers::{OutlierTest, REPEATS};
use super::seasons;
use super::smoothing::Smoothing;
use crate::data::quantile;
use crate::system::Interval;

/// A forecaster's past errors fade over this many stages, or this many of its longest season.
const MEMORY_STAGES: usize = 500;
const MEMORY_SEASONS: usize = 10;
/// Until then the error of the nth value weighs n to this power, so that a model is not judged by its start.
const START_FADING: i32 = 3;
/// A forecaster has settled after two seasons, and at least this many stages.
const SETTLING_STAGES: usize = 10;

/// It forecasts the mean of the models that it has.
#[derive(Debug, Clone)]
struct Forecaster {
    smoothing: Option<Smoothing>,
    autoregression: Option<Autoregression>,
    /// The weight that an error keeps from one stage to the next.
    discount: f64,
    /// The values that are not gaps, and the gaps before the first.
    count: f64,
    skipped: usize,
    /// The next stage's forecast. NaN before the first value.
    next: f64,
}

impl Forecaster {
    /// Moves the level before the stage `first`, which is the next.
    fn shift(&mut self, first: usize, size: f64) {
        self.next += size;
        let first = first - self.skipped;
        self.smoothing.iter_mut().for_each(|smoothing| smoothing.shift(first..first + REPEATS, size));
        self.autoregression.iter_mut().for_each(|autoregression| autoregression.shift(size));
    }

    /// Takes in the last of `values`, and forecasts `leads` stages.
    fn observe(&mut self, values: &[f64], leads: usize) -> Vec<f64> {
        let value = values[values.len() - 1];
        self.skipped += usize::from(value.is_nan() && self.count == 0.0);
        self.count += f64::from(!value.is_nan());
        let discount = self.discount.min((1.0 - 1.0 / self.count).powi(START_FADING));
        let values = &values[self.skipped..];
        if values.is_empty() {
            return vec![f64::NAN; leads];
        }
        let smoothed = self.smoothing.iter_mut().map(|smoothing| {
            smoothing.observe(values, discount);
            smoothing.forecast(values.len(), leads.max(1))
        });
        let regressed = self.autoregression.iter_mut().map(|autoregression| {
            autoregression.observe(value, discount);
            autoregression.forecast(leads.max(1))
        });
        let mean = |one: Vec<f64>, other| one.into_iter().zip(other).map(|(a, b)| a.midpoint(b)).collect();
        let mut forecasts = smoothed.chain(regressed).reduce(mean).unwrap_or_default();
        self.next = forecasts[0];
        forecasts.truncate(leads);
        forecasts
    }
}

/// A forecaster, and what keeps outliers from it.
#[derive(Debug, Clone)]
struct RobustForecaster {
    forecaster: Forecaster,
    test: OutlierTest,
    /// The values that the forecaster was given.
    cleaned: Vec<f64>,
    /// The stages of the latest outliers in a row, and the forecaster as it was before them.
    run: Option<(Vec<usize>, Forecaster)>,
    /// `leads` forecasts from each origin, starting at `first_origin`. An origin counts the stages seen.
    forecasts: Vec<f64>,
    first_origin: usize,
    leads: usize,
}

enum Finding {
    Ordinary,
    Outlier,
    /// The level shifted at this stage, so no value since is an outlier.
    Shift(usize),
}

impl RobustForecaster {
    fn observe(&mut self, value: f64) -> Finding {
        let stage = self.cleaned.len();
        self.test.record(stage, value, self.forecaster.next);
        if !self.test.is_outlier(stage) {
            self.run.take_if(|_| !value.is_nan());
            self.pass_on(value);
            return Finding::Ordinary;
        }
        self.run.take_if(|(stages, _)| self.test.error(stages[0]) * self.test.error(stage) < 0.0);
        self.run.get_or_insert_with(|| (Vec::new(), self.forecaster.clone())).0.push(stage);
        let Some((stages, earlier)) = self.run.take_if(|(stages, _)| stages.len() == REPEATS) else {
            self.pass_on(f64::NAN);
            return Finding::Outlier;
        };
        let mut errors: Vec<f64> = stages.iter().map(|&stage| self.test.error(stage)).collect();
        errors.sort_by(f64::total_cmp);
        let (first, size) = (stages[0], quantile(&errors, 0.5));
        self.forecaster = earlier;
        self.shift(first, size);
        for stage in first..=stage {
            self.test.record(stage, self.test.value(stage), self.forecaster.next);
            self.pass_on(self.test.value(stage));
        }
        Finding::Shift(first)
    }

    /// Goes back to the origin `first`. Earlier forecasts of the stages from there on move too, or the
    /// shift would come back as an error in the samples.
    fn shift(&mut self, first: usize, size: f64) {
        self.test.record_shift(first, size);
        self.forecaster.shift(first, size);
        self.cleaned.truncate(first);
        self.forecasts.truncate((first + 1).saturating_sub(self.first_origin) * self.leads);
        for (age, made) in self.forecasts.rchunks_mut(self.leads.max(1)).take(self.leads).enumerate() {
            made[age..].iter_mut().for_each(|forecast| *forecast += size);
        }
    }

    fn pass_on(&mut self, value: f64) {
        self.cleaned.push(value);
        let leads = if self.cleaned.len() >= self.first_origin { self.leads } else { 0 };
        self.forecasts.extend(self.forecaster.observe(&self.cleaned, leads));
    }
}

#[derive(Debug, Clone)]
pub(super) struct RollingForecast {
    /// What the samples are made of. NaN is a gap.
    pub values: Vec<f64>,
    pub range: Interval,
    /// The stages whose values are winsorised outliers.
    pub winsorised: Vec<usize>,
    /// `None` if there is no forecast, or it is an input.
    robust: Option<RobustForecaster>,
    memory: usize,
}

impl RollingForecast {
    /// Runs through the past of the disturbance with this index. `first_origin` is at least 1.
    pub fn new(learning: &Learning, index: usize, first_origin: usize, leads: usize) -> Self {
        let past = &learning.past.disturbances[index];
        let forecast = learning.targets[index].forecast;
        let seasons = match forecast.is_fitted() {
            true => seasons::candidates(learning.seasons.iter().copied().chain([learning.period]), past),
            false => Vec::new(),
        };
        let memory = MEMORY_STAGES.max(MEMORY_SEASONS * seasons.last().unwrap_or(&1));
        let discount = 1.0 - 1.0 / memory as f64;
        let robust = forecast.is_fitted().then(|| RobustForecaster {
            forecaster: Forecaster {
                smoothing: (forecast != Forecast::Autoregressive).then(|| Smoothing::new(&seasons)),
                autoregression: (forecast != Forecast::Smoothing)
                    .then(|| Autoregression::new(&seasons, discount)),
                discount,
                count: 0.0,
                skipped: 0,
                next: f64::NAN,
            },
            test: OutlierTest::new(past, seasons, memory),
            cleaned: Vec::new(),
            run: None,
            forecasts: Vec::new(),
            first_origin,
            leads,
        });
        let range = Interval::around([]);
        let mut rolling = Self { values: Vec::new(), range, winsorised: Vec::new(), robust, memory };
        past.iter().for_each(|&value| rolling.observe(value));
        rolling
    }

    pub fn observe(&mut self, value: f64) {
        let now = self.values.len();
        self.values.push(value);
        let mut changed = now;
        if let Some(robust) = &mut self.robust {
            let shifted = match robust.observe(value) {
                Finding::Ordinary => None,
                Finding::Outlier => {
                    self.winsorised.push(now);
                    Some(now + 1)
                }
                Finding::Shift(first) => Some(first),
            };
            // A new outlier may be the one that shows earlier ones to repeat.
            if let Some(shifted) = shifted {
                self.winsorised.retain(|&stage| {
                    stage + self.memory <= now || {
                        let winsorised = robust.test.winsorised(stage).filter(|_| stage < shifted);
                        self.values[stage] = winsorised.unwrap_or(robust.test.value(stage));
                        changed = changed.min(stage);
                        winsorised.is_some()
                    }
                });
            }
        }
        for &value in &self.values[changed..] {
            self.range = Interval { min: self.range.min.min(value), max: self.range.max.max(value) };
        }
    }

    /// What the forecaster made of the first `origin` stages, for the one `lead` after them. NaN if nothing.
    pub fn forecast(&self, origin: usize, lead: usize) -> f64 {
        let made = self.robust.as_ref().and_then(|robust| {
            Some(robust.forecasts[origin.checked_sub(robust.first_origin)? * robust.leads + lead])
        });
        made.unwrap_or(f64::NAN)
    }

    /// The first origin whose errors are like today's, and not those of a forecaster that is still starting.
    pub fn settled(&self) -> usize {
        let Some(RobustForecaster { forecaster, .. }) = &self.robust else { return 0 };
        let smoothed = forecaster.smoothing.as_ref().map_or(1, Smoothing::season);
        let season = smoothed.max(forecaster.autoregression.as_ref().map_or(1, Autoregression::season));
        forecaster.skipped + SETTLING_STAGES.max(2 * season).min((self.values.len() - forecaster.skipped) / 2)
    }
}
