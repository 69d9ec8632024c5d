//! A sheet's cells in any format, and from those the rows that the user sees.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use calamine::{Data, ExcelDateTime};
use jiff::civil::{Date, DateTime, Time};
use jiff::{SignedDuration, Unit};

use crate::data::file::row::{CellTraits, MergedWith, SavedResult, TableRow};
use crate::data::time::{DAY, HOUR};
use crate::error::{Result, refuse};
use crate::{limits, text};

/// The most columns that any of the formats has.
const COLUMNS: usize = 16_384;

/// Which sheets are read, and how many cells they have taken together.
pub struct SheetFilter {
    chosen: Option<String>,
    cells: std::cell::Cell<usize>,
}

impl SheetFilter {
    pub fn new(chosen: Option<&str>) -> Self {
        Self { chosen: chosen.map(Into::into), cells: 0.into() }
    }

    /// An empty grid, if the sheet is to be read.
    pub fn grid(&self, name: &str, is_hidden: bool) -> Option<CellGrid<'_>> {
        self.chosen.as_ref().map_or(!is_hidden, |chosen| chosen == name).then(|| CellGrid {
            filter: self,
            rows: BTreeMap::new(),
            hidden_rows: BTreeSet::new(),
            hidden_columns: Vec::new(),
            merged: Vec::new(),
            asks_recalculation: false,
            epoch: None,
        })
    }

    fn spend(&self, cells: usize) -> Result<()> {
        self.cells.set(self.cells.get().saturating_add(cells));
        if self.cells.get() > limits::SHEET_CELLS {
            refuse!("the workbook has more than the limit of {} cells", limits::SHEET_CELLS);
        }
        Ok(())
    }
}

pub struct Worksheet<'a> {
    pub name: String,
    pub is_hidden: bool,
    /// `None` if the sheet is not to be read.
    pub grid: Option<Result<CellGrid<'a>>>,
}

/// From 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct CellAddress {
    pub row: usize,
    pub column: usize,
}

pub struct MergedRange {
    pub first: CellAddress,
    pub last: CellAddress,
}

#[derive(Debug, Clone, Default)]
struct GridCell {
    text: String,
    traits: CellTraits,
}

pub struct CellGrid<'a> {
    filter: &'a SheetFilter,
    /// Row by row, since two far corners would make a whole rectangle enormous.
    rows: BTreeMap<usize, Vec<GridCell>>,
    pub hidden_rows: BTreeSet<usize>,
    hidden_columns: Vec<bool>,
    pub merged: Vec<MergedRange>,
    /// Whether the file tells a spreadsheet not to trust the results saved with its formulas.
    pub asks_recalculation: bool,
    /// Day 0 of the serial numbers, if it is not the usual one.
    pub epoch: Option<Date>,
}

impl CellGrid<'_> {
    /// A formula whose `value` is empty has no saved result.
    pub fn set(&mut self, address: CellAddress, value: &Data, is_formula: bool) -> Result<()> {
        let mut traits = CellTraits {
            is_typed: matches!(value, Data::Int(_) | Data::Float(_) | Data::Empty),
            formula: is_formula.then_some(SavedResult::Calculated),
            ..CellTraits::default()
        };
        let text = match value {
            Data::Empty if !is_formula => return Ok(()),
            Data::Empty => {
                traits.formula = Some(SavedResult::Uncalculated);
                // It is never read, but counts as a number where the header is looked for.
                "0".into()
            }
            Data::Float(value) => text::exact(*value),
            Data::DateTime(date) => date_text(date),
            Data::DateTimeIso(text) | Data::DurationIso(text) => rounded_time(text),
            other => other.to_string(),
        };
        put(self.filter, self.rows.entry(address.row).or_default(), address.column, GridCell { text, traits })
    }

    pub fn hide_columns(&mut self, columns: RangeInclusive<usize>) {
        self.hidden_columns.resize(COLUMNS, false);
        let end = columns.end().saturating_add(1).min(COLUMNS);
        self.hidden_columns[end.min(*columns.start())..end].fill(true);
    }

    pub fn into_rows(mut self, skips_hidden: bool) -> Result<Vec<TableRow>> {
        self.judge_formulas();
        self.spread_merged_cells()?;
        self.merged.sort_by_key(|range| range.first.row);
        let (mut rows, mut previous) = (Vec::new(), 0);
        let (mut ranges, mut last_merged) = (self.merged.iter().peekable(), 0);
        for (index, mut cells) in self.rows {
            for (column, cell) in cells.iter_mut().enumerate() {
                cell.traits.is_row_hidden = self.hidden_rows.contains(&index);
                cell.traits.is_column_hidden = self.hidden_columns.get(column) == Some(&true);
                if skips_hidden && (cell.traits.is_row_hidden || cell.traits.is_column_hidden) {
                    *cell = GridCell::default();
                }
            }
            let traits = cells.iter().map(|cell| cell.traits).collect();
            let width = cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1);
            if let Some(mut row) =
                TableRow::new(index + 1, cells[..width].iter().map(|cell| cell.text.as_str()), traits)
            {
                while let Some(range) = ranges.next_if(|range| range.first.row <= previous) {
                    last_merged = last_merged.max(range.last.row);
                }
                let first_unmerged = last_merged.max(previous).saturating_add(1).min(index);
                let hidden =
                    if skips_hidden { self.hidden_rows.range(first_unmerged..index).count() } else { 0 };
                row.skipped_above = first_unmerged.saturating_sub(previous + 1) + hidden;
                rows.push(row);
                previous = index;
            }
        }
        Ok(rows)
    }

    /// Libraries that write formulas cannot work them out. Some save 0 for each, and mostly ask for
    /// a recalculation, a request that a spreadsheet removes when it saves the file.
    fn judge_formulas(&mut self) {
        let mut formulas: Vec<&mut GridCell> = (self.rows.values_mut().flatten())
            .filter(|cell| cell.traits.formula == Some(SavedResult::Calculated))
            .collect();
        let all_zero = formulas.iter().all(|cell| cell.text == "0");
        let verdict = match (self.asks_recalculation, all_zero) {
            (true, true) => SavedResult::Uncalculated,
            (true, false) => SavedResult::Doubtful,
            (false, true) if formulas.len() > 1 => SavedResult::Doubtful,
            (false, _) => return,
        };
        formulas.iter_mut().for_each(|cell| cell.traits.formula = Some(verdict));
    }

    /// A row with nothing of its own stays empty: its cells only make those above them taller.
    fn spread_merged_cells(&mut self) -> Result<()> {
        let ranges = self.merged.iter().filter(|range| range.first.row <= range.last.row);
        for MergedRange { first, last } in ranges.clone() {
            // LibreOffice can keep the old contents of the cells that a merge covers.
            for (&row, cells) in self.rows.range_mut(first.row..=last.row) {
                self.filter.spend(1)?;
                let covered = cells.iter_mut().take(last.column.saturating_add(1));
                covered
                    .skip(first.column + usize::from(row == first.row))
                    .for_each(|cell| *cell = GridCell::default());
            }
        }
        self.rows.retain(|_, cells| cells.iter().any(|cell| !cell.text.is_empty()));
        for MergedRange { first, last } in ranges {
            let origin = self.rows.get(&first.row).and_then(|cells| cells.get(first.column));
            let Some(mut below) = origin.filter(|cell| !cell.text.is_empty()).cloned() else { continue };
            below.traits.merged = Some(MergedWith::Above);
            let mut beside = GridCell::default();
            beside.traits.merged = Some(MergedWith::Left);
            for (&row, cells) in self.rows.range_mut(first.row..=last.row) {
                if row > first.row {
                    put(self.filter, cells, first.column, below.clone())?;
                }
                for column in first.column + 1..=last.column.min(COLUMNS - 1) {
                    put(self.filter, cells, column, beside.clone())?;
                }
            }
        }
        Ok(())
    }
}

