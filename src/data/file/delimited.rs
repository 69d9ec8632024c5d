//! From delimited text to rows, whatever the delimiter.

use super::header::{PREVIEW, likely_header, named_header};
use super::number::is_number;
use super::row::TableRow;

/// The delimiter of Excel's first line `sep=;`.
pub fn announced_delimiter(text: &str) -> Option<u8> {
    let line = text.lines().find(|line| !line.trim().is_empty())?.trim_start_matches('"');
    match line.as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..] if delimiter.is_ascii() => {
            Some(*delimiter)
        }
        _ => None,
    }
}

pub fn split(text: &str, delimiter: u8) -> Box<dyn Iterator<Item = TableRow> + '_> {
    if delimiter == b' ' {
        let lines = text.lines().enumerate();
        return Box::new(lines.filter_map(|(index, line)| {
            TableRow::new(index + 1, line.split_ascii_whitespace(), Vec::new())
        }));
    }
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // Flexible records from valid text in memory cannot fail.
    Box::new(reader.into_records().flatten().filter_map(move |record| {
        // The reader places a record before the empty lines that it skipped.
        let position = record.position()?;
        let skipped = text.bytes().skip(position.byte() as usize).take_while(|&byte| byte == b'\n').count();
        TableRow::new(position.line() as usize + skipped, record.iter(), Vec::new())
    }))
}

/// The delimiter under which the header is found and most rows fit it. A tie goes to the one that
/// gives more columns, and then to the comma.
pub fn detect_delimiter(text: &str, wanted: &[String]) -> u8 {
    let score = |&delimiter: &u8| {
        let rows: Vec<TableRow> = split(text, delimiter).take(PREVIEW).collect();
        let named = named_header(&rows, wanted);
        let (header, first) = named.map_or_else(|| likely_header(&rows), |at| (Some(at), at + 1));
        let Some(model) = rows.get(header.unwrap_or(first)) else {
            return (false, 0, 0);
        };
        let fits = |row: &&TableRow| !row.overflows(model) && row.cells().any(is_number);
        let fitting = rows[first..].iter().filter(fits).count();
        // Spaces inside names, and commas inside numbers, must not win by making more columns.
        let columns =
            if delimiter == b' ' || (delimiter == b',' && header.is_none()) { 1 } else { model.filled() };
        (named.is_some(), (4 * fitting).div_ceil((rows.len() - first).max(1)), columns)
    };
    [b' ', b'|', b'\t', b';', b','].into_iter().max_by_key(score).unwrap_or(b',')
}
