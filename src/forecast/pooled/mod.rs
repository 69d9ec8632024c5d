//! Forecasts and samples that are learnt across the items of a catalogue.
//!
//! An item's forecast is its level times its seasonal factors. Its samples are what really followed the
//! past forecasts that were most like it, of any item, scaled by the ratio of the two forecasts.

mod fit;
mod level;
mod samples;
mod seasons;

pub use samples::PooledForecast;
pub use seasons::Cycle;
