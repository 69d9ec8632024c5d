//! A file as rows of cells under a header.

use std::ops::Range;

use jiff::civil::Date;

use super::dialect::Dialect;
use super::header::{PREVIEW, TableStart};
use super::number::integer_in;
use super::row::TableRow;
use super::{delimited, overflow, workbook};
use crate::error::{Error, Result, refuse};
use crate::text::{excerpt, suggestion};

const RECALCULATE: &str = "open the file in a spreadsheet, recalculate it and save it";

#[derive(Debug, Clone, Default)]
pub struct DataTable {
    /// The file, and the sheet in it, for messages.
    pub name: String,
    /// Has no cells if the file starts with its numbers.
    pub header: TableRow,
    /// The rows below the header that are not empty.
    pub rows: Vec<TableRow>,
    /// `None` for a workbook.
    pub delimiter: Option<u8>,
    /// `None` for a text file.
    pub sheet: Option<String>,
    /// Day 0 of a workbook's serial numbers, if it says.
    pub epoch: Option<Date>,
    /// A sentence on the sheets that were passed over, in case the data are there.
    other_sheets: String,
    is_encoding_assumed: bool,
    /// Whether a column gives each row its stage, so that empty rows mean nothing.
    pub has_numbered_stages: bool,
}

impl DataTable {
    /// Reads a file whose header is expected to name the `wanted` columns of numbers.
    pub fn parse(name: &str, bytes: &[u8], dialect: &Dialect, wanted: &[String]) -> Result<Self> {
        let mut table = Self::parse_rows(name, bytes, dialect, wanted).map_err(|error| error.within(name))?;
        if table.rows.is_empty() {
            refuse!("{name} is empty{}", table.other_sheets);
        }
        let start = TableStart::find(&table.rows, wanted);
        table.header = start.header.map(|at| table.rows[at].clone()).unwrap_or_default();
        table.rows.drain(..start.data);
        let model = if table.has_header() { Some(&table.header) } else { table.rows.first() };
        if let (Some(model), Some(delimiter)) = (model.cloned(), table.delimiter) {
            overflow::settle(&mut table.rows, &model, delimiter, dialect)
                .map_err(|error| Error::Input(format!("{name}, {error}")))?;
        }
        Ok(table)
    }

    fn parse_rows(name: &str, bytes: &[u8], dialect: &Dialect, wanted: &[String]) -> Result<Self> {
        if workbook::is_workbook(bytes) {
            let sheet = workbook::read(bytes, dialect, wanted)?;
            return Ok(Self {
                name: format!("{name}, sheet `{}`", excerpt(&sheet.name)),
                rows: sheet.rows,
                sheet: Some(sheet.name),
                epoch: sheet.epoch,
                other_sheets: sheet.others,
                ..Self::default()
            });
        }
        let text = delimited::read(bytes, dialect, wanted)?;
        Ok(Self {
            name: name.into(),
            rows: text.rows,
            delimiter: Some(text.delimiter),
            is_encoding_assumed: text.is_encoding_assumed,
            ..Self::default()
        })
    }

    pub fn require_rows(&self) -> Result<()> {
        if self.rows.is_empty() {
            refuse!("{} has a header but no rows of data{}", self.name, self.other_sheets);
        }
        Ok(())
    }

    pub fn has_header(&self) -> bool {
        self.header.width() > 0
    }

    pub fn has_column(&self, name: &str) -> bool {
        !self.header.find(name).is_empty()
    }

    /// Drops the rows that hold nothing but uncalculated formulas outside `columns`.
    pub fn drop_blank_rows(&mut self, columns: &[usize]) {
        self.rows.retain(|row| {
            (0..row.width()).any(|column| match row.is_uncalculated(column) {
                true => columns.contains(&column),
                false => !row.cell(column).is_empty(),
            })
        });
    }

    /// What a cell shows.
    pub fn text<'a>(&self, row: &'a TableRow, column: usize) -> Result<&'a str> {
        let source = row.source_column(column);
        if row.is_uncalculated(source) {
            refuse!("{}: this formula was never calculated; {RECALCULATE}", self.place(row, column));
        }
        Ok(row.cell(source))
    }

    /// Whether a column numbers the rows one by one.
    pub fn counts_rows(&self, column: usize) -> bool {
        let counts: Option<Vec<usize>> = self.rows.iter().map(|row| integer_in(row.cell(column))).collect();
        counts.is_some_and(|counts| counts.is_sorted_by(|a, b| b.checked_sub(*a) == Some(1)))
    }

    pub fn width(&self) -> usize {
        self.rows.iter().take(PREVIEW).chain([&self.header]).map(|row| row.width()).max().unwrap_or(0)
    }

    pub fn optional_column(&self, name: &str) -> Result<Option<usize>> {
        match self.header.find(name)[..] {
            [] => Ok(None),
            [column] => Ok(Some(column)),
            [first, second, ..] => {
                let (first, second) = (first + 1, second + 1);
                refuse!("{}: columns {first} and {second} are both named `{}`", self.name, excerpt(name))
            }
        }
    }

    /// The column with this name, or else with this number from 1.
    pub fn column_or_number(&self, label: &str, remedy: &str) -> Result<usize> {
        match label.parse::<usize>() {
            Ok(number) if !self.has_column(label) && (1..=self.width()).contains(&number) => Ok(number - 1),
            _ => self.column(label, remedy),
        }
    }

    /// The lines of the empty rows just above one of the table's rows. A blank line among delimited cells
    /// is not a row.
    pub fn empty_rows_above(&self, index: usize, is_one_column: bool) -> Range<usize> {
        let row = &self.rows[index];
        let Some(above) =
            index.checked_sub(1).filter(|_| !self.has_numbered_stages).map(|index| &self.rows[index])
        else {
            return 0..0;
        };
        let count = match self.sheet.is_some() || is_one_column {
            true => row.line.saturating_sub(above.line + 1 + row.skipped_above),
            false => row.empty_above,
        };
        row.line - count..row.line
    }

    /// The column with this name. `remedy` says which key would pick another.
    pub fn column(&self, name: &str, remedy: &str) -> Result<usize> {
        self.optional_column(name)?.ok_or_else(|| {
            let nearest = match self.header.filled() {
                0 => ", and no header".into(),
                _ => suggestion(name, self.header.cells().filter(|cell| !cell.is_empty())),
            };
            let hint = if self.is_encoding_assumed && !name.is_ascii() {
                ". The file is not Unicode and was read as Windows-1252; the key `encoding` names another \
                 code page"
                    .into()
            } else if (self.rows.first().into_iter().chain([&self.header]))
                .any(|row| (0..row.width()).any(|column| row.is_uncalculated(column)))
            {
                format!(". Some formulas were never calculated; {RECALCULATE}")
            } else {
                String::new()
            };
            let (table, others) = (&self.name, &self.other_sheets);
            Error::Input(format!(
                "{table} has no column `{}`{nearest} ({remedy}){hint}{others}",
                excerpt(name)
            ))
        })
    }

    /// A cell's file, row and column.
    pub fn place(&self, row: &TableRow, column: usize) -> String {
        format!("{}, row {}, column {}", self.name, row.line, self.label(column))
    }

    /// A column's name in backticks, or else its number.
    pub fn label(&self, column: usize) -> String {
        match self.header.cell(column) {
            "" => (column + 1).to_string(),
            name => format!("`{}`", excerpt(name)),
        }
    }
}
