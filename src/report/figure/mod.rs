//! Figures: plain data, drawn to SVG or PNG by `plotters`.

mod axis;
mod canvas;
mod draw;
mod export;
mod marks;

pub use axis::Axis;
pub use marks::{Figure, Mark, Panel, Style};
