//! Drawing in CSS pixels on any backend.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::marks::Coordinates;
use crate::error::{Error, Result};
use crate::text::printable;

const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";
pub const INK: RGBColor = RGBColor(30, 30, 30);

pub fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Failure(format!("cannot draw a plot: {cause}"))
}

/// About how wide a text is. The font that a reader's machine picks is not known.
pub fn text_width(text: &str, size: f64) -> f64 {
    let width = |letter: char| match letter {
        ' ' | '.' | ',' | ':' | ';' | 'i' | 'l' | 'j' | 't' | 'f' | 'r' | '-' | '(' | ')' => 0.4,
        'm' | 'w' | 'M' | 'W' | '%' => 0.98,
        _ if letter.is_ascii() => 0.66,
        _ => 0.9,
    };
    size * text.chars().map(width).sum::<f64>()
}

/// The text, or as much of it as fits with an ellipsis.
pub fn fitted(text: &str, size: f64, room: f64) -> String {
    let mut short: String = text.chars().take(300).collect();
    if text_width(&short, size) <= room {
        return short;
    }
    while text_width(&short, size) + size > room && short.pop().is_some() {}
    short + "…"
}

/// Lines of whole words.
pub fn wrapped(text: &str, size: f64, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if text_width(line, size) + text_width(word, size) + size / 2.0 <= room => {
                *line += &format!(" {word}")
            }
            _ => lines.push(fitted(word, size, room)),
        }
    }
    lines
}

pub struct Canvas<B: DrawingBackend> {
    area: DrawingArea<B, Shift>,
    scale: f64,
}

impl<B: DrawingBackend> Canvas<B> {
    pub fn new(area: DrawingArea<B, Shift>, scale: f64) -> Result<Self> {
        // The font is built in, since a machine may have none.
        plotters::style::register_font(FAMILY, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| failed("the built-in font is damaged"))?;
        area.fill(&WHITE).map_err(failed)?;
        Ok(Self { area, scale })
    }

    fn pixel(&self, (x, y): Coordinates) -> (i32, i32) {
        ((x * self.scale).round() as i32, (y * self.scale).round() as i32)
    }

    fn pixels(&self, points: &[Coordinates]) -> Vec<(i32, i32)> {
        let mut pixels: Vec<(i32, i32)> = points.iter().map(|&point| self.pixel(point)).collect();
        pixels.dedup();
        pixels
    }

    pub fn line(&self, points: &[Coordinates], colour: RGBColor, width: f64, dash: usize) -> Result<()> {
        let (pixels, style) =
            (self.pixels(points), colour.stroke_width((width * self.scale).round().max(1.0) as u32));
        let length = |size: f64| (size * self.scale) as u32;
        match dash % 4 {
            _ if pixels.len() < 2 => Ok(()),
            0 => self.area.draw(&PathElement::new(pixels, style)),
            dash => self.area.draw(&plotters::element::DashedPathElement::new(
                pixels,
                length([8.0, 2.0, 4.5][dash - 1]),
                length(3.0),
                style,
            )),
        }
        .map_err(failed)
    }

    pub fn fill(&self, points: &[Coordinates], colour: RGBColor, opacity: f64) -> Result<()> {
        self.area.draw(&Polygon::new(self.pixels(points), colour.mix(opacity).filled())).map_err(failed)
    }

    pub fn dot(&self, at: Coordinates, radius: f64, colour: RGBColor) -> Result<()> {
        self.area
            .draw(&Circle::new(self.pixel(at), (radius * self.scale) as i32, colour.filled()))
            .map_err(failed)
    }

    /// Text whose middle is at the height of `at`. `upright` text reads from the bottom up.
    pub fn text(&self, text: &str, at: Coordinates, size: f64, anchor: HPos, upright: bool) -> Result<()> {
        // Plotters' sizes are line heights.
        let font = (FAMILY, 1.22 * size * self.scale).into_font();
        let font = if upright { font.transform(FontTransform::Rotate270) } else { font };
        let style = font.color(&INK).pos(Pos::new(anchor, VPos::Center));
        self.area.draw_text(&printable(text), &style, self.pixel(at)).map_err(failed)
    }

    pub fn finish(&self) -> Result<()> {
        self.area.present().map_err(failed)
    }
}
