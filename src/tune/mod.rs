//! Chooses window, breakpoints and radius from the training data, by cross-validated closed-loop cost.
//! With a target, it moves a parameter until a measure meets its bound.

mod candidate;
mod folds;
mod forecasters;
mod frontier;
mod items;
mod outcomes;
mod outline;
mod results;
mod search;
mod selection;
mod service;
mod settings;
mod target;
mod tuned;
mod validation;
mod windows;

pub(crate) use candidate::{Candidate, Placement};
pub(crate) use forecasters::{ForecastComparison, choices as forecast_choices, forecast_label};
pub(crate) use frontier::FrontierPoint;
pub(crate) use items::{MethodScore, compare as compare_methods};
pub use results::{TuneResults, TunedChoice};
pub(crate) use search::Tuning;
pub(crate) use selection::{Selection, Trial};
pub(crate) use service::{MethodFrontier, Service};
pub(crate) use settings::TuneSettings;
pub(crate) use validation::Dropped;
