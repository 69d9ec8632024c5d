//! Which row is the header, below any titles.

use super::number::{Notation, is_bare_number, is_gap, is_number};
use super::row::{TableRow, fold};
use crate::data::time::is_date;

/// How many rows are looked at to find the delimiter and the header.
pub const PREVIEW: usize = 500;

/// What the column that names or counts the rows is often called, folded.
const INDEX_NAMES: &str =
    " unnamed:0 index id no no. nr row sample trajectory path scenario run year month week day date";
/// Further names for it. Unlike the others they could be those of a stage or a disturbance.
const LABEL_NAMES: &str = "name store shop site product item sku region time hour period stage datum tag";

pub fn is_index_name(name: &str) -> bool {
    let name = fold(name);
    INDEX_NAMES.split(' ').any(|known| known == name)
}

pub fn is_label_name(name: &str) -> bool {
    is_index_name(name) || LABEL_NAMES.split(' ').any(|known| known == fold(name))
}

/// Places among a file's rows.
#[derive(Debug, Clone, Copy)]
pub struct TableStart {
    pub header: Option<usize>,
    pub data: usize,
}

impl TableStart {
    /// By the `wanted` names of columns if a row has them all, and else by where the numbers start.
    pub fn find(rows: &[TableRow], wanted: &[String]) -> Self {
        named_header(rows, wanted).map_or_else(|| likely_start(rows), Self::under)
    }

    fn under(header: usize) -> Self {
        Self { header: Some(header), data: header + 1 }
    }
}

/// The last row with all the wanted names before numbers start under them. A title may hold a name.
pub fn named_header(rows: &[TableRow], wanted: &[String]) -> Option<usize> {
    let (mut header, mut first_column) = (None, None);
    for (index, row) in rows.iter().enumerate().take(PREVIEW) {
        if first_column.is_some_and(|column| is_number(row.cell(column))) {
            break;
        }
        // A small number may give a column's place, and then any row of data could hold it.
        let is_place = |name: &String| name.parse().is_ok_and(|number: usize| number <= row.width());
        let is_by_place = wanted.iter().all(is_place);
        let may_be_header = !is_by_place || is_label_name(row.cell(0)) || counts_up(row);
        if !may_be_header && row.filled() > 1 && row.cells().any(is_number) {
            break;
        }
        if may_be_header && wanted.iter().all(|name| !row.find(name).is_empty()) {
            (header, first_column) = (Some(index), row.find(wanted.first()?).first().copied());
        }
    }
    header
}

fn likely_start(rows: &[TableRow]) -> TableStart {
    let rows = &rows[..rows.len().min(PREVIEW)];
    let mut widths: Vec<usize> = rows.iter().map(TableRow::filled).collect();
    widths.sort_unstable();
    let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
    let first_with = |is_value: fn(&str) -> bool| {
        let is_data = |cell: &str| is_value(cell) || (!cell.is_empty() && is_gap(cell));
        rows.iter().position(|row| 2 * row.filled() > width && row.cells().any(is_data))
    };
    // Above nothing but bare numbers, `10%` and `(1)` are labels.
    let is_formatted = |cell: &str| is_number(cell) && !is_bare_number(cell);
    let bare = first_with(is_bare_number).filter(|&first| {
        first_with(is_number).is_some_and(|any| any + 1 >= first)
            && !rows[first..].iter().flat_map(TableRow::cells).any(is_formatted)
    });
    let Some(first) = bare.or_else(|| first_with(is_number)) else {
        return TableStart { header: rows.first().map(|_| 0), data: rows.len().min(1) };
    };
    match first.checked_sub(1) {
        Some(above)
            if rows[above].filled() >= width
                || (rows[above].filled() + 1 == width && rows[above].cell(0).is_empty()) =>
        {
            TableStart::under(above)
        }
        _ if counts_up(&rows[first]) => TableStart::under(first),
        _ => TableStart { header: None, data: first },
    }
}

/// Whether a row's numbers count up from 0 or 1, as a header of stages does.
fn counts_up(row: &TableRow) -> bool {
    let cells = row.cells().skip_while(|cell| !is_bare_number(cell)).filter(|cell| !cell.is_empty());
    let numbers: Option<Vec<usize>> = cells.map(|cell| cell.parse().ok()).collect();
    !row.cells().any(is_date)
        && numbers.is_some_and(|numbers| {
            numbers.len() > 1 && numbers[0] <= 1 && numbers.is_sorted_by(|a, b| b.checked_sub(*a) == Some(1))
        })
}

/// Whether the first row is a header of weeks or hours, such as `store,14,15,16`: its numbers rise in
/// equal steps, after a cell that names the first column and is not one of that column's values.
pub fn starts_with_numeric_header(rows: &[TableRow]) -> bool {
    let [first, below @ ..] = &rows[..rows.len().min(PREVIEW)] else {
        return false;
    };
    let has_digit = |row: &TableRow| row.cell(0).contains(|letter: char| letter.is_ascii_digit());
    let names_column = !has_digit(first)
        && below.iter().all(|row| fold(row.cell(0)) != fold(first.cell(0)))
        && (is_label_name(first.cell(0)) || below.iter().all(has_digit));
    let rises_evenly = |notation: &Notation| {
        let cells = first.cells().skip_while(|cell| !is_number(cell)).filter(|cell| !cell.is_empty());
        let numbers: Vec<f64> = cells.map_while(|cell| notation.read(cell)).collect();
        let steps: Vec<f64> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
        // Labels such as 0.33, 0.67 and 1 are rounded.
        let is_even = |step: &f64| (step - steps[0]).abs() < 0.05 * steps[0];
        (steps.len() > 1 || steps == [1.0]) && steps.iter().all(is_even)
    };
    !below.is_empty() && names_column && [Notation::POINT, Notation::COMMA].iter().any(rises_evenly)
}
