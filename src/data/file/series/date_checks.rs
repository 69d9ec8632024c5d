//! What a user should know of a file's dates: that they were reordered, open a closed time, or were left out.

use super::dating::{DatedRows, FileRole};
use crate::data::file::number::Notation;
use crate::data::file::request::{FileRequest, TimeChoice, TimePrecedent};
use crate::data::file::row::TableRow;
use crate::data::file::table::DataTable;
use crate::data::time::{Cadence, DAY};
use crate::error::{Result, refuse};
use crate::text::counted;

/// A row at a time that is otherwise closed opens that time in every week, and so moves the phases.
pub fn check_opening_times(
    table: &DataTable,
    dated: &DatedRows,
    request: &FileRequest,
    notes: &mut Vec<String>,
) -> Result<()> {
    let (own, step) = (&dated.order.cadence, request.calendar.step.as_ref());
    let Some(period) =
        request.period.filter(|&period| period > 1 && step.is_none_or(|step| step.step() == own.step()))
    else {
        return Ok(());
    };
    if let Some(TimePrecedent { cadence: trained @ Cadence::Open { .. }, first_stage, .. }) =
        &request.time_precedent
        && trained.step() == own.step()
        && let Some(time) =
            dated.order.times.iter().find(|time| trained.steps(first_stage.moment, time.moment).is_none())
    {
        refuse!(
            "{}, row {}: the training data never have a row on this weekday or at this hour, so it has no phase; \
             `data.closed` leaves out its date",
            table.name,
            dated.rows[time.index].row.line
        );
    }
    let open_days = if let Cadence::Open { slots, .. } = own { slots.len() } else { 7 };
    if own.step() == DAY
        && (5..open_days).contains(&period)
        && dated.order.coverage() < 1.0
        && request.time_precedent.is_none()
    {
        notes.push(format!(
            "{}: it has rows on {open_days} days of the week, so `data.period = {period}` is not a week; `data.closed` \
             leaves out the dates of any stray rows",
            table.name
        ));
    }
    Ok(())
}

pub fn order_notes(
    table: &DataTable,
    dated: &DatedRows,
    request: &FileRequest,
    role: FileRole,
) -> Vec<String> {
    let (order, name, key, mut notes) = (&dated.order, &table.name, &request.key, Vec::new());
    if role != FileRole::JoinedByTime
        && !order.times.is_sorted_by_key(|time| time.index)
        && !(order.was_sorted && order.times[0].index == 0)
    {
        notes.push(match (role, &request.rows) {
            (FileRole::JoinedByRow, _) => {
                format!("{name}: its rows are not in time order, and are joined row by row as they stand")
            }
            (_, Some(_)) => {
                format!("{name}: the rows were put in time order, in which `{key}.rows` counts them")
            }
            _ => format!("{name}: the rows were put in time order"),
        });
    }
    if let (Some(weekday), TimeChoice::Detected, FileRole::Leading) =
        (order.cadence.closed_working_day(), &request.time, role)
    {
        notes.push(format!("{name}: no row is on a {weekday}, so that is taken for a closed day and not a stage; `{key}.time` confirms it"));
    }
    notes.extend(dated.doubt.iter().map(|doubt| {
        format!("{doubt}. The rows have the same order either way, and are read without their dates")
    }));
    notes
}

/// A row of zeros on a holiday loses nothing.
pub fn closed_note(table: &DataTable, rows: &[&TableRow], numbers: &[usize]) -> Option<String> {
    let is_amount = |cell: &str| {
        Notation::POINT.read(cell).or(Notation::COMMA.read(cell)).is_some_and(|value| value != 0.0)
    };
    let mut lost = rows.iter().filter(|row| numbers.iter().any(|&column| is_amount(row.cell(column))));
    let first = lost.next()?;
    Some(format!(
        "{}: left out {} with numbers on the dates of `data.closed`, starting with row {}",
        table.name,
        counted(1 + lost.count(), "row"),
        first.line
    ))
}
