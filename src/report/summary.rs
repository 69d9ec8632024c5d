//! The summary of a run: a row for each method, and for each of its events.

use std::io;

use super::rows::{ResultCell, RowWriter, cells};
use super::table::{Decimals, TextTable};
use super::{measures, rule_sweep};
use crate::experiment::design::DesignPoint;
use crate::experiment::design::StudyDesign;
use crate::scenario::value_text;
use crate::simulate::statistics::{Estimate, Sorted};

use crate::experiment::results::{MethodRuns, RunResults};

/// The columns with which every CSV file of a run starts.
pub fn lead_names(design: &StudyDesign) -> impl Iterator<Item = &str> {
    ["method", "segments"].into_iter().chain(design.sweep_keys.iter().map(String::as_str))
}

pub fn lead_cells(design: &StudyDesign, runs: &MethodRuns) -> Vec<ResultCell> {
    let values = design.points[runs.point].values.iter().map(ResultCell::from);
    cells![runs.method.name.clone(), runs.segments].into_iter().chain(values).collect()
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

pub fn write_summary(results: &RunResults, writer: &mut RowWriter) -> io::Result<()> {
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
    let design = &results.design;
    let when = |wanted: bool, length: usize| if wanted { length } else { 0 };
    let events = when(design.has_events(), 1);
    let memory = when(design.points.iter().any(|point| point.memory.is_some()), 1);
    let replications = when(design.points.iter().any(|point| point.training_sets > 0), 4);
    let weighted = when(design.points.iter().any(|point| point.replayed && !point.events.is_empty()), 1);
    let risk = when(design.points.iter().any(|point| point.risk.is_some()), 1);
    let has_window = design.points.iter().flat_map(|point| &point.windows).any(|window| !window.is_empty());
    let window_keys: Vec<&str> =
        ["lookahead", "tail", "integers"].into_iter().filter(|_| has_window).collect();
    let optional = [
        &["memory"][..memory],
        &["training_sets", "training_mean", "training_sd", "planned_held"][..replications],
        &["training_sets_failed"][..replications.min(1)],
        &["weighted_mean"][..weighted],
        &["unproven"],
        &window_keys,
        &["risk"][..risk],
    ]
    .concat();
    let measured = measures::columns(design, "");
    writer.header(
        lead_names(design)
            .chain(["event"].into_iter().take(events))
            .chain(COLUMNS)
            .chain(optional)
            .chain(measured.iter().map(String::as_str)),
    )?;
    for row in &results.summaries {
        let (runs, event) = (&results.runs[row.runs], row.event.as_deref().unwrap_or("all"));
        let (Estimate { count, mean, sd, low, high, .. }, counts) = (row.cost, &row.counts);
        let used = design.points[runs.point].memory.filter(|_| runs.method.reads("policy.memory"));
        let [q05, median, q95, max] = row.quantiles;
        let (spread, held) = reliability(runs);
        let overall = |value: f64| if row.event.is_none() { value } else { f64::NAN };
        writer.row(&[
            &lead_cells(design, runs),
            &cells![event][..events],
            &cells![count, mean, sd, low, high],
            &cells![q05, median, q95, row.cvar95, max],
            &cells![row.planned, row.convex_costs.as_str()],
            &cells![counts.violations, counts.time_limits, counts.fallbacks, counts.relaxed, counts.outside],
            &cells![used.map_or(f64::NAN, |stages| stages as f64)][..memory],
            &[spread.count as f64, spread.mean, spread.sd, held]
                .map(|value| ResultCell::from(overall(value)))[..replications],
            &cells![overall(runs.failed_sets.len() as f64)][..replications.min(1)],
            &cells![row.weighted_mean.unwrap_or(f64::NAN)][..weighted],
            &cells![counts.unproven],
            &window_keys
                .iter()
                .map(|key| window_cell(&design.points[runs.point], runs, event, key))
                .collect::<Vec<_>>(),
            &cells![row.risk.unwrap_or(f64::NAN)][..risk],
            &measures::cells(&row.measures),
        ])?;
    }
    Ok(())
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
        let (runs, event) = (&results.runs[row.runs], row.event.as_deref().unwrap_or("all"));
        let (estimate, counts) = (row.cost, &row.counts);
        let [_, _, q95, max] = row.quantiles;
        let interval = if estimate.low.is_nan() {
            "-".into()
        } else {
            format!("{} to {}", decimals.show(estimate.low), decimals.show(estimate.high))
        };
        let cells = [
            ("event", event.to_string()),
            ("simulations", estimate.count.to_string()),
            ("mean", decimals.show(estimate.mean)),
            ("95% interval", interval),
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
