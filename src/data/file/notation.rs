//! Reads a table's cells as numbers, in the notation that is given or detected.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use super::detection::{ExpectedRanges, SettledNotation, detect};
use super::dialect::{Dialect, Precedent};
use super::number::{Notation, is_gap, is_number, lone_fraction};
use super::row::TableRow;
use super::table::DataTable;
use crate::error::{Result, refuse};
use crate::text::excerpt;

pub struct NumberReader<'a> {
    table: &'a DataTable,
    dialect: Dialect,
    key: String,
    /// The numbers among `missing_values`.
    codes: Vec<f64>,
    settled: SettledNotation,
    columns: BTreeSet<usize>,
    /// Whether the columns hold a number such as `1 3/4`, so that `3/4` is not a date.
    has_fractions: OnceCell<bool>,
    /// What this file shows about the user's notation, if anything.
    pub precedent: Option<Precedent>,
}

impl<'a> NumberReader<'a> {
    /// `key` is the scenario's table in which the notation can be given.
    pub fn new(
        table: &'a DataTable,
        dialect: &Dialect,
        expected: &ExpectedRanges,
        key: &str,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let stated = dialect.notation();
        let settled = match stated {
            Some(notation) => Some(SettledNotation { notation, reason: format!("as `{key}` sets it") }),
            None => detect(table, dialect, expected, key, notes)?,
        };
        let by_default = Notation { decimal: '.', grouped: dialect.is_grouped() };
        Ok(Self {
            table,
            dialect: dialect.clone(),
            key: key.into(),
            codes: dialect.missing_values.iter().filter_map(|word| word.parse().ok()).collect(),
            precedent: (settled.as_ref())
                .map(|settled| Precedent { notation: settled.notation, is_stated: stated.is_some() }),
            settled: settled.unwrap_or(SettledNotation { notation: by_default, reason: "by default".into() }),
            columns: expected.columns().collect(),
            has_fractions: OnceCell::new(),
        })
    }

    /// A cell's number, or `None` for a gap.
    pub fn read(&self, row: &TableRow, column: usize) -> Result<Option<f64>> {
        let cell = self.table.text(row, column)?;
        if self.dialect.is_listed_gap(cell) {
            return Ok(None);
        }
        let is_typed = row.traits(row.source_column(column)).is_typed;
        let notation = if is_typed { Notation::POINT } else { self.settled.notation };
        if let Some(value) = notation.read(cell) {
            return Ok(Some(value).filter(|value| !self.codes.contains(value)));
        }
        let place = || self.table.place(row, column);
        match lone_fraction(cell) {
            Some(value) if self.has_fractions() => Ok(Some(value)),
            Some(_) => refuse!("{}: `{cell}` may be a fraction or a date; write it with decimals", place()),
            None if is_gap(cell) => Ok(None),
            None if !is_number(cell) => refuse!(
                "{}: `{}` is not a number; if it means \"missing\", list it in `{}.missing_values`",
                place(),
                excerpt(cell),
                self.key
            ),
            None => refuse!(
                "{}: `{}` is not a number where `decimal` is `{}`{}, {}",
                place(),
                excerpt(cell),
                notation.decimal,
                if notation.grouped { "" } else { " and `thousands` is neither `.` nor `,`" },
                self.settled.reason,
            ),
        }
    }

    fn has_fractions(&self) -> bool {
        *self.has_fractions.get_or_init(|| {
            let is_mixed = |cell: &str| cell.contains(' ') && cell.contains('/') && is_number(cell);
            self.table.rows.iter().any(|row| self.columns.iter().any(|&column| is_mixed(row.cell(column))))
        })
    }
}
