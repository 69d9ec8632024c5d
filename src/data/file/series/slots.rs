//! The rows of a series in consecutive slots of their own length, with a slot for each that has no row.

use std::ops::Range;

use super::date_checks::{check_opening_times, closed_note, order_notes};
use super::dating::{DatedRows, Dating, FileRole};
use super::spacing::Spacing;
use super::time_column::TimeColumn;
use crate::data::file::asides::{asides_note, split_undated};
use crate::data::file::request::{FileRequest, MissingRule, RowCondition, TimeChoice};
use crate::data::file::row::TableRow;
use crate::data::file::selection::{EventRows, NumberedRow, matching_rows, picked_numbers};
use crate::data::file::table::DataTable;
use crate::data::time::{Calendar, DAY, DateOrder, LocalMoment, OrderedTime, StageTime};
use crate::error::{Error, Result, refuse};
use crate::limits;
use crate::text::counted;

/// With `missing = "zero"`, `dates` may always reach this far past the rows.
const LEAST_REACH: i64 = 14 * DAY;

#[derive(Clone, Default)]
pub struct Slot {
    /// Its places among [`Slots::rows`].
    pub rows: Range<usize>,
    /// That of its first row, which may be empty.
    pub line: Option<u32>,
    /// As the key `rows` counts that row: in time order.
    pub number: Option<u32>,
    /// That row's place among the rows of data, in the file's order.
    pub position: Option<u32>,
    /// Unused without a time column.
    pub moment: LocalMoment,
    pub clock_change: Option<ClockChange>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ClockChange {
    Skipped,
    Repeated,
}

impl Slot {
    /// How often the clocks show its time.
    pub fn passes(&self) -> f64 {
        match self.clock_change {
            Some(ClockChange::Skipped) => 0.0,
            None => 1.0,
            Some(ClockChange::Repeated) => 2.0,
        }
    }
}

pub struct Slots<'a> {
    pub table: &'a DataTable,
    /// In time order.
    rows: Vec<&'a TableRow>,
    pub list: Vec<Slot>,
    /// How many of the file's rows come before these.
    pub passed_over: usize,
    /// `None` if the slots have no times.
    pub calendar: Option<Calendar>,
    pub date_order: Option<DateOrder>,
    pub spacing: Spacing,
    /// The slots that follow a time with no row, where that was given no slot.
    pub after_gaps: Vec<usize>,
}

impl<'a> Slots<'a> {
    /// `numbers` are the columns that hold disturbances and inputs.
    pub fn new(
        table: &'a DataTable,
        filter: &[RowCondition],
        numbers: &[usize],
        request: &FileRequest,
        role: FileRole,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let rows = matching_rows(table, filter, notes)?;
        let (picked, key) = (picked_numbers(table, request, rows.len())?, &request.key);
        let needed_by =
            request.key_that_needs_dates().filter(|_| role == FileRole::Leading && !rows.is_empty());
        let is_needed = matches!(request.time, TimeChoice::Named(_))
            || needed_by.is_some()
            || (role == FileRole::Leading && request.calendar.step.is_some())
            || role == FileRole::JoinedByTime;
        let mut this = Self {
            table,
            rows: Vec::new(),
            list: Vec::new(),
            passed_over: 0,
            calendar: None,
            date_order: None,
            spacing: Spacing::Regular,
            after_gaps: Vec::new(),
        };
        let (mut dated, column) =
            (None, TimeColumn::find(table, &rows, numbers, request, notes)?.filter(|_| !rows.is_empty()));
        if let Some(column) = &column {
            let dating = Dating { table, column, numbers, request, is_joined: role != FileRole::Leading };
            // The rows that are not picked may be anything: another product, or another event's same days.
            let events = EventRows::new(table, request)?;
            let is_own = |each: &&NumberedRow| {
                picked.contains(&each.number)
                    && events.as_ref().is_none_or(|events| events.holds(each.row).unwrap_or(true))
            };
            let outcome = dating.read(&rows).or_else(|error| {
                let own: Vec<NumberedRow> = rows.iter().filter(is_own).copied().collect();
                this.passed_over = picked.start() - 1;
                if own.is_empty() || own.len() == rows.len() { Err(error) } else { dating.read(&own) }
            });
            match outcome {
                Ok(DatedRows { doubt: Some(doubt), .. }) if is_needed => return Err(Error::Input(doubt)),
                Ok(rows) => dated = Some(rows).filter(|rows| is_needed || !column.is_doubtful || rows.order.was_sorted),
                Err(_) if column.is_doubtful && needed_by.is_none() => {}
                Err(error) if role == FileRole::JoinedByTime => return Err(error),
                Err(error) if is_needed => refuse!("{error}. With `{key}.time = false` the rows are read as they stand"),
                Err(_) if role == FileRole::JoinedByRow => {}
                Err(error) => notes.push(format!("{error}. The rows are read as they stand, without their dates; `{key}.time = false` confirms that")),
            }
        }
        match (dated, needed_by) {
            (Some(dated), _) => this.lay_out_dated(&dated, numbers, request, role, notes)?,
            (None, Some(needed_by)) => refuse!(
                "`{key}.{needed_by}` needs a column of dates, and none was found in {}; `{key}.time` names it",
                table.name
            ),
            (None, None) => this.lay_out_undated(&rows, numbers, request, notes)?,
        }
        Ok(this)
    }

