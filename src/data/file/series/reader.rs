//! Reads a series' quantities, from its own rows and from those that are joined to them.

use std::ops::Range;

use super::dating::FileRole;
use super::resampling::Resampling;
use super::slots::{Slot, Slots};
use super::spacing::Spacing;
use super::stages::Stages;
use super::values::ColumnReader;
use crate::data::file::columns::single_column;
use crate::data::file::detection::ExpectedRanges;
use crate::data::file::dialect::Dialect;
use crate::data::file::gaps::GapLog;
use crate::data::file::notation::NumberReader;
use crate::data::file::request::{ColumnRequest, FileRequest, NamedBytes, RowCondition, TimePrecedent};
use crate::data::file::row::TableRow;
use crate::data::file::table::DataTable;
use crate::data::{Series, SeriesColumn};
use crate::error::Result;
use crate::text::counted;

pub struct SeriesReader<'a> {
    request: &'a FileRequest,
    pub slots: Slots<'a>,
    pub stages: Stages,
    resampling: Resampling,
    pub numbers: NumberReader<'a>,
    /// The column of each disturbance and input, or `None` if it is in another file.
    pub columns: Vec<Option<usize>>,
    /// The conditions of the first disturbance in this file, whose rows make the stages.
    filter: &'a [RowCondition],
}

/// A column's own conditions, laid over those of the file.
fn conditions(request: &FileRequest, own: &[RowCondition]) -> Vec<RowCondition> {
    let shared = request.filter.iter().filter(|shared| own.iter().all(|own| own.column != shared.column));
    shared.chain(own).cloned().collect()
}

impl<'a> SeriesReader<'a> {
    /// `expected` has any further columns whose numbers will be read.
    pub fn new(
        table: &'a DataTable,
        request: &'a FileRequest,
        mut expected: ExpectedRanges,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let find = |wanted: &ColumnRequest| {
            wanted.file.is_none().then(|| single_column(table, request, wanted)).transpose()
        };
        let columns = request.quantities().map(find).collect::<Result<Vec<_>>>()?;
        for (wanted, column) in request.quantities().zip(&columns) {
            column.iter().for_each(|&column| expected.add(column, wanted.expected_range()));
        }
        let numbers = NumberReader::new(table, &request.dialect, &expected, &request.key, notes)?;
        let filter = request
            .disturbances
            .iter()
            .find(|wanted| wanted.file.is_none())
            .map_or(&[][..], |wanted| &wanted.filter);
        let used = Vec::from_iter(expected.columns());
        let slots =
            Slots::new(table, &conditions(request, filter), &used, request, FileRole::Leading, notes)?;
        let stages = Stages::new(&slots, request, notes)?;
        let resampling = Resampling::of_leading(&stages, &slots);
        Ok(Self { request, slots, stages, resampling, numbers, columns, filter })
    }

    pub fn chosen(&self) -> &[Slot] {
        &self.stages.list[self.stages.chosen.clone()]
    }

    /// What this file shows about the dates of others.
    pub fn precedent(&self) -> Option<TimePrecedent> {
        let cadence = self.slots.calendar.as_ref()?.cadence.clone();
        Some(TimePrecedent { order: self.slots.date_order, cadence, first_stage: self.stages.time(0)? })
    }

    /// "5 rows", or with dates "7 stages, from 2025-03-03 to 2025-03-09", of some of the chosen stages.
    pub fn describe(&self, stages: &[usize]) -> String {
        let time = |stage: Option<&usize>| self.stages.time(self.stages.chosen.start + stage?);
        match time(stages.first()).zip(time(stages.last())) {
            Some((first, last)) => format!("{}, from {first} to {last}", counted(stages.len(), "stage")),
            None => counted(stages.len(), "row"),
        }
    }

    /// Ends the chosen stages at the last that has its disturbances, and returns how many came after it.
    pub fn end_at_last_revealed(&mut self) -> usize {
        let own = || {
            self.request
                .disturbances
                .iter()
                .zip(&self.columns)
                .filter_map(|(wanted, column)| column.filter(|_| wanted.filter == self.filter))
        };
        let is_empty = |row: &&TableRow| own().all(|column| self.numbers.read(row, column) == Ok(None));
        let is_to_come = |stage: &&Slot| match self.slots.rows(stage) {
            [.., last] if self.stages.are_resampled && self.slots.spacing == Spacing::Regular => {
                is_empty(last)
            }
            rows => rows.iter().all(is_empty),
        };
        let count = self
            .chosen()
            .iter()
            .rev()
            .take_while(|stage| own().next().is_some() && is_to_come(stage))
            .count();
        self.stages.chosen.end -= count;
        count
    }

