//! Each control of `auto` against the quantity that it depends on most, in which a reorder point shows.

use super::figure::{Axis, Figure, Mark, Panel, Style};
use crate::experiment::design::StudyDesign;
use crate::experiment::results::{MethodRuns, RunResults};
use crate::text::counted;

const MOST_DOTS: usize = 1_500;
/// Dependence is measured by the control's variance within this many bins of the quantity.
const BINS: usize = 12;
/// Orders in transit are looked for up to this many stages back.
const LONGEST_LAG: usize = 12;
/// A quantity that is harder to read has to leave no more than this share of the variance that another does.
const CLEARLY_LESS: f64 = 0.9;

/// A label, and for a row the rows back and the columns whose values add up to it, each with its sign.
type Quantity = (String, Vec<(usize, usize, f64)>);

/// From the simplest. States are those at the start of the control's stage.
fn quantities(design: &StudyDesign, control: usize, longest_lag: usize) -> Vec<Quantity> {
    let (first_control, first_state) =
        (design.disturbances.len(), design.disturbances.len() + design.controls.len());
    let states = || design.states.iter().zip(first_state..);
    let mut all: Vec<Quantity> =
        states().map(|(name, column)| (name.clone(), vec![(1, column, 1.0)])).collect();
    all.extend(
        design.disturbances.iter().zip(0..).map(|(name, column)| (name.clone(), vec![(0, column, 1.0)])),
    );
    if design.states.len() > 1 {
        all.push(("all states together".into(), states().map(|(_, column)| (1, column, 1.0)).collect()));
    }
    for (name, column) in states() {
        for (other, place) in design.disturbances.iter().zip(0..) {
            all.push((format!("{name} − {other}"), vec![(1, column, 1.0), (0, place, -1.0)]));
        }
        for lag in 1..=longest_lag {
            let label =
                format!("{name} + {} in the last {}", design.controls[control], counted(lag, "stage"));
            let orders = (1..=lag).map(|back| (back, first_control + control, 1.0));
            all.push((label, orders.chain([(1, column, 1.0)]).collect()));
        }
    }
    all
}

/// The sum of the squared distances of each point's y from the mean of its bin of x.
fn unexplained(mut points: Vec<(f64, f64)>) -> f64 {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let squares = |bin: &[(f64, f64)]| {
        let mean = bin.iter().map(|point| point.1).sum::<f64>() / bin.len() as f64;
        bin.iter().map(|point| (point.1 - mean).powi(2)).sum::<f64>()
    };
    points.chunks(points.len().div_ceil(BINS)).map(squares).sum()
}

fn panel(design: &StudyDesign, runs: &MethodRuns, control: usize) -> Option<Panel> {
    let (horizon, length) = (design.points[runs.point].horizon, design.row_length());
    // The first and the last stages of a long run follow other rules than the rest.
    let margin = LONGEST_LAG.min(horizon / 4);
    let rows = (0..runs.record.rows.len() / length)
        .filter(|row| (margin.max(1)..horizon - margin).contains(&(row % horizon)));
    let rows: Vec<usize> = rows.take(MOST_DOTS).collect();
    let value = |row: usize, column: usize| runs.record.rows[row * length + column];
    let scatter = |(label, terms): Quantity| {
        let quantity =
            |row: usize| terms.iter().map(|&(back, column, sign)| sign * value(row - back, column)).sum();
        let points = Vec::from_iter(
            rows.iter().map(|&row| (quantity(row), value(row, design.disturbances.len() + control))),
        );
        (unexplained(points.clone()), label, points)
    };
    let scatters = quantities(design, control, margin).into_iter().filter(|_| !rows.is_empty()).map(scatter);
    let (_, label, points) =
        scatters.reduce(|best, other| if other.0 < CLEARLY_LESS * best.0 { other } else { best })?;
    Some(Panel {
        title: design.point_label(runs.point),
        x: Axis::numbers(label),
        y: Axis::numbers(&design.controls[control]),
        marks: vec![(Style::of(&runs.method), Mark::Dots(points))],
        starts_row: false,
    })
}

pub fn figure(results: &RunResults) -> Option<Figure> {
    let automatic = results.shown_points().flatten().filter(|runs| runs.method.is_automatic());
    let panels = automatic.flat_map(|runs| {
        (0..results.design.controls.len()).filter_map(|control| panel(&results.design, runs, control))
    });
    let caption = "Each dot is a simulated stage. States are those at the start of the stage.";
    let figure = Figure {
        caption: caption.into(),
        panels: panels.collect(),
        panel_width: 340.0,
        panel_height: 250.0,
        ..Figure::default()
    };
    (!figure.panels.is_empty()).then_some(figure)
}
