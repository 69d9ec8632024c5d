//! Which rows of a `--seen` file are the stages of the run.

use super::columns::SeenColumns;
use super::format::SeenFormat;
use crate::data::Series;
use crate::data::file::number::integer_in;
use crate::data::file::request::FileRequest;
use crate::data::file::row::TableRow;
use crate::data::file::series::SeriesReader;
use crate::data::file::table::DataTable;
use crate::error::{Result, refuse};
use crate::text::{counted, excerpt};

/// Sorts the rows by their `stage` column, and says whether there is one.
pub fn order_by_stage(table: &mut DataTable, notes: &mut Vec<String>) -> Result<bool> {
    let Some(column) = table.optional_column("stage")? else {
        return Ok(false);
    };
    let stage = |row: &TableRow| integer_in(row.cell(column));
    table.rows.sort_by_key(stage);
    table.has_numbered_stages = true;
    let rows = &table.rows;
    let first = usize::from(rows.first().is_none_or(|row| stage(row) != Some(0)));
    for (expected, row) in (first..).zip(rows) {
        let cell = table.text(row, column)?;
        if stage(row) != Some(expected) {
            let (place, cell) = (table.place(row, column), excerpt(cell));
            refuse!(
                "{place}: expected stage {expected}, not `{cell}`; each stage from {first} needs one row"
            );
        }
    }
    if first == 0 {
        notes.push(format!(
            "{}: stages are counted from 0, so the file's stage 0 is stage 1 here",
            table.name
        ));
    }
    Ok(true)
}

/// Leaves out the rows before the horizon and those to come.
pub fn choose_stages(
    reader: &mut SeriesReader,
    columns: &SeenColumns,
    format: &SeenFormat,
    notes: &mut Vec<String>,
) -> Result<()> {
    let (table, horizon) = (reader.slots.table, format.most_stages.unwrap_or(usize::MAX));
    if reader.stages.calendar.is_none() && reader.columns.contains(&None) {
        refuse!(
            "{} has no dates by which to join the columns of other files; give it a column for each",
            table.name
        );
    }
    reader.end_at_last_revealed();
    for row in
        reader.stages.list[reader.stages.chosen.end..].iter().flat_map(|stage| reader.slots.rows(stage))
    {
        if let Some(&column) = (columns.records.iter().flatten())
            .find(|&&column| matches!(reader.numbers.read(row, column), Ok(Some(_))))
        {
            notes.push(format!(
                "{}: this is not read, since the row has no disturbances yet; if its stage is over, give them, as 0 if need be",
                table.place(row, column)
            ));
            break;
        }
    }
    // A whole export has the training rows too. Without a period, a short file may as well be among them.
    if let Some(start) = &format.start
        && let Some(calendar) = &reader.stages.calendar
        && (format.request.period.is_some() || reader.chosen().len() > horizon)
    {
        // A month may be dated on any of its days.
        let is_earlier = |moment| match start.calendar.cadence.steps(moment, start.moment) {
            Some(steps) => steps > 0,
            None => calendar.is_before(moment, start.moment),
        };
        let earlier = reader.chosen().iter().take_while(|stage| is_earlier(stage.moment)).count();
        let reaches_start =
            reader.chosen().last().is_some_and(|last| !is_earlier(start.calendar.after(last.moment, 1)));
        if earlier > 0 && reaches_start {
            notes.push(format!(
                "{}: stage 1 is {start}, so the {} before it are not stages",
                table.name,
                counted(reader.chosen()[earlier - 1].rows.end, "row")
            ));
            reader.stages.chosen.start += earlier;
        }
    }
    if let Some((training, earlier)) = &format.earlier
        && reader.stages.calendar.is_none()
        && reader.chosen().len() >= *earlier
        && repeats_training(reader, training, &format.request)
    {
        notes.push(format!(
            "{}: the first {} are those of the training file, and not stages",
            table.name,
            counted(*earlier, "row")
        ));
        reader.stages.chosen.start += earlier;
    }
    if reader.starts_with_opening_reading() {
        notes.push(format!(
            "{}: the first row gives the meter's opening reading, and is not a stage",
            table.name
        ));
        reader.stages.chosen.start += 1;
    }
    if reader.chosen().len() > horizon {
        refuse!(
            "{} has {}, more than the horizon of {horizon}; with a window, `horizon = inf` has no end",
            table.name,
            counted(reader.chosen().len(), "stage")
        );
    }
    Ok(())
}

/// Without dates, only its values tell a whole export from a file that starts at stage 1.
fn repeats_training(reader: &SeriesReader, training: &Series, request: &FileRequest) -> bool {
    let rows = &reader.chosen()[training.earlier..];
    let columns = request.disturbances.iter().zip(&reader.columns).zip(&training.disturbances);
    let mut compared = 0;
    for ((_, column), trained) in
        columns.filter(|((wanted, _), _)| !wanted.difference && wanted.filter.is_empty())
    {
        for (stage, trained) in rows.iter().zip(&trained.values) {
            let value = reader
                .slots
                .rows(stage)
                .first()
                .zip(*column)
                .and_then(|(row, column)| reader.numbers.read(row, column).ok()?);
            match value.zip(*trained) {
                Some((value, trained)) if value != trained => return false,
                pair => compared += usize::from(pair.is_some()),
            }
        }
    }
    compared > 0
}

pub fn phase_note(table: &DataTable, series: &Series, format: &SeenFormat) -> Option<String> {
    let (origin, first, period) = (format.phase_origin.as_ref()?, series.time(0)?, format.request.period?);
    let phase = origin.steps_until(&first)?.rem_euclid(period as i64) as usize;
    (phase > 0).then(|| {
        format!(
            "{}: it starts at {first}, {} into the period that starts at {origin}, but is planned as stage 1",
            table.name,
            counted(phase, "stage")
        )
    })
}
