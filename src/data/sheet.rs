//! A file as rows of cells under a header, found whatever the delimiter and the titles above it.

use csv::StringRecord;
use encoding_rs::Encoding;

use super::number::{is_gap, is_number};
use super::{decode, workbook};
use crate::error::{Error, Result, refuse};
use crate::limits;
use crate::text::{counted, excerpt, suggestion};

/// How many rows are looked at to find the delimiter and the header.
const PREVIEW: usize = 500;

/// How a file is written. Whatever is not given is detected.
#[derive(Debug, Clone, Default)]
pub struct Dialect {
    /// A space stands for any run of white space.
    pub delimiter: Option<u8>,
    pub decimal: Option<char>,
    /// Empty if there is no separator.
    pub thousands: Option<String>,
    pub encoding: Option<&'static Encoding>,
    pub sheet: Option<String>,
}

#[derive(Debug, Clone, Default)]
pub struct Row {
    /// As an editor or a spreadsheet shows it, from 1.
    pub line: usize,
    cells: StringRecord,
    /// Which cells a workbook holds as numbers, and not as text in some notation.
    typed: Vec<bool>,
}

impl Row {
    /// `None` if all the cells are empty.
    pub fn new<'a>(line: usize, cells: impl Iterator<Item = &'a str>, typed: Vec<bool>) -> Option<Self> {
        let clean = |cell: &'a str| {
            let cell = cell.trim_matches(|letter: char| {
                letter.is_whitespace() || matches!(letter, '\u{200b}' | '\u{feff}')
            });
            // Quotes are left on a cell that has a space or Excel's `=` in front of them.
            let quoted = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"');
            quoted.and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
        };
        let cells: StringRecord = cells.map(clean).collect();
        (!cells.as_slice().is_empty()).then_some(Self { line, cells, typed })
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default()
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter()
    }

    pub fn is_typed(&self, column: usize) -> bool {
        self.typed.get(column).copied().unwrap_or(false)
    }

    fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    fn overflows(&self, header: &Self) -> bool {
        self.cells().skip(header.cells.len()).any(|cell| !cell.is_empty())
    }

    /// The columns with this name: exactly if there are any, and else but for case and spacing.
    pub fn find(&self, name: &str) -> Vec<usize> {
        let matching = |is_match: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (self.cells().enumerate().filter(|cell| is_match(cell.1)).map(|cell| cell.0)).collect()
        };
        let (exact, folded) = (matching(&|cell| cell == name), fold(name));
        if exact.is_empty() { matching(&|cell| fold(cell) == folded) } else { exact }
    }

    /// Whether its numbers count up from 0 or 1, as a header of stages does.
    fn counts_up(&self) -> bool {
        let cells = self.cells().skip_while(|cell| !is_number(cell)).filter(|cell| !cell.is_empty());
        let numbers: Option<Vec<usize>> = cells.map(|cell| cell.parse().ok()).collect();
        numbers.is_some_and(|numbers| {
            numbers.len() > 1 && numbers[0] <= 1 && numbers.is_sorted_by(|a, b| a + 1 == *b)
        })
    }
}

/// A name without its case, spaces, hyphens and underscores.
pub fn fold(name: &str) -> String {
    let letters = name.trim_start_matches('#').chars();
    (letters.filter(|letter| !letter.is_whitespace() && !matches!(letter, '_' | '-')))
        .flat_map(char::to_lowercase)
        .collect()
}

#[derive(Debug, Clone)]
pub struct Sheet {
    /// The file, and the sheet in it, for messages.
    pub name: String,
    /// Has no cells if the file starts with its numbers.
    pub header: Row,
    /// The rows below the header that are not empty.
    pub rows: Vec<Row>,
    /// `None` for a workbook.
    pub delimiter: Option<u8>,
    assumed_encoding: bool,
}

impl Sheet {
    /// Reads a file whose header is expected to name the `wanted` columns of numbers.
    pub fn parse(name: &str, bytes: &[u8], dialect: &Dialect, wanted: &[String]) -> Result<Self> {
        let mut sheet = Self::parse_rows(name, bytes, dialect, wanted).map_err(|error| error.within(name))?;
        if sheet.rows.is_empty() {
            refuse!("{name} is empty");
        }
        let (header, first) = named_header(&sheet.rows, wanted)
            .map_or_else(|| likely_header(&sheet.rows), |at| (Some(at), at + 1));
        sheet.header = header.map(|at| sheet.rows[at].clone()).unwrap_or_default();
        sheet.rows.drain(..first);
        let model = if header.is_some() { Some(&sheet.header) } else { sheet.rows.first() };
        if let (Some(model), Some(_)) = (model, sheet.delimiter)
            && let Some(row) = sheet.rows.iter().find(|row| row.overflows(model))
        {
            refuse!(
                "{name}, row {}: there are {} under a header of {}; a number with a comma in it needs \
                 quotes, or the file another `delimiter`",
                row.line,
                counted(row.cells.len(), "cell"),
                model.cells.len(),
            );
        }
        Ok(sheet)
    }

