//! One column's values at the stages of a series.

use std::collections::BTreeSet;

use super::meter;
use super::stages::StageRow;
use crate::data::file::cell_checks::check_cells;
use crate::data::file::gaps::{self, GapLog};
use crate::data::file::notation::NumberReader;
use crate::data::file::plausibility::{code_note, is_running_total};
use crate::data::file::request::{ColumnRequest, FileRequest, MissingRule};
use crate::data::file::row::TableRow;
use crate::data::file::table::DataTable;
use crate::data::{Series, SeriesColumn};
use crate::error::{Result, refuse};

pub struct ColumnReader<'a> {
    pub table: &'a DataTable,
    pub numbers: &'a NumberReader<'a>,
    pub column: usize,
    pub wanted: &'a ColumnRequest,
    pub request: &'a FileRequest,
    /// From the file's first stage to the last that may be looked at. No later row reaches the values.
    pub rows: &'a [StageRow<'a>],
    /// Whether each stage of the series is used. Only there is a bad cell an error.
    pub is_used: &'a [bool],
    /// The series so far, for the places in messages.
    pub series: &'a Series,
    /// The place of its first stage among `rows`.
    pub start: usize,
}

impl ColumnReader<'_> {
    pub fn read(&self, log: &mut GapLog, notes: &mut Vec<String>) -> Result<SeriesColumn> {
        let (rule, key) = (self.request.missing, &self.request.key);
        let mut column = SeriesColumn {
            file: self.table.name.clone(),
            label: self.table.label(self.column),
            values: Vec::new(),
            lines: self.rows[self.start..].iter().map(|stage| stage.line).collect(),
        };
        let place = |stage: usize| self.series.place(&column, stage);
        let mut values = (0..self.rows.len()).map(|stage| self.value(stage)).collect::<Result<Vec<_>>>()?;
        gaps::fill(&mut values, Some(MissingRule::Interpolate), |stage| self.rows[stage].is_skipped_hour);
        let used =
            self.is_used.iter().zip(&values[self.start..]).map(|(&is_used, value)| value.filter(|_| is_used));
        notes.extend(code_note(used, key, place));
        let mut filled = Vec::new();
        if self.wanted.difference {
            filled = match rule {
                Some(MissingRule::Zero) => meter::hold_readings(&mut values),
                _ => gaps::fill(&mut values, rule, |_| true),
            };
            values = meter::amounts(&values);
            self.drop_falls(&mut values, place, notes)?;
        } else if !self.wanted.support.is_empty() && is_running_total(&values[self.start..]) {
            notes.push(format!(
                "{}: from here on the values never fall; if they are a meter's running total, set \
                 `{key}.columns.{} = {{ column = \"{}\", difference = true }}`",
                place(0),
                self.wanted.name,
                self.wanted.label()
            ));
        }
        // A first reading has no amount, and past the series a gap may only be a value that is not known yet.
        let end = values
            .iter()
            .rposition(Option::is_some)
            .map_or(0, |last| last + 1)
            .max(self.start + self.is_used.len());
        filled.extend(gaps::fill(&mut values, rule, |stage| {
            stage < end && (stage > 0 || !self.wanted.difference)
        }));
        let mut filled: Vec<usize> =
            filled.into_iter().filter_map(|stage| stage.checked_sub(self.start)).collect();
        filled.retain(|&stage| self.is_used.get(stage).is_none_or(|&is_used| is_used));
        log.filled(&filled, place);
        let rows: Vec<&TableRow> = (self.rows[self.start..].iter().zip(self.is_used))
            .filter_map(|(stage, &is_used)| stage.row.filter(|_| is_used))
            .collect();
        check_cells(self.table, &rows, &[BTreeSet::from([self.column])], &self.request.dialect, key, notes)?;
        values.drain(..self.start);
        column.values = values;
        Ok(column)
    }

    fn is_used_at(&self, stage: usize) -> bool {
        stage.checked_sub(self.start).and_then(|stage| self.is_used.get(stage)) == Some(&true)
    }

    fn value(&self, stage: usize) -> Result<Option<f64>> {
        let read =
            |row: Option<&TableRow>| match row.map_or(Ok(None), |row| self.numbers.read(row, self.column)) {
                Err(_) if !self.is_used_at(stage) => Ok(None),
                outcome => outcome,
            };
        Ok(match (read(self.rows[stage].row)?, read(self.rows[stage].twin)?) {
            (Some(first), Some(second)) if !self.wanted.difference => Some(first.midpoint(second)),
            (first, second) => second.or(first),
        })
    }

    /// A running total falls where the meter was changed or ran over, unless amounts may be negative.
    fn drop_falls(
        &self,
        amounts: &mut [Option<f64>],
        place: impl Fn(usize) -> String,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        if self.wanted.support.iter().any(|support| support.min < 0.0 && support.min.is_finite()) {
            return Ok(());
        }
        let falls: Vec<usize> =
            (0..amounts.len()).filter(|&stage| amounts[stage].is_some_and(|amount| amount < 0.0)).collect();
        if let Some(first) = falls.iter().find(|&&stage| self.is_used_at(stage)) {
            let fall = format!(
                "{}: the running total falls, as after a change of the meter",
                place(first - self.start)
            );
            if matches!(self.request.missing, None | Some(MissingRule::Error)) {
                refuse!(
                    "{fall}; with `{}.missing` that amount is a gap, and a disturbance's negative `min` allows it",
                    self.request.key
                );
            }
            notes.push(format!("{fall}; each such amount is taken as missing"));
        }
        falls.into_iter().for_each(|stage| amounts[stage] = None);
        Ok(())
    }
}
