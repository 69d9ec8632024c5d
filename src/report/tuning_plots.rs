//! Plots of the candidates that tuning tried.

use super::figure::{Axis, Figure, Mark, Panel, Style};
use crate::text::number;
use crate::tune::{Candidate, Placement, Trial, Tuning};

/// Each trial as a dot, with a line through the cheapest of each placement at each `x`.
fn panel(
    tuning: &Tuning,
    x: fn(&Candidate) -> f64,
    x_label: &str,
    y: &dyn Fn(&Trial) -> f64,
    y_label: &str,
) -> Panel {
    let mut trials: Vec<&Trial> =
        tuning.trials.iter().filter(|trial| trial.score.failure.is_none()).collect();
    trials.sort_by(|a, b| {
        x(&a.candidate)
            .total_cmp(&x(&b.candidate))
            .then(a.score.estimate().mean.total_cmp(&b.score.estimate().mean))
    });
    let mut values: Vec<f64> = trials.iter().map(|trial| x(&trial.candidate)).collect();
    values.dedup();
    let point =
        |trial: &Trial| (values.partition_point(|&value| value < x(&trial.candidate)) as f64, y(trial));
    let mut marks = Vec::new();
    for (index, (_, placement)) in Placement::NAMES.into_iter().enumerate() {
        let mut points: Vec<(f64, f64)> = trials
            .iter()
            .filter(|trial| trial.candidate.placement() == placement)
            .map(|trial| point(trial))
            .collect();
        marks.push((Style::nth(index), Mark::Dots(points.clone())));
        points.dedup_by(|(x, _), (last, _)| x == last);
        marks.push((Style::nth(index), Mark::Line(points)));
    }
    marks.push((Style::nth(0), Mark::Diamond(point(tuning.chosen()))));
    Panel {
        title: tuning.instance.event.clone().unwrap_or_default(),
        x: Axis::categories(x_label, values.iter().map(|&value| number(value)).collect()),
        y: Axis::numbers(y_label),
        marks,
        ..Panel::default()
    }
}

/// Cost and solve time against segment count, and cost against radius.
pub fn figures(name: &str, tunings: &[Tuning]) -> [(&'static str, Figure); 2] {
    let cost = |trial: &Trial| trial.score.estimate().mean;
    let figure = |panels: Vec<Panel>| {
        Figure {
        title: name.into(),
        legend: Placement::NAMES.iter().enumerate().map(|(index, (name, _))| (name.to_string(), Style::nth(index))).collect(),
        caption: "Dots: the candidates tried. Lines: the cheapest of each kind of breakpoints. Diamond: the choice.".into(),
        panels,
        panel_width: 340.0,
        panel_height: 320.0,
    }
    };
    let segments = |candidate: &Candidate| candidate.segments as f64;
    let by_segments = tunings.iter().flat_map(|tuning| {
        let seconds = |trial: &Trial| trial.score.solve_seconds / tuning.folds as f64;
        [
            panel(tuning, segments, "Segments", &cost, "Held-out cost"),
            panel(tuning, segments, "Segments", &seconds, "Seconds for the first solve"),
        ]
    });
    let by_radius = tunings
        .iter()
        .map(|tuning| panel(tuning, |candidate| candidate.radius, "Radius", &cost, "Held-out cost"));
    [("segments", figure(by_segments.collect())), ("radius", figure(by_radius.collect()))]
}