/// A date cell in ISO form, to the nearest second. One that is only a time of day has no date.
fn date_text(cell: &ExcelDateTime) -> String {
    const LAST_DAY: f64 = 2_958_465.0;
    let days = cell.as_f64();
    if (0.0..=1.0).contains(&days) {
        return clock_text(days * DAY as f64);
    }
    let date = (cell.is_datetime() && (0.0..LAST_DAY).contains(&days)).then(|| cell.to_ymd_hms_milli());
    let time = date.and_then(|(year, month, day, hour, minute, second, millisecond)| {
        let [month, day, hour, minute, second] = [month, day, hour, minute, second].map(|part| part as i8);
        DateTime::new(year as i16, month, day, hour, minute, second, i32::from(millisecond) * 1_000_000).ok()
    });
    time.map_or_else(|| format!("a time of {cell} days"), rounded_text)
}

/// The same for one that the file has in ISO form already.
fn rounded_time(text: &str) -> String {
    let (time, offset) =
        text.split_at(text.rfind(['Z', '+', '-']).filter(|&at| at > 10).unwrap_or(text.len()));
    if let Ok(time) = time.parse::<DateTime>() {
        return if offset.is_empty() { rounded_text(time) } else { format!("{}{offset}", rounded(time)) };
    }
    let seconds = text.parse().ok().or_else(|| Some(text.parse::<Time>().ok()?.duration_since(Time::MIN)));
    seconds.map_or(text.into(), |seconds: SignedDuration| clock_text(seconds.as_secs_f64()))
}

fn rounded(time: DateTime) -> DateTime {
    time.round(Unit::Second).unwrap_or(time)
}

fn rounded_text(time: DateTime) -> String {
    let time = rounded(time);
    if time.time() == Time::MIN { time.date().to_string() } else { time.to_string() }
}

fn clock_text(seconds: f64) -> String {
    let seconds = seconds.round() as i64;
    format!("{:02}:{:02}:{:02}", seconds / HOUR, seconds / 60 % 60, seconds % 60)
}

fn put(filter: &SheetFilter, row: &mut Vec<GridCell>, column: usize, cell: GridCell) -> Result<()> {
    filter.spend((column + 1).saturating_sub(row.len()).max(1) + cell.text.len() / 16)?;
    row.resize(row.len().max(column + 1), GridCell::default());
    row[column] = cell;
    Ok(())
}

#[cfg(test)]
mod tests {
    use calamine::ExcelDateTimeType;

    use super::*;

    /// Day 45,719 is 2025-03-03, and the Mac's days start 1,462 later.
    #[test]
    fn date_cells_are_rounded_to_the_second() {
        for (days, is_1904, text) in [
            (45_719.0, false, "2025-03-03"),
            (45_718.999_999_9, false, "2025-03-03"),
            (44_257.020_833_3, true, "2025-03-03T00:30:00"),
            (0.75, false, "18:00:00"),
        ] {
            assert_eq!(date_text(&ExcelDateTime::new(days, ExcelDateTimeType::DateTime, is_1904)), text);
        }
        for (cell, text) in [
            ("2025-03-03T04:59:59.999", "2025-03-03T05:00:00"),
            ("2025-03-02T23:59:59.9999996", "2025-03-03"),
            ("2025-03-03T04:59:59.999Z", "2025-03-03T05:00:00Z"),
            ("PT04H59M59.999S", "05:00:00"),
            ("04:59:59.999", "05:00:00"),
        ] {
            assert_eq!(rounded_time(cell), text);
        }
    }
}
