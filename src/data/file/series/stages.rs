//! The rows of a series as consecutive stages, with a place for each one that has no row.

use std::ops::Range;

use super::dating::{DatedRows, Dating};
use super::time_column::TimeColumn;
use crate::data::file::asides::{asides_note, split_undated};
use crate::data::file::request::{FileRequest, RowCondition, TimeChoice, TimePrecedent};
use crate::data::file::row::TableRow;
use crate::data::file::selection::{EventRows, NumberedRow, matching_rows, picked_numbers};
use crate::data::file::table::DataTable;
use crate::data::time::{LocalMoment, StageTime, Timeline};
use crate::error::{Error, Result, refuse};
use crate::limits;
use crate::text::counted;

#[derive(Clone, Copy, Default)]
pub struct StageRow<'a> {
    pub row: Option<&'a TableRow>,
    /// The second row of a time that the clocks repeated.
    pub twin: Option<&'a TableRow>,
    /// Also that of an empty row.
    pub line: Option<u32>,
    /// As the key `rows` counts it: in time order.
    pub number: Option<u32>,
    /// Its place among the rows of data, in the file's order.
    pub position: Option<u32>,
    /// Unused without a time column.
    pub moment: LocalMoment,
    /// Whether the clocks skipped it.
    pub is_skipped_hour: bool,
}

impl<'a> StageRow<'a> {
    fn new(row: &'a TableRow, number: usize, position: usize) -> Self {
        let [line, number, position] = [row.line, number, position].map(|count| Some(count as u32));
        Self { row: Some(row), line, number, position, ..Self::default() }
    }
}

/// The part that a file plays.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FileRole {
    /// Its rows are the stages.
    Leading,
    /// Its rows are matched with another file's by their times, so those have to be right.
    JoinedByTime,
    JoinedByRow,
}

pub struct StageRows<'a> {
    pub table: &'a DataTable,
    pub stages: Vec<StageRow<'a>>,
    /// Those that `rows` or `dates` picks.
    pub chosen: Range<usize>,
    /// How many of the file's rows come before `stages`.
    pub passed_over: usize,
    /// `None` if the stages have no times.
    pub timing: Option<TimePrecedent>,
}

