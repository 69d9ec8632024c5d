//! Plots of closed-loop costs.

use super::figure::{Axis, Figure, Mark, Panel, Style};
use super::finding::best;
use crate::simulate::statistics::Sorted;
use crate::study::results::{Comparison, Results, Series};
use crate::text::{counted, significant};

/// The most points of a curve or a set of outliers that are drawn.
const DETAIL: usize = 400;

/// A panel for each sweep point.
fn figure(results: &Results, height: f64, panel: impl Fn(&[Series]) -> Panel) -> Figure {
    let titled =
        |series: &[Series]| Panel { title: results.outline.point_label(series[0].point), ..panel(series) };
    let panels: Vec<Panel> = results.by_point().map(titled).collect();
    let crowded = results.by_point().any(|series| series.len() > 8);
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

fn box_marks(sorted: &Sorted, mean: f64, x: f64, width: f64) -> [Mark; 4] {
    let ([first, median, third], values) =
        ([0.25, 0.5, 0.75].map(|level| sorted.quantile(level)), sorted.values());
    let fence = 1.5 * (third - first);
    let (from, to) = (
        values.partition_point(|&value| value < first - fence),
        values.partition_point(|&value| value <= third + fence),
    );
    let (low, high) =
        (values[from.min(values.len() - 1)].min(first), values[to.saturating_sub(1)].max(third));
    [
        Mark::Box { x, width: 0.8 * width, levels: [low, first, median, third, high] },
        Mark::Dots(
            thinned(&values[..from]).chain(thinned(&values[to..])).map(|(_, value)| (x, value)).collect(),
        ),
        Mark::Diamond((x, mean)),
        Mark::Label { at: (x, sorted.quantile(1.0)), text: significant(mean, 4), room: width },
    ]
}

/// Box plots by segment count, with the methods side by side.
pub fn boxes(results: &Results) -> Figure {
    let panel = |all: &[Series]| {
        // Yardsticks have no segments, so they stand apart at the right.
        let group_of = |series: &Series| {
            if series.method.is_yardstick() { usize::MAX } else { series.segments }
        };
        let mut groups: Vec<usize> = all.iter().map(group_of).collect();
        groups.sort_unstable();
        let width = 0.85 / groups.chunk_by(|a, b| a == b).map(<[usize]>::len).max().unwrap_or(1) as f64;
        groups.dedup();
        let mut marks = Vec::new();
        for (place, &group) in groups.iter().enumerate() {
            let members: Vec<&Series> = all.iter().filter(|series| group_of(series) == group).collect();
            for (rank, series) in members.iter().enumerate() {
                let x = place as f64 + width * (rank as f64 - (members.len() - 1) as f64 / 2.0);
                marks.extend(
                    box_marks(&series.sorted, series.estimate.mean, x, width)
                        .map(|mark| (Style::of(series.method), mark)),
                );
            }
        }
        let names = groups
            .iter()
            .map(|&group| if group == usize::MAX { "yardsticks".into() } else { group.to_string() });
        Panel {
            x: Axis::categories("Segments", names.collect()),
            y: Axis::numbers("Closed-loop cost"),
            marks,
            ..Panel::default()
        }
    };
    let mut legend: Vec<(String, Style)> = Vec::new();
    for series in &results.series {
        let entry = (series.method.to_string(), Style::of(series.method));
        legend.extend((!legend.contains(&entry)).then_some(entry));
    }
    let count = results.series.first().map_or(0, |series| series.estimate.count);
    let each = match results.series.iter().all(|series| series.estimate.count == count) {
        true => format!("{} each. ", counted(count, "simulation")),
        false => String::new(),
    };
    Figure {
        title: results.outline.name.clone(),
        legend,
        caption: format!(
            "{each}Boxes: quartiles and median. Whiskers: up to 1.5 times the box. Diamonds and numbers: means."
        ),
        ..figure(results, 420.0, panel)
    }
}

/// The cumulative distribution of each series.
pub fn cumulative(results: &Results) -> Figure {
    let mut firsts: Vec<&Series> = Vec::new();
    for series in &results.series {
        firsts.extend(firsts.iter().all(|first| first.label() != series.label()).then_some(series));
    }
    // Each method keeps its colour, unless it has more series than there are kinds of dashes.
    let rank =
        |place: usize| firsts[..place].iter().filter(|other| other.method == firsts[place].method).count();
    let by_method = (0..firsts.len()).all(|place| rank(place) < 4);
    let style = |place: usize| {
        if by_method {
            Style { dash: rank(place), ..Style::of(firsts[place].method) }
        } else {
            Style::nth(place)
        }
    };
    let curve = |series: &Series| {
        let (values, mut share, mut points) = (series.sorted.values(), 0.0, Vec::new());
        for (rank, value) in thinned(values) {
            points.push((value, share));
            share = (rank + 1) as f64 / values.len() as f64;
            points.push((value, share));
        }
        (
            style(firsts.iter().position(|first| first.label() == series.label()).unwrap_or(0)),
            Mark::Line(points),
        )
    };
    let panel = |all: &[Series]| Panel {
        x: Axis::numbers("Closed-loop cost"),
        y: Axis::numbers("Share at or below"),
        marks: all.iter().map(curve).collect(),
        ..Panel::default()
    };
    Figure {
        legend: firsts.iter().enumerate().map(|(place, first)| (first.label(), style(place))).collect(),
        ..figure(results, 340.0, panel)
    }
}

/// How much more each series costs than the best, with the 95% interval of the paired difference.
pub fn differences(results: &Results) -> Figure {
    let panel = |all: &[Series]| {
        let baseline = best(all.iter()).unwrap_or(&all[0]);
        let others: Vec<&Series> =
            all.iter().rev().filter(|series| !std::ptr::eq(*series, baseline)).collect();
        let mut marks = vec![(
            Style { dash: 2, ..Style::nth(2) },
            Mark::Line(vec![(0.0, -0.5), (0.0, others.len() as f64 - 0.5)]),
        )];
        for (row, series) in others.iter().enumerate() {
            let (difference, y, style) =
                (Comparison::new(series, baseline).difference, row as f64, Style::of(series.method));
            marks.push((style, Mark::Line(vec![(difference.low, y), (difference.high, y)])));
            marks.extend(
                [difference.low, difference.high]
                    .map(|x| (style, Mark::Line(vec![(x, y - 0.25), (x, y + 0.25)]))),
            );
            marks.push((style, Mark::Dots(vec![(difference.mean, y)])));
        }
        Panel {
            x: Axis::numbers(format!("Cost above {}", baseline.label())),
            y: Axis::categories("", others.iter().map(|series| series.label()).collect()),
            marks,
            ..Panel::default()
        }
    };
    let rows = results.by_point().map(<[Series]>::len).max().unwrap_or(1);
    Figure { panel_height: 70.0 + 22.0 * rows as f64, panel_width: 0.0, ..figure(results, 0.0, panel) }
}