    pub fn rows(&self, slot: &Slot) -> &[&'a TableRow] {
        &self.rows[slot.rows.clone()]
    }

    pub fn time(&self, slot: usize) -> Option<StageTime> {
        Some(StageTime { moment: self.list.get(slot)?.moment, calendar: self.calendar.clone()? })
    }

    fn push(&mut self, rows: impl Iterator<Item = &'a TableRow>, slot: Slot) -> Result<()> {
        if self.list.len() >= limits::DATA_LINES {
            refuse!(
                "{}, after row {}: with the rows that are missing, this passes the limit of {} rows",
                self.table.name,
                self.rows.last().map_or(0, |row| row.line),
                limits::DATA_LINES
            );
        }
        let start = self.rows.len();
        self.rows.extend(rows);
        let line = self.rows.get(start).map(|row| row.line as u32).or(slot.line);
        self.list.push(Slot { rows: start..self.rows.len(), line, ..slot });
        Ok(())
    }

    fn push_undated(&mut self, each: &NumberedRow<'a>) -> Result<()> {
        let (number, position) = (Some(each.number as u32), Some(self.list.len() as u32));
        self.push([each.row].into_iter(), Slot { number, position, ..Slot::default() })
    }

    fn push_empty(&mut self, slot: Slot) -> Result<()> {
        self.push([].into_iter(), slot)
    }

