//! Plots of closed-loop costs.

use super::backtest;
use super::figure::{Axis, Figure, Mark, Panel, Style};
use super::finding::best;
use super::legend::MethodLegend;
use crate::control::MethodKind;
use crate::experiment::results::{MethodRuns, RunResults};
use crate::simulate::statistics::Sorted;
use crate::system::Interval;
use crate::text::{counted, significant};

/// The most points of a curve or a set of outliers that are drawn.
const DETAIL: usize = 400;
/// The room that a label needs, as a share of the range of costs.
const LABEL_HEIGHT: f64 = 0.12;

/// A panel for each sweep point.
fn figure(results: &RunResults, height: f64, panel: impl Fn(&[MethodRuns]) -> Panel) -> Figure {
    let titled =
        |runs: &[MethodRuns]| Panel { title: results.design.point_label(runs[0].point), ..panel(runs) };
    let panels: Vec<Panel> = results.shown_points().map(titled).collect();
    let crowded = results.shown_points().any(|runs| runs.len() > 8);
    Figure {
        panel_width: if crowded { 0.0 } else { 340.0 },
        panel_height: if panels.len() > 1 { 0.7 * height } else { height },
        panels,
        ..Figure::default()
    }
}

fn thinned(values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    let ranks = (0..values.len()).step_by(values.len().div_ceil(DETAIL).max(1));
    ranks.chain(values.len().checked_sub(1)).map(|rank| (rank, values[rank]))
}

/// The label stands above the outliers, or in the first gap between them that is this `tall`.
fn box_marks(sorted: &Sorted, mean: f64, x: f64, width: f64, tall: f64) -> [Mark; 4] {
    let ([first, median, third], values) =
        ([0.25, 0.5, 0.75].map(|level| sorted.quantile(level)), sorted.values());
    let fence = 1.5 * (third - first);
    let (from, to) = (
        values.partition_point(|&value| value < first - fence),
        values.partition_point(|&value| value <= third + fence),
    );
    let (low, high) =
        (values[from.min(values.len() - 1)].min(first), values[to.saturating_sub(1)].max(third));
    let top = values[to..]
        .iter()
        .fold(high.max(mean), |top, &value| if value - top < tall { top.max(value) } else { top });
    [
        Mark::Box { x, width: 0.8 * width, levels: [low, first, median, third, high] },
        Mark::Dots(
            thinned(&values[..from]).chain(thinned(&values[to..])).map(|(_, value)| (x, value)).collect(),
        ),
        Mark::Diamond((x, mean)),
        Mark::Label { at: (x, top), text: significant(mean, 4), room: width },
    ]
}

/// The figure of `costs.svg`. A lone backtest has no distribution to show, but a course.
pub fn overview(results: &RunResults) -> Figure {
    backtest::costs(results).filter(|_| results.design.points.len() == 1).unwrap_or_else(|| boxes(results))
}

/// Box plots by segment count, with the methods side by side.
fn boxes(results: &RunResults) -> Figure {
    let panel = |all: &[MethodRuns]| {
        // Baselines have no segments, so they stand apart at the right.
        let group_of = |runs: &MethodRuns| {
            if runs.method.kind != MethodKind::Robust { usize::MAX } else { runs.segments }
        };
        let mut groups: Vec<usize> = all.iter().map(group_of).collect();
        groups.sort_unstable();
        let width = 0.85 / groups.chunk_by(|a, b| a == b).map(<[usize]>::len).max().unwrap_or(1) as f64;
        groups.dedup();
        let range =
            Interval::around(all.iter().flat_map(|runs| [0.0, 1.0].map(|end| runs.sorted.quantile(end))));
        let mut marks = Vec::new();
        for (place, &group) in groups.iter().enumerate() {
            let members: Vec<&MethodRuns> = all.iter().filter(|runs| group_of(runs) == group).collect();
            for (rank, runs) in members.iter().enumerate() {
                let x = place as f64 + width * (rank as f64 - (members.len() - 1) as f64 / 2.0);
                marks.extend(
                    box_marks(&runs.sorted, runs.estimate.mean, x, width, LABEL_HEIGHT * range.width())
                        .map(|mark| (Style::of(&runs.method), mark)),
                );
            }
        }
        let names = groups
            .iter()
            .map(|&group| if group == usize::MAX { "other methods".into() } else { group.to_string() });
        Panel {
            x: Axis::categories("Segments", names.collect()),
            y: Axis::numbers("Closed-loop cost"),
            marks,
            ..Panel::default()
        }
    };
    let mut legend: Vec<(String, Style)> = Vec::new();
    for runs in &results.runs {
        let entry = (runs.method.name.clone(), Style::of(&runs.method));
        legend.extend((!legend.contains(&entry)).then_some(entry));
    }
    let count = results.runs.first().map_or(0, |runs| runs.estimate.count);
    let each = match results.runs.iter().all(|runs| runs.estimate.count == count) {
        true => format!("{} each. ", counted(count, "simulation")),
        false => String::new(),
    };
    Figure {
        title: results.design.name.clone(),
        legend,
        caption: format!(
            "{each}Boxes: quartiles and median. Whiskers: up to 1.5 times the box. Diamonds and numbers: means."
        ),
        ..figure(results, 420.0, panel)
    }
}

/// The cumulative distribution of each method and segment count.
pub fn cumulative(results: &RunResults) -> Figure {
    let legend = MethodLegend::of(results);
    let curve = |runs: &MethodRuns| {
        let (values, mut share, mut points) = (runs.sorted.values(), 0.0, Vec::new());
        for (rank, value) in thinned(values) {
            points.push((value, share));
            share = (rank + 1) as f64 / values.len() as f64;
            points.push((value, share));
        }
        (legend.style(runs), Mark::Line(points))
    };
    let panel = |all: &[MethodRuns]| Panel {
        x: Axis::numbers("Closed-loop cost"),
        y: Axis::numbers("Share at or below"),
        marks: all.iter().map(curve).collect(),
        ..Panel::default()
    };
    Figure { legend: legend.entries(), ..figure(results, 340.0, panel) }
}

/// How much more each method costs than the best, with the 95% interval of the paired difference.
pub fn differences(results: &RunResults) -> Figure {
    let panel = |all: &[MethodRuns]| {
        let baseline = best(all.iter()).unwrap_or(&all[0]);
        let others: Vec<&MethodRuns> =
            all.iter().rev().filter(|runs| !std::ptr::eq(*runs, baseline)).collect();
        let mut marks = vec![(
            Style { dash: 2, ..Style::nth(2) },
            Mark::Line(vec![(0.0, -0.5), (0.0, others.len() as f64 - 0.5)]),
        )];
        for (row, runs) in others.iter().enumerate() {
            let (difference, y, style) = (runs.excess(baseline), row as f64, Style::of(&runs.method));
            marks.push((style, Mark::Line(vec![(difference.low, y), (difference.high, y)])));
            marks.extend(
                [difference.low, difference.high]
                    .map(|x| (style, Mark::Line(vec![(x, y - 0.25), (x, y + 0.25)]))),
            );
            marks.push((style, Mark::Dots(vec![(difference.mean, y)])));
        }
        Panel {
            x: Axis::numbers(format!("Cost above {}", baseline.label())),
            y: Axis::categories("", others.iter().map(|runs| runs.label()).collect()),
            marks,
            ..Panel::default()
        }
    };
    let rows = results.shown_points().map(<[MethodRuns]>::len).max().unwrap_or(1);
    Figure { panel_height: 70.0 + 22.0 * rows as f64, panel_width: 0.0, ..figure(results, 0.0, panel) }
}
