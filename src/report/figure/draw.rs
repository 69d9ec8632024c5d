//! Lays a figure out, and draws its panels.

use plotters::prelude::{DrawingBackend, RGBColor, WHITE};
use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, INK, fitted, text_width, wrapped};
use super::marks::{Coordinates, Figure, Mark, Panel, Style};
use crate::error::Result;
use crate::system::Interval;

/// A figure with more panels than this is cut short, and says so.
const MOST_PANELS: usize = 400;
const MARGIN: f64 = 12.0;
const TITLE: f64 = 15.0;
const TEXT: f64 = 12.0;
const SMALL: f64 = 10.5;
const GRID: RGBColor = RGBColor(230, 230, 230);

/// Where everything goes.
struct Layout {
    title: Vec<(String, f64)>,
    legend: Vec<Coordinates>,
    panels: Vec<Coordinates>,
    panel_width: f64,
    caption: Vec<(String, f64)>,
    height: f64,
}

fn lay_out(figure: &Figure, width: f64) -> Layout {
    let (room, mut y) = (width - 2.0 * MARGIN, MARGIN);
    let lines = |text: &str, size: f64, most: usize, y: &mut f64| -> Vec<(String, f64)> {
        let place = |line: String| {
            *y += 1.4 * size;
            (line, *y - 0.7 * size)
        };
        wrapped(text, size, room).into_iter().take(most).map(place).collect()
    };
    let title = lines(&figure.title, TITLE, 3, &mut y);
    let (mut legend, mut x) = (Vec::new(), f64::INFINITY);
    for (name, _) in &figure.legend {
        let entry = 44.0 + text_width(name, TEXT).min(room - 44.0);
        if x + entry > MARGIN + room {
            (x, y) = (MARGIN, y + 20.0);
        }
        legend.push((x, y - 7.0));
        x += entry;
    }
    let shown = &figure.panels[..figure.panels.len().min(MOST_PANELS)];
    let longest = shown.chunk_by(|_, next| !next.starts_row).map(<[Panel]>::len).max().unwrap_or(1);
    let columns =
        if figure.panel_width > 0.0 { ((room / figure.panel_width) as usize).clamp(1, longest) } else { 1 };
    let (panel_width, mut column, mut panels) = (room / columns as f64, columns, Vec::new());
    for panel in shown {
        if column == columns || panel.starts_row {
            (column, y) = (0, y + figure.panel_height);
        }
        panels.push((MARGIN + column as f64 * panel_width, y - figure.panel_height));
        column += 1;
    }
    let cut = match figure.panels.len() {
        count if count > MOST_PANELS => {
            format!(" Only the first {MOST_PANELS} of {count} panels are drawn.")
        }
        _ => String::new(),
    };
    let caption = lines(&format!("{}{cut}", figure.caption), SMALL, 20, &mut y);
    Layout { title, legend, panels, panel_width, caption, height: (y + MARGIN).ceil() }
}

pub fn height(figure: &Figure, width: f64) -> f64 {
    lay_out(figure, width).height
}

pub fn figure<B: DrawingBackend>(figure: &Figure, canvas: &Canvas<B>, width: f64) -> Result<()> {
    let page = lay_out(figure, width);
    for (lines, size) in [(&page.title, TITLE), (&page.caption, SMALL)] {
        lines.iter().try_for_each(|(line, y)| canvas.text(line, (MARGIN, *y), size, HPos::Left, false))?;
    }
    for ((name, style), &(x, y)) in figure.legend.iter().zip(&page.legend) {
        canvas.line(&[(x, y), (x + 24.0, y)], style.colour, 3.5, style.dash)?;
        canvas.text(
            &fitted(name, TEXT, width - 2.0 * MARGIN - 30.0),
            (x + 30.0, y),
            TEXT,
            HPos::Left,
            false,
        )?;
    }
    for (panel, &corner) in figure.panels.iter().zip(&page.panels) {
        PlotArea::draw(panel, canvas, corner, (page.panel_width, figure.panel_height))?;
    }
    canvas.finish()
}

/// A panel's plotting area: its ranges, and where they are on the page.
struct PlotArea<'a, B: DrawingBackend> {
    canvas: &'a Canvas<B>,
    ranges: [Interval; 2],
    across: Interval,
    down: Interval,
}

