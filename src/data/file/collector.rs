//! Gathers stretches of stages from rows, checking each value.

use std::collections::BTreeSet;

use super::notation::NumberReader;
use super::request::FileRequest;
use super::row::TableRow;
use super::table::DataTable;
use crate::data::{PhaseSupport, Stretch, Trajectories};
use crate::error::{Result, refuse};
use crate::text::number;

pub struct Collector<'a> {
    pub table: &'a DataTable,
    pub request: &'a FileRequest,
    pub numbers: NumberReader<'a>,
    /// The column of each value of a trajectory. They repeat if it has more values.
    pub columns: Vec<usize>,
    pub supports: Vec<PhaseSupport<'a>>,
    pub stretches: Vec<Stretch>,
    /// Where each skipped trajectory has its first gap. With a period, only stages are skipped.
    pub skipped: Vec<String>,
    /// The lines of the rows that the stretches hold.
    pub lines: BTreeSet<usize>,
}

impl<'a> Collector<'a> {
    /// Adds the trajectory whose stages are in the rows `row_of(stage)`.
    pub fn add(&mut self, row_of: impl Fn(usize) -> &'a TableRow) -> Result<()> {
        Trajectories::check_size(self.stretches.len() + 1, self.columns.len())?;
        let (mut values, mut gap) = (Vec::with_capacity(self.columns.len()), None);
        for stage in 0..self.request.horizon {
            gap = gap.or(self.read_stage(stage, row_of(stage), &mut values)?);
        }
        if let Some(place) = gap {
            return self.skip(place, "the value is missing");
        }
        let width = self.request.disturbances.len();
        for stage in 0..self.request.horizon {
            self.accept(stage, row_of(stage), &values[stage * width..][..width])?;
        }
        self.stretches.push(Stretch { phase: 0, values });
        Ok(())
    }

    /// Adds rows, each with its stage, as stretches that end wherever a stage is missing.
    pub fn add_whole(
        &mut self,
        period: usize,
        rows: impl Iterator<Item = (usize, &'a TableRow)>,
    ) -> Result<()> {
        let (mut expected, mut values) = (None, Vec::new());
        for (stage, row) in rows {
            values.clear();
            if let Some(place) = self.read_stage(stage, row, &mut values)? {
                self.skip(place, "the value is missing")?;
                continue;
            }
            self.accept(stage, row, &values)?;
            match self.stretches.last_mut() {
                Some(stretch) if expected == Some(stage) => stretch.values.extend(&values),
                _ => self.stretches.push(Stretch { phase: stage % period, values: values.clone() }),
            }
            expected = stage.checked_add(1);
        }
        Ok(())
    }

    fn column(&self, stage: usize, disturbance: usize) -> usize {
        let width = self.request.disturbances.len();
        self.columns[stage % (self.columns.len() / width) * width + disturbance]
    }

    /// Adds a stage's numbers to `values`, and returns the place of the first that is missing.
    fn read_stage(&self, stage: usize, row: &TableRow, values: &mut Vec<f64>) -> Result<Option<String>> {
        let mut gap = None;
        for column in (0..self.request.disturbances.len()).map(|index| self.column(stage, index)) {
            match self.numbers.read(row, column)? {
                Some(value) => values.push(value),
                None => gap = gap.or_else(|| Some(self.table.place(row, column))),
            }
        }
        Ok(gap)
    }

    fn accept(&mut self, stage: usize, row: &TableRow, values: &[f64]) -> Result<()> {
        for (index, &value) in values.iter().enumerate().filter(|_| self.request.must_fit) {
            if let Some(missed) = self.supports[index].missed_stage(stage, value) {
                let (name, support) = (
                    &self.request.disturbances[index].name,
                    self.request.disturbances[index].support[missed],
                );
                refuse!(
                    "{}: the training sample {value} is outside the support of `{name}` at stage {}, {} to {}; \
                     widen `disturbances.{name}.min` and `max`, or leave them out",
                    self.table.place(row, self.column(stage, index)),
                    missed + 1,
                    number(support.min),
                    number(support.max),
                );
            }
        }
        self.lines.insert(row.line);
        Ok(())
    }

    pub fn skip(&mut self, place: String, why: &str) -> Result<()> {
        if !self.request.skip_missing {
            let dropped = if self.request.period.is_some() { "stages" } else { "trajectories" };
            refuse!("{place}: {why}; `{}.missing = \"skip\"` drops such {dropped}", self.request.key);
        }
        self.skipped.push(place);
        Ok(())
    }
}
