//! A figure as SVG or PNG.

use std::borrow::Cow;
use std::io::Cursor;

use plotters::prelude::{BitMapBackend, IntoDrawingArea, SVGBackend};

use super::canvas::{Canvas, failed};
use super::draw;
use super::marks::Figure;
use crate::error::Result;

/// In CSS pixels: about the width of a page's text.
const WIDTH: f64 = 800.0;

impl Figure {
    pub fn svg(&self) -> Result<String> {
        self.svg_of_width(WIDTH)
    }

    pub fn svg_of_width(&self, width: f64) -> Result<String> {
        // The backend takes integer coordinates, so it draws large, and the view box scales it down.
        const SCALE: f64 = 4.0;
        let (mut text, height) = (String::new(), draw::height(self, width));
        let size @ (columns, rows) = ((width * SCALE) as u32, (height * SCALE) as u32);
        draw::figure(
            self,
            &Canvas::new(SVGBackend::with_string(&mut text, size).into_drawing_area(), SCALE)?,
            width,
        )?;
        let large = format!("width=\"{}\" height=\"{}\"", columns, rows);
        Ok(text.replacen(&large, &format!("width=\"{width:.0}\" height=\"{height:.0}\""), 1))
    }

    /// At about 300 dots to the inch of a page, or fewer if it is very tall.
    pub fn png(&self) -> Result<Vec<u8>> {
        let mut figure = Cow::Borrowed(self);
        if !self.missing_letters().is_empty() {
            figure.to_mut().caption += " This font cannot show some letters. The figure's SVG has them.";
        }
        let height = draw::height(&figure, WIDTH);
        let scale = (12_000.0 / height).clamp(1.0, 2.5);
        let size @ (columns, rows) = ((WIDTH * scale) as u32, (height * scale) as u32);
        let mut pixels = vec![0; 3 * columns as usize * rows as usize];
        draw::figure(
            &figure,
            &Canvas::new(BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area(), scale)?,
            WIDTH,
        )?;
        let mut bytes = Cursor::new(Vec::new());
        let mut encoder = png::Encoder::new(&mut bytes, columns, rows);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)).map_err(failed)?;
        Ok(bytes.into_inner())
    }
}
