//! The `series` layout: a row is a stage, and the rows are cut into windows.

use super::collector::Collector;
use super::row::TableRow;
use crate::data::Trajectories;
use crate::error::{Result, refuse};
use crate::text::{counted, excerpt};

/// Returns the most following trajectories with which one shares rows.
pub fn read<'a>(
    collector: &mut Collector<'a>,
    rows: &[&'a TableRow],
    notes: &mut Vec<String>,
) -> Result<usize> {
    if let Some(period) = collector.request.period {
        let (table, first) =
            (collector.table, collector.request.rows.as_ref().map_or(1, |rows| *rows.start()));
        let stage = |row: &TableRow| table.rows.partition_point(|other| other.line < row.line) + 1 - first;
        return collector.add_whole(period, rows.iter().map(|&row| (stage(row), row))).map(|()| 0);
    }
    let (horizon, name) = (collector.request.horizon, &collector.table.name);
    let stride = collector.request.stride.unwrap_or(horizon);
    let of_event = (collector.request.event.as_ref())
        .map_or(String::new(), |event| format!(" of the event `{}`", excerpt(&event.label)));
    let Some(spare) = rows.len().checked_sub(horizon) else {
        if rows.is_empty() {
            return Ok(0);
        }
        refuse!(
            "{name} has {}{of_event}, too few for one window of {horizon} stages",
            counted(rows.len(), "row")
        );
    };
    Trajectories::check_size(spare / stride + 1, collector.columns.len())?;
    let (mut joined, mut starts) = (0, Vec::new());
    for (start, window) in rows.windows(horizon).enumerate().step_by(stride) {
        collector.add(|stage| window[stage])?;
        if collector.stretches.len() > starts.len() {
            starts.push(start);
        }
        let place = |row: &TableRow| collector.table.rows.partition_point(|other| other.line < row.line);
        joined += usize::from(place(window[horizon - 1]) - place(window[0]) >= horizon);
    }
    if spare % stride > 0 {
        notes.push(format!(
            "{name}: left out the last {}{of_event}, short of a window of {horizon}",
            counted(spare % stride, "row")
        ));
    }
    if joined > 0 {
        notes.push(format!(
            "{name}: rows that are not neighbours in the file are joined in {}{of_event}",
            counted(joined, "window")
        ));
    }
    let sharing = |(index, start): (usize, &usize)| {
        starts[index + 1..].partition_point(|&later| later < start + horizon)
    };
    Ok(starts.iter().enumerate().map(sharing).max().unwrap_or(0))
}
