//! Chooses breakpoints and radius from the training data, by cross-validated closed-loop cost.

mod candidate;
pub mod output;
mod search;
mod settings;
pub mod tuned;
mod validation;

pub use search::{Outcome, search};
pub use settings::Settings;
