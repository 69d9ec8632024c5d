//! Fans of each state and control by stage.

use super::figure::{Axis, Figure, Mark, Panel, Style};
use crate::simulate::statistics::Sorted;
use crate::study::results::{Results, Series};

const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

/// The quantiles of one column of the kept trajectories, at each stage.
fn quantiles(results: &Results, series: &Series, column: usize) -> Vec<[f64; 5]> {
    let (horizon, length) = (results.outline.points[series.point].horizon, results.outline.row_length());
    let at = |stage: usize| {
        let sorted = Sorted::new(
            series.record.rows.iter().skip(stage * length + column).step_by(horizon * length).copied(),
        );
        LEVELS.map(|level| sorted.quantile(level))
    };
    (0..horizon).map(at).collect()
}

fn fan(stages: &[[f64; 5]]) -> Vec<Mark> {
    // A single stage is drawn as a short stretch, so that its bands show.
    let places: Vec<(f64, &[f64; 5])> = match stages {
        [only] => vec![(0.8, only), (1.2, only)],
        _ => stages.iter().enumerate().map(|(stage, levels)| (stage as f64 + 1.0, levels)).collect(),
    };
    let curve = |level: usize| places.iter().map(move |&(x, levels)| (x, levels[level]));
    let band = |low: usize, high: usize, opacity: f64| {
        Mark::Area(curve(low).chain(curve(high).rev()).collect(), opacity)
    };
    vec![band(0, 4, 0.18), band(1, 3, 0.3), Mark::Line(curve(2).collect())]
}

pub fn fans(results: &Results) -> Figure {
    let outline = results.outline;
    let (controls, states) =
        (outline.disturbances.len(), outline.disturbances.len() + outline.controls.len());
    let variables = (states..).zip(&outline.states).chain((controls..).zip(&outline.controls));
    let mut panels = Vec::new();
    for all in results.by_point().filter(|all| outline.points[all[0].point].kept > 0) {
        let point = outline.point_label(all[0].point);
        for (column, name) in variables.clone() {
            let stages: Vec<Vec<[f64; 5]>> =
                all.iter().map(|series| quantiles(results, series, column)).collect();
            let shared = crate::system::Interval::around(stages.iter().flatten().flatten().copied());
            panels.extend(all.iter().zip(&stages).enumerate().map(|(place, (series, stages))| Panel {
                title: series.label(),
                x: Axis::whole_numbers(if point.is_empty() {
                    "Stage".into()
                } else {
                    format!("Stage ({point})")
                }),
                y: Axis::numbers(name).including([shared.min, shared.max]),
                marks: fan(stages).into_iter().map(|mark| (Style::of(series.method), mark)).collect(),
                starts_row: place == 0 && all.len() > 1,
            }));
        }
    }
    let caption = match panels.is_empty() {
        true => "No trajectories were kept; see simulation.keep_trajectories.",
        false => {
            "Lines: medians. Bands: the middle 50% and 90% of the kept simulations. States are at the end of each stage."
        }
    };
    Figure {
        title: outline.name.clone(),
        caption: caption.into(),
        panels,
        panel_width: 150.0,
        panel_height: 170.0,
        ..Figure::default()
    }
}
