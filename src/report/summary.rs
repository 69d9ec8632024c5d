//! The summary of a run: a row for each series, and for each of its events.

use std::io::{self, Write};

use super::csv::{Cell, Writer, cells};
use super::table::{Decimals, Table};
use crate::scenario::value_text;
use crate::simulate::statistics::{Estimate, Sorted};
use crate::study::outline::Outline;
use crate::study::record::Tally;
use crate::study::results::{Results, Series};

struct Row<'a> {
    series: &'a Series,
    event: &'a str,
    estimate: Estimate,
    /// q05, median, q95, cvar95 and max.
    tail: [f64; 5],
    planned: f64,
    /// In the overall row of replayed events.
    weighted_mean: Option<f64>,
    bounded: bool,
    tally: Tally,
}

impl Row<'_> {
    fn convex_costs(&self) -> &'static str {
        if self.bounded { "bounded" } else { "exact" }
    }
}

fn rows<'a>(results: &'a Results) -> Vec<Row<'a>> {
    let tail = |sorted: &Sorted| {
        [
            sorted.quantile(0.05),
            sorted.quantile(0.5),
            sorted.quantile(0.95),
            sorted.tail_mean(),
            sorted.quantile(1.0),
        ]
    };
    let mut rows = Vec::new();
    for series in &results.series {
        let (point, record) = (&results.outline.points[series.point], &series.record);
        rows.push(Row {
            series,
            event: "all",
            estimate: series.estimate,
            tail: tail(&series.sorted),
            planned: record.planned_overall(point),
            weighted_mean: record.weighted_mean(point),
            bounded: record.is_bounded(),
            tally: record.tally(),
        });
        for (index, (event, _)) in point.events.iter().enumerate() {
            let (costs, own) = (record.costs_of(index), &record.by_event[index]);
            rows.push(Row {
                series,
                event,
                estimate: Estimate::of(costs.clone()).overlapping(point.overlap),
                tail: tail(&Sorted::new(costs)),
                planned: own.planned,
                weighted_mean: None,
                bounded: own.bounded,
                tally: own.tally.clone(),
            });
        }
    }
    rows
}

/// The columns with which every CSV file of a run starts.
pub fn lead_names(outline: &Outline) -> impl Iterator<Item = &str> {
    ["method", "segments"].into_iter().chain(outline.sweep_keys.iter().map(String::as_str))
}

pub fn lead_cells(outline: &Outline, series: &Series) -> Vec<Cell> {
    let values = outline.points[series.point].values.iter().map(Cell::from);
    cells![series.method.to_string(), series.segments].into_iter().chain(values).collect()
}

pub fn lead_texts(outline: &Outline, series: &Series) -> Vec<(String, String)> {
    let values = outline.points[series.point].values.iter().map(value_text);
    lead_names(outline)
        .map(String::from)
        .zip([series.method.to_string(), series.segments.to_string()].into_iter().chain(values))
        .collect()
}

/// The spread of a series' mean cost over the fresh training sets, and the share of them in which
/// the plan bounded it.
fn reliability(series: &Series) -> (Estimate, f64) {
    let kept = series.repeats.iter().filter_map(|repeat| repeat.kept_promise()).map(f64::from);
    (Estimate::of(series.repeats.iter().map(|repeat| repeat.estimate.mean)), Estimate::of(kept).mean)
}

