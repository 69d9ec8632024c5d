//! The `series` layout: rows are put in time order (`dating`), in slots of their own length (`slots`), and
//! laid on the stages' calendar (`stages`, `resampling`).

mod clock;
mod date_checks;
mod dating;
mod keyed;
mod meter;
mod reader;
mod resampling;
mod slots;
mod spacing;
mod stages;
mod time_column;
mod values;
mod windows;

pub use keyed::{Cells, KeyedFile};
pub use reader::SeriesReader;
pub use slots::ClockChange;
pub use windows::read;