    fn parse_rows(name: &str, bytes: &[u8], dialect: &Dialect, wanted: &[String]) -> Result<Self> {
        let mut sheet = Self {
            name: name.into(),
            header: Row::default(),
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
                (sheet.name, sheet.rows) = (format!("{name}, sheet `{}`", excerpt(&title)), rows);
            }
            return Ok(sheet);
        }
        let (text, assumed) = decode::text(bytes, dialect.encoding)?;
        if text.bytes().filter(|&byte| byte == b'\n').count() > limits::DATA_LINES {
            refuse!("the file has more than the limit of {} lines", limits::DATA_LINES);
        }
        let announced = announced_delimiter(&text);
        let skipped = usize::from(announced.is_some());
        let delimiter = dialect.delimiter.or(announced).unwrap_or_else(|| detect_delimiter(&text, wanted));
        sheet.rows = split(&text, delimiter).skip(skipped).collect();
        if let Some(last) = sheet.rows.last()
            && last.cells().any(|cell| cell.contains('\n'))
            && text.matches('"').count() % 2 == 1
        {
            refuse!("a quote opens in row {} and is never closed", last.line);
        }
        (sheet.delimiter, sheet.assumed_encoding) = (Some(delimiter), assumed);
        Ok(sheet)
    }

    pub fn width(&self) -> usize {
        self.rows.iter().take(PREVIEW).chain([&self.header]).map(|row| row.cells.len()).max().unwrap_or(0)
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
    pub fn place(&self, row: &Row, column: usize) -> String {
        match self.header.cell(column) {
            "" => format!("{}, row {}, column {}", self.name, row.line, column + 1),
            name => format!("{}, row {}, column `{}`", self.name, row.line, excerpt(name)),
        }
    }
}

/// The delimiter of Excel's first line `sep=;`.
fn announced_delimiter(text: &str) -> Option<u8> {
    let line = text.lines().find(|line| !line.trim().is_empty())?.trim_start_matches('"');
    match line.as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..] if delimiter.is_ascii() => {
            Some(*delimiter)
        }
        _ => None,
    }
}

fn split(text: &str, delimiter: u8) -> Box<dyn Iterator<Item = Row> + '_> {
    if delimiter == b' ' {
        let lines = text.lines().enumerate();
        return Box::new(
            lines.filter_map(|(index, line)| Row::new(index + 1, line.split_ascii_whitespace(), Vec::new())),
        );
    }
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // Flexible records from valid text in memory cannot fail.
    Box::new(reader.into_records().flatten().filter_map(move |record| {
        // The reader places a record before the empty lines that it skipped.
        let position = record.position()?;
        let skipped = text.bytes().skip(position.byte() as usize).take_while(|&byte| byte == b'\n').count();
        Row::new(position.line() as usize + skipped, record.iter(), Vec::new())
    }))
}

/// The delimiter under which the header is found and most rows fit it. A tie goes to the one that
/// gives more columns, and then to the comma.
fn detect_delimiter(text: &str, wanted: &[String]) -> u8 {
    let score = |&delimiter: &u8| {
        let rows: Vec<Row> = split(text, delimiter).take(PREVIEW).collect();
        let named = named_header(&rows, wanted);
        let (header, first) = named.map_or_else(|| likely_header(&rows), |at| (Some(at), at + 1));
        let Some(model) = rows.get(header.unwrap_or(first)) else {
            return (false, 0, 0);
        };
        let fits = |row: &&Row| !row.overflows(model) && row.cells().any(is_number);
        let fitting = rows[first..].iter().filter(fits).count();
        // Spaces inside names, and commas inside numbers, must not win by making more columns.
        let columns =
            if delimiter == b' ' || (delimiter == b',' && header.is_none()) { 1 } else { model.filled() };
        (named.is_some(), (4 * fitting).div_ceil((rows.len() - first).max(1)), columns)
    };
    [b' ', b'|', b'\t', b';', b','].into_iter().max_by_key(score).unwrap_or(b',')
}

/// The last row with all the wanted names before numbers start under them. A title may hold a name.
fn named_header(rows: &[Row], wanted: &[String]) -> Option<usize> {
    let mut header: Option<(usize, usize)> = None;
    for (index, row) in rows.iter().enumerate().take(PREVIEW) {
        if header.is_some_and(|(_, column)| is_number(row.cell(column))) {
            break;
        }
        if wanted.iter().all(|name| !row.find(name).is_empty()) {
            header = Some((index, *row.find(wanted.first()?).first()?));
        }
    }
    header.map(|header| header.0)
}

/// With no names to go by: the header, if there is one, and the first row of data.
fn likely_header(rows: &[Row]) -> (Option<usize>, usize) {
    let mut widths: Vec<usize> = rows.iter().take(PREVIEW).map(Row::filled).collect();
    widths.sort_unstable();
    let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
    let is_data = |row: &Row| {
        2 * row.filled() > width
            && row.cells().any(|cell| is_number(cell) || (!cell.is_empty() && is_gap(cell)))
    };
    let Some(first) = rows.iter().take(PREVIEW).position(is_data) else {
        return (rows.first().map(|_| 0), rows.len().min(1));
    };
    match first.checked_sub(1) {
        Some(above)
            if rows[above].filled() >= width
                || (rows[above].filled() + 1 == width && rows[above].cell(0).is_empty()) =>
        {
            (Some(above), first)
        }
        _ if rows[first].counts_up() => (Some(first), first + 1),
        _ => (None, first),
    }
}
