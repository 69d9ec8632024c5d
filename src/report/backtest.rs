//! One unbroken backtest through time: its series, decisions, states and costs.

use std::ops::Range;

use super::figure::{Axis, Figure, Mark, Panel, Style, days};
use super::finding::best;
use super::legend::MethodLegend;
use crate::experiment::path::{ObservedSeries, PathRecord};
use crate::experiment::results::{MethodRuns, RunResults};
use crate::simulate::batch_means::FEWEST_STAGES;
use crate::system::Interval;
use crate::text::counted;

/// A curve has at most this many points, beyond which each stands for several stages.
const MOST_POINTS: usize = 200;
const MOST_SWEEP_POINTS: usize = 4;
/// A backtest of more stages than this gets a close-up of its end.
const CROWDED: usize = 100;
const CLOSE_UP_PERIODS: usize = 4;
const CLOSE_UP_STAGES: usize = 42;

/// The methods of one sweep point, on some of its stages.
struct PathView<'a> {
    results: &'a RunResults,
    all: &'a [MethodRuns],
    path: &'a PathRecord,
    stages: Range<usize>,
}

/// Those of the first sweep points, if every result is one unbroken path.
fn views(results: &RunResults) -> Option<Vec<PathView<'_>>> {
    let views = results.shown_points().take(MOST_SWEEP_POINTS).filter_map(|all| {
        let paths = all.iter().filter_map(|runs| runs.record.path.as_ref());
        let path = paths.max_by_key(|path| path.series.iter().any(|series| !series.bands.is_empty()))?;
        Some(PathView { results, all, path, stages: 0..path.costs.len() })
    });
    results.is_unbroken().then(|| views.collect())
}

