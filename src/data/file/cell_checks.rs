//! Where the numbers that were read may differ from those that the user sees or means.

use std::collections::BTreeSet;

use super::affix::UnitSign;
use super::dialect::Dialect;
use super::number::{Notation, unit_sign};
use super::row::{CellTraits, SavedResult, TableRow};
use super::table::DataTable;
use crate::error::{Result, refuse};
use crate::text::{counted, excerpt};

/// `quantities` has the columns of each disturbance, control or state.
pub fn check_cells(
    table: &DataTable,
    rows: &[&TableRow],
    quantities: &[BTreeSet<usize>],
    dialect: &Dialect,
    key: &str,
    notes: &mut Vec<String>,
) -> Result<()> {
    for columns in quantities {
        notes.extend(mixed_units(table, rows, columns)?);
    }
    if table.sheet.is_none() {
        return Ok(());
    }
    let columns: BTreeSet<usize> = quantities.iter().flatten().copied().collect();
    let first = |is_match: fn(CellTraits) -> bool| {
        let (row, column) = cells(rows, &columns).find(|(row, column)| is_match(row.traits(*column)))?;
        Some(table.place(row, column))
    };
    if let Some(place) = first(|traits| traits.formula == Some(SavedResult::Doubtful)) {
        notes.push(format!(
            "{place}: the results saved with this and other formulas may be stale or placeholders; open \
             the file in a spreadsheet, recalculate it and save it"
        ));
    }
    if let Some(place) = first(|traits| traits.merged.is_some()) {
        notes.push(format!(
            "{place}: the number in merged cells is read in full for each row and column that they span"
        ));
    }
    if dialect.skips_hidden.is_none() {
        notes.extend(hidden_note(table, rows, &columns, key));
    }
    Ok(())
}

fn cells<'a>(
    rows: &[&'a TableRow],
    columns: &BTreeSet<usize>,
) -> impl Iterator<Item = (&'a TableRow, usize)> {
    rows.iter().flat_map(|&row| columns.iter().map(move |&column| (row, column)))
}

/// Refuses two currencies, and warns of percentages among numbers that may lack their sign.
fn mixed_units(table: &DataTable, rows: &[&TableRow], columns: &BTreeSet<usize>) -> Result<Option<String>> {
    let mut units =
        cells(rows, columns).filter_map(|(row, column)| Some((row, column, unit_sign(row.cell(column))?)));
    let Some((first_row, first_column, unit)) = units.next() else {
        return Ok(None);
    };
    let compared = |row: &TableRow, column: usize| {
        let (cell, first) = (excerpt(row.cell(column)), excerpt(first_row.cell(first_column)));
        format!(
            "{}: `{cell}` is not in the unit of `{first}` in row {}",
            table.place(row, column),
            first_row.line
        )
    };
    if let Some((row, column, _)) = units.find(|&(_, _, other)| other != unit) {
        refuse!("{}", compared(row, column));
    }
    let lacks_sign = |&(row, column): &(&TableRow, usize)| {
        let cell = row.cell(column);
        let value = Notation::POINT.read(cell).or_else(|| Notation::COMMA.read(cell));
        unit_sign(cell).is_none() && value.is_some_and(|value| value != 0.0)
    };
    let unsigned = cells(rows, columns).find(lacks_sign).filter(|_| !matches!(unit, UnitSign::Currency(_)));
    Ok(unsigned.map(|(row, column)| format!("{}, and is read as it stands", compared(row, column))))
}

fn hidden_note(
    table: &DataTable,
    rows: &[&TableRow],
    columns: &BTreeSet<usize>,
    key: &str,
) -> Option<String> {
    let hidden_rows =
        rows.iter().filter(|row| columns.iter().any(|&column| row.traits(column).is_row_hidden));
    let lines: Vec<usize> = hidden_rows.map(|row| row.line).collect();
    let is_hidden = |&&column: &&usize| rows.iter().any(|row| row.traits(column).is_column_hidden);
    let labels: Vec<String> = columns.iter().filter(is_hidden).map(|&column| table.label(column)).collect();
    let mut parts = Vec::new();
    if !lines.is_empty() {
        parts.push(format!("{} ({})", counted(lines.len(), "hidden or filtered row"), listed_runs(&lines)));
    }
    if !labels.is_empty() {
        parts.push(format!("{} ({})", counted(labels.len(), "hidden column"), labels.join(", ")));
    }
    (!parts.is_empty()).then(|| {
        format!(
            "{}: the data include {}; `{key}.hidden = \"skip\"` leaves out what is hidden, and \"read\" \
             confirms it",
            table.name,
            parts.join(" and ")
        )
    })
}

/// Rising numbers as "2 to 5, 9", cut short where there are many runs.
pub fn listed_runs(numbers: &[usize]) -> String {
    const MOST: usize = 8;
    let describe = |(index, run): (usize, &[usize])| match run {
        _ if index == MOST => "…".into(),
        [first, .., last] => format!("{first} to {last}"),
        _ => run[0].to_string(),
    };
    numbers
        .chunk_by(|a, b| a + 1 == *b)
        .take(MOST + 1)
        .enumerate()
        .map(describe)
        .collect::<Vec<_>>()
        .join(", ")
}
