//! A figure as plain data: panels of marks on two axes.

use plotters::prelude::RGBColor;

use super::axis::Axis;
use crate::control::MethodInfo;

/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
const PALETTE: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(110, 110, 110),
    RGBColor(204, 121, 167),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(86, 180, 233),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Style {
    pub colour: RGBColor,
    /// 0 is solid. Higher numbers are ever shorter dashes.
    pub dash: usize,
}

impl Style {
    /// These two are no method's.
    pub const OBSERVED: Self = Self { colour: RGBColor(30, 30, 30), dash: 0 };
    pub const FORECAST: Self = Self { colour: RGBColor(150, 125, 225), dash: 0 };

    pub fn nth(index: usize) -> Self {
        Self { colour: PALETTE[index % PALETTE.len()], dash: index / PALETTE.len() }
    }

    pub fn of(method: &MethodInfo) -> Self {
        let [red, green, blue] = method.colour;
        Self { colour: RGBColor(red, green, blue), dash: 0 }
    }
}

pub type Coordinates = (f64, f64);

#[derive(Debug, Clone)]
pub enum Mark {
    Line(Vec<Coordinates>),
    Dots(Vec<Coordinates>),
    /// A diamond, for a mean or a choice.
    Diamond(Coordinates),
    /// An outline, filled with the given opacity.
    Area(Vec<Coordinates>, f64),
    /// Lower whisker, the three quartiles and upper whisker, at `x` and at most `width` wide.
    Box {
        x: f64,
        width: f64,
        levels: [f64; 5],
    },
    /// Text above a point, left out if it is wider than `room` along the x axis.
    Label {
        at: Coordinates,
        text: String,
        room: f64,
    },
}

impl Mark {
    pub fn points(&self) -> Vec<Coordinates> {
        match self {
            Self::Line(points) | Self::Dots(points) | Self::Area(points, _) => points.clone(),
            Self::Diamond(at) | Self::Label { at, .. } => vec![*at],
            Self::Box { x, levels, .. } => levels.iter().map(|&level| (*x, level)).collect(),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub marks: Vec<(Style, Mark)>,
    pub starts_row: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Figure {
    pub title: String,
    pub legend: Vec<(String, Style)>,
    pub caption: String,
    pub panels: Vec<Panel>,
    /// Panels are set side by side as far as this width allows. 0 gives each a row.
    pub panel_width: f64,
    pub panel_height: f64,
}
