//! From delimited text to rows, whatever the delimiter.

use super::decode;
use super::dialect::Dialect;
use super::header::{PREVIEW, TableStart, named_header};
use super::number::is_number;
use super::row::TableRow;
use crate::data::time::is_date;
use crate::error::{Result, refuse};
use crate::limits;

pub struct DelimitedText {
    pub rows: Vec<TableRow>,
    pub delimiter: u8,
    /// Whether it was read as Windows-1252 for want of knowing better.
    pub is_encoding_assumed: bool,
}

/// Reads text whose header is expected to name the `wanted` columns of numbers.
pub fn read(bytes: &[u8], dialect: &Dialect, wanted: &[String]) -> Result<DelimitedText> {
    let (text, is_encoding_assumed) = decode::text(bytes, dialect.encoding)?;
    if text.bytes().filter(|&byte| byte == b'\n').count() > limits::DATA_LINES {
        refuse!("the file has more than the limit of {} lines", limits::DATA_LINES);
    }
    // Some programs export these under the name .xls.
    let start = text.trim_start().chars().take(9).collect::<String>().to_lowercase();
    if ["<?xml", "<!doctype", "<html", "<table"].iter().any(|tag| start.starts_with(tag)) {
        refuse!("this is HTML or XML; open it in a spreadsheet and save it as .xlsx or CSV");
    }
    let announced = announced_delimiter(&text);
    let delimiter = dialect.delimiter.or(announced).unwrap_or_else(|| detect_delimiter(&text, wanted));
    // Text that is copied from Markdown may keep its fences.
    let is_fence = |row: &TableRow| row.filled() == 1 && row.cell(0).starts_with("```");
    let rows: Vec<TableRow> =
        split(&text, delimiter).skip(usize::from(announced.is_some())).filter(|row| !is_fence(row)).collect();
    if let Some(last) = rows.last()
        && last.cells().any(|cell| cell.contains('\n'))
        && text.matches('"').count() % 2 == 1
    {
        refuse!("a quote opens in row {} and is never closed", last.line);
    }
    Ok(DelimitedText { rows, delimiter, is_encoding_assumed })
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

fn split(text: &str, delimiter: u8) -> Box<dyn Iterator<Item = TableRow> + '_> {
    if delimiter == b' ' && !has_single_spaces(text) {
        let lines = text.lines().enumerate();
        return Box::new(lines.filter_map(|(index, line)| {
            let cells = between_spaces(line).into_iter().filter(|cell| !cell.is_empty());
            TableRow::new(index + 1, cells, Vec::new())
        }));
    }
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    Box::new(std::iter::from_fn(move || {
        let mut empty_above = 0;
        // Flexible records from valid text in memory cannot fail.
        while reader.read_record(&mut record).ok()? {
            // The reader places a record before the empty lines that it skipped.
            let position = record.position()?;
            let skipped =
                text.as_bytes()[position.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count();
            if let Some(mut row) =
                TableRow::new(position.line() as usize + skipped, record.iter(), Vec::new())
            {
                row.empty_above = empty_above;
                return Some(row);
            }
            empty_above += usize::from(record.len() > 1);
        }
        None
    }))
}

/// What stands between single spaces or tabs. Quotes round a cell hold it together.
fn between_spaces(line: &str) -> Vec<&str> {
    let (mut is_quoted, mut is_start, is_paired) = (false, true, line.matches('"').count().is_multiple_of(2));
    let is_break = |letter: char| {
        let is_quote = letter == '"' && is_paired && (is_quoted || is_start);
        is_quoted ^= is_quote;
        is_start = is_quote || letter.is_ascii_whitespace();
        !is_quoted && letter.is_ascii_whitespace()
    };
    line.split(is_break).collect()
}

/// Whether a program put one space between cells, so that two stand round an empty one and do not pad.
fn has_single_spaces(text: &str) -> bool {
    let mut lines = text.lines().filter(|line| !line.is_empty());
    let header = lines.next().map(between_spaces).unwrap_or_default();
    // The first name is empty over an index.
    let is_named = |cell: &&str| !cell.is_empty() && !is_number(cell);
    header.len() > 1
        && header[1..].iter().all(is_named)
        && !text.contains('\t')
        && lines.take(PREVIEW).all(|line| between_spaces(line).len() == header.len())
}

/// The delimiter under which the header is found and most rows fit it. A tie goes to the one that
/// gives more columns, and then to the comma.
fn detect_delimiter(text: &str, wanted: &[String]) -> u8 {
    let score = |&delimiter: &u8| {
        let rows: Vec<TableRow> = split(text, delimiter).take(PREVIEW).collect();
        let named = named_header(&rows, wanted);
        let TableStart { header, data: first } = TableStart::find(&rows, wanted);
        let Some(model) = rows.get(header.unwrap_or(first)) else {
            return (false, 0, 0);
        };
        let fits = |row: &&TableRow| !row.overflows(model) && row.cells().any(is_number);
        let fitting = rows[first..].iter().filter(fits).count();
        // Spaces inside names, and commas inside numbers, must not win by making more columns.
        let columns =
            if delimiter == b' ' || (delimiter == b',' && header.is_none() && !model.cells().any(is_date)) {
                1
            } else {
                model.filled()
            };
        (named.is_some(), (4 * fitting).div_ceil((rows.len() - first).max(1)), columns)
    };
    [b' ', b'|', b'\t', b';', b','].into_iter().max_by_key(score).unwrap_or(b',')
}
