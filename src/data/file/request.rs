//! What is to be read from a file.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::dialect::Dialect;
use crate::data::time::{Cadence, ClosedDates, DateOrder, LocalMoment, StageTime, Zone};
use crate::system::Interval;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileLayout {
    Long,
    Wide,
    Series,
}

#[derive(Debug, Clone)]
pub struct NamedBytes {
    pub name: String,
    pub bytes: Arc<Vec<u8>>,
}

/// One entry of `where`: the column has one of these values.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RowCondition {
    pub column: String,
    pub values: Vec<String>,
    /// The scenario's key, for messages.
    pub key: String,
}

/// How values are combined into a longer stage, or spread over shorter ones.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Kind {
    /// Added, or divided evenly.
    #[default]
    Amount,
    /// Averaged, or held.
    Level,
    /// The last one counts, as of a stock.
    Reading,
}

/// One quantity that is to be read.
#[derive(Debug, Clone, Default)]
pub struct ColumnRequest {
    pub name: String,
    /// Its column's name or number, or for `wide` one a stage, if the scenario gives them.
    pub columns: Option<Vec<String>>,
    /// By stage, as far as the scenario gives it. Empty for an input.
    pub support: Vec<Interval>,
    /// Its own file, and its own conditions on the rows.
    pub file: Option<NamedBytes>,
    pub filter: Vec<RowCondition>,
    /// Whether the column is a running total.
    pub difference: bool,
    pub kind: Kind,
    /// Whether an empty cell says nothing, rather than being a gap.
    pub is_optional: bool,
}

impl ColumnRequest {
    /// The name or number of its first column.
    pub fn label(&self) -> &String {
        self.columns.iter().flatten().next().unwrap_or(&self.name)
    }

    /// The range in which its column's numbers are expected.
    pub fn expected_range(&self) -> Interval {
        match self.difference || self.support.is_empty() {
            true => Interval::ALL,
            false => Interval::around(self.support.iter().flat_map(|support| [support.min, support.max])),
        }
    }
}

/// The rows of one event.
#[derive(Debug, Clone)]
pub struct EventFilter {
    pub column: String,
    pub label: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MissingRule {
    Error,
    Skip,
    Zero,
    Interpolate,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum TimeChoice {
    #[default]
    Detected,
    /// One column, or several that make up the time together.
    Named(Vec<String>),
    Ignored,
}

/// What the training file shows about the user's dates, and a short file may not.
#[derive(Debug, Clone)]
pub struct TimePrecedent {
    pub order: Option<DateOrder>,
    /// That of its rows, which `data.step` may make differ from that of its stages.
    pub cadence: Cadence,
    pub first_stage: StageTime,
}

/// `zone`, `step` and `closed`.
#[derive(Debug, Clone, Default)]
pub struct CalendarKeys {
    pub zone: Option<Zone>,
    pub step: Option<Cadence>,
    pub closed: ClosedDates,
}

#[derive(Debug, Clone, Default)]
pub struct FileRequest {
    /// The scenario's table that this comes from, for messages.
    pub key: String,
    pub horizon: usize,
    /// `data.period`
    pub period: Option<usize>,
    /// Training samples must lie in the support. Replayed ones need not.
    pub is_training: bool,
    pub disturbances: Vec<ColumnRequest>,
    pub inputs: Vec<ColumnRequest>,
    /// The controls and then the states, which only a `--seen` file has.
    pub records: Vec<ColumnRequest>,
    pub layout: Option<FileLayout>,
    pub dialect: Dialect,
    /// The names of the `long` layout's two columns.
    pub sample_column: String,
    pub stage_column: String,
    pub filter: Vec<RowCondition>,
    /// Among the rows of data that `filter` leaves, from 1.
    pub rows: Option<RangeInclusive<usize>>,
    pub dates: Option<Range<LocalMoment>>,
    /// The start of `dates`, if that names one day.
    pub first_day: Option<LocalMoment>,
    pub calendar: CalendarKeys,
    /// Whether the file tells what has happened, so that no amount may be averaged away or made up
    /// where the clocks change.
    pub is_seen: bool,
    pub time: TimeChoice,
    pub date_order: Option<DateOrder>,
    pub time_precedent: Option<TimePrecedent>,
    pub stride: Option<usize>,
    pub event: Option<EventFilter>,
    /// The labels of all the scenario's events.
    pub event_labels: Vec<String>,
    /// Its parameters, states and controls, which a file cannot supply.
    pub other_names: Vec<String>,
    pub missing: Option<MissingRule>,
}

impl FileRequest {
    /// The period of training data, whose trajectories are then read whole.
    pub fn training_period(&self) -> Option<usize> {
        self.period.filter(|_| self.is_training)
    }

    /// The stages after which the series is said to repeat, closed or not.
    pub fn cycle(&self) -> Option<usize> {
        self.period.or((self.missing == Some(MissingRule::Zero)).then_some(self.horizon))
    }

    /// Whether a time with no row is a gap. With none of these keys, it may be a day on which nothing happens.
    pub fn counts_gaps(&self) -> bool {
        matches!(self.time, TimeChoice::Named(_))
            || self.missing.is_some()
            || self.period.is_some_and(|period| period > 1)
            || self.calendar.step.is_some()
            || !self.calendar.closed.is_empty()
    }

    /// The keys of time that are given. The calendar's hold for the training file, since a replayed or `--seen`
    /// file with no dates has a row for each stage, whatever the calendar.
    pub fn time_keys(&self) -> impl Iterator<Item = &'static str> {
        let keys = [
            ("dates", self.dates.is_some()),
            ("time", matches!(self.time, TimeChoice::Named(_))),
            ("date_order", self.date_order.is_some()),
            ("zone", self.is_training && self.calendar.zone.is_some()),
            ("step", self.is_training && self.calendar.step.is_some()),
            ("closed", self.is_training && !self.calendar.closed.is_empty()),
        ];
        keys.into_iter().filter_map(|(key, is_given)| is_given.then_some(key))
    }

    pub fn key_that_needs_dates(&self) -> Option<&'static str> {
        self.time_keys().find(|key| ["dates", "step", "closed"].contains(key))
    }

    /// The file's conditions on its rows, and then each quantity's own.
    pub fn conditions(&self) -> impl Iterator<Item = &RowCondition> {
        self.filter.iter().chain(self.quantities().flat_map(|each| &each.filter))
    }

    /// For a file beside the one that these keys describe: all its rows count, and its time may be in other columns.
    pub fn for_other_file(&self, has_column: impl Fn(&str) -> bool) -> Self {
        let time = match &self.time {
            TimeChoice::Named(labels) if !labels.iter().all(|label| has_column(label)) => {
                TimeChoice::Detected
            }
            time => time.clone(),
        };
        Self { rows: None, dates: None, event: None, time, ..self.clone() }
    }

    /// The disturbances, and then the inputs.
    pub fn quantities(&self) -> impl Iterator<Item = &ColumnRequest> {
        self.disturbances.iter().chain(&self.inputs)
    }
}
