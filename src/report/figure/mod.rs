//! Figures: plain data, drawn to SVG or PNG by `plotters`.

mod axis;
mod calendar;
mod canvas;
mod draw;
mod export;
mod font;
mod marks;

pub use axis::Axis;
pub use calendar::days;
pub use marks::{Figure, Mark, Panel, Style};