    /// Whether the first chosen stage has a meter's first reading, which gives no amount.
    pub fn starts_with_opening_reading(&self) -> bool {
        self.chosen().first().is_some_and(|stage| self.stages.chosen.start == 0 && stage.rows.start == 0)
            && self.request.disturbances.iter().any(|wanted| wanted.difference)
    }

    /// `is_used` says of each chosen stage whether a bad cell there matters.
    pub fn read(&self, is_used: &[bool], log: &mut GapLog, notes: &mut Vec<String>) -> Result<Series> {
        let (chosen, width) = (self.stages.chosen.clone(), self.request.disturbances.len());
        let read = |(index, (wanted, &column)): (usize, (&ColumnRequest, &Option<usize>))| {
            let end = if index < width { chosen.end } else { usize::MAX };
            self.read_column(wanted, column, chosen.start..end, is_used, log, notes)
        };
        let columns = self.request.quantities().zip(&self.columns).enumerate().map(read);
        let mut disturbances = columns.collect::<Result<Vec<_>>>()?;
        Ok(Series {
            stages: chosen.len(),
            earlier: self.slots.passed_over + chosen.start,
            inputs: disturbances.split_off(width),
            disturbances,
            times: self.stages.timeline(),
            window_starts: Vec::new(),
        })
    }

    /// One quantity at some `stages`, as far as its file goes. `column` is `None` if that is another file.
    pub fn read_column(
        &self,
        wanted: &ColumnRequest,
        column: Option<usize>,
        stages: Range<usize>,
        is_used: &[bool],
        log: &mut GapLog,
        notes: &mut Vec<String>,
    ) -> Result<SeriesColumn> {
        let Self { request, slots, resampling, numbers, .. } = self;
        let own = |column| ColumnReader {
            slots,
            numbers,
            column,
            resampling,
            stages: &self.stages,
            wanted,
            request,
        };
        let is_disturbance = request.disturbances.iter().any(|each| each.name == wanted.name);
        let has_own_rows = wanted.filter == self.filter || (!is_disturbance && wanted.filter.is_empty());
        if let Some(column) = column.filter(|_| has_own_rows) {
            return own(column).read(stages, is_used, log, notes);
        }
        let (request, other_table) = self.joined_request(wanted)?;
        let (table, filter) = match &other_table {
            Some(table) => (table, wanted.filter.clone()),
            None => (slots.table, conditions(&request, &wanted.filter)),
        };
        let (column, mut expected) = (single_column(table, &request, wanted)?, ExpectedRanges::default());
        expected.add(column, wanted.expected_range());
        let other_numbers = (other_table.as_ref())
            .map(|table| NumberReader::new(table, &request.dialect, &expected, &request.key, notes))
            .transpose()?;
        let role =
            if self.stages.calendar.is_some() { FileRole::JoinedByTime } else { FileRole::JoinedByRow };
        let other = Slots::new(table, &filter, &[column], &request, role, notes)?;
        let resampling = &Resampling::of_joined(&self.stages, slots, &other, &request, notes)?;
        let numbers = other_numbers.as_ref().unwrap_or(numbers);
        ColumnReader { slots: &other, numbers, resampling, ..own(column) }.read(stages, is_used, log, notes)
    }

    /// How the rows of a joined column are read, and its table if it is in another file.
    fn joined_request(&self, wanted: &ColumnRequest) -> Result<(FileRequest, Option<DataTable>)> {
        let other_table = |file: &NamedBytes| {
            let Dialect { missing_values, skips_hidden, .. } = self.request.dialect.clone();
            let dialect = Dialect {
                missing_values,
                skips_hidden,
                precedent: self.numbers.precedent,
                ..Dialect::default()
            };
            let table =
                DataTable::parse(&file.name, &file.bytes, &dialect, std::slice::from_ref(wanted.label()))?;
            table.require_rows().map(|()| (dialect, table))
        };
        let (dialect, table) = wanted.file.as_ref().map(other_table).transpose()?.unzip();
        let request =
            self.request.for_other_file(|label| table.as_ref().is_none_or(|table| table.has_column(label)));
        let dialect = dialect.unwrap_or_else(|| request.dialect.clone());
        Ok((FileRequest { time_precedent: self.precedent(), dialect, ..request }, table))
    }
}
