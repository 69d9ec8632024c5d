//! Gathers the trajectories of a `long` or `wide` file, checking each value.

use super::fit::SupportCheck;
use super::gaps::{self, GapLog};
use super::notation::NumberReader;
use super::plausibility::{code_note, is_missing_code};
use super::request::FileRequest;
use super::row::TableRow;
use super::table::DataTable;
use crate::data::{Stretch, Trajectories};
use crate::error::Result;

pub struct Collector<'a> {
    pub table: &'a DataTable,
    pub request: &'a FileRequest,
    pub numbers: NumberReader<'a>,
    /// The column of each value of a trajectory. They repeat if it has more values.
    pub columns: Vec<usize>,
    pub stretches: Vec<Stretch>,
    /// The lines of the rows that the stretches hold.
    pub lines: Vec<usize>,
    supports: SupportCheck<'a>,
    gaps: GapLog<'a>,
    /// For each disturbance, where it first has a value that may mean "missing".
    first_codes: Vec<Option<String>>,
    size: usize,
}

impl<'a> Collector<'a> {
    pub fn new(
        table: &'a DataTable,
        request: &'a FileRequest,
        numbers: NumberReader<'a>,
        columns: Vec<usize>,
    ) -> Self {
        Self {
            table,
            request,
            numbers,
            columns,
            stretches: Vec::new(),
            lines: Vec::new(),
            supports: SupportCheck::new(request),
            gaps: GapLog::new(request),
            first_codes: vec![None; request.disturbances.len()],
            size: 0,
        }
    }

    /// Adds the trajectory whose stages are in the rows `row_of(stage)`. `absence` says that a stage has
    /// no row.
    pub fn add(
        &mut self,
        stages: usize,
        row_of: impl Fn(usize) -> Option<&'a TableRow>,
        absence: impl Fn(usize) -> String,
    ) -> Result<()> {
        let (table, width) = (self.table, self.request.disturbances.len());
        self.size = self.size.saturating_add(stages);
        Trajectories::check_size(self.size, width)?;
        let column =
            |stage: usize, index: usize| self.columns[stage % (self.columns.len() / width) * width + index];
        let place = |stage, index| {
            row_of(stage).map_or_else(|| absence(stage), |row| table.place(row, column(stage, index)))
        };
        let mut values = vec![Vec::with_capacity(stages); width];
        for stage in 0..stages {
            for (index, values) in values.iter_mut().enumerate() {
                values.push(
                    row_of(stage).map_or(Ok(None), |row| self.numbers.read(row, column(stage, index)))?,
                );
            }
        }
        for (index, values) in values.iter_mut().enumerate() {
            self.gaps
                .filled(&gaps::fill(values, self.request.missing, |_| true), |stage| place(stage, index));
        }
        let period = self.request.training_period();
        let gap_at = |stage: usize| values.iter().position(|values| values[stage].is_none());
        for (stage, index) in (0..stages).filter_map(|stage| Some((stage, gap_at(stage)?))) {
            self.gaps.skip(false, || match row_of(stage) {
                Some(_) => format!("{}: the value is missing", place(stage, index)),
                None => absence(stage),
            })?;
            if period.is_none() {
                return Ok(());
            }
        }
        for stage in (0..stages).filter(|&stage| gap_at(stage).is_none()) {
            for (index, value) in values.iter().filter_map(|values| values[stage]).enumerate() {
                self.supports.value(index, stage, value, || place(stage, index))?;
                if is_missing_code(value) {
                    self.first_codes[index].get_or_insert_with(|| place(stage, index));
                }
            }
            self.lines.extend(row_of(stage).map(|row| row.line));
        }
        let values: Vec<&[Option<f64>]> = values.iter().map(Vec::as_slice).collect();
        self.stretches.extend(Stretch::between_gaps(&values, period.unwrap_or(stages)));
        Ok(())
    }

    /// The stretches, and in order the lines that they hold.
    pub fn finish(mut self, notes: &mut Vec<String>) -> (Vec<Stretch>, Vec<usize>) {
        self.gaps.report(notes);
        let width = self.first_codes.len();
        for (index, place) in self.first_codes.into_iter().enumerate() {
            let values =
                self.stretches.iter().flat_map(|stretch| stretch.values.iter().skip(index).step_by(width));
            notes.extend(
                place.and_then(|place| code_note(values.copied().map(Some), &self.request.key, |_| place)),
            );
        }
        self.lines.sort_unstable();
        self.lines.dedup();
        (self.stretches, self.lines)
    }
}
