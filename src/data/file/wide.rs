//! Which columns are the stages of a wide file, when the scenario does not list them.

use super::number::is_number;
use super::row::fold;
use super::table::DataTable;
use crate::text::counted;

const INDEX_NAMES: [&str; 18] = [
    "",
    "unnamed:0",
    "index",
    "id",
    "no",
    "no.",
    "nr",
    "row",
    "sample",
    "trajectory",
    "path",
    "scenario",
    "run",
    "year",
    "month",
    "week",
    "day",
    "date",
];
const PERIODS: [&str; 19] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec", "mon", "tue", "wed",
    "thu", "fri", "sat", "sun",
];

/// The columns `NAME_1`, `NAME_2` and so on, if the header has one for each stage.
pub fn numbered(table: &DataTable, name: &str, horizon: usize) -> Option<Vec<usize>> {
    let column = |stage: usize| table.optional_column(&format!("{name}{stage}")).ok().flatten();
    let first = usize::from(column(0).is_none());
    (first..first + horizon).map(column).collect()
}

/// The first `horizon` columns of numbers after the index columns, or why it is unclear which.
pub fn unnamed(table: &DataTable, horizon: usize, event_column: Option<usize>) -> Result<Vec<usize>, String> {
    let has_header = table.header.cells().next().is_some();
    let is_index = |&column: &usize| {
        (has_header && INDEX_NAMES.contains(&fold(table.header.cell(column)).as_str()))
            || !table.rows.iter().any(|row| is_number(row.cell(column)))
    };
    let columns = (0..table.width()).filter(|&column| Some(column) != event_column).skip_while(is_index);
    let is_used = |&column: &usize| {
        !table.header.cell(column).is_empty() || table.rows.iter().any(|row| !row.cell(column).is_empty())
    };
    let mut columns: Vec<usize> = columns.filter(is_used).collect();
    if columns.len() < horizon {
        return Err(format!(
            "has {} of numbers, and the horizon is {horizon}",
            counted(columns.len(), "column")
        ));
    }
    let kind = |place: usize| {
        let name = fold(table.header.cell(columns[place]));
        let is_period = PERIODS.iter().any(|period| name.starts_with(period));
        if is_period { "period".into() } else { name.replace(|letter: char| letter.is_ascii_digit(), "") }
    };
    // With columns to spare, the first may be an index under a name that is not known here.
    let rises = |column: usize| {
        let counts: Option<Vec<u64>> = table.rows.iter().map(|row| row.cell(column).parse().ok()).collect();
        counts.is_some_and(|counts| {
            counts.len() > 1 && counts.is_sorted_by(|a, b| b.checked_sub(*a) == Some(1))
        })
    };
    if columns.len() > horizon && (kind(0) != kind(1) || (!has_header && rises(columns[0]))) {
        return Err("has more columns than stages, and it is unclear where the stages start".into());
    }
    columns.truncate(horizon);
    Ok(columns)
}
