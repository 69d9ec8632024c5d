//! Matches the rows of another file, or other rows of the same one, with the stages.

use std::collections::HashMap;

use super::stages::{StageRow, StageRows};
use crate::data::time::{Cadence, HOUR, LocalMoment};
use crate::error::{Result, refuse};
use crate::limits;

/// The row of `other` for each stage of `leading`, and for further stages as far as `other` goes.
pub fn join<'a>(
    leading: &StageRows,
    other: &StageRows<'a>,
    notes: &mut Vec<String>,
) -> Result<Vec<StageRow<'a>>> {
    let mut joined = match (&leading.timing, &other.timing) {
        (Some(own), Some(theirs)) => by_time(leading, &own.cadence, other, &theirs.cadence)?,
        _ => by_row(leading, other, notes),
    };
    for (joined, stage) in joined.iter_mut().zip(&leading.stages) {
        joined.is_skipped_hour |= stage.is_skipped_hour && joined.row.is_none();
    }
    Ok(joined)
}

fn by_time<'a>(
    leading: &StageRows,
    cadence: &Cadence,
    other: &StageRows<'a>,
    other_cadence: &Cadence,
) -> Result<Vec<StageRow<'a>>> {
    if cadence.step() != other_cadence.step() {
        refuse!(
            "{} has {}, and {} has {}, so they cannot be joined by time",
            leading.table.name,
            cadence.describe(),
            other.table.name,
            other_cadence.describe()
        );
    }
    let has_offsets =
        |rows: &StageRows| rows.stages.first().is_some_and(|stage| stage.moment.offset.is_some());
    let is_absolute = has_offsets(leading) && has_offsets(other);
    let key = |moment: LocalMoment| match cadence {
        Cadence::Months { .. } => moment.month_number(),
        _ if is_absolute => moment.instant(),
        _ => moment.clock,
    };
    let mut rows = HashMap::with_capacity(other.stages.len());
    for stage in other.stages.iter().filter(|stage| !(is_absolute && stage.is_skipped_hour)) {
        rows.insert(key(stage.moment), *stage);
        if is_absolute && stage.twin.is_some() {
            // The two rows of a repeated hour are an hour apart in UTC.
            rows.insert(key(stage.moment), StageRow { twin: None, ..*stage });
            rows.insert(key(stage.moment) + HOUR, StageRow { row: stage.twin, twin: None, ..*stage });
        }
    }
    let end = rows.keys().max().copied();
    let later =
        leading.stages.last().into_iter().flat_map(|last| {
            (1..limits::WINDOWED_HORIZON as i64).map(|steps| cadence.after(last.moment, steps))
        });
    let find = |moment| rows.get(&key(moment)).copied().unwrap_or_default();
    let at_stage = |stage: &StageRow| match (is_absolute, stage.twin) {
        (true, _) if stage.is_skipped_hour => StageRow::default(),
        (true, Some(_)) => StageRow { twin: find(stage.moment.plus(HOUR)).row, ..find(stage.moment) },
        _ => find(stage.moment),
    };
    Ok(leading
        .stages
        .iter()
        .map(at_stage)
        .chain(later.take_while(|&moment| Some(key(moment)) <= end).map(find))
        .collect())
}

fn by_row<'a>(leading: &StageRows, other: &StageRows<'a>, notes: &mut Vec<String>) -> Vec<StageRow<'a>> {
    // Each row counts, also the second of a repeated hour.
    let twins = other.stages.iter().filter_map(|stage| {
        Some(StageRow { row: stage.twin, line: Some(stage.twin?.line as u32), ..StageRow::default() })
    });
    let single = other
        .stages
        .iter()
        .filter(|stage| stage.line.is_some())
        .map(|&stage| StageRow { twin: None, ..stage });
    let mut rows: Vec<StageRow> = single.chain(twins).collect();
    rows.sort_by_key(|stage| stage.line);
    let own = leading
        .stages
        .iter()
        .map(|stage| usize::from(stage.line.is_some()) + usize::from(stage.twin.is_some()))
        .sum::<usize>()
        + leading.passed_over;
    if own != rows.len() && leading.passed_over == 0 {
        notes.push(format!(
            "{} has {own} rows of data and {} has {}; they are joined row by row from the first, since they do not both have dates",
            leading.table.name,
            other.table.name,
            rows.len()
        ));
    }
    let find = |stage: &StageRow| rows.get(leading.passed_over + stage.position? as usize).copied();
    leading
        .stages
        .iter()
        .map(|stage| find(stage).unwrap_or_default())
        .chain(rows.iter().skip(own).copied())
        .collect()
}