pub fn write_summary(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    const COLUMNS: [&str; 17] = [
        "simulations",
        "mean",
        "sd",
        "ci_low",
        "ci_high",
        "q05",
        "median",
        "q95",
        "cvar95",
        "max",
        "planned",
        "convex_costs",
        "violations",
        "time_limits",
        "fallbacks",
        "relaxed",
        "outside_support",
    ];
    let outline = results.outline;
    let when = |wanted: bool, length: usize| if wanted { length } else { 0 };
    let events = when(outline.has_events(), 1);
    let memory = when(outline.points.iter().any(|point| point.memory.is_some()), 1);
    let repeats = when(outline.points.iter().any(|point| point.training_sets > 0), 4);
    let weighted = when(outline.points.iter().any(|point| point.replayed && !point.events.is_empty()), 1);
    let optional = [
        &["memory"][..memory],
        &["training_sets", "training_mean", "training_sd", "planned_held"][..repeats],
        &["training_sets_failed"][..repeats.min(1)],
        &["weighted_mean"][..weighted],
        &["unproven"],
    ]
    .concat();
    let mut writer = Writer::new(
        out,
        lead_names(outline).chain(["event"].into_iter().take(events)).chain(COLUMNS).chain(optional),
    )?;
    for row in rows(results) {
        let (Estimate { count, mean, sd, low, high, .. }, tally) = (row.estimate, &row.tally);
        let used = outline.points[row.series.point].memory.filter(|_| !row.series.method.is_yardstick());
        let (spread, held) = reliability(row.series);
        let overall = |value: f64| if row.event == "all" { value } else { f64::NAN };
        writer.row(&[
            &lead_cells(outline, row.series),
            &cells![row.event][..events],
            &cells![count, mean, sd, low, high],
            &row.tail.map(Cell::from),
            &cells![row.planned, row.convex_costs()],
            &cells![tally.violations, tally.time_limits, tally.fallbacks, tally.relaxed, tally.outside],
            &cells![used.map_or(f64::NAN, |stages| stages as f64)][..memory],
            &[spread.count as f64, spread.mean, spread.sd, held].map(|value| Cell::from(overall(value)))
                [..repeats],
            &cells![overall(row.series.failed_sets.len() as f64)][..repeats.min(1)],
            &cells![row.weighted_mean.unwrap_or(f64::NAN)][..weighted],
            &cells![tally.unproven],
        ])?;
    }
    writer.finish()
}

pub fn decimals(results: &Results) -> Decimals {
    Decimals::of(results.series.iter().map(|series| series.estimate.mean.abs().max(series.estimate.sd)), 5)
}

/// The summary for people. Columns of nothing but zeros are left out.
pub fn summary_table(results: &Results) -> Table {
    let (mut table, decimals) = (Table::default(), decimals(results));
    for row in rows(results) {
        let (estimate, tally) = (row.estimate, &row.tally);
        let interval = if estimate.low.is_nan() {
            "-".into()
        } else {
            format!("{} to {}", decimals.show(estimate.low), decimals.show(estimate.high))
        };
        let cells = [
            ("event", row.event.to_string()),
            ("simulations", estimate.count.to_string()),
            ("mean", decimals.show(estimate.mean)),
            ("95% interval", interval),
            ("weighted mean", decimals.show(row.weighted_mean.unwrap_or(f64::NAN))),
            ("sd", decimals.show(estimate.sd)),
            ("q95", decimals.show(row.tail[2])),
            ("max", decimals.show(row.tail[4])),
            ("planned", decimals.show(row.planned)),
            ("convex costs", row.convex_costs().into()),
            ("violations", tally.violations.to_string()),
            ("relaxed", tally.relaxed.to_string()),
            ("time limits", tally.time_limits.to_string()),
            ("fallbacks", tally.fallbacks.to_string()),
            ("unproven", tally.unproven.to_string()),
        ];
        table.add(
            lead_texts(results.outline, row.series)
                .into_iter()
                .chain(cells.map(|(name, cell)| (name.into(), cell))),
        );
    }
    for (name, usual) in [
        ("event", "all"),
        ("convex costs", "exact"),
        ("violations", "0"),
        ("relaxed", "0"),
        ("time limits", "0"),
        ("fallbacks", "0"),
        ("unproven", "0"),
        ("weighted mean", "-"),
    ] {
        table.drop_if_all(name, usual);
    }
    table
}

/// How the methods did over fresh training sets. It has no rows if there were none.
pub fn reliability_table(results: &Results) -> Table {
    let (mut table, decimals) = (Table::default(), decimals(results));
    for series in results.series.iter().filter(|series| series.repeats.len() + series.failed_sets.len() > 0) {
        let sets = series.repeats.len() + series.failed_sets.len();
        let ((spread, held), means) =
            (reliability(series), Sorted::new(series.repeats.iter().map(|repeat| repeat.estimate.mean)));
        let cells = [
            ("training sets", sets.to_string()),
            ("failed", series.failed_sets.len().to_string()),
            ("mean", decimals.show(spread.mean)),
            ("sd", decimals.show(spread.sd)),
            ("least", decimals.show(means.quantile(0.0))),
            ("most", decimals.show(means.quantile(1.0))),
            (
                "planned bounded the mean",
                if held.is_nan() {
                    "-".into()
                } else {
                    format!("{:.0} of {sets}", held * spread.count as f64)
                },
            ),
        ];
        table.add(
            lead_texts(results.outline, series)
                .into_iter()
                .chain(cells.map(|(name, cell)| (name.into(), cell))),
        );
    }
    table.drop_if_all("failed", "0");
    table
}