    fn lay_out_undated(
        &mut self,
        rows: &[NumberedRow<'a>],
        numbers: &[usize],
        request: &FileRequest,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let table = self.table;
        let (data, asides) = split_undated(table, rows, numbers, request)?;
        notes.extend(asides_note(table, &asides, request));
        let (is_one_column, mut index, mut first_empty) = (table.width() == 1, 0, None);
        // An empty line after every row is only the file's spacing.
        let is_spaced = table.rows.len() > 3
            && (1..table.rows.len()).all(|index| !table.empty_rows_above(index, is_one_column).is_empty());
        for each in &data {
            index += table.rows[index..].iter().take_while(|row| row.line != each.row.line).count();
            let empty = if is_spaced || self.list.is_empty() {
                0..0
            } else {
                table.empty_rows_above(index, is_one_column)
            };
            if request.missing.is_some() {
                for line in empty {
                    let position = Some(self.list.len() as u32);
                    self.push_empty(Slot { line: Some(line as u32), position, ..Slot::default() })?;
                }
            } else if request
                .rows
                .as_ref()
                .is_none_or(|rows| *rows.start() < each.number && each.number <= *rows.end())
            {
                first_empty = first_empty.or(empty.min());
            }
            self.push_undated(each)?;
        }
        notes.extend(first_empty.map(|line| {
            format!(
                "{}: empty rows, the first at row {line}, are passed over, so the rows below them move up a stage; with `{}.missing` they are gaps",
                table.name, request.key
            )
        }));
        self.passed_over = 0;
        Ok(())
    }

    fn lay_out_dated(
        &mut self,
        dated: &DatedRows<'a>,
        numbers: &[usize],
        request: &FileRequest,
        role: FileRole,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let (DatedRows { rows, order, spacing, clock, .. }, table) = (dated, self.table);
        notes.extend(asides_note(table, &dated.asides, request));
        notes.extend(order_notes(table, dated, request, role));
        if role == FileRole::JoinedByRow {
            return rows.iter().try_for_each(|each| self.push_undated(each));
        }
        notes.extend(clock.note.iter().map(|note| format!("{}: {note}", table.name)));
        let calendar = Calendar {
            cadence: order.cadence.clone(),
            zone: clock.zone.clone(),
            closed: request.calendar.closed.clone(),
        };
        let is_within_stage = *spacing == Spacing::Transactions
            && request.calendar.step.as_ref().is_some_and(|step| step.step() > order.cadence.step());
        let counts_gaps = !is_within_stage && (role != FileRole::Leading || request.counts_gaps());
        let [before, after] = reach(&calendar, &order.times, request);
        before
            .into_iter()
            .rev()
            .try_for_each(|moment| self.push_empty(Slot { moment, ..Slot::default() }))?;
        let (mut place, mut is_placed) = (0, vec![false; rows.len()]);
        for group in order.groups() {
            let (time, is_skipped) = (group[0], group[0].steps > 1 && order.follows_skipped_hour(place));
            if time.steps > 1 && (is_skipped || counts_gaps) {
                let clock_change = is_skipped.then_some(ClockChange::Skipped);
                let moments =
                    (1..time.steps).map(|steps| calendar.shift(order.times[place - 1].moment, steps));
                for moment in moments.filter(|&moment| !calendar.is_closed(moment)) {
                    self.push_empty(Slot { moment, clock_change, ..Slot::default() })?;
                }
            } else if time.steps > 1 && !is_within_stage {
                self.after_gaps.push(self.list.len());
            }
            let own_rows = group.iter().map(|time| rows[time.index].row);
            if !calendar.is_closed(time.moment) {
                group.iter().for_each(|time| is_placed[time.index] = true);
                let is_repeated = *spacing == Spacing::Regular && order.is_repeated_hour(group);
                let slot = Slot {
                    number: Some(rows[place].number as u32),
                    position: Some(time.index as u32),
                    moment: time.moment,
                    clock_change: is_repeated.then_some(ClockChange::Repeated),
                    ..Slot::default()
                };
                self.push(own_rows, slot)?;
            }
            place += group.len();
        }
        after.into_iter().try_for_each(|moment| self.push_empty(Slot { moment, ..Slot::default() }))?;
        if role == FileRole::Leading {
            let closed = rows.iter().zip(is_placed).filter(|(_, is_placed)| !is_placed);
            notes.extend(closed_note(table, &Vec::from_iter(closed.map(|(each, _)| each.row)), numbers));
            check_opening_times(table, dated, request, notes)?;
        }
        notes.extend(self.repeat_note().filter(|_| *spacing == Spacing::Regular));
        (self.date_order, self.spacing) = (dated.date_order, *spacing);
        self.calendar = Some(calendar).filter(|_| dated.doubt.is_none() && !self.list.is_empty());
        Ok(())
    }

    /// A few repeated times among regular ones are more likely exported twice than two transactions.
    fn repeat_note(&self) -> Option<String> {
        let mut repeats = self.list.iter().filter(|slot| slot.rows.len() > 1 && slot.clock_change.is_none());
        let rows = self.rows(repeats.next()?);
        Some(format!(
            "{}: rows {} and {} have the same time ({} in all), and both count towards its stage",
            self.table.name,
            rows[0].line,
            rows[1].line,
            counted(1 + repeats.count(), "such time")
        ))
    }
}

/// The open times before and after the rows that `dates` asks for, the nearest first, if nothing was
/// sold then. Far more of them than ever lie between two rows mean that the export does not go so far.
fn reach(calendar: &Calendar, times: &[OrderedTime], request: &FileRequest) -> [Vec<LocalMoment>; 2] {
    let Some(dates) = request.dates.as_ref().filter(|_| request.missing == Some(MissingRule::Zero)) else {
        return [Vec::new(), Vec::new()];
    };
    let step = calendar.cadence.step();
    let stage = request.calendar.step.as_ref().map_or(step, |stage| stage.step());
    let replayed = if request.is_training { 0 } else { request.horizon as i64 * stage };
    let longest_gap = times.iter().map(|time| time.steps - 1).max().unwrap_or(0);
    let most =
        (LEAST_REACH.max(replayed) / step).max(2 * longest_gap).min(limits::DATA_LINES as i64) as usize;
    [(times[0].moment, -1), (times[times.len() - 1].moment, 1)].map(|(edge, direction)| {
        let is_wanted = |moment: LocalMoment| match direction {
            1 => calendar.is_before(moment, dates.end),
            _ => !calendar.is_before(moment, dates.start),
        };
        let moments = calendar.walk(edge, direction).map(|(_, moment)| moment);
        let moments: Vec<LocalMoment> =
            moments.take_while(|&moment| is_wanted(moment)).take(most + 1).collect();
        if moments.len() > most { Vec::new() } else { moments }
    })
}