impl<'a> StageRows<'a> {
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
        let is_needed = matches!(request.time, TimeChoice::Named(_))
            || request.dates.is_some()
            || role == FileRole::JoinedByTime;
        let mut this = Self { table, stages: Vec::new(), chosen: 0..0, passed_over: 0, timing: None };
        let (mut dated, column) =
            (None, TimeColumn::find(table, &rows, numbers, request, notes)?.filter(|_| !rows.is_empty()));
        if let Some(column) = &column {
            let dating = Dating { table, column, numbers, request };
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
                Err(_) if column.is_doubtful && request.dates.is_none() => {}
                Err(error) if role == FileRole::JoinedByTime => return Err(error),
                Err(error) if is_needed => refuse!("{error}. With `{key}.time = false` the rows are read as they stand"),
                Err(_) if role == FileRole::JoinedByRow => {}
                Err(error) => notes.push(format!("{error}. The rows are read as they stand, without their dates; `{key}.time = false` confirms that")),
            }
        }
        match dated {
            Some(dated) => this.lay_out_dated(&dated, request, role, notes)?,
            None if request.dates.is_some() => refuse!(
                "`{key}.dates` needs a column of dates, and none was found in {}; `{key}.time` names it",
                table.name
            ),
            None => this.lay_out_undated(&rows, numbers, request, notes)?,
        }
        Ok(this)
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
            let empty = if is_spaced || self.stages.is_empty() {
                0..0
            } else {
                table.empty_rows_above(index, is_one_column)
            };
            if request.missing.is_some() {
                if self.stages.len() + empty.len() > limits::DATA_LINES {
                    refuse!(
                        "{}, row {}: with the empty rows above, this passes the limit of {} rows",
                        table.name,
                        each.row.line,
                        limits::DATA_LINES
                    );
                }
                for line in empty {
                    self.stages.push(StageRow {
                        line: Some(line as u32),
                        position: Some(self.stages.len() as u32),
                        ..StageRow::default()
                    });
                }
            } else if request
                .rows
                .as_ref()
                .is_none_or(|rows| *rows.start() < each.number && each.number <= *rows.end())
            {
                first_empty = first_empty.or(empty.min());
            }
            self.stages.push(StageRow::new(each.row, each.number, self.stages.len()));
        }
        notes.extend(first_empty.map(|line| {
            format!(
                "{}: empty rows, the first at row {line}, are passed over, so the rows below them move up a stage; with `{}.missing` they are gaps",
                table.name, request.key
            )
        }));
        self.passed_over = 0;
        self.choose_rows(request);
        Ok(())
    }

    fn lay_out_dated(
        &mut self,
        dated: &DatedRows<'a>,
        request: &FileRequest,
        role: FileRole,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let (DatedRows { rows, order, .. }, name, key) = (dated, &self.table.name, &request.key);
        notes.extend(asides_note(self.table, &dated.asides, request));
        // With none of these keys, a date without a row may be a day on which nothing happens.
        let counts_gaps = role == FileRole::Leading
            && (matches!(request.time, TimeChoice::Named(_))
                || request.missing.is_some()
                || request.period.is_some_and(|period| period > 1));
        let mut passed_gaps = Vec::new();
        self.stages.reserve(rows.len());
        for (place, time) in order.times.iter().enumerate() {
            let row = rows[time.index].row;
            if let Some(before) = self.stages.last_mut().filter(|_| time.steps == 0) {
                before.twin = Some(row);
                continue;
            }
            let is_skipped_hour = time.steps > 1 && order.follows_skipped_hour(place);
            if time.steps > 1 && (is_skipped_hour || counts_gaps) {
                if self.stages.len() as i64 + time.steps > limits::DATA_LINES as i64 {
                    refuse!(
                        "{name}, row {}: with the times that are missing before it, this passes the limit of {} rows",
                        row.line,
                        limits::DATA_LINES
                    );
                }
                let moments =
                    (1..time.steps).map(|steps| order.cadence.after(order.times[place - 1].moment, steps));
                self.stages.extend(moments.map(|moment| StageRow {
                    moment,
                    is_skipped_hour,
                    ..StageRow::default()
                }));
            } else if time.steps > 1 && role == FileRole::Leading {
                passed_gaps.push(self.stages.len());
            }
            self.stages
                .push(StageRow { moment: time.moment, ..StageRow::new(row, rows[place].number, time.index) });
        }
        self.timing = Some(TimePrecedent { order: dated.date_order, cadence: order.cadence.clone() });
        self.choose_rows(request);
        self.choose_dates(request, notes)?;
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
        passed_gaps.retain(|&stage| self.chosen.start < stage && stage < self.chosen.end);
        if let Some(&stage) = passed_gaps.first() {
            notes.push(format!(
                "{name}, row {}: there is no row for {} before it ({} in all), so the later rows move up a stage; \
                 `{key}.missing` = \"skip\", \"zero\" or \"interpolate\" keeps them in place, and `{key}.time = false` confirms it",
                self.stages[stage].line.unwrap_or(0),
                StageTime { moment: self.stages[stage - 1].moment, cadence: order.cadence.clone() }.after(1),
                counted(passed_gaps.len(), "gap"),
            ));
        }
        if let (Some(weekday), TimeChoice::Detected, FileRole::Leading) =
            (order.cadence.closed_working_day(), &request.time, role)
        {
            notes.push(format!("{name}: no row is on a {weekday}, so that is taken for a closed day and not a stage; `{key}.time` confirms it"));
        }
        if let Some(doubt) = &dated.doubt {
            notes.push(format!(
                "{doubt}. The rows have the same order either way, and are read without their dates"
            ));
            self.timing = None;
        }
        Ok(())
    }

    fn choose_rows(&mut self, request: &FileRequest) {
        let is_picked = |stage: &StageRow| match &request.rows {
            Some(rows) => stage.number.is_some_and(|number| rows.contains(&(number as usize))),
            None => true,
        };
        let start = self.stages.iter().position(is_picked).unwrap_or(0);
        self.chosen = start..self.stages.iter().rposition(is_picked).map_or(0, |last| last + 1);
    }

    fn choose_dates(&mut self, request: &FileRequest, notes: &mut Vec<String>) -> Result<()> {
        let (Some(dates), Some(timing), Some(first), Some(last)) =
            (&request.dates, &self.timing, self.stages.first(), self.stages.last())
        else {
            return Ok(());
        };
        let is_picked = |stage: &StageRow| dates.contains(&stage.moment.clock);
        let time = |moment| StageTime { moment, cadence: timing.cadence.clone() };
        let extent = format!("{} runs from {} to {}", self.table.name, time(first.moment), time(last.moment));
        let (Some(start), Some(end)) =
            (self.stages.iter().position(is_picked), self.stages.iter().rposition(is_picked))
        else {
            refuse!("`{}.dates` picks no row: {extent}", request.key);
        };
        if timing.cadence.after(first.moment, -1).clock >= dates.start
            || timing.cadence.after(last.moment, 1).clock < dates.end
        {
            notes.push(format!("`{}.dates` reaches past the rows: {extent}", request.key));
        }
        self.chosen = start..end + 1;
        Ok(())
    }

    /// The times from the first chosen stage on.
    pub fn timeline(&self) -> Option<Timeline> {
        let cadence = self.timing.as_ref()?.cadence.clone();
        Timeline::new(self.stages[self.chosen.start..].iter().map(|stage| stage.moment).collect(), cadence)
    }
}
