//! A table of results whose columns each state their name and their cell together.

use std::io;

use super::rows::{ResultCell, RowWriter};
use crate::simulate::Estimate;

type CellOf<'a, Row> = Box<dyn Fn(Row) -> ResultCell + 'a>;

pub struct ResultTable<'a, Row>(Vec<(String, CellOf<'a, Row>)>);

impl<'a, Row: Copy> ResultTable<'a, Row> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn with<Cell: Into<ResultCell>>(self, name: &str, cell: impl Fn(Row) -> Cell + 'a) -> Self {
        self.with_if(true, name, cell)
    }

    pub fn with_if<Cell: Into<ResultCell>>(
        mut self,
        is_wanted: bool,
        name: &str,
        cell: impl Fn(Row) -> Cell + 'a,
    ) -> Self {
        if is_wanted {
            self.0.push((name.into(), Box::new(move |row| cell(row).into())));
        }
        self
    }

    /// The count, the mean under this name, the standard deviation, and the interval.
    pub fn with_estimate(self, mean: &str, estimate: impl Fn(Row) -> Estimate + Copy + 'a) -> Self {
        self.with("simulations", move |row| estimate(row).count)
            .with(mean, move |row| estimate(row).mean)
            .with("sd", move |row| estimate(row).sd)
            .with_interval("", estimate)
    }

    pub fn with_interval(self, prefix: &str, estimate: impl Fn(Row) -> Estimate + Copy + 'a) -> Self {
        self.with(&format!("{prefix}ci_low"), move |row| estimate(row).low)
            .with(&format!("{prefix}ci_high"), move |row| estimate(row).high)
    }

    pub fn write(&self, rows: impl IntoIterator<Item = Row>, writer: &mut RowWriter) -> io::Result<()> {
        writer.header(self.0.iter().map(|(name, _)| name.as_str()))?;
        let cells = |row: Row| Vec::from_iter(self.0.iter().map(|(_, cell)| cell(row)));
        rows.into_iter().try_for_each(|row| writer.row(&[&cells(row)]))
    }
}