impl PathView<'_> {
    /// The stages that a point stands for: whole periods, unless those are long.
    fn group_length(&self) -> usize {
        let (least, period) = (self.stages.len().div_ceil(MOST_POINTS), self.path.period);
        if least > 1 && 12 * period <= self.stages.len() { least.next_multiple_of(period) } else { least }
    }

    fn groups(&self) -> impl Iterator<Item = Range<usize>> {
        let (length, end) = (self.group_length(), self.stages.end);
        self.stages.clone().step_by(length).map(move |start| start..end.min(start + length))
    }

    fn place(&self, stage: usize) -> f64 {
        let time = self.results.design.time(self.all[0].point, 0, stage);
        time.map_or(stage as f64 + 1.0, |time| days(time.moment))
    }

    fn panel(&self, title: String, y: &str, marks: Vec<(Style, Mark)>) -> Panel {
        let (design, point) = (&self.results.design, self.all[0].point);
        let ends = [self.stages.start, self.stages.end - 1];
        let x = match ends.map(|stage| design.time(point, 0, stage)) {
            [Some(first), Some(last)] => {
                let label = format!("{} to {}", first.moment.iso(false), last.moment.iso(false));
                Axis::dates(label, !first.has_time_of_day)
            }
            _ => Axis::integers("Stage"),
        };
        Panel {
            title: match design.point_label(point) {
                label if label.is_empty() => title,
                label => format!("{title} ({label})"),
            },
            x: x.including(ends.map(|stage| self.place(stage))),
            y: Axis::numbers(y),
            marks,
            starts_row: false,
        }
    }

    /// A point for each group of stages, at its middle.
    fn curve(&self, summary: impl Fn(Range<usize>) -> f64) -> Vec<(f64, f64)> {
        let middle = |group: &Range<usize>| self.place(group.start).midpoint(self.place(group.end - 1));
        self.groups().map(|group| (middle(&group), summary(group))).collect()
    }

    fn means(&self, value: impl Fn(usize) -> f64) -> Vec<(f64, f64)> {
        self.curve(|group| group.clone().map(&value).sum::<f64>() / group.len() as f64)
    }

    fn series_panel(&self, name: &str, series: &ObservedSeries) -> Panel {
        let (mut title, mut marks) = (name.to_string(), Vec::new());
        if series.bands.len() == series.values.len() {
            let [low, forecast, high] = [0, 1, 2].map(|level| self.means(|stage| series.bands[stage][level]));
            marks.extend([area(low, high, 0.25), Mark::Line(forecast)].map(|mark| (Style::FORECAST, mark)));
            let is_held = |&stage: &usize| {
                (series.bands[stage][0]..=series.bands[stage][2]).contains(&series.values[stage])
            };
            let share = self.stages.clone().filter(is_held).count() as f64 / self.stages.len() as f64;
            title += &format!(", {:.0}% within the band", 100.0 * share);
        }
        let observed = self.means(|stage| series.values[stage]);
        // Dots leave a band in sight that a second jagged line would cover.
        marks.push((
            Style::OBSERVED,
            if marks.is_empty() { Mark::Line(observed) } else { Mark::Dots(observed) },
        ));
        self.panel(title, "", marks)
    }

    /// A column of the kept trajectories. The best method is drawn last, and so on top.
    fn variable_panel(&self, title: String, column: usize, legend: &MethodLegend) -> Panel {
        let (length, winner) =
            (self.results.design.row_length(), best(self.all.iter()).unwrap_or(&self.all[0]));
        let value = |runs: &MethodRuns, stage: usize| runs.record.rows[stage * length + column];
        let mut marks = Vec::new();
        if self.group_length() > 1 {
            let range = |group: Range<usize>| Interval::around(group.map(|stage| value(winner, stage)));
            let (least, most) = (self.curve(|group| range(group).min), self.curve(|group| range(group).max));
            marks.push((legend.style(winner), area(least, most, 0.15)));
        }
        let others = self.all.iter().rev().filter(|runs| !std::ptr::eq(*runs, winner));
        for runs in others.chain([winner]) {
            marks.push((legend.style(runs), Mark::Line(self.means(|stage| value(runs, stage)))));
        }
        self.panel(title, "", marks)
    }

    fn is_kept(&self) -> bool {
        self.results.design.points[self.all[0].point].kept > 0
    }

    fn panels(&self, legend: &MethodLegend) -> Vec<Panel> {
        let design = &self.results.design;
        let series = design.disturbances.iter().zip(&self.path.series);
        let controls = design.controls.iter().map(|name| format!("Control {name}"));
        let titles = controls.chain(design.states.iter().map(|name| format!("State {name}")));
        let variables = titles.zip(design.disturbances.len()..).filter(|_| self.is_kept());
        (series.map(|(name, series)| self.series_panel(name, series)))
            .chain(variables.map(|(title, column)| self.variable_panel(title, column, legend)))
            .collect()
    }

    /// The costs so far, and since those curves often lie close, their distance from the best method's.
    fn cost_panels(&self, legend: &MethodLegend) -> Vec<Panel> {
        let totals = |runs: &MethodRuns| -> Vec<f64> {
            let costs = runs.record.path.iter().flat_map(|path| &path.costs);
            let add = |total: &mut f64, cost: &f64| {
                *total += cost;
                Some(*total)
            };
            costs.scan(0.0, add).collect()
        };
        let ends: Vec<usize> = [0].into_iter().chain(self.groups().map(|group| group.end - 1)).collect();
        let panel = |title: String, base: &[f64]| {
            let line = |runs: &MethodRuns| {
                let totals = totals(runs);
                let points = ends.iter().map(|&stage| (self.place(stage), totals[stage] - base[stage]));
                (legend.style(runs), Mark::Line(points.collect()))
            };
            self.panel(title, "", self.all.iter().rev().map(line).collect())
        };
        let winner = best(self.all.iter()).filter(|_| self.all.len() > 1);
        let excess = winner.map(|winner| panel(format!("Above {}", winner.label()), &totals(winner)));
        [panel("Cumulative cost".into(), &vec![0.0; self.stages.end])].into_iter().chain(excess).collect()
    }
}

