//! A catalogue's results item by item: the CSV files, and the report's table and plots.

use std::io;

use serde_json::{Value, json};

use super::dates::{STAGE_COLUMN, time_cells};
use super::figure::{Axis, Figure, Mark, Panel, Style, days};
use super::finding::best;
use super::rows::{ResultCell, RowWriter, cells};
use super::summary::{lead_cells, lead_names};
use crate::control::MethodKind;
use crate::experiment::catalogue::{ItemResults, ItemRuns};
use crate::experiment::results::RunResults;
use crate::scenario::catalogue::label;
use crate::text::{excerpt, printable};

/// The items whose paths the report draws.
const PLOTTED: usize = 6;

fn key_cells(key: Option<&[String]>, count: usize) -> Vec<ResultCell> {
    (0..count).map(|place| key.map_or("", |key| key[place].as_str()).into()).collect()
}

pub fn write_items(results: &RunResults, writer: &mut RowWriter) -> io::Result<()> {
    let (design, Some(items)) = (&results.design, &results.items) else { return Ok(()) };
    let measures = items.measures.iter().map(|&place| design.measures[place].name.as_str());
    writer.header(
        lead_names(design).chain(design.item_keys.iter().map(String::as_str)).chain(["cost"]).chain(measures),
    )?;
    for (method, runs) in results.runs.iter().enumerate() {
        let lead = lead_cells(design, runs);
        for item in &items.items {
            let record = &item.by_method[method];
            let measures: Vec<ResultCell> =
                items.measures.iter().map(|&place| record.unit.measures[place].into()).collect();
            writer.row(&[
                &lead,
                &key_cells(Some(&item.key), item.key.len()),
                &cells![record.cost()],
                &measures,
            ])?;
        }
    }
    Ok(())
}

pub fn write_trajectories(results: &RunResults, writer: &mut RowWriter) -> io::Result<()> {
    let (design, Some(items)) = (&results.design, &results.items) else { return Ok(()) };
    let names =
        design.item_keys.iter().chain(&design.disturbances).chain(&design.controls).chain(&design.states);
    let last = ["cost", "violation", "status", "violation.constraint"].into_iter().chain(STAGE_COLUMN);
    writer.header(
        lead_names(design).chain(["simulation", "stage"]).chain(names.map(String::as_str)).chain(last),
    )?;
    let times: Vec<_> =
        (0..design.points[0].horizon).map(|stage| time_cells(design, 0, 0, &[stage])).collect();
    for (method, runs) in results.runs.iter().enumerate() {
        let (lead, mut numbers) = (lead_cells(design, runs), Vec::new());
        for (key, record) in items.records(method) {
            let (key, unit) = (key_cells(key, design.item_keys.len()), &record.unit);
            for (stage, row) in unit.rows.chunks(design.row_length()).enumerate() {
                numbers.clear();
                numbers.extend(row.iter().copied().map(ResultCell::from));
                let outcome = cells![unit.statuses[stage].to_string(), unit.violated_constraint(stage)];
                writer.row(&[&lead, &cells![1, stage + 1], &key, &numbers, &outcome, &times[stage]])?;
            }
        }
    }
    Ok(())
}

/// The place of the method that the table leads with, and of the best rule beside it.
fn compared(results: &RunResults) -> (usize, Option<usize>) {
    let place = |is_rule: bool| {
        let found =
            best(results.runs.iter().filter(|runs| (runs.method.kind == MethodKind::Rule) == is_rule))?;
        results.runs.iter().position(|runs| std::ptr::eq(runs, found))
    };
    place(false).map_or((place(true).unwrap_or(0), None), |method| (method, place(true)))
}

fn by_cost(items: &ItemResults, method: usize) -> Vec<&ItemRuns> {
    let mut sorted: Vec<&ItemRuns> = items.items.iter().collect();
    sorted.sort_by(|a, b| b.by_method[method].cost().total_cmp(&a.by_method[method].cost()));
    sorted
}

/// The report's table, as JSON that is safe inside a `script` element. The page's own script draws it.
pub fn table(results: &RunResults) -> Option<String> {
    let (design, items, (method, rule)) = (&results.design, results.items.as_ref()?, compared(results));
    let names = results.runs.iter().map(|runs| format!("cost with {}", runs.method.name));
    let saving = rule.map(|rule| format!("saving against {}", results.runs[rule].method.name));
    let measures = items.measures.iter().map(|&place| design.measures[place].name.clone());
    let header: Vec<String> =
        design.item_keys.iter().cloned().chain(names).chain(saving).chain(measures).collect();
    let row = |item: &ItemRuns| -> Vec<Value> {
        let own = &item.by_method[method];
        let numbers = (item.by_method.iter().map(|record| record.cost()))
            .chain(rule.map(|rule| item.by_method[rule].cost() - own.cost()))
            .chain(items.measures.iter().map(|&place| own.unit.measures[place]));
        let rounded = |number: f64| json!(format!("{number:.5e}").parse::<f64>().ok());
        item.key.iter().map(|cell| json!(cell)).chain(numbers.map(rounded)).collect()
    };
    let rows: Vec<Vec<Value>> = by_cost(items, method).into_iter().map(row).collect();
    let table = json!({ "header": header, "keys": design.item_keys.len(), "sorted": design.item_keys.len() + method, "rows": rows });
    Some(table.to_string().replace('<', "\\u003c"))
}

/// For each of the costliest items, a row of panels: its disturbances, controls and states.
pub fn costliest(results: &RunResults) -> Option<Figure> {
    let (design, items, (method, _)) = (&results.design, results.items.as_ref()?, compared(results));
    let places: Vec<f64> = (0..design.points[0].horizon)
        .filter_map(|stage| Some(days(design.time(0, 0, stage)?.moment)))
        .collect();
    let (names, mut panels) =
        (design.disturbances.iter().chain(&design.controls).chain(&design.states), Vec::new());
    for item in by_cost(items, method).into_iter().take(PLOTTED) {
        let own =
            names.clone().enumerate().filter(|&(column, _)| !item.by_method[0].unit.rows[column].is_nan());
        for (count, (column, name)) in own.enumerate() {
            let line = |method: usize| {
                let values =
                    item.by_method[method].unit.rows.iter().skip(column).step_by(design.row_length());
                let points: Vec<_> = places.iter().copied().zip(values.copied()).collect();
                if points.len() > 1 { Mark::Line(points) } else { Mark::Dots(points) }
            };
            let marks = match column < design.disturbances.len() {
                true => vec![(Style::OBSERVED, line(0))],
                false => results
                    .runs
                    .iter()
                    .enumerate()
                    .rev()
                    .map(|(method, runs)| (Style::of(&runs.method), line(method)))
                    .collect(),
            };
            let x = Axis::dates("", !design.time(0, 0, 0)?.has_time_of_day);
            panels.push(Panel {
                title: excerpt(&label(&item.key)),
                x,
                y: Axis::numbers(name).including([0.0]),
                marks,
                starts_row: count == 0,
            });
        }
    }
    let legend =
        results.runs.iter().map(|runs| (printable(&runs.label()), Style::of(&runs.method))).collect();
    let caption = "States are at the end of each stage.".into();
    Some(Figure { legend, caption, panels, panel_width: 190.0, panel_height: 160.0, ..Figure::default() })
}
