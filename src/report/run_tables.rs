//! The tables of a run, other than its summary.

use std::io;

use super::dates::{self, SPAN_COLUMNS, STAGE_COLUMN, time_cells};
use super::measures;
use super::rows::{ResultCell, RowWriter, cells};
use super::summary::{lead_cells, lead_columns, lead_names};
use crate::experiment::design::StudyDesign;
use crate::experiment::results::{Comparison, MethodRuns, Replication, RunResults};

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
    let rows: Vec<Comparison> = results.comparisons().collect();
    let table = lead_columns(&results.design, |row: &Comparison| &results.runs[row.runs])
        .with("baseline_method", |row| row.baseline_method.as_str())
        .with("baseline_segments", |row| row.baseline_segments)
        .with_estimate("mean_difference", |row| row.difference);
    measures::add_columns(table, &results.design, ".mean_difference", |row| &row.measures)
        .write(&rows, writer)
}

pub fn write_training_sets(results: &RunResults, writer: &mut RowWriter) -> io::Result<()> {
    let rows = results.runs.iter().flat_map(|runs| runs.replications.iter().map(move |set| (runs, set)));
    lead_columns(&results.design, |(runs, _): (&MethodRuns, &Replication)| runs)
        .with("training_set", |(_, set)| set.set)
        .with_estimate("mean", |(_, set)| set.estimate)
        .with("planned", |(_, set)| set.planned)
        .with("planned_held", |(_, set)| set.planned_held.map(f64::from))
        .with("violations", |(_, set)| set.counts.violations)
        .with("time_limits", |(_, set)| set.counts.time_limits)
        .with("fallbacks", |(_, set)| set.counts.fallbacks)
        .with("relaxed", |(_, set)| set.counts.relaxed)
        .with("unproven", |(_, set)| set.counts.unproven)
        .write(rows, writer)
}
