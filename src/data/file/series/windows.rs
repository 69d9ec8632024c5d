//! Cuts a series into windows of the horizon, or with a period keeps it whole.

use super::reader::SeriesReader;
use crate::data::file::fit::SupportCheck;
use crate::data::file::gaps::GapLog;
use crate::data::file::request::FileRequest;
use crate::data::file::selection::EventRows;
use crate::data::{Series, Stretch, Trajectories};
use crate::error::{Result, refuse};
use crate::text::{counted, excerpt};

pub struct CutSeries {
    pub series: Series,
    pub stretches: Vec<Stretch>,
    /// Whether the stretches hold each stage.
    pub is_used: Vec<bool>,
    /// The most following windows with which one shares rows.
    pub overlap: usize,
}

/// A series that is kept whole is not yet checked against the support, since its phase may still move.
pub fn read(reader: &mut SeriesReader, request: &FileRequest, notes: &mut Vec<String>) -> Result<CutSeries> {
    if !request.inputs.is_empty() && request.rows.is_none() && request.dates.is_none() {
        let count = reader.end_at_last_revealed();
        notes.extend((count > 0).then(|| {
            format!(
                "{}: no disturbance is in the last {}, so only the inputs are read there",
                reader.slots.table.name,
                counted(count, "row")
            )
        }));
    }
    let (own, mut log) = (own_stages(reader, request)?, GapLog::new(request));
    let cut = match request.training_period() {
        Some(period) => whole(reader, &own, period, &mut log, notes)?,
        None => windows(reader, request, &own, &mut log, notes)?,
    };
    log.report(notes);
    Ok(cut)
}

/// The chosen stages of this event. One without a row goes with the row before it.
fn own_stages(reader: &SeriesReader, request: &FileRequest) -> Result<Vec<usize>> {
    let (events, mut own, mut is_own) =
        (EventRows::new(reader.slots.table, request)?, Vec::new(), request.event.is_none());
    for (stage, each) in reader.chosen().iter().enumerate() {
        if let (Some(events), Some(row)) = (&events, reader.slots.rows(each).first()) {
            is_own = events.holds(row)?;
        }
        own.extend(is_own.then_some(stage));
    }
    Ok(own)
}

fn first_gap(series: &Series, stage: usize) -> Option<usize> {
    series.disturbances.iter().position(|column| column.values[stage].is_none())
}

fn skip(log: &mut GapLog, series: &Series, index: usize, stage: usize) -> Result<()> {
    let column = &series.disturbances[index];
    log.skip(series.times.is_some() && column.lines[stage].is_none(), || series.gap(column, stage))
}

fn whole(
    reader: &SeriesReader,
    own: &[usize],
    period: usize,
    log: &mut GapLog,
    notes: &mut Vec<String>,
) -> Result<CutSeries> {
    let mut is_used = vec![false; reader.chosen().len()];
    own.iter().for_each(|&stage| is_used[stage] = true);
    let mut series = reader.read(&is_used, log, notes)?;
    for &stage in own {
        if let Some(index) = first_gap(&series, stage) {
            is_used[stage] = false;
            if stage > 0 || !reader.starts_with_opening_reading() {
                skip(log, &series, index, stage)?;
            }
        }
    }
    for column in &mut series.disturbances {
        column
            .values
            .iter_mut()
            .zip(&is_used)
            .for_each(|(value, &is_used)| *value = value.filter(|_| is_used));
    }
    Ok(CutSeries { stretches: series.stretches(series.stages, period), series, is_used, overlap: 0 })
}

fn windows(
    reader: &SeriesReader,
    request: &FileRequest,
    own: &[usize],
    log: &mut GapLog,
    notes: &mut Vec<String>,
) -> Result<CutSeries> {
    let (horizon, key, name) = (request.horizon, &request.key, &reader.slots.table.name);
    // Every window has to start at the phase of the first.
    let stride = request.stride.unwrap_or(horizon.next_multiple_of(request.period.unwrap_or(1)));
    let of_event = (request.event.as_ref())
        .map_or(String::new(), |event| format!(" of the event `{}`", excerpt(&event.label)));
    if (1..horizon).contains(&own.len()) {
        refuse!("{name} has {}{of_event}, too few for one window of {horizon} stages", reader.describe(own));
    }
    let spare = own.len().saturating_sub(horizon);
    Trajectories::check_size(spare / stride + 1, horizon * request.disturbances.len())?;
    let all = || own.windows(horizon).enumerate().step_by(stride);
    let mut is_used = vec![false; reader.chosen().len()];
    all().flat_map(|(_, window)| window).for_each(|&stage| is_used[stage] = true);
    let mut series = reader.read(&is_used, log, notes)?;
    is_used.fill(false);
    let (supports, mut stretches, mut starts) = (SupportCheck::new(request), Vec::new(), Vec::new());
    for (start, window) in all() {
        if window[0] == 0 && reader.starts_with_opening_reading() {
            let opening = format!(
                "{name}: the first reading has none before it and gives no amount, so the first window is left out; \
                 `{key}.rows = [2, {}]` starts the windows after it",
                reader.chosen().iter().rev().find_map(|stage| stage.number).unwrap_or(2)
            );
            if spare < stride {
                refuse!("{opening}");
            }
            notes.push(opening);
        } else if let Some((stage, index)) =
            window.iter().find_map(|&stage| Some((stage, first_gap(&series, stage)?)))
        {
            skip(log, &series, index, stage)?;
        } else {
            let mut values = Vec::with_capacity(horizon * series.disturbances.len());
            for (place, &stage) in window.iter().enumerate() {
                for (index, column) in series.disturbances.iter().enumerate() {
                    let value = column.values[stage].unwrap_or_default();
                    supports.value(index, place, value, || series.place(column, stage))?;
                    values.push(value);
                }
                is_used[stage] = true;
            }
            stretches.push(Stretch { phase: 0, values });
            starts.push(start);
        }
    }
    if spare % stride > 0 {
        notes.push(format!(
            "{name}: left out the last {}{of_event}, short of a window of {horizon}",
            counted(spare % stride, "row")
        ));
    }
    let has_training = request.is_training || request.time_precedent.is_some();
    let has_closed = series.positions(series.stages).last().is_some_and(|&last| last >= series.stages);
    notes.extend((has_closed && request.period.is_none() && horizon > 1 && has_training).then(|| {
        format!("{name}: each closed date moves the later rows up a stage; with `data.period` every stage keeps its phase")
    }));
    let joined = all().filter(|(_, window)| window[horizon - 1] - window[0] >= horizon).count();
    if joined > 0 {
        notes.push(format!(
            "{name}: rows that are not neighbours in the file are joined in {}{of_event}",
            counted(joined, "window")
        ));
    }
    match request.period.filter(|_| spare >= stride) {
        Some(period) if !stride.is_multiple_of(period) => {
            notes.push(format!("`{key}.stride` is not a multiple of `data.period`, {period}, so some windows are out of phase with the training data"));
        }
        Some(_) if request.stride.is_none() && stride > horizon => {
            notes.push(format!(
                "{name}: left out {} after each window, so that the next starts at the same phase",
                counted(stride - horizon, "row")
            ));
        }
        _ => {}
    }
    let sharing = |(index, start): (usize, &usize)| {
        starts[index + 1..].partition_point(|&later| later < start + horizon)
    };
    let overlap = starts.iter().enumerate().map(sharing).max().unwrap_or(0);
    series.window_starts = starts.iter().map(|&start| own[start]).collect();
    Ok(CutSeries { series, stretches, is_used, overlap })
}
