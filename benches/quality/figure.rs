//! The figure of the radius study: a panel for each true distribution and measure.

use plotters::prelude::*;

use crate::Outcome;
use crate::radius::{Changes, MEASURES, OBSERVATIONS, RIVALS, TRUTHS};

const COLOURS: [RGBColor; 3] = [RGBColor(0, 114, 178), RGBColor(230, 159, 0), RGBColor(0, 158, 115)];
const FONT: (&str, u32) = ("sans-serif", 15);

pub fn draw(changes: &Changes, path: &str) -> Outcome<()> {
    plotters::style::register_font(FONT.0, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| "no font")?;
    let page = SVGBackend::new(path, (1050, 640)).into_drawing_area();
    page.fill(&WHITE)?;
    let page = page.titled("Cost against radius 0, in percent: below the line is better", (FONT.0, 20))?;
    let ends =
        changes.as_flattened().as_flattened().as_flattened().iter().flat_map(|(at, by)| [at - by, at + by]);
    let (low, high) = ends.fold((-1.0_f64, 1.0_f64), |(low, high), end| (low.min(end), high.max(end)));
    for (index, panel) in page.split_evenly((MEASURES.len(), TRUTHS.len())).iter().enumerate() {
        let (measure, truth) = (index / TRUTHS.len(), index % TRUTHS.len());
        let mut chart = ChartBuilder::on(panel)
            .caption(format!("{}, if demand {}", MEASURES[measure], TRUTHS[truth].0), FONT)
            .margin(10)
            .x_label_area_size(42)
            .y_label_area_size(42)
            .build_cartesian_2d(
                (3.5..140.0).log_scale().with_key_points(OBSERVATIONS.map(|count| count as f64).to_vec()),
                1.05 * low..1.05 * high,
            )?;
        (chart.configure_mesh().light_line_style(TRANSPARENT).bold_line_style(RGBColor(235, 235, 235)))
            .label_style(FONT)
            .y_labels(6)
            .x_label_formatter(&|count| format!("{count:.0}"))
            .y_label_formatter(&|percent| format!("{percent:.0}"))
            .x_desc("Observations")
            .draw()?;
        chart.draw_series(LineSeries::new([(3.5, 0.0), (140.0, 0.0)], BLACK))?;
        for (rival, colour) in COLOURS.into_iter().enumerate() {
            let (style, nudge) = (colour.stroke_width(2), 0.94 + 0.06 * rival as f64);
            let points = (OBSERVATIONS.iter().zip(&changes[truth]))
                .map(|(&count, row)| (count as f64 * nudge, row[rival][measure]));
            chart.draw_series(
                points.clone().map(|(x, (y, by))| PathElement::new([(x, y - by), (x, y + by)], style)),
            )?;
            (chart.draw_series(
                LineSeries::new(points.map(|(x, (y, _))| (x, y)), style.filled()).point_size(3),
            )?)
            .label(RIVALS[rival])
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], style));
        }
        if index == 1 {
            chart
                .configure_series_labels()
                .position(SeriesLabelPosition::LowerRight)
                .label_font(FONT)
                .draw()?;
        }
    }
    Ok(page.present()?)
}
