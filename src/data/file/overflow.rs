//! Rows with more cells than the header, as a comma in a number without quotes makes them.

use super::dialect::Dialect;
use super::header::PREVIEW;
use super::number::is_number;
use super::row::TableRow;
use crate::error::{Result, refuse};
use crate::text::counted;

/// Refuses such rows. Where `thousands` is a comma, it joins the cells again if there is just one way.
pub fn settle(rows: &mut [TableRow], model: &TableRow, delimiter: u8, dialect: &Dialect) -> Result<()> {
    let width = model.width();
    let regular = || rows.iter().filter(|row| row.width() == width).take(PREVIEW);
    // A shift can hide behind an empty last column. Behind a full one, an empty cell is a stray delimiter.
    let can_hide = delimiter == b',' && regular().any(|row| row.cell(width - 1).is_empty());
    let holds_numbers: Vec<bool> = match can_hide {
        true => (0..width).map(|column| regular().any(|row| is_number(row.cell(column)))).collect(),
        false => Vec::new(),
    };
    for row in rows.iter_mut().filter(|row| row.width() > width) {
        if !can_hide && !row.overflows(model) {
            continue;
        }
        let splits: Vec<usize> = (1..row.width())
            .filter(|&column| delimiter == b',' && continues_thousands(row, column))
            .collect();
        let is_stray = |column: usize| {
            !holds_numbers[column] && is_number(row.cell(column)) && is_number(row.cell(column - 1))
        };
        if !row.overflows(model) && splits.is_empty() && !(1..width).any(is_stray) {
            continue;
        }
        let can_join = splits.len() == row.width() - width;
        if can_join && dialect.thousands.as_deref() == Some(",") {
            row.join_cells(&splits);
            continue;
        }
        let remedy = match splits.first().filter(|_| can_join) {
            Some(&column) => format!(
                "if `{},{}` is one number, put it in quotes, or set the key `thousands = \",\"`",
                row.cell(column - 1),
                row.cell(column)
            ),
            None if delimiter == b' ' => {
                "a cell with a space in it needs quotes, and each column a name".into()
            }
            None => "a number with a comma in it needs quotes, or the file another `delimiter`".into(),
        };
        refuse!(
            "row {}: there are {} under a header of {width}; {remedy}",
            row.line,
            counted(row.width(), "cell")
        );
    }
    Ok(())
}

/// Whether a cell and the one before could be `1,200` or `$1,200.50`.
fn continues_thousands(row: &TableRow, column: usize) -> bool {
    let (before, cell) = (row.cell(column - 1), row.cell(column));
    let last_digits = before.bytes().rev().take_while(u8::is_ascii_digit).count();
    cell.bytes().take_while(u8::is_ascii_digit).count() == 3
        && (1..=3).contains(&last_digits)
        && !before.contains('.')
        && is_number(before)
        && is_number(cell)
}
