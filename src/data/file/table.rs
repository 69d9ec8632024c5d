//! A file as rows of cells under a header.

use super::delimited::{announced_delimiter, detect_delimiter, split};
use super::dialect::Dialect;
use super::header::{PREVIEW, likely_header, named_header};
use super::row::TableRow;
use super::{decode, workbook};
use crate::error::{Error, Result, refuse};
use crate::limits;
use crate::text::{counted, excerpt, suggestion};

#[derive(Debug, Clone)]
pub struct DataTable {
    /// The file, and the sheet in it, for messages.
    pub name: String,
    /// Has no cells if the file starts with its numbers.
    pub header: TableRow,
    /// The rows below the header that are not empty.
    pub rows: Vec<TableRow>,
    /// `None` for a workbook.
    pub delimiter: Option<u8>,
    assumed_encoding: bool,
}

impl DataTable {
    /// Reads a file whose header is expected to name the `wanted` columns of numbers.
    pub fn parse(name: &str, bytes: &[u8], dialect: &Dialect, wanted: &[String]) -> Result<Self> {
        let mut table = Self::parse_rows(name, bytes, dialect, wanted).map_err(|error| error.within(name))?;
        if table.rows.is_empty() {
            refuse!("{name} is empty");
        }
        let (header, first) = named_header(&table.rows, wanted)
            .map_or_else(|| likely_header(&table.rows), |at| (Some(at), at + 1));
        table.header = header.map(|at| table.rows[at].clone()).unwrap_or_default();
        table.rows.drain(..first);
        let model = if header.is_some() { Some(&table.header) } else { table.rows.first() };
        if let (Some(model), Some(_)) = (model, table.delimiter)
            && let Some(row) = table.rows.iter().find(|row| row.overflows(model))
        {
            refuse!(
                "{name}, row {}: there are {} under a header of {}; a number with a comma in it needs \
                 quotes, or the file another `delimiter`",
                row.line,
                counted(row.width(), "cell"),
                model.width(),
            );
        }
        Ok(table)
    }

    fn parse_rows(name: &str, bytes: &[u8], dialect: &Dialect, wanted: &[String]) -> Result<Self> {
        let mut table = Self {
            name: name.into(),
            header: TableRow::default(),
            rows: Vec::new(),
            delimiter: None,
            assumed_encoding: false,
        };
        if workbook::is_old_workbook(bytes) {
            refuse!("this is an .xls or a password-protected workbook; save it as .xlsx or CSV");
        }
        if workbook::is_workbook(bytes) {
            let mut sheets = workbook::sheets(bytes, dialect.sheet.as_deref())?;
            sheets.retain(|each| !each.1.is_empty());
            if sheets.iter().any(|each| named_header(&each.1, wanted).is_some()) {
                sheets.retain(|each| named_header(&each.1, wanted).is_some());
            }
            if sheets.len() > 1 {
                let names = crate::text::listed(sheets.iter().map(|each| &each.0));
                refuse!("the data could be on any of the sheets {names}; name one with the key `sheet`");
            }
            if let Some((title, rows)) = sheets.pop() {
                (table.name, table.rows) = (format!("{name}, sheet `{}`", excerpt(&title)), rows);
            }
            return Ok(table);
        }
        let (text, assumed) = decode::text(bytes, dialect.encoding)?;
        if text.bytes().filter(|&byte| byte == b'\n').count() > limits::DATA_LINES {
            refuse!("the file has more than the limit of {} lines", limits::DATA_LINES);
        }
        let announced = announced_delimiter(&text);
        let skipped = usize::from(announced.is_some());
        let delimiter = dialect.delimiter.or(announced).unwrap_or_else(|| detect_delimiter(&text, wanted));
        table.rows = split(&text, delimiter).skip(skipped).collect();
        if let Some(last) = table.rows.last()
            && last.cells().any(|cell| cell.contains('\n'))
            && text.matches('"').count() % 2 == 1
        {
            refuse!("a quote opens in row {} and is never closed", last.line);
        }
        (table.delimiter, table.assumed_encoding) = (Some(delimiter), assumed);
        Ok(table)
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

    /// The column with this name. `remedy` says which key would pick another.
    pub fn column(&self, name: &str, remedy: &str) -> Result<usize> {
        self.optional_column(name)?.ok_or_else(|| {
            let nearest = match self.header.filled() {
                0 => ", and no header".into(),
                _ => suggestion(name, self.header.cells().filter(|cell| !cell.is_empty())),
            };
            let encoding = match self.assumed_encoding && !name.is_ascii() {
                true => " The file is not Unicode and was read as Windows-1252; the key `encoding` names another code page.",
                false => "",
            };
            Error::Input(format!("{} has no column `{}`{nearest} ({remedy}){encoding}", self.name, excerpt(name)))
        })
    }

    /// A cell's file, row and column.
    pub fn place(&self, row: &TableRow, column: usize) -> String {
        match self.header.cell(column) {
            "" => format!("{}, row {}, column {}", self.name, row.line, column + 1),
            name => format!("{}, row {}, column `{}`", self.name, row.line, excerpt(name)),
        }
    }
}
