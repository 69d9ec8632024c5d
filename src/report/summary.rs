//! The summary of a run: a row for each method, and for each of its events.

use std::io;

use super::result_table::ResultTable;
use super::rows::{ResultCell, RowWriter, cells};
use super::table::{Decimals, TextTable};
use super::{measures, rule_sweep};
use crate::experiment::design::{DesignPoint, StudyDesign};
use crate::experiment::results::{MethodRuns, RunResults, Summary};
use crate::scenario::value_text;
use crate::simulate::statistics::{Estimate, Sorted};

/// The columns with which every CSV file of a run starts.
pub fn lead_names(design: &StudyDesign) -> impl Iterator<Item = &str> {
    ["method", "segments"].into_iter().chain(design.sweep_keys.iter().map(String::as_str))
}

pub fn lead_cells(design: &StudyDesign, runs: &MethodRuns) -> Vec<ResultCell> {
    let values = design.points[runs.point].values.iter().map(ResultCell::from);
    cells![runs.method.name.clone(), runs.segments].into_iter().chain(values).collect()
}

/// A table that starts with those columns.
pub fn lead_columns<'a, Row: Copy + 'a>(
    design: &'a StudyDesign,
    runs: impl Fn(Row) -> &'a MethodRuns + Copy + 'a,
) -> ResultTable<'a, Row> {
    lead_names(design).enumerate().fold(ResultTable::new(), |table, (place, name)| {
        table.with(name, move |row| lead_cells(design, runs(row)).swap_remove(place))
    })
}

pub fn lead_texts(design: &StudyDesign, runs: &MethodRuns) -> Vec<(String, String)> {
    let values = design.points[runs.point].values.iter().map(value_text);
    lead_names(design)
        .map(String::from)
        .zip([runs.method.name.clone(), runs.segments.to_string()].into_iter().chain(values))
        .collect()
}

/// The spread of a method's mean cost over the fresh training sets, and the share of them in which
/// the plan bounded it.
fn reliability(runs: &MethodRuns) -> (Estimate, f64) {
    let kept = runs.replications.iter().filter_map(|replication| replication.planned_held).map(f64::from);
    (
        Estimate::of(runs.replications.iter().map(|replication| replication.estimate.mean)),
        Estimate::of(kept).mean,
    )
}

fn event(row: &Summary) -> &str {
    row.event.as_deref().unwrap_or("all")
}

pub fn write_summary(results: &RunResults, writer: &mut RowWriter) -> io::Result<()> {
    let design = &results.design;
    let any = |has: fn(&DesignPoint) -> bool| design.points.iter().any(has);
    let runs = |row: &Summary| &results.runs[row.runs];
    let point = |row: &Summary| &design.points[runs(row).point];
    let memory = |row: &Summary| point(row).memory.filter(|_| runs(row).method.reads("policy.memory"));
    let overall = |row: &Summary, value: f64| row.event.is_none().then_some(value);
    let has_sets = any(|point| point.training_sets > 0);
    let mut table = lead_columns(design, runs)
        .with_if(design.has_events(), "event", event)
        .with_estimate("mean", |row| row.cost)
        .with("q05", |row| row.quantiles[0])
        .with("median", |row| row.quantiles[1])
        .with("q95", |row| row.quantiles[2])
        .with("cvar95", |row| row.cvar95)
        .with("max", |row| row.quantiles[3])
        .with("planned", |row| row.planned)
        .with("convex_costs", |row| row.convex_costs.as_str())
        .with("violations", |row| row.counts.violations)
        .with("time_limits", |row| row.counts.time_limits)
        .with("fallbacks", |row| row.counts.fallbacks)
        .with("relaxed", |row| row.counts.relaxed)
        .with("outside_support", |row| row.counts.outside)
        .with_if(any(|point| point.memory.is_some()), "memory", |row| memory(row).map(|stages| stages as f64))
        .with_if(has_sets, "training_sets", |row| overall(row, runs(row).replications.len() as f64))
        .with_if(has_sets, "training_mean", |row| overall(row, reliability(runs(row)).0.mean))
        .with_if(has_sets, "training_sd", |row| overall(row, reliability(runs(row)).0.sd))
        .with_if(has_sets, "planned_held", |row| overall(row, reliability(runs(row)).1))
        .with_if(has_sets, "training_sets_failed", |row| overall(row, runs(row).failed_sets.len() as f64))
        .with_if(any(|point| point.replayed && !point.events.is_empty()), "weighted_mean", |row| {
            row.weighted_mean
        })
        .with("unproven", |row| row.counts.unproven);
    let has_window = any(|point| point.windows.iter().any(|window| !window.is_empty()));
    for key in ["lookahead", "tail", "integers"] {
        table =
            table.with_if(has_window, key, move |row| window_cell(point(row), runs(row), event(row), key));
    }
    let table = table.with_if(any(|point| point.risk.is_some()), "risk", |row| row.risk);
    measures::add_columns(table, design, "", |row| &row.measures).write(&results.summaries, writer)
}

