//! Which rows are read.

use std::collections::{BTreeSet, HashSet};
use std::ops::RangeInclusive;

use super::number::with_ascii_digits;
use super::request::{EventFilter, FileRequest, RowCondition};
use super::row::{TableRow, fold};
use super::table::DataTable;
use crate::error::{Result, refuse};
use crate::text::{counted, excerpt, suggestion};

/// The values of a column among which a misspelt one is looked for.
const SUGGESTED_VALUES: usize = 1_000;

#[derive(Clone, Copy)]
pub struct NumberedRow<'a> {
    pub row: &'a TableRow,
    /// As the key `rows` counts it.
    pub number: usize,
}

/// The rows that meet every condition.
pub fn matching_rows<'a>(
    table: &'a DataTable,
    filter: &[RowCondition],
    notes: &mut Vec<String>,
) -> Result<Vec<NumberedRow<'a>>> {
    let mut rows: Vec<&TableRow> = table.rows.iter().collect();
    for RowCondition { column, values, key } in filter {
        let column = table.column_or_number(column, &format!("`{key}` names it"))?;
        let cells = rows.iter().map(|row| table.text(row, column)).collect::<Result<Vec<_>>>()?;
        let mut is_kept = vec![false; rows.len()];
        for value in values {
            let is_exact = cells.contains(&value.as_str());
            let is_match = |cell: &str| if is_exact { cell == value } else { is_near(value, cell) };
            if !cells.iter().any(|cell| is_match(cell)) {
                let others =
                    BTreeSet::from_iter(cells.iter().filter(|cell| !cell.is_empty()).take(SUGGESTED_VALUES));
                let (label, nearest) = (table.label(column), suggestion(value, others));
                refuse!(
                    "`{key}`: no row of {} has `{}` in the column {label}{nearest}",
                    table.name,
                    excerpt(value)
                );
            }
            is_kept.iter_mut().zip(&cells).for_each(|(is_kept, cell)| *is_kept |= is_match(cell));
        }
        let (wanted, mut compared) =
            (Vec::from_iter(values.iter().map(|value| bare_spelling(value))), HashSet::new());
        let is_lookalike = |&place: &usize| {
            !is_kept[place]
                && compared.insert(cells[place])
                && cells[place].contains(char::is_alphabetic)
                && wanted.contains(&bare_spelling(cells[place]))
        };
        if let Some(place) = (0..cells.len()).find(is_lookalike) {
            notes.push(format!(
                "{}: `{}` is spelt otherwise than in `{key}`, so the row is left out; a list of values there takes both",
                table.place(rows[place], column),
                excerpt(cells[place])
            ));
        }
        // A pivot table names a group only in its first row.
        if let Some(place) =
            (1..cells.len()).find(|&place| is_kept[place - 1] && !is_kept[place] && cells[place].is_empty())
        {
            notes.push(format!(
                "{}: the cell is empty, so `{key}` leaves out this row and any like it",
                table.place(rows[place], column)
            ));
        }
        rows = rows.into_iter().zip(is_kept).filter_map(|(row, is_kept)| is_kept.then_some(row)).collect();
    }
    Ok((1..).zip(rows).map(|(number, row)| NumberedRow { row, number }).collect())
}

/// Only the letters and digits, whatever their case and width.
fn bare_spelling(text: &str) -> String {
    with_ascii_digits(text)
        .chars()
        .filter(|letter| letter.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

fn is_near(label: &str, cell: &str) -> bool {
    match (label.parse::<f64>(), cell.parse::<f64>()) {
        (Ok(label), Ok(cell)) => label == cell,
        _ => fold(label) == fold(cell),
    }
}

/// The numbers of the rows that the key `rows` picks among `count`.
pub fn picked_numbers(
    table: &DataTable,
    request: &FileRequest,
    count: usize,
) -> Result<RangeInclusive<usize>> {
    let numbers = request.rows.clone().unwrap_or(1..=count);
    if *numbers.end() > count {
        let which = if count < table.rows.len() { " that `where` picks" } else { "" };
        refuse!(
            "`{}.rows` goes to {}, but {} has {} of data{which}",
            request.key,
            numbers.end(),
            table.name,
            counted(count, "row")
        );
    }
    Ok(numbers)
}

/// Tells the rows of one event from those of the others.
pub struct EventRows<'a> {
    table: &'a DataTable,
    labels: &'a [String],
    own: &'a str,
    pub column: usize,
}

impl<'a> EventRows<'a> {
    /// `None` if the rows are not split.
    pub fn new(table: &'a DataTable, request: &'a FileRequest) -> Result<Option<Self>> {
        let Some(EventFilter { column, label }) = &request.event else {
            return Ok(None);
        };
        let column = table.column_or_number(column, &format!("`{}.event_column` names it", request.key))?;
        Ok(Some(Self { table, labels: &request.event_labels, own: label, column }))
    }

    pub fn holds(&self, row: &TableRow) -> Result<bool> {
        let cell = self.table.text(row, self.column)?;
        let exact = self.labels.iter().find(|label| *label == cell);
        let Some(label) = exact.or_else(|| self.labels.iter().find(|label| is_near(label, cell))) else {
            let (place, nearest) = (self.table.place(row, self.column), suggestion(cell, self.labels));
            refuse!("{place}: `{}` is not the name or the `label` of an event{nearest}", excerpt(cell));
        };
        Ok(label == self.own)
    }
}
