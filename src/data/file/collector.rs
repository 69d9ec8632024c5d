//! Gathers trajectories from rows, checking each value.

use std::collections::BTreeSet;

use super::notation::NumberReader;
use super::request::FileRequest;
use super::row::TableRow;
use super::table::DataTable;
use crate::data::Trajectories;
use crate::error::{Result, refuse};
use crate::text::number;

pub struct Collector<'a> {
    pub table: &'a DataTable,
    pub request: &'a FileRequest,
    pub numbers: NumberReader<'a>,
    pub columns: Vec<usize>,
    pub trajectories: Trajectories,
    /// Where each skipped trajectory has its first gap.
    pub skipped: Vec<String>,
    /// The lines of the rows that the trajectories hold.
    pub lines: BTreeSet<usize>,
}

impl<'a> Collector<'a> {
    /// Adds the trajectory whose stages are in the rows `row_of(stage)`.
    pub fn add(&mut self, row_of: impl Fn(usize) -> &'a TableRow) -> Result<()> {
        let width = self.request.disturbances.len();
        Trajectories::check_size(self.trajectories.len() + 1, self.columns.len())?;
        let (mut values, mut gap) = (Vec::with_capacity(self.columns.len()), None);
        for (slot, &column) in self.columns.iter().enumerate() {
            let row = row_of(slot / width);
            match self.numbers.read(row, column)? {
                Some(value) => values.push(value),
                None => gap = gap.or_else(|| Some(self.table.place(row, column))),
            }
        }
        if let Some(place) = gap {
            return self.skip(place, "the value is missing");
        }
        let is_outside =
            |&slot: &usize| self.request.must_fit && !self.request.support(slot).holds(values[slot]);
        if let Some(slot) = (0..values.len()).find(is_outside) {
            let (name, support) = (&self.request.disturbances[slot % width].name, self.request.support(slot));
            refuse!(
                "{}: the training sample {} is outside the support of `{name}` at stage {}, {} to {}; widen \
                 `disturbances.{name}.min` and `max`, or leave them out",
                self.table.place(row_of(slot / width), self.columns[slot]),
                values[slot],
                slot / width + 1,
                number(support.min),
                number(support.max),
            );
        }
        self.trajectories.push(&values);
        self.lines.extend((0..self.request.horizon).map(|stage| row_of(stage).line));
        Ok(())
    }

    pub fn skip(&mut self, place: String, why: &str) -> Result<()> {
        if !self.request.skip_missing {
            refuse!("{place}: {why}; `{}.missing = \"skip\"` drops such trajectories", self.request.key);
        }
        self.skipped.push(place);
        Ok(())
    }
}
