//! Every method's measures and the parts of its cost, for people.

use serde::Serialize;

use super::summary::{decimals, lead_texts};
use super::table::{Decimals, TextTable};
use crate::experiment::results::{RunResults, Summary};
use crate::text::printable;

/// Paul Tol's light scheme, so that no part is taken for a method.
const PART_COLOURS: [&str; 9] =
    ["#77aadd", "#ee8866", "#eedd88", "#44bb99", "#ffaabb", "#99ddff", "#bbcc33", "#aaaa00", "#dddddd"];

fn shown_rows(results: &RunResults) -> Vec<&Summary> {
    let points: Vec<usize> = results.shown_points().map(|all| all[0].point).collect();
    results.summaries.iter().filter(|row| points.contains(&results.runs[row.runs].point)).collect()
}

/// The places of the cost's parts among the measures, or those of the others.
fn places(results: &RunResults, cost_parts: bool) -> Vec<usize> {
    let columns = &results.design.measures;
    (0..columns.len()).filter(|&place| columns[place].is_cost_part == cost_parts).collect()
}

fn part_name(column: &str) -> String {
    printable(column.strip_prefix("cost.").unwrap_or(column))
}

/// The means of the cost's parts, or of the measures. It has no rows if there are none.
pub fn table(results: &RunResults, cost_parts: bool) -> TextTable {
    let (mut table, places, rows) = (TextTable::default(), places(results, cost_parts), shown_rows(results));
    let of_costs = decimals(results);
    let of_measure = |&place: &usize| Decimals::of(rows.iter().map(|row| row.measures[place].1.mean), 4);
    let of_measures: Vec<Decimals> = places.iter().map(of_measure).collect();
    for row in rows.iter().filter(|_| !places.is_empty()) {
        let cell = |(&place, own): (&usize, &Decimals)| match &row.measures[place] {
            (name, part) if cost_parts => (part_name(name), of_costs.show(part.mean)),
            (name, measure) if measure.low.is_nan() => (name.clone(), own.show(measure.mean)),
            (name, measure) => (
                name.clone(),
                format!("{} ± {}", own.show(measure.mean), own.show(measure.high - measure.mean)),
            ),
        };
        let mut cells = lead_texts(&results.design, &results.runs[row.runs]);
        if results.design.has_events() {
            cells.push(("event".into(), row.event.as_deref().unwrap_or("all").into()));
        }
        cells.extend(places.iter().zip(&of_measures).map(cell));
        cells.extend(cost_parts.then(|| ("total".into(), of_costs.show(row.cost.mean))));
        table.add(cells);
    }
    table
}

pub fn text(results: &RunResults) -> String {
    let tables = [true, false].map(|cost_parts| table(results, cost_parts));
    tables
        .iter()
        .filter(|table| !table.rows.is_empty())
        .map(TextTable::to_string)
        .collect::<Vec<_>>()
        .join("\n\n")
}

#[derive(Serialize)]
struct BarPart {
    name: String,
    colour: &'static str,
    /// Of the longest bar.
    percent: String,
}

#[derive(Serialize)]
pub struct CostBar {
    label: String,
    parts: Vec<BarPart>,
}

/// A stacked bar for each method. There are none if a part is a gain, which cannot be stacked.
pub fn bars(results: &RunResults) -> Vec<CostBar> {
    let (places, mut rows) = (places(results, true), shown_rows(results));
    rows.retain(|row| row.event.is_none());
    let longest = rows.iter().map(|row| row.cost.mean).fold(0.0, f64::max);
    let percent = |row: &Summary, place: usize| 100.0 * row.measures[place].1.mean / longest;
    // What rounds to no width is the solver's noise around 0.
    let is_drawable =
        |row: &&Summary| places.iter().all(|&place| (-0.005..=100.005).contains(&percent(row, place)));
    if places.is_empty() || places.len() > PART_COLOURS.len() || !rows.iter().all(is_drawable) {
        return Vec::new();
    }
    let bar = |row: &&Summary| {
        let part = |(&place, colour): (&usize, &'static str)| BarPart {
            name: part_name(&row.measures[place].0),
            colour,
            percent: format!("{:.2}", percent(row, place).abs()),
        };
        let point = if row.point.is_empty() { String::new() } else { format!(", {}", row.point) };
        CostBar {
            label: printable(&(results.runs[row.runs].label() + &point)),
            parts: places.iter().zip(PART_COLOURS).map(part).collect(),
        }
    };
    rows.iter().map(bar).collect()
}
