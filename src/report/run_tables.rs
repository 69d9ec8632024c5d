//! The tables of a run, other than its summary.

use std::io;

use super::dates::{self, SPAN_COLUMNS, STAGE_COLUMN, time_cells};
use super::measures;
use super::rows::{ResultCell, RowWriter, cells};
use super::summary::{lead_cells, lead_names};
use crate::experiment::design::StudyDesign;
use crate::experiment::results::{MethodRuns, RunResults};

/// The column `event`, if there are events.
fn event_name(design: &StudyDesign) -> Option<&'static str> {
    design.has_events().then_some("event")
}

fn event_cell(design: &StudyDesign, runs: &MethodRuns, simulation: usize) -> Option<ResultCell> {
    let event = design.points[runs.point].events.get(usize::from(runs.record.events[simulation]));
    event.map(|event| event.name.as_str().into())
}

pub fn write_simulations(results: &RunResults, writer: &mut RowWriter) -> io::Result<()> {
    let design = &results.design;
    writer.header(
        lead_names(design)
            .chain(["simulation"])
            .chain(event_name(design))
            .chain(["cost"])
            .chain(design.measures.iter().map(|column| column.name.as_str()))
            .chain(dates::names(design, SPAN_COLUMNS)),
    )?;
    let width = design.measures.len();
    for runs in &results.runs {
        let lead = lead_cells(design, runs);
        for (index, &cost) in runs.record.costs.iter().enumerate() {
            writer.row(&[
                &lead,
                &cells![design.points[runs.point].simulation_number(index)],
                event_cell(design, runs, index).as_slice(),
                &cells![cost],
                &runs.record.measures[index * width..][..width]
                    .iter()
                    .map(|&value| value.into())
                    .collect::<Vec<_>>(),
                &time_cells(design, runs.point, index, &[0, design.points[runs.point].horizon - 1]),
            ])?;
        }
    }
    Ok(())
}

pub fn write_trajectories(results: &RunResults, writer: &mut RowWriter) -> io::Result<()> {
    let design = &results.design;
    let variables =
        design.disturbances.iter().chain(&design.controls).chain(&design.states).map(String::as_str);
    let names = lead_names(design).chain(["simulation", "stage"]).chain(variables);
    writer.header(
        names
            .chain(["cost", "violation", "status"])
            .chain(event_name(design))
            .chain(["violation.constraint"])
            .chain(dates::names(design, STAGE_COLUMN)),
    )?;
    for runs in &results.runs {
        let (lead, horizon) = (lead_cells(design, runs), design.points[runs.point].horizon);
        let mut numbers: Vec<ResultCell> = Vec::new();
        for (index, (row, status)) in
            runs.record.rows.chunks(design.row_length()).zip(&runs.record.statuses).enumerate()
        {
            numbers.clear();
            numbers.extend(row.iter().copied().map(ResultCell::from));
            writer.row(&[
                &lead,
                &cells![design.points[runs.point].simulation_number(index / horizon), index % horizon + 1],
                &numbers,
                &cells![status.to_string()],
                event_cell(design, runs, index / horizon).as_slice(),
                &cells![runs.record.violated_constraint(index)],
                &time_cells(design, runs.point, index / horizon, &[index % horizon]),
            ])?;
        }
    }
    Ok(())
}

pub fn write_comparisons(results: &RunResults, writer: &mut RowWriter) -> io::Result<()> {
    let names =
        ["baseline_method", "baseline_segments", "simulations", "mean_difference", "sd", "ci_low", "ci_high"];
    let measured = measures::columns(&results.design, ".mean_difference");
    writer.header(lead_names(&results.design).chain(names).chain(measured.iter().map(String::as_str)))?;
    for comparison in results.comparisons() {
        let (baseline, difference) = (&results.runs[comparison.baseline_runs], comparison.difference);
        writer.row(&[
            &lead_cells(&results.design, &results.runs[comparison.runs]),
            &cells![baseline.method.name.as_str(), baseline.segments],
            &cells![difference.count, difference.mean, difference.sd, difference.low, difference.high],
            &measures::cells(&comparison.measures),
        ])?;
    }
    Ok(())
}

pub fn write_training_sets(results: &RunResults, writer: &mut RowWriter) -> io::Result<()> {
    let names = ["training_set", "simulations", "mean", "sd", "ci_low", "ci_high", "planned", "planned_held"];
    let counts = ["violations", "time_limits", "fallbacks", "relaxed", "unproven"];
    writer.header(lead_names(&results.design).chain(names).chain(counts))?;
    for runs in &results.runs {
        for replication in &runs.replications {
            let (estimate, counts) = (replication.estimate, &replication.counts);
            writer.row(&[
                &lead_cells(&results.design, runs),
                &cells![
                    replication.set,
                    estimate.count,
                    estimate.mean,
                    estimate.sd,
                    estimate.low,
                    estimate.high
                ],
                &cells![replication.planned, replication.planned_held.map_or(f64::NAN, f64::from)],
                &cells![
                    counts.violations,
                    counts.time_limits,
                    counts.fallbacks,
                    counts.relaxed,
                    counts.unproven
                ],
            ])?;
        }
    }
    Ok(())
}
