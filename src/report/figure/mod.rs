//! A figure as plain data: panels of marks on two axes. It is drawn to SVG or PNG by `plotters`.

mod axis;
mod canvas;
mod draw;

use std::io::Cursor;

use plotters::prelude::{BitMapBackend, IntoDrawingArea, RGBColor, SVGBackend};

pub use self::axis::Axis;
use self::canvas::Canvas;
use crate::error::{Error, Result};
use crate::scenario::Method;

/// In CSS pixels: about the width of a page's text.
const WIDTH: f64 = 800.0;
/// A figure with more panels than this is cut short, and says so.
const MOST_PANELS: usize = 400;

/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
pub const PALETTE: [RGBColor; 7] = [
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
    pub fn nth(index: usize) -> Self {
        Self { colour: PALETTE[index % PALETTE.len()], dash: index / PALETTE.len() }
    }

    pub fn of(method: Method) -> Self {
        Self::nth(method as usize)
    }
}

pub type Point = (f64, f64);

#[derive(Debug, Clone)]
pub enum Mark {
    Line(Vec<Point>),
    Dots(Vec<Point>),
    /// A diamond, for a mean or a choice.
    Diamond(Point),
    /// An outline, filled with the given opacity.
    Area(Vec<Point>, f64),
    /// Lower whisker, the three quartiles and upper whisker, at `x` and at most `width` wide.
    Box {
        x: f64,
        width: f64,
        levels: [f64; 5],
    },
    /// Text above a point, left out if it is wider than `room` along the x axis.
    Label {
        at: Point,
        text: String,
        room: f64,
    },
}

impl Mark {
    fn points(&self) -> Vec<Point> {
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

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Failure(format!("cannot draw a plot: {cause}"))
}

impl Figure {
    pub fn svg(&self) -> Result<String> {
        self.svg_of_width(WIDTH)
    }

    pub fn svg_of_width(&self, width: f64) -> Result<String> {
        // The backend takes whole coordinates, so it draws large, and the view box scales it down.
        const SCALE: f64 = 4.0;
        let (mut text, height) = (String::new(), draw::height(self, width));
        let size = ((width * SCALE) as u32, (height * SCALE) as u32);
        draw::figure(
            self,
            &Canvas::new(SVGBackend::with_string(&mut text, size).into_drawing_area(), SCALE)?,
            width,
        )?;
        let large = format!("width=\"{}\" height=\"{}\"", size.0, size.1);
        Ok(text.replacen(&large, &format!("width=\"{width:.0}\" height=\"{height:.0}\""), 1))
    }

    /// At about 300 dots to the inch of a page, or fewer if it is very tall.
    pub fn png(&self) -> Result<Vec<u8>> {
        let height = draw::height(self, WIDTH);
        let scale = (12_000.0 / height).clamp(1.0, 2.5);
        let size = ((WIDTH * scale) as u32, (height * scale) as u32);
        let mut pixels = vec![0; 3 * size.0 as usize * size.1 as usize];
        draw::figure(
            self,
            &Canvas::new(BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area(), scale)?,
            WIDTH,
        )?;
        let mut bytes = Cursor::new(Vec::new());
        let mut encoder = png::Encoder::new(&mut bytes, size.0, size.1);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)).map_err(failed)?;
        Ok(bytes.into_inner())
    }
}
