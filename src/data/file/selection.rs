//! Which rows are read.

use super::request::FileRequest;
use super::row::{TableRow, fold};
use super::table::DataTable;
use crate::error::{Result, refuse};
use crate::text::{counted, excerpt, suggestion};

pub fn chosen_rows<'a>(
    table: &'a DataTable,
    request: &FileRequest,
    notes: &mut Vec<String>,
) -> Result<Vec<&'a TableRow>> {
    let (key, count) = (&request.key, table.rows.len());
    table.require_rows()?;
    let (first, last) = request.rows.clone().unwrap_or(1..=count).into_inner();
    if last > count {
        refuse!("`{key}.rows` goes to {last}, but {} has {} of data", table.name, counted(count, "row"));
    }
    let rows = &table.rows[first - 1..last];
    if let Some(row) = row_of_totals(rows).filter(|_| request.rows.is_none()) {
        refuse!(
            "{}, row {}: this looks like a row of totals; set `{key}.rows = [1, {}]` to leave it out",
            table.name,
            row.line,
            count - 1
        );
    }
    notes.extend(empty_rows_note(table, rows));
    let Some(event) = &request.event else {
        return Ok(rows.iter().collect());
    };
    let column = table.column(&event.column, &format!("`{key}.event_column` names it"))?;
    let (mut chosen, labels) = (Vec::new(), &request.event_labels);
    for row in rows {
        let cell = table.text(row, column)?;
        let is_near = |label: &&String| match (label.parse::<f64>(), cell.parse::<f64>()) {
            (Ok(label), Ok(cell)) => label == cell,
            _ => fold(label) == fold(cell),
        };
        let Some(label) =
            (labels.iter().find(|label| *label == cell)).or_else(|| labels.iter().find(is_near))
        else {
            let (place, nearest) = (table.place(row, column), suggestion(cell, labels));
            refuse!("{place}: `{}` is not the name or the `label` of an event{nearest}", excerpt(cell));
        };
        chosen.extend((*label == event.label).then_some(row));
    }
    Ok(chosen)
}

/// The last row, if it seems to sum up the others.
pub fn row_of_totals(rows: &[TableRow]) -> Option<&TableRow> {
    let is_total = |cell: &str| {
        ["total", "totals", "grandtotal", "sum", "summe", "gesamt", "average"]
            .contains(&fold(cell).trim_end_matches(':'))
    };
    let [.., above, last] = rows else {
        return None;
    };
    (last.cells().any(is_total) && !above.cells().any(is_total)).then_some(last)
}

/// In a file of one column, an empty row may be a missing value.
pub fn empty_rows_note(table: &DataTable, rows: &[TableRow]) -> Option<String> {
    let pair = rows.windows(2).find(|pair| pair[1].line > pair[0].line + 1 + pair[1].skipped_above)?;
    (table.width() == 1).then(|| {
        format!(
            "{}: empty rows, the first at row {}, are passed over; write NA for a missing value",
            table.name,
            pair[0].line + 1
        )
    })
}
