//! Samples that follow a series: forecasters, their past errors, and what a decision makes of them.

mod autoregression;
mod band;
mod learner;
mod learning;
mod outliers;
mod pooled;
mod prediction;
mod rolling;
mod seasons;
mod smoothing;

pub(crate) use autoregression::least_squares;
pub(crate) use band::{ForecastBand, bands, fixed_bands};
pub(crate) use learner::Learner;
pub(crate) use learning::{Forecast, Learning, LearningTarget, Past};
pub(crate) use pooled::{Cycle, PooledForecast};
pub(crate) use prediction::{Prediction, support_around};
pub(crate) use seasons::{calendar_seasons, candidates as season_candidates};
