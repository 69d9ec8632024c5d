//! Settles a file's notation of numbers, and reads its cells in it.

use super::dialect::Dialect;
use super::number::{Evidence, Notation, evidence, is_gap, is_number};
use super::row::TableRow;
use super::table::DataTable;
use crate::error::{Result, refuse};
use crate::system::Interval;
use crate::text::{excerpt, number};

pub struct NumberReader<'a> {
    table: &'a DataTable,
    notation: Notation,
    /// Why the notation is what it is.
    reason: String,
}

impl<'a> NumberReader<'a> {
    /// `columns` are those to be read, each with the range in which its numbers are expected.
    /// `key` is the scenario's table in which the notation can be given.
    pub fn new(
        table: &'a DataTable,
        dialect: &Dialect,
        columns: &[(usize, Interval)],
        key: &str,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let (notation, reason) = match given(dialect) {
            Some(notation) => (notation, format!("as `{key}` sets it")),
            None => detect(table, columns, key, notes)?,
        };
        Ok(Self { table, notation, reason })
    }

    /// A cell's number, or `None` for a gap.
    pub fn read(&self, row: &TableRow, column: usize) -> Result<Option<f64>> {
        let cell = row.cell(column);
        let notation = if row.is_typed(column) { Notation::POINT } else { self.notation };
        match notation.read(cell) {
            Some(value) => Ok(Some(value)),
            None if is_gap(cell) => Ok(None),
            None if !is_number(cell) => {
                refuse!("{}: `{}` is not a number", self.table.place(row, column), excerpt(cell))
            }
            None => refuse!(
                "{}: `{}` is not a number where `decimal` is `{}`{}, {}",
                self.table.place(row, column),
                excerpt(cell),
                notation.decimal,
                if notation.grouped { "" } else { " and `thousands` is empty" },
                self.reason,
            ),
        }
    }
}

fn given(dialect: &Dialect) -> Option<Notation> {
    let decimal = match (dialect.decimal, dialect.thousands.as_deref()) {
        (Some(decimal), _) => decimal,
        (None, Some(".")) => ',',
        (None, Some(",")) => '.',
        _ => return None,
    };
    let grouped = matches!(dialect.thousands.as_deref(), None | Some("." | ","));
    Some(Notation { decimal, grouped })
}

fn detect(
    table: &DataTable,
    columns: &[(usize, Interval)],
    key: &str,
    notes: &mut Vec<String>,
) -> Result<(Notation, String)> {
    // For each notation, the cells that only it can read: how many, and the first.
    let mut witnesses: [(usize, Option<(&TableRow, usize)>); 2] = [(0, None); 2];
    let (mut ambiguous, mut fits, mut has_plain) = (None, [true; 2], false);
    let notations = [Notation::POINT, Notation::COMMA];
    for row in &table.rows {
        for &(column, expected) in columns.iter().filter(|column| !row.is_typed(column.0)) {
            match evidence(row.cell(column)) {
                Evidence::Only(notation) => {
                    let witness = &mut witnesses[usize::from(notation == Notation::COMMA)];
                    *witness = (witness.0 + 1, witness.1.or(Some((row, column))));
                }
                Evidence::Ambiguous => {
                    ambiguous = ambiguous.or(Some((row, column)));
                    for (fits, notation) in fits.iter_mut().zip(notations) {
                        *fits &= notation.read(row.cell(column)).is_some_and(|value| expected.holds(value));
                    }
                }
                Evidence::Plain => has_plain = true,
                Evidence::NotANumber => {}
            }
        }
    }
    let most = usize::from(witnesses[1].0 > witnesses[0].0);
    if let Some((row, column)) = witnesses[most].1 {
        return Ok((notations[most], format!("as `{}` in row {} shows", row.cell(column), row.line)));
    }
    let Some((row, column)) = ambiguous else {
        return Ok((Notation::POINT, "by default".into()));
    };
    let (cell, place) = (row.cell(column), table.place(row, column));
    let (mark, other) = if cell.contains('.') { ('.', ',') } else { (',', '.') };
    // Where commas part the cells, a point is a decimal point. One column shows no delimiter.
    if mark == '.' && table.delimiter == Some(b',') && (table.width() > 1 || !has_plain && fits[0]) {
        return Ok((Notation::POINT, "as commas part the cells".into()));
    }
    let (notation, reason) = match (fits, elsewhere(table)) {
        ([true, false], _) => (Notation::POINT, "as only that fits the support"),
        ([false, true], _) => (Notation::COMMA, "as only that fits the support"),
        (_, Some(notation)) => (notation, "as the file's other columns are written"),
        _ => {
            let read = |decimal| number(Notation { decimal, grouped: true }.read(cell).unwrap_or(f64::NAN));
            refuse!(
                "{place}: `{cell}` is ambiguous; set `{key}.decimal = \"{mark}\"` if it means {}, or \
                 `{key}.thousands = \"{mark}\"` if it means {}",
                read(mark),
                read(other),
            )
        }
    };
    notes.push(format!(
        "{place}: `{cell}` is ambiguous, and was read as {}, {reason}; `{key}.decimal` or `{key}.thousands` settles it",
        number(notation.read(cell).unwrap_or(f64::NAN)),
    ));
    Ok((notation, reason.into()))
}

/// The notation of all the cells in the file that allow only one, if they agree.
fn elsewhere(table: &DataTable) -> Option<Notation> {
    let cells =
        table.rows.iter().flat_map(|row| row.cells().enumerate().filter(|cell| !row.is_typed(cell.0)));
    let mut notations = cells.filter_map(|(_, cell)| match evidence(cell) {
        Evidence::Only(notation) => Some(notation),
        _ => None,
    });
    let first = notations.next()?;
    notations.all(|notation| notation == first).then_some(first)
}
