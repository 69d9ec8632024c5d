//! The `wide` layout: a row is a trajectory, and the columns of its stages may have to be found.

use super::collector::Collector;
use super::header::is_index_name;
use super::number::{is_bare_number, is_number};
use super::row::{TableRow, fold};
use super::table::DataTable;
use super::unread::is_weight_name;
use crate::text::counted;

const PERIODS: [&str; 19] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec", "mon", "tue", "wed",
    "thu", "fri", "sat", "sun",
];

pub fn read<'a>(
    collector: &mut Collector<'a>,
    rows: &[&'a TableRow],
    notes: &mut Vec<String>,
) -> crate::error::Result<()> {
    let request = collector.request;
    let no_absence = |_| String::new();
    if request.training_period().is_none() {
        return rows.iter().try_for_each(|&row| collector.add(request.horizon, |_| Some(row), no_absence));
    }
    let (width, mut short) = (collector.request.disturbances.len().max(1), Vec::new());
    for &row in rows {
        let is_blank = |&&column: &&usize| {
            row.cell(row.source_column(column)).is_empty() && !row.is_uncalculated(column)
        };
        let blanks = collector.columns.iter().rev().take_while(is_blank).count();
        let stages = (collector.columns.len() - blanks).div_ceil(width).max(1);
        short.extend((blanks >= width).then_some(row.line));
        collector.add(stages, |_| Some(row), no_absence)?;
    }
    if let Some(first) = short.first() {
        notes.push(format!(
            "{}: empty cells at the end of {}, the first being row {first}, are taken to end the trajectory",
            collector.table.name,
            counted(short.len(), "row")
        ));
    }
    Ok(())
}

/// The columns `NAME_1`, `NAME_2` and so on, if the header has one for each stage. Without a `horizon`,
/// all that there are.
pub fn numbered(table: &DataTable, name: &str, horizon: Option<usize>) -> Option<Vec<usize>> {
    let column = |stage: usize| table.optional_column(&format!("{name}{stage}")).ok().flatten();
    let first = usize::from(column(0).is_none());
    match horizon {
        Some(horizon) => (first..first + horizon).map(column).collect(),
        None => {
            Some((first..).map_while(column).collect()).filter(|columns: &Vec<usize>| !columns.is_empty())
        }
    }
}

/// The first `horizon` columns of numbers after the index columns, or why it is unclear which. Without
/// a `horizon`, all of them.
pub fn unnamed(
    table: &DataTable,
    disturbance: &str,
    horizon: Option<usize>,
    event_column: Option<usize>,
) -> Result<Vec<usize>, String> {
    let has =
        |column: usize, is_value: fn(&str) -> bool| table.rows.iter().any(|row| is_value(row.cell(column)));
    let is_index = |&column: &usize| {
        (table.has_header() && is_index_name(table.header.cell(column))) || !has(column, is_number)
    };
    let is_candidate = |&column: &usize| {
        let name = table.header.cell(column);
        Some(column) != event_column && (!is_weight_name(name) || fold(name) == fold(disturbance))
    };
    let columns = (0..table.width()).filter(is_candidate).skip_while(is_index);
    let is_used = |&column: &usize| {
        !table.header.cell(column).is_empty() || table.rows.iter().any(|row| !row.cell(column).is_empty())
    };
    let mut columns: Vec<usize> = columns.filter(is_used).collect();
    let (takes_all, horizon) = (horizon.is_none(), horizon.unwrap_or(1));
    if takes_all && columns.is_empty() {
        return Err("has no columns of numbers".into());
    }
    if columns.len() < horizon {
        return Err(format!(
            "has {} of numbers, and the horizon is {horizon}",
            counted(columns.len(), "column")
        ));
    }
    let kind = |column: usize| {
        let name = fold(table.header.cell(column));
        match PERIODS.iter().any(|period| name.starts_with(period)) {
            true => "period".into(),
            false if is_number(table.header.cell(column)) => String::new(),
            false => name.replace(|letter: char| letter.is_ascii_digit(), ""),
        }
    };
    // A price, a share or a flag may stand before stages that are bare numbers.
    let is_attribute =
        |&&column: &&usize| !has(column, is_bare_number) || (table.has_header() && is_index(&column));
    let attributes = columns.iter().take_while(is_attribute).count();
    if columns.len() >= attributes + horizon
        && (!table.has_header() || kind(columns[0]) != kind(columns[attributes]))
    {
        columns.drain(..attributes);
    }
    // With columns to spare, the first may be an index under a name that is not known here.
    let is_count = !table.has_header() && table.rows.len() > 1 && table.counts_rows(columns[0]);
    if columns.len() > horizon && (kind(columns[0]) != kind(columns[1]) || is_count) {
        return Err("has more columns than stages, and it is unclear where the stages start".into());
    }
    if !takes_all {
        columns.truncate(horizon);
    } else if let Some(&other) = columns.iter().find(|&&column| kind(column) != kind(columns[0])) {
        return Err(format!("has the column {}, which may not be a stage", table.label(other)));
    }
    Ok(columns)
}
