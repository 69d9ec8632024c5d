//! Fans of each state and control by stage.

use super::backtest;
use super::figure::{Axis, Figure, Mark, Panel, Style};
use crate::experiment::results::{MethodRuns, RunResults};
use crate::simulate::statistics::Sorted;

const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

/// The quantiles of one column of the kept trajectories, at each stage.
fn quantiles(results: &RunResults, runs: &MethodRuns, column: usize) -> Vec<[f64; 5]> {
    let (horizon, length) = (results.design.points[runs.point].horizon, results.design.row_length());
    let at = |stage: usize| {
        let sorted = Sorted::new(
            runs.record.rows.iter().skip(stage * length + column).step_by(horizon * length).copied(),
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

/// The figure of `trajectories.svg`.
pub fn overview(results: &RunResults) -> Figure {
    backtest::whole(results).unwrap_or_else(|| fans(results))
}

fn fans(results: &RunResults) -> Figure {
    let design = &results.design;
    let (controls, states) = (design.disturbances.len(), design.disturbances.len() + design.controls.len());
    let variables = (states..).zip(&design.states).chain((controls..).zip(&design.controls));
    let mut panels = Vec::new();
    for all in results.shown_points().filter(|all| design.points[all[0].point].kept > 0) {
        let point = design.point_label(all[0].point);
        for (column, name) in variables.clone() {
            let stages: Vec<Vec<[f64; 5]>> =
                all.iter().map(|runs| quantiles(results, runs, column)).collect();
            let shared = crate::system::Interval::around(stages.iter().flatten().flatten().copied());
            panels.extend(all.iter().zip(&stages).enumerate().map(|(place, (runs, stages))| Panel {
                title: runs.label(),
                x: Axis::integers(if point.is_empty() { "Stage".into() } else { format!("Stage ({point})") }),
                y: Axis::numbers(name).including([shared.min, shared.max]),
                marks: fan(stages).into_iter().map(|mark| (Style::of(&runs.method), mark)).collect(),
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
        title: design.name.clone(),
        caption: caption.into(),
        panels,
        panel_width: 150.0,
        panel_height: 170.0,
        ..Figure::default()
    }
}
