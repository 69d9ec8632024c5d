//! A table for people, on a terminal or in the report.

use std::fmt;

use comfy_table::{CellAlignment, presets};
use serde::Serialize;

use crate::simulate::Estimate;
use crate::text;

#[derive(Debug, Clone, Default, Serialize)]
pub struct TextTable {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl TextTable {
    /// Adds a row of named cells. Every row has the same names.
    pub fn add<N: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = (N, String)>) {
        let clean = |(name, cell): (N, String)| (text::printable(name.as_ref()), text::printable(&cell));
        let (header, row) = cells.into_iter().map(clean).unzip();
        self.header = header;
        self.rows.push(row);
    }

    /// Removes a column if it says nothing but `usual`.
    pub fn drop_if_all(&mut self, name: &str, usual: &str) {
        let column = self.header.iter().rposition(|known| known == name);
        if let Some(column) = column.filter(|&column| self.rows.iter().all(|row| row[column] == usual)) {
            self.header.remove(column);
            self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
        }
    }
}

impl fmt::Display for TextTable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = comfy_table::Table::new();
        table.load_style(presets::NOTHING).set_header(&self.header).add_rows(&self.rows);
        for (index, column) in table.column_iter_mut().enumerate() {
            let is_number = |row: &Vec<String>| {
                row[index].starts_with(|first: char| first.is_ascii_digit() || first == '-')
            };
            column.set_padding((0, 2));
            if self.rows.iter().all(is_number) {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        formatter.write_str(&table.trim_fmt())
    }
}

/// Formats numbers with the decimals that suit the largest of them, so that columns line up.
#[derive(Debug, Clone, Copy)]
pub struct Decimals(usize);

impl Decimals {
    pub fn of(values: impl IntoIterator<Item = f64>, digits: i32) -> Self {
        let largest = values
            .into_iter()
            .filter(|value| value.is_finite())
            .fold(0.0, |most: f64, value| most.max(value.abs()));
        Self(if largest < crate::tolerance::SHOWN_AS_ZERO {
            0
        } else {
            (digits - 1 - largest.log10().floor() as i32).clamp(0, 15) as usize
        })
    }

    pub fn show(self, value: f64) -> String {
        let text = format!("{value:.*}", self.0);
        match text.strip_prefix('-') {
            _ if !value.is_finite() => "-".into(),
            Some(zero) if zero.chars().all(|digit| matches!(digit, '0' | '.')) => zero.into(),
            _ => text,
        }
    }

    /// Such as "1.2 to 3.4", if the estimate has an interval.
    pub fn interval(self, estimate: Estimate) -> Option<String> {
        (!estimate.low.is_nan())
            .then(|| format!("{} to {}", self.show(estimate.low), self.show(estimate.high)))
    }
}
