//! Which row is the header, below any titles.

use super::number::{is_gap, is_number};
use super::row::TableRow;

/// How many rows are looked at to find the delimiter and the header.
pub const PREVIEW: usize = 500;

/// The last row with all the wanted names before numbers start under them. A title may hold a name.
pub fn named_header(rows: &[TableRow], wanted: &[String]) -> Option<usize> {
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
pub fn likely_header(rows: &[TableRow]) -> (Option<usize>, usize) {
    let mut widths: Vec<usize> = rows.iter().take(PREVIEW).map(TableRow::filled).collect();
    widths.sort_unstable();
    let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
    let is_data = |row: &TableRow| {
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
