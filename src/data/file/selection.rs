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
    if count == 0 {
        refuse!("{} has a header but no rows of data", table.name);
    }
    let [first, last] = request.rows.unwrap_or([1, count]);
    if last > count {
        refuse!("`{key}.rows` goes to {last}, but {} has {} of data", table.name, counted(count, "row"));
    }
    let rows = &table.rows[first - 1..last];
    let is_total = |cell: &str| {
        ["total", "totals", "grandtotal", "sum", "summe", "gesamt", "average"]
            .contains(&fold(cell).trim_end_matches(':'))
    };
    if request.rows.is_none()
        && let [.., above, row] = rows
        && row.cells().any(is_total)
        && !above.cells().any(is_total)
    {
        refuse!(
            "{}, row {}: this looks like a row of totals; set `{key}.rows = [1, {}]` to leave it out",
            table.name,
            row.line,
            count - 1
        );
    }
    if table.width() == 1
        && let Some(pair) = rows.windows(2).find(|pair| pair[1].line > pair[0].line + 1)
    {
        notes.push(format!(
            "{}: empty rows, the first at row {}, are passed over; write NA for a missing value",
            table.name,
            pair[0].line + 1
        ));
    }
    let Some(event) = &request.event else {
        return Ok(rows.iter().collect());
    };
    let column = table.column(&event.column, &format!("`{key}.event_column` names it"))?;
    let mut chosen = Vec::new();
    for row in rows {
        let cell = row.cell(column);
        let is_near = |label: &&String| match (label.parse::<f64>(), cell.parse::<f64>()) {
            (Ok(label), Ok(cell)) => label == cell,
            _ => fold(label) == fold(cell),
        };
        let Some(label) =
            (event.labels.iter().find(|label| *label == cell)).or_else(|| event.labels.iter().find(is_near))
        else {
            let (place, nearest) = (table.place(row, column), suggestion(cell, &event.labels));
            refuse!("{place}: `{}` is not the name or the `label` of an event{nearest}", excerpt(cell));
        };
        chosen.extend((*label == event.label).then_some(row));
    }
    Ok(chosen)
}
