//! The files that a run writes.

use std::io::{self, Write};

use serde_json::json;

use super::csv::{Cell, Writer, cells};
use super::summary::{lead_cells, lead_names, write_summary};
use super::{costs, html, trajectories};
use crate::error::Result;
use crate::solver;
use crate::study::folder::Folder;
use crate::study::identity::BUILD;
use crate::study::outline::Outline;
use crate::study::results::{Results, Series};

/// Adds every result file to `folder`. `seconds` is how long this command has taken.
pub fn write_run(results: &Results, failures: &[String], seconds: f64, folder: &mut Folder) -> Result<()> {
    folder.add("summary.csv", |out| write_summary(results, out))?;
    folder.add("simulations.csv", |out| write_simulations(results, out))?;
    folder.add("trajectories.csv", |out| write_trajectories(results, out))?;
    folder.add("comparisons.csv", |out| write_comparisons(results, out))?;
    if results.outline.points.iter().any(|point| point.training_sets > 0) {
        folder.add("training_sets.csv", |out| write_training_sets(results, out))?;
    }
    let (boxes, fans) = (costs::boxes(results), trajectories::fans(results));
    let (png, svg) = rayon::join(
        || boxes.png(),
        || Ok::<_, crate::Error>((fans.svg()?, html::report(results, failures, &boxes, &fans)?)),
    );
    let (fans, report) = svg?;
    folder.add_bytes("costs.svg", boxes.svg()?)?;
    folder.add_bytes("costs.png", png?)?;
    folder.add_bytes("trajectories.svg", fans)?;
    folder.add_bytes("report.html", report)?;
    folder.add_bytes("run.json", format!("{:#}\n", describe(results, failures, seconds)))
}

/// The column `event`, if there are events.
fn event_name(outline: &Outline) -> Option<&'static str> {
    outline.has_events().then_some("event")
}

fn event_cell(outline: &Outline, series: &Series, simulation: usize) -> Option<Cell> {
    let event = outline.points[series.point].events.get(usize::from(series.record.events[simulation]));
    event.map(|event| event.0.as_str().into())
}

fn write_simulations(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let outline = results.outline;
    let mut writer = Writer::new(
        out,
        lead_names(outline).chain(["simulation"]).chain(event_name(outline)).chain(["cost"]),
    )?;
    for series in &results.series {
        let lead = lead_cells(outline, series);
        for (index, &cost) in series.record.costs.iter().enumerate() {
            writer.row(&[
                &lead,
                &cells![outline.points[series.point].simulation_number(index)],
                event_cell(outline, series, index).as_slice(),
                &cells![cost],
            ])?;
        }
    }
    writer.finish()
}

fn write_trajectories(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let outline = results.outline;
    let variables =
        outline.disturbances.iter().chain(&outline.controls).chain(&outline.states).map(String::as_str);
    let names = lead_names(outline).chain(["simulation", "stage"]).chain(variables);
    let mut writer = Writer::new(
        out,
        names
            .chain(["cost", "violation", "status"])
            .chain(event_name(outline))
            .chain(["violation.constraint"]),
    )?;
    for series in &results.series {
        let (lead, horizon) = (lead_cells(outline, series), outline.points[series.point].horizon);
        for (index, (row, status)) in
            series.record.rows.chunks(outline.row_length()).zip(&series.record.statuses).enumerate()
        {
            writer.row(&[
                &lead,
                &cells![outline.points[series.point].simulation_number(index / horizon), index % horizon + 1],
                &row.iter().map(|&value| value.into()).collect::<Vec<_>>(),
                &cells![status.to_string()],
                event_cell(outline, series, index / horizon).as_slice(),
                &cells![series.record.violated_constraint(index)],
            ])?;
        }
    }
    writer.finish()
}

fn write_comparisons(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let names =
        ["baseline_method", "baseline_segments", "simulations", "mean_difference", "sd", "ci_low", "ci_high"];
    let mut writer = Writer::new(out, lead_names(results.outline).chain(names))?;
    for comparison in results.comparisons() {
        let (baseline, difference) = (comparison.baseline, comparison.difference);
        writer.row(&[
            &lead_cells(results.outline, comparison.series),
            &cells![baseline.method.to_string(), baseline.segments],
            &cells![difference.count, difference.mean, difference.sd, difference.low, difference.high],
        ])?;
    }
    writer.finish()
}

fn write_training_sets(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let names = ["training_set", "simulations", "mean", "sd", "ci_low", "ci_high", "planned", "planned_held"];
    let counts = ["violations", "time_limits", "fallbacks", "relaxed", "unproven"];
    let mut writer = Writer::new(out, lead_names(results.outline).chain(names).chain(counts))?;
    for series in &results.series {
        for repeat in &series.repeats {
            let (estimate, tally) = (repeat.estimate, &repeat.tally);
            writer.row(&[
                &lead_cells(results.outline, series),
                &cells![repeat.set, estimate.count, estimate.mean, estimate.sd, estimate.low, estimate.high],
                &cells![repeat.planned, repeat.kept_promise().map_or(f64::NAN, f64::from)],
                &cells![tally.violations, tally.time_limits, tally.fallbacks, tally.relaxed, tally.unproven],
            ])?;
        }
    }
    writer.finish()
}

/// What every `run.json` starts with.
pub fn provenance(command: &str, seconds: f64) -> serde_json::Value {
    json!({
        "format": 1,
        "command": command,
        "versions": { "drlcp": env!("CARGO_PKG_VERSION"), "build": *BUILD, "highs": solver::version() },
        "threads": rayon::current_num_threads(),
        "seconds": seconds,
    })
}

fn describe(results: &Results, failures: &[String], seconds: f64) -> serde_json::Value {
    let outline = results.outline;
    let series = |series: &Series| {
        let work = series.record.work;
        json!({
            "method": series.method,
            "segments": series.segments,
            "point": series.point + 1,
            "failed_training_sets": series.failed_sets,
        "seconds": work.seconds,
            "mip_solves": work.mip_solves,
            "lp_solves": work.lp_solves,
        })
    };
    let mut description = provenance(&outline.command, seconds);
    for (key, value) in [
        ("name", json!(outline.name)),
        ("simulated_by", json!(outline.build)),
        ("mip_solves", json!(results.work.mip_solves)),
        ("lp_solves", json!(results.work.lp_solves)),
        ("series", results.series.iter().map(series).collect()),
        ("warnings", json!(outline.warnings)),
        ("failures", json!(failures)),
        ("scenario", outline.scenario.clone()),
        ("points", json!(outline.points)),
    ] {
        description[key] = value;
    }
    description
}
