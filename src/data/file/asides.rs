//! Rows under the header that are not data: totals, units and remarks.

use super::number::is_number;
use super::request::FileRequest;
use super::row::{TableRow, fold};
use super::selection::NumberedRow;
use super::table::DataTable;
use crate::data::time::is_date;
use crate::error::{Result, refuse};
use crate::text::{counted, excerpt};

const TOTALS: &str = "total totals subtotal subtotals grandtotal summe zwischensumme gesamtsumme gesamt ergebnis \
    gesamtergebnis totale totaal totalt totaux 合計 合计 小計 小计 итого";
/// These may as well be a category, such as the weather's.
const SUMMARIES: &str =
    "sum average avg mean median min max minimum maximum count all mittelwert durchschnitt";

fn has_word(cell: &str, words: &str) -> bool {
    let is_known = |word: &str| words.split(' ').any(|known| known == word);
    cell.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(is_known)
}

/// Whether a cell names a total, as `Week 10 total` does.
pub fn names_total(row: &TableRow) -> bool {
    row.cells().any(|cell| has_word(cell, TOTALS))
}

/// Whether a row of a dated file, which has no date itself, is plainly not a stage. `columns` hold the
/// numbers.
pub fn is_undated_aside(row: &TableRow, columns: &[usize]) -> bool {
    names_total(row)
        || row.cells().any(|cell| has_word(cell, SUMMARIES))
        || !columns.iter().any(|&column| is_number(row.cell(column)))
}

/// Splits the rows of a file without dates into data and asides. A total at either end is an error,
/// unless `rows` is given.
pub fn split_undated<'a>(
    table: &DataTable,
    rows: &[NumberedRow<'a>],
    columns: &[usize],
    request: &FileRequest,
) -> Result<(Vec<NumberedRow<'a>>, Vec<NumberedRow<'a>>)> {
    let is_summary = |each: &NumberedRow| {
        let words = ["total", "totals", "grandtotal", "sum", "summe", "gesamt", "average"];
        each.row.cells().any(|cell| words.contains(&fold(cell).trim_end_matches(':')))
    };
    let is_subtotal = |each: &NumberedRow| {
        let label = each.row.cells().find(|cell| !cell.is_empty()).unwrap_or_default();
        label.contains(char::is_alphabetic) && has_word(label, TOTALS)
    };
    let subtotals = rows.iter().filter(|each| is_subtotal(each)).count();
    // Where half the rows have such a name, it is a label like any other.
    let has_subtotals = subtotals > 1 && 2 * subtotals < rows.len();
    if let [first, second, ..] = rows
        && let [.., above, last] = rows
        && request.rows.is_none()
        && !has_subtotals
    {
        let total = match (
            is_subtotal(first) && !is_subtotal(second),
            (is_summary(last) && !is_summary(above)) || (subtotals == 1 && is_subtotal(last)),
        ) {
            (_, true) => Some((last, format!("[1, {}]", above.number))),
            (true, _) => Some((first, format!("[2, {}]", last.number))),
            _ => None,
        };
        if let Some((total, others)) = total {
            refuse!(
                "{}, row {}: this looks like a row of totals; set `{}.rows = {others}` to leave it out",
                table.name,
                total.row.line,
                request.key
            );
        }
    }
    let is_unit = |cell: &str| {
        !request.dialect.is_gap(cell)
            && !cell.starts_with(|letter: char| letter.is_ascii_digit() || letter == '#')
    };
    let has_units = |each: &NumberedRow| {
        table.has_header()
            && table.rows.first().is_some_and(|first| first.line == each.row.line)
            && columns.iter().any(|&column| is_unit(each.row.cell(column)))
            && !each.row.cells().any(|cell| is_number(cell) || is_date(cell))
    };
    Ok(rows.iter().partition(|each| {
        !(has_units(each) || (subtotals > 0 && 2 * subtotals < rows.len() && is_subtotal(each)))
    }))
}

/// Names the asides among the rows that are picked.
pub fn asides_note(table: &DataTable, asides: &[NumberedRow], request: &FileRequest) -> Option<String> {
    let is_picked =
        |each: &&NumberedRow| request.rows.as_ref().is_none_or(|rows| rows.contains(&each.number));
    let first = asides.iter().find(is_picked)?.row;
    Some(format!(
        "{}: left out {} of totals, units or remarks, starting with row {} (`{}`); `{}.rows` picks the rows of data",
        table.name,
        counted(asides.iter().filter(is_picked).count(), "row"),
        first.line,
        excerpt(&Vec::from_iter(first.cells().filter(|cell| !cell.is_empty())).join(", ")),
        request.key
    ))
}
