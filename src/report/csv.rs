//! CSV in which numbers read back exactly and no text runs as a formula.

use std::io::{self, Write};

use serde_json::Value;

use crate::scenario::value_text;
use crate::text;

#[derive(Debug, Clone)]
pub struct Cell(String);

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        // Spreadsheets take a leading apostrophe to mean "text", even past white space.
        let is_formula =
            text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(['=', '+', '-', '@']);
        Self(if is_formula { format!("'{text}") } else { text.into() })
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

/// NaN, which stands for "none", is an empty cell.
impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self(if number.is_nan() { String::new() } else { text::exact(number) })
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Self(count.to_string())
    }
}

impl From<&Value> for Cell {
    fn from(value: &Value) -> Self {
        if value.is_number() { Self(value.to_string()) } else { value_text(value).into() }
    }
}

/// An array of cells, from values of any type that makes one.
macro_rules! cells {
    ($($value:expr),* $(,)?) => { [$($crate::report::csv::Cell::from($value)),*] };
}
pub(crate) use cells;

pub struct Writer<'a>(csv::Writer<&'a mut dyn Write>);

impl<'a> Writer<'a> {
    pub fn new<'n>(out: &'a mut dyn Write, header: impl IntoIterator<Item = &'n str>) -> io::Result<Self> {
        let mut writer = Self(csv::Writer::from_writer(out));
        writer.row(&[&header.into_iter().map(Cell::from).collect::<Vec<_>>()])?;
        Ok(writer)
    }

    /// One row, from runs of cells.
    pub fn row(&mut self, parts: &[&[Cell]]) -> io::Result<()> {
        let cells = parts.iter().copied().flatten().map(|cell| &cell.0);
        self.0.write_record(cells).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}
