//! Chooses breakpoints and radius from the training data, by cross-validated closed-loop cost.

mod candidate;
mod results;
mod search;
mod settings;
mod tuned;
mod validation;

pub(crate) use candidate::{Candidate, Placement};
pub use results::{TuneResults, TunedChoice};
pub(crate) use search::{Selection, Trial, Tuning};
pub(crate) use settings::TuneSettings;
pub(crate) use tuned::TunedScenario;
