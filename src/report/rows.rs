//! Rows of results, as CSV or in memory. In CSV, numbers read back exactly and no text runs as a formula.

use std::io::{self, Write};

use serde_json::Value;

use crate::scenario::{ColumnValues, Columns, value_text};
use crate::text;

#[derive(Debug, Clone)]
pub enum ResultCell {
    Count(usize),
    /// NaN, which stands for "none", is an empty cell.
    Number(f64),
    /// A sweep's value, which is written as it was given.
    Swept(serde_json::Number),
    Text(String),
}

impl ResultCell {
    fn text(&self) -> String {
        match self {
            Self::Count(count) => count.to_string(),
            Self::Number(number) if number.is_nan() => String::new(),
            Self::Number(number) => text::exact(*number),
            Self::Swept(number) => number.to_string(),
            Self::Text(text) => text.clone(),
        }
    }

    /// `buffer` is room for a text that has to be made.
    fn csv_text<'a>(&'a self, buffer: &'a mut String) -> &'a str {
        buffer.clear();
        match self {
            // Spreadsheets take a leading apostrophe to mean "text", even past white space.
            Self::Text(text)
                if text.starts_with(['\t', '\r', '\n'])
                    || text.trim_start().starts_with(['=', '+', '-', '@']) =>
            {
                buffer.extend(["'", text]);
            }
            Self::Text(text) => return text,
            Self::Number(number) if !number.is_nan() => text::push_exact(buffer, *number),
            Self::Count(count) => buffer.push_str(itoa::Buffer::new().format(*count)),
            _ => buffer.push_str(&self.text()),
        }
        buffer
    }

    /// A column starts as integers, and widens to numbers or texts when a cell needs that.
    fn push_to(&self, column: &mut ColumnValues) {
        let (integer, number) = match self {
            Self::Count(count) => (Some(*count as i64), Some(*count as f64)),
            Self::Number(number) => (None, Some(number + 0.0)),
            Self::Swept(number) => (number.as_i64(), number.as_f64()),
            Self::Text(_) => (None, None),
        };
        match (&mut *column, integer, number) {
            (ColumnValues::Integers(values), Some(integer), _) => values.push(integer),
            (ColumnValues::Integers(values), _, Some(number)) => {
                *column =
                    ColumnValues::Numbers(values.iter().map(|&value| value as f64).chain([number]).collect());
            }
            (ColumnValues::Numbers(values), _, Some(number)) => values.push(number),
            (ColumnValues::Texts(values), ..) => values.push(self.text()),
            _ => {
                *column = ColumnValues::Texts(
                    (0..column.len()).map(|row| column.text(row)).chain([self.text()]).collect(),
                )
            }
        }
    }
}

impl From<&str> for ResultCell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for ResultCell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<f64> for ResultCell {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<usize> for ResultCell {
    fn from(count: usize) -> Self {
        Self::Count(count)
    }
}

impl From<Option<f64>> for ResultCell {
    fn from(number: Option<f64>) -> Self {
        Self::Number(number.unwrap_or(f64::NAN))
    }
}

impl From<&Value> for ResultCell {
    fn from(value: &Value) -> Self {
        value.as_number().map_or_else(|| value_text(value).into(), |number| Self::Swept(number.clone()))
    }
}

/// An array of cells, from values of any type that makes one.
macro_rules! cells {
    ($($value:expr),* $(,)?) => { [$($crate::report::rows::ResultCell::from($value)),*] };
}
pub(crate) use cells;

pub enum RowWriter<'a> {
    Csv(Box<csv::Writer<&'a mut dyn Write>>),
    Memory { names: &'a mut Vec<String>, columns: &'a mut Vec<ColumnValues> },
}

impl RowWriter<'_> {
    pub fn header<'n>(&mut self, header: impl IntoIterator<Item = &'n str>) -> io::Result<()> {
        if let Self::Memory { names, columns } = self {
            names.extend(header.into_iter().map(String::from));
            columns.resize(names.len(), ColumnValues::Integers(Vec::new()));
            return Ok(());
        }
        self.row(&[&header.into_iter().map(ResultCell::from).collect::<Vec<_>>()])
    }

    /// One row, from runs of cells.
    pub fn row(&mut self, parts: &[&[ResultCell]]) -> io::Result<()> {
        if crate::workers::is_cancelled() {
            return Err(io::Error::other("interrupted"));
        }
        let cells = parts.iter().copied().flatten();
        match self {
            Self::Csv(writer) => {
                let mut buffer = String::with_capacity(32);
                let written =
                    cells.into_iter().try_for_each(|cell| writer.write_field(cell.csv_text(&mut buffer)));
                written.and_then(|()| writer.write_record(None::<&[u8]>)).map_err(|error| {
                    match error.into_kind() {
                        csv::ErrorKind::Io(error) => error,
                        other => io::Error::other(format!("{other:?}")),
                    }
                })
            }
            Self::Memory { columns, .. } => {
                cells.zip(columns.iter_mut()).for_each(|(cell, column)| cell.push_to(column));
                Ok(())
            }
        }
    }
}

pub fn to_csv(out: &mut dyn Write, fill: impl FnOnce(&mut RowWriter) -> io::Result<()>) -> io::Result<()> {
    let mut writer = RowWriter::Csv(Box::new(csv::Writer::from_writer(out)));
    fill(&mut writer)?;
    match writer {
        RowWriter::Csv(mut writer) => writer.flush(),
        RowWriter::Memory { .. } => Ok(()),
    }
}

pub fn to_columns(fill: impl FnOnce(&mut RowWriter) -> io::Result<()>) -> Option<Columns> {
    let (mut names, mut columns) = (Vec::new(), Vec::new());
    fill(&mut RowWriter::Memory { names: &mut names, columns: &mut columns }).ok()?;
    Some(names.iter().zip(columns).fold(Columns::default(), |table, (name, values)| table.with(name, values)))
}