impl<'a, B: DrawingBackend> PlotArea<'a, B> {
    fn draw(
        panel: &Panel,
        canvas: &'a Canvas<B>,
        (left, top): Coordinates,
        (width, height): Coordinates,
    ) -> Result<()> {
        crate::workers::check_cancelled()?;
        let points: Vec<Coordinates> = panel.marks.iter().flat_map(|(_, mark)| mark.points()).collect();
        let ranges =
            [panel.x.range(points.iter().map(|&(x, _)| x)), panel.y.range(points.iter().map(|&(_, y)| y))];
        let size = if width < 300.0 { SMALL } else { TEXT };
        let down = Interval {
            min: top + if panel.title.is_empty() { 12.0 } else { 28.0 },
            max: top + height - 46.0,
        };
        let spacing = if panel.y.categories.is_empty() { 30.0 } else { 12.0 };
        let y_ticks = panel.y.ticks(ranges[1], (down.width() / spacing) as usize);
        let gutter =
            y_ticks.iter().map(|(_, label)| text_width(label, size)).fold(0.0, f64::max).min(0.45 * width);
        // Panels through time stand one above the other, so short labels should not shift their dates.
        let gutter = if panel.x.is_time { gutter.max(text_width("0000", size)) } else { gutter };
        let across = Interval {
            min: left + gutter + if panel.y.label.is_empty() { 10.0 } else { 28.0 },
            max: left + width - 8.0,
        };
        let widest =
            panel.x.ticks(ranges[0], 6).iter().map(|(_, label)| text_width(label, size)).fold(0.0, f64::max);
        let spacing = if panel.x.categories.is_empty() { widest + 14.0 } else { widest.min(36.0) + 4.0 };
        let x_ticks = panel.x.ticks(
            ranges[0],
            ((across.width() / spacing) as usize).min(if panel.x.categories.is_empty() { 12 } else { 100 }),
        );
        let frame = Self { canvas, ranges, across, down };
        for (value, label) in &y_ticks {
            let (_, y) = frame.place((0.0, *value));
            canvas.line(&[(across.min, y), (across.max, y)], GRID, 0.8, 0)?;
            canvas.text(&fitted(label, size, gutter), (across.min - 6.0, y), size, HPos::Right, false)?;
        }
        for (value, label) in &x_ticks {
            let (x, _) = frame.place((*value, 0.0));
            canvas.line(&[(x, down.max), (x, down.max + 4.0)], INK, 0.8, 0)?;
            canvas.text(label, (x, down.max + 13.0), size, HPos::Center, false)?;
        }
        canvas.line(&[(across.min, down.min), (across.min, down.max)], INK, 0.8, 0)?;
        canvas.line(&[(across.min, down.max), (across.max, down.max)], INK, 0.8, 0)?;
        canvas.text(
            &fitted(&panel.title, size, width - 8.0),
            (left + width / 2.0, top + 16.0),
            size,
            HPos::Center,
            false,
        )?;
        canvas.text(
            &fitted(&panel.x.label, size, across.width() + 14.0),
            (across.middle(), down.max + 30.0),
            size,
            HPos::Center,
            false,
        )?;
        canvas.text(
            &fitted(&panel.y.label, size, height - 20.0),
            (left + 8.0, down.middle()),
            size,
            HPos::Center,
            true,
        )?;
        panel.marks.iter().try_for_each(|(style, mark)| frame.mark(*style, mark))
    }

    fn place(&self, (x, y): Coordinates) -> Coordinates {
        let share = |value: f64, range: Interval| ((value - range.min) / range.width()).clamp(0.0, 1.0);
        (
            self.across.min + share(x, self.ranges[0]) * self.across.width(),
            self.down.max - share(y, self.ranges[1]) * self.down.width(),
        )
    }

    fn places(&self, points: &[Coordinates]) -> Vec<Coordinates> {
        (points.iter().filter(|(x, y)| x.is_finite() && y.is_finite()).map(|&point| self.place(point)))
            .collect()
    }

    /// A length along the x axis, on the page.
    fn span(&self, length: f64) -> f64 {
        length / self.ranges[0].width() * self.across.width()
    }

    fn mark(&self, Style { colour, dash }: Style, mark: &Mark) -> Result<()> {
        let canvas = self.canvas;
        match mark {
            Mark::Line(points) => canvas.line(&self.places(points), colour, 1.7, dash),
            Mark::Area(points, opacity) => canvas.fill(&self.places(points), colour, *opacity),
            Mark::Dots(points) => {
                let mut places = self.places(points);
                places.dedup_by(|(x, y), (last_x, last_y)| (*x - *last_x).abs() + (*y - *last_y).abs() < 1.0);
                places.into_iter().try_for_each(|at| canvas.dot(at, 2.2, colour))
            }
            Mark::Diamond(at) => self.places(&[*at]).into_iter().try_for_each(|(x, y)| {
                let corners =
                    |radius: f64| [(x - radius, y), (x, y - radius), (x + radius, y), (x, y + radius)];
                canvas.fill(&corners(5.2), INK, 1.0).and_then(|()| canvas.fill(&corners(3.4), WHITE, 1.0))
            }),
            Mark::Label { at, text, room } if text_width(text, SMALL) <= self.span(*room) => {
                let (x, y) = self.place(*at);
                canvas.text(text, (x, y - 12.0), SMALL, HPos::Center, false)
            }
            Mark::Label { .. } => Ok(()),
            Mark::Box { x, width, levels } => {
                let (half, [low, first, median, third, high]) = (
                    self.span(*width).min(64.0) / 2.0,
                    levels.map(|level| self.place((*x, level))).map(|(_, y)| y),
                );
                let (x, _) = self.place((*x, 0.0));
                let level = |y: f64, half: f64| [(x - half, y), (x + half, y)];
                let side = |x: f64, from: f64, to: f64| [(x, from), (x, to)];
                canvas.fill(
                    &[(x - half, first), (x + half, first), (x + half, third), (x - half, third)],
                    colour,
                    0.35,
                )?;
                let edges = [
                    level(first, half),
                    level(third, half),
                    side(x - half, first, third),
                    side(x + half, first, third),
                ];
                let whiskers = [
                    side(x, low, first),
                    side(x, third, high),
                    level(low, half / 2.0),
                    level(high, half / 2.0),
                ];
                edges.iter().chain(&whiskers).try_for_each(|line| canvas.line(line, colour, 1.2, 0))?;
                canvas.line(&level(median, half), colour, 2.4, 0)
            }
        }
    }
}
