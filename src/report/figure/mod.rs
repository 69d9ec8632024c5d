//! Figures: plain data, drawn to SVG or PNG by `plotters`.

mod axis;
mod canvas;
mod draw;
mod export;
mod marks;

pub use axis::PlotAxis;
pub use marks::{Figure, Mark, Panel, Style};
