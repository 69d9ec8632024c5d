//! The `series` layout: a row is a stage.

mod dating;
mod join;
mod meter;
mod reader;
mod stages;
mod time_column;
mod values;
mod windows;

pub use reader::SeriesReader;
pub use windows::read;