fn area(low: Vec<(f64, f64)>, high: Vec<(f64, f64)>, opacity: f64) -> Mark {
    Mark::Area(low.into_iter().chain(high.into_iter().rev()).collect(), opacity)
}

fn left_out(results: &RunResults) -> String {
    match results.shown_points().count() {
        count if count > MOST_SWEEP_POINTS => {
            format!(" Only the first {MOST_SWEEP_POINTS} of {count} sweep points are drawn.")
        }
        _ => String::new(),
    }
}

fn timeline(results: &RunResults, views: &[PathView]) -> Figure {
    let legend = MethodLegend::of(results);
    let panels: Vec<Panel> = views.iter().flat_map(|view| view.panels(&legend)).collect();
    let has_bands = views.iter().flat_map(|view| &view.path.series).any(|series| !series.bands.is_empty());
    let is_kept = views.iter().any(PathView::is_kept);
    let mut caption = Vec::new();
    if has_bands {
        caption.push("The band is the middle 80% of the samples, one stage ahead.".to_string());
    }
    let mut lengths: Vec<usize> = views.iter().map(PathView::group_length).collect();
    lengths.dedup();
    match lengths[..] {
        [1] => {}
        [length] => caption.push(format!("Each point is the mean of {length} stages.")),
        _ => caption.push("Each point is the mean of as many stages as it takes to fit.".into()),
    }
    caption.push(match is_kept {
        true if lengths == [1] => "States are at the end of each stage.".into(),
        true => "States are at the end of each stage. Shading around a control or state is the range of the \
                 cheapest method that could be used."
            .into(),
        false => "No controls or states were kept; see simulation.keep_trajectories.".into(),
    });
    let series = [("observed".into(), Style::OBSERVED), ("forecast".into(), Style::FORECAST)];
    let methods = legend.entries().into_iter().filter(|_| is_kept);
    Figure {
        title: results.design.name.clone(),
        legend: series.into_iter().take(1 + usize::from(has_bands)).chain(methods).collect(),
        caption: caption.join(" ") + &left_out(results),
        panel_width: if panels.len() > 8 { 340.0 } else { 0.0 },
        panel_height: 200.0,
        panels,
    }
}

/// The series with its forecast band, the controls and the states.
pub fn whole(results: &RunResults) -> Option<Figure> {
    views(results).map(|views| timeline(results, &views))
}

/// The same for the last stages, one by one, if the whole is too crowded to show those.
pub fn close_up(results: &RunResults) -> Option<Figure> {
    let mut views = views(results)?;
    views.retain(|view| view.stages.len() > CROWDED);
    for view in &mut views {
        let length = (CLOSE_UP_PERIODS * view.path.period).clamp(CLOSE_UP_STAGES, MOST_POINTS);
        view.stages.start = view.stages.end - length.min(view.stages.end / 2);
    }
    (!views.is_empty()).then(|| timeline(results, &views))
}

/// The cumulative cost of each method.
pub fn costs(results: &RunResults) -> Option<Figure> {
    let (views, legend) = (views(results)?, MethodLegend::of(results));
    Some(Figure {
        title: results.design.name.clone(),
        legend: legend.entries(),
        caption: left_out(results),
        panels: views.iter().flat_map(|view| view.cost_panels(&legend)).collect(),
        panel_width: 340.0,
        panel_height: 280.0,
    })
}

/// Where the intervals of a single path come from, or why it has none.
pub fn interval_notes(results: &RunResults) -> Vec<String> {
    let note = |all: &[MethodRuns]| {
        let path = all.get(1)?.record.path.as_ref()?;
        Some(match path.batches() {
            Some(batches) => format!(
                "With one run, the interval of a difference comes from its spread over {} batches of stages. It \
                 takes those to be independent and alike.",
                batches.count
            ),
            None => format!(
                "One run gives an interval for a difference only if it has {} and two of `data.period`.",
                counted(FEWEST_STAGES, "stage")
            ),
        })
    };
    let notes: indexmap::IndexSet<String> = results.by_point().filter_map(note).collect();
    notes.into_iter().collect()
}