/// A key of the window, if the method reads it and the row's events agree on it.
fn window_cell(point: &DesignPoint, runs: &MethodRuns, event: &str, key: &str) -> ResultCell {
    let is_own = |&(index, _): &(usize, _)| event == "all" || point.events[index].name == event;
    let mut values = point.windows.iter().enumerate().filter(is_own).map(|(_, window)| window.get(key));
    match values
        .next()
        .flatten()
        .filter(|value| !value.is_null() && runs.method.reads(&format!("policy.{key}")))
    {
        Some(value) if values.all(|other| other == Some(value)) => value.into(),
        _ => f64::NAN.into(),
    }
}

pub fn decimals(results: &RunResults) -> Decimals {
    Decimals::of(results.runs.iter().map(|runs| runs.estimate.mean.abs().max(runs.estimate.sd)), 5)
}

/// The summary for people. Columns of nothing but zeros are left out.
pub fn summary_table(results: &RunResults) -> TextTable {
    let (mut table, decimals) = (TextTable::default(), decimals(results));
    let is_listed = rule_sweep::listed_runs(results);
    // One path has no spread to show.
    let is_unbroken = results.is_unbroken();
    for row in results.summaries.iter().filter(|row| is_listed[row.runs]) {
        let (runs, estimate, counts) = (&results.runs[row.runs], row.cost, &row.counts);
        let [_, _, q95, max] = row.quantiles;
        let cells = [
            ("event", event(row).to_string()),
            ("simulations", estimate.count.to_string()),
            ("mean", decimals.show(estimate.mean)),
            ("95% interval", decimals.interval(estimate).unwrap_or("-".into())),
            ("weighted mean", decimals.show(row.weighted_mean.unwrap_or(f64::NAN))),
            ("sd", decimals.show(estimate.sd)),
            ("q95", decimals.show(q95)),
            ("max", decimals.show(max)),
            ("risk", decimals.show(row.risk.unwrap_or(f64::NAN))),
            ("planned", decimals.show(row.planned)),
            ("convex costs", row.convex_costs.as_str().into()),
            ("violations", counts.violations.to_string()),
            ("relaxed", counts.relaxed.to_string()),
            ("time limits", counts.time_limits.to_string()),
            ("fallbacks", counts.fallbacks.to_string()),
            ("unproven", counts.unproven.to_string()),
        ];
        let cells = cells.into_iter().filter_map(|(name, cell)| match name {
            "simulations" | "95% interval" | "sd" | "q95" | "max" | "risk" if is_unbroken => None,
            "mean" if is_unbroken => Some(("cost".into(), cell)),
            _ => Some((name.into(), cell)),
        });
        table.add(lead_texts(&results.design, runs).into_iter().chain(cells));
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
        ("risk", "-"),
    ] {
        table.drop_if_all(name, usual);
    }
    table
}

/// How the methods did over fresh training sets. It has no rows if there were none.
pub fn reliability_table(results: &RunResults) -> TextTable {
    let (mut table, decimals) = (TextTable::default(), decimals(results));
    for runs in results.runs.iter().filter(|runs| runs.replications.len() + runs.failed_sets.len() > 0) {
        let sets = runs.replications.len() + runs.failed_sets.len();
        let ((spread, held), means) = (
            reliability(runs),
            Sorted::new(runs.replications.iter().map(|replication| replication.estimate.mean)),
        );
        let cells = [
            ("training sets", sets.to_string()),
            ("failed", runs.failed_sets.len().to_string()),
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
            lead_texts(&results.design, runs)
                .into_iter()
                .chain(cells.map(|(name, cell)| (name.into(), cell))),
        );
    }
    table.drop_if_all("failed", "0");
    table
}
