//! Reads a series' disturbances and inputs, from its own rows and from those that are joined to them.

use super::join::join;
use super::stages::{FileRole, StageRow, StageRows};
use super::values::ColumnReader;
use crate::data::file::columns::single_column;
use crate::data::file::detection::ExpectedRanges;
use crate::data::file::dialect::Dialect;
use crate::data::file::gaps::GapLog;
use crate::data::file::notation::NumberReader;
use crate::data::file::request::{ColumnRequest, FileRequest, RowCondition, TimeChoice};
use crate::data::file::table::DataTable;
use crate::data::{Series, SeriesColumn};
use crate::error::Result;
use crate::text::counted;

pub struct SeriesReader<'a> {
    request: &'a FileRequest,
    pub rows: StageRows<'a>,
    pub numbers: NumberReader<'a>,
    /// The column of each disturbance and input, or `None` if it is in another file.
    pub columns: Vec<Option<usize>>,
    /// The conditions of the first disturbance in this file, whose rows are the stages.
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
        let rows =
            StageRows::new(table, &conditions(request, filter), &used, request, FileRole::Leading, notes)?;
        Ok(Self { request, rows, numbers, columns, filter })
    }

    pub fn chosen(&self) -> &[StageRow<'a>] {
        &self.rows.stages[self.rows.chosen.clone()]
    }

    /// Ends the chosen stages at the last that has a disturbance, and returns how many came after it.
    pub fn end_at_last_revealed(&mut self) -> usize {
        let own = || {
            self.request
                .disturbances
                .iter()
                .zip(&self.columns)
                .filter_map(|(wanted, column)| column.filter(|_| wanted.filter == self.filter))
        };
        let is_to_come = |stage: &&StageRow| {
            own().next().is_some()
                && stage.row.is_none_or(|row| own().all(|column| self.numbers.read(row, column) == Ok(None)))
        };
        let count = self.chosen().iter().rev().take_while(is_to_come).count();
        self.rows.chosen.end -= count;
        count
    }

    /// Whether the first chosen row is a meter's first reading, which has no amount.
    pub fn starts_with_opening_reading(&self) -> bool {
        self.rows.chosen.start == 0
            && !self.chosen().is_empty()
            && self.request.disturbances.iter().any(|wanted| wanted.difference)
    }

    /// `is_used` says of each chosen stage whether a bad cell there matters.
    pub fn read(&self, is_used: &[bool], log: &mut GapLog, notes: &mut Vec<String>) -> Result<Series> {
        let mut series = Series {
            stages: self.rows.chosen.len(),
            earlier: self.rows.passed_over + self.rows.chosen.start,
            times: self.rows.timeline(),
            ..Series::default()
        };
        for (index, (wanted, &column)) in self.request.quantities().zip(&self.columns).enumerate() {
            let is_input = index >= self.request.disturbances.len();
            let mut read = |table: &DataTable,
                            numbers: &NumberReader,
                            column,
                            rows: &[StageRow],
                            notes: &mut Vec<String>| {
                let rows = if is_input { rows } else { &rows[..self.rows.chosen.end] };
                let (request, start) = (self.request, self.rows.chosen.start);
                notes.extend(clock_change_note(table, &rows[start..self.rows.chosen.end]));
                ColumnReader {
                    table,
                    numbers,
                    column,
                    wanted,
                    request,
                    rows,
                    is_used,
                    series: &series,
                    start,
                }
                .read(log, notes)
            };
            let values = match column {
                Some(column) if wanted.filter == self.filter || (is_input && wanted.filter.is_empty()) => {
                    read(self.rows.table, &self.numbers, column, &self.rows.stages, notes)?
                }
                _ => self.read_joined(wanted, &mut read, notes)?,
            };
            if is_input { &mut series.inputs } else { &mut series.disturbances }.push(values);
        }
        Ok(series)
    }

    fn read_joined(
        &self,
        wanted: &ColumnRequest,
        read: &mut impl FnMut(
            &DataTable,
            &NumberReader,
            usize,
            &[StageRow],
            &mut Vec<String>,
        ) -> Result<SeriesColumn>,
        notes: &mut Vec<String>,
    ) -> Result<SeriesColumn> {
        let mut request = FileRequest {
            rows: None,
            dates: None,
            event: None,
            time_precedent: self.rows.timing.clone(),
            ..self.request.clone()
        };
        let own_table;
        let (table, filter) = match &wanted.file {
            None => (self.rows.table, conditions(self.request, &wanted.filter)),
            Some(file) => {
                let Dialect { missing_values, skips_hidden, .. } = request.dialect;
                request.dialect = Dialect {
                    missing_values,
                    skips_hidden,
                    precedent: self.numbers.precedent,
                    ..Dialect::default()
                };
                own_table = DataTable::parse(
                    &file.name,
                    &file.bytes,
                    &request.dialect,
                    std::slice::from_ref(wanted.label()),
                )?;
                own_table.require_rows()?;
                if matches!(&request.time, TimeChoice::Named(labels) if !labels.iter().all(|label| own_table.has_column(label)))
                {
                    request.time = TimeChoice::Detected;
                }
                (&own_table, wanted.filter.clone())
            }
        };
        let (column, mut expected) = (single_column(table, &request, wanted)?, ExpectedRanges::default());
        expected.add(column, wanted.expected_range());
        let own_numbers = wanted
            .file
            .as_ref()
            .map(|_| NumberReader::new(table, &request.dialect, &expected, &request.key, notes))
            .transpose()?;
        let role = if self.rows.timing.is_some() { FileRole::JoinedByTime } else { FileRole::JoinedByRow };
        let other = StageRows::new(table, &filter, &[column], &request, role, notes)?;
        read(
            table,
            own_numbers.as_ref().unwrap_or(&self.numbers),
            column,
            &join(&self.rows, &other, notes)?,
            notes,
        )
    }
}

fn clock_change_note(table: &DataTable, stages: &[StageRow]) -> Option<String> {
    let (skipped, repeated) = (
        stages.iter().filter(|stage| stage.is_skipped_hour),
        stages.iter().filter(|stage| stage.twin.is_some()),
    );
    let first = stages.iter().position(|stage| stage.is_skipped_hour || stage.twin.is_some())?;
    Some(format!(
        "{}, row {}: the clocks change, and the stages keep to the local clock: {} that it skips interpolated, and {} \
         that it repeats merged; with the key `time = false` the rows are read as they stand",
        table.name,
        stages[first..].iter().find_map(|stage| stage.line).unwrap_or(0),
        counted(skipped.count(), "stage"),
        counted(repeated.count(), "stage"),
    ))
}
