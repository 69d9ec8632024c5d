//! Chooses window, breakpoints and radius from the training data, by cross-validated closed-loop cost.

mod candidate;
mod folds;
mod forecasters;
mod results;
mod runs;
mod search;
mod selection;
mod settings;
mod tuned;
mod validation;
mod windows;

pub(crate) use candidate::{Candidate, Placement};
pub(crate) use forecasters::{ForecastComparison, choices as forecast_choices, forecast_label};
pub use results::{TuneResults, TunedChoice};
pub(crate) use search::Tuning;
pub(crate) use selection::{Selection, Trial};
pub(crate) use settings::TuneSettings;
pub(crate) use tuned::TunedScenario;
pub(crate) use validation::Dropped;
