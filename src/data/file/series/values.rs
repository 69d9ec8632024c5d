//! One column's values: in the slots of its file, and from those at the stages.

use std::collections::BTreeSet;
use std::ops::Range;

use super::meter;
use super::resampling::Resampling;
use super::slots::{ClockChange, Slots};
use super::stages::Stages;
use crate::data::SeriesColumn;
use crate::data::file::cell_checks::check_cells;
use crate::data::file::gaps::{self, GapLog};
use crate::data::file::notation::NumberReader;
use crate::data::file::plausibility::{code_note, is_running_total};
use crate::data::file::request::{ColumnRequest, FileRequest, Kind, MissingRule};
use crate::data::file::row::TableRow;
use crate::data::time::HOUR;
use crate::error::{Result, refuse};
use crate::text::counted;

pub struct ColumnReader<'a> {
    pub slots: &'a Slots<'a>,
    pub numbers: &'a NumberReader<'a>,
    pub column: usize,
    pub resampling: &'a Resampling,
    pub stages: &'a Stages,
    pub wanted: &'a ColumnRequest,
    pub request: &'a FileRequest,
}

impl ColumnReader<'_> {
    /// The values at some `stages`, which no later row reaches. `is_used` says of the first of them whether
    /// a bad cell there matters. Past those, a gap may only be a value that is not known yet.
    pub fn read(
        &self,
        stages: Range<usize>,
        is_used: &[bool],
        log: &mut GapLog,
        notes: &mut Vec<String>,
    ) -> Result<SeriesColumn> {
        let stages = stages.start..stages.end.min(self.resampling.stages());
        let slots_of = |stage: usize| self.resampling.overlaps(stage).iter().map(|overlap| overlap.slot);
        let count = stages.clone().flat_map(slots_of).max().map_or(0, |last| last + 1);
        // By slot: whether it is used, or `None` if it lies past the stages of `is_used`.
        let mut use_of = vec![Some(false); count];
        for (place, stage) in stages.clone().enumerate().rev() {
            for slot in slots_of(stage) {
                use_of[slot] = is_used.get(place).map(|&is_used| is_used || use_of[slot] == Some(true));
            }
        }
        let by_slot = self.slot_values(&use_of, log, notes)?;
        let keeps_totals = self.keeps_totals();
        let known = |slot: usize| {
            let passes =
                if keeps_totals && !self.wanted.difference { self.slots.list[slot].passes() } else { 1.0 };
            Some((by_slot[slot]?, passes))
        };
        let mut column = self.column_with(Vec::new());
        for stage in stages.clone() {
            let gap =
                slots_of(stage).find(|&slot| by_slot[slot].is_none()).filter(|_| !self.wanted.is_optional);
            column
                .values
                .push(self.resampling.combine(stage, self.wanted.kind, known).filter(|_| gap.is_none()));
            let first_line = || slots_of(stage).find_map(|slot| self.slots.list[slot].line);
            column.lines.push(gap.map_or_else(first_line, |slot| self.gap_line(slot)));
        }
        if !self.wanted.is_optional {
            self.fill_stages(&mut column, stages.start, is_used, log);
        }
        let used = || self.slots.list.iter().zip(&use_of).filter(|(_, used)| **used == Some(true));
        let rows: Vec<&TableRow> = used().flat_map(|(slot, _)| self.slots.rows(slot)).copied().collect();
        let (table, request) = (self.slots.table, self.request);
        check_cells(table, &rows, &[BTreeSet::from([self.column])], &request.dialect, &request.key, notes)?;
        notes.extend(self.clock_change_note(&use_of));
        notes.extend(self.early_reading_note(stages));
        Ok(column)
    }

    fn column_with(&self, lines: Vec<Option<u32>>) -> SeriesColumn {
        let table = self.slots.table;
        SeriesColumn { file: table.name.clone(), label: table.label(self.column), values: Vec::new(), lines }
    }

    fn has_long_stages(&self) -> bool {
        self.stages.calendar.as_ref().is_some_and(|calendar| calendar.cadence.step() > HOUR)
    }

    /// Whether an hour that the clocks repeat counts twice, and one that they skip not at all.
    fn keeps_totals(&self) -> bool {
        self.request.is_seen || self.has_long_stages()
    }

    /// Each slot's value, for each time that the clocks show it.
    fn slot_values(
        &self,
        use_of: &[Option<bool>],
        log: &mut GapLog,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Option<f64>>> {
        let (rule, key, list) = (self.request.missing, &self.request.key, &self.slots.list);
        let is_used = |slot: usize| use_of[slot] == Some(true);
        let place = |slot: usize| {
            self.column_with(list.iter().map(|slot| slot.line).collect()).place(slot, self.slots.time(slot))
        };
        let mut filled = Vec::new();
        let mut values = (0..use_of.len())
            .map(|slot| self.value(slot, is_used(slot), &mut filled))
            .collect::<Result<Vec<_>>>()?;
        if self.wanted.is_optional {
            return Ok(values);
        }
        let is_skipped = |slot: usize| list[slot].clock_change == Some(ClockChange::Skipped);
        gaps::fill(&mut values, Some(MissingRule::Interpolate), is_skipped);
        let used = values.iter().enumerate().map(|(slot, value)| value.filter(|_| is_used(slot)));
        notes.extend(code_note(used, key, place));
        let first = (0..values.len()).find(|&slot| is_used(slot)).unwrap_or(values.len());
        if self.wanted.difference {
            filled.extend(match rule {
                Some(MissingRule::Zero) => meter::hold_readings(&mut values),
                _ => gaps::fill(&mut values, rule, |_| true),
            });
            values = meter::amounts(&values);
            self.drop_falls(&mut values, is_used, place, notes)?;
        } else if !self.wanted.support.is_empty() && is_running_total(&values[first..]) {
            notes.push(format!(
                "{}: from here on the values never fall; if they are a meter's running total, set \
                 `{key}.columns.{} = {{ column = \"{}\", difference = true }}`",
                place(first),
                self.wanted.name,
                self.wanted.label()
            ));
        }
        let last_known = values.iter().rposition(Option::is_some);
        let is_gap = |slot: usize| use_of[slot].is_some() || Some(slot) < last_known;
        // A meter's first reading has no amount.
        filled.extend(gaps::fill(&mut values, rule, |slot| {
            is_gap(slot) && (slot > 0 || !self.wanted.difference)
        }));
        filled.retain(|&slot| use_of[slot] != Some(false));
        log.filled(&filled, place);
        Ok(values)
    }

    /// Adds the slot to `filled` if an empty cell among its rows counts as 0.
    fn value(&self, place: usize, is_used: bool, filled: &mut Vec<usize>) -> Result<Option<f64>> {
        let slot = &self.slots.list[place];
        let (rows, mut sum, mut count, mut last) = (self.slots.rows(slot), 0.0, 0, None);
        for row in rows {
            match self.numbers.read(row, self.column) {
                Ok(Some(value)) => (sum, count, last) = (sum + value, count + 1, Some(value)),
                Err(error) if is_used => return Err(error),
                _ => {}
            }
        }
        let wanted = self.wanted;
        Ok(match wanted.kind {
            _ if count == 0 || wanted.difference => last,
            Kind::Reading => last,
            Kind::Amount if count == rows.len() || wanted.is_optional => Some(sum / slot.passes()),
            Kind::Amount if slot.clock_change.is_none() => {
                let fills = self.request.missing == Some(MissingRule::Zero);
                filled.extend(fills.then_some(place));
                fills.then_some(sum)
            }
            Kind::Amount | Kind::Level => Some(sum / count as f64),
        })
    }

    /// The row of a slot that lacks its value.
    fn gap_line(&self, slot: usize) -> Option<u32> {
        let slot = &self.slots.list[slot];
        let row = self.slots.rows(slot).iter().find(|row| self.numbers.read(row, self.column) == Ok(None));
        row.map(|row| row.line as u32).or(slot.line)
    }

    /// Fills the stages that have no slot at all, as far as `missing` says how.
    fn fill_stages(&self, column: &mut SeriesColumn, start: usize, is_used: &[bool], log: &mut GapLog) {
        let is_skipped = |place: usize| {
            self.stages
                .list
                .get(start + place)
                .is_some_and(|stage| stage.clock_change == Some(ClockChange::Skipped))
        };
        gaps::fill(&mut column.values, Some(MissingRule::Interpolate), is_skipped);
        let end = column.values.iter().rposition(Option::is_some).unwrap_or(0).max(is_used.len());
        let is_gap = |place: usize| place < end && self.resampling.overlaps(start + place).is_empty();
        let mut filled = gaps::fill(&mut column.values, self.request.missing, is_gap);
        filled.retain(|&place| is_used.get(place) != Some(&false));
        log.filled(&filled, |place| column.place(place, self.stages.time(start + place)));
    }

    /// A running total falls where the meter was changed or ran over, unless amounts may be negative.
    fn drop_falls(
        &self,
        amounts: &mut [Option<f64>],
        is_used: impl Fn(usize) -> bool,
        place: impl Fn(usize) -> String,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        if self.wanted.support.iter().any(|support| support.min < 0.0 && support.min.is_finite()) {
            return Ok(());
        }
        let falls: Vec<usize> =
            (0..amounts.len()).filter(|&slot| amounts[slot].is_some_and(|amount| amount < 0.0)).collect();
        if let Some(&first) = falls.iter().find(|&&slot| is_used(slot)) {
            let fall = format!("{}: the running total falls, as after a change of the meter", place(first));
            if matches!(self.request.missing, None | Some(MissingRule::Error)) {
                refuse!(
                    "{fall}; with `{}.missing` that amount is a gap, and a disturbance's negative `min` allows it",
                    self.request.key
                );
            }
            notes.push(format!("{fall}; each such amount is taken as missing"));
        }
        falls.into_iter().for_each(|slot| amounts[slot] = None);
        Ok(())
    }

    /// A state's level counts as that at the end of its stage.
    fn early_reading_note(&self, stages: Range<usize>) -> Option<String> {
        let is_reading = |row: &TableRow| matches!(self.numbers.read(row, self.column), Ok(Some(_)));
        let stages = self.stages.list.get(stages).filter(|_| self.wanted.kind == Kind::Reading)?;
        let rows = self
            .slots
            .rows(stages.iter().rfind(|stage| self.slots.rows(stage).iter().any(|row| is_reading(row)))?);
        let later = rows.iter().rev().position(|row| is_reading(row)).filter(|&later| later > 0)?;
        Some(format!(
            "{}: this is taken for the level at the end of its stage, although that has {} after it",
            self.slots.table.place(rows[rows.len() - 1 - later], self.column),
            counted(later, "row")
        ))
    }

    fn clock_change_note(&self, use_of: &[Option<bool>]) -> Option<String> {
        let list = &self.slots.list;
        let changes = || {
            (0..use_of.len()).filter(|&slot| use_of[slot] == Some(true) && list[slot].clock_change.is_some())
        };
        let first = changes().next().filter(|_| !self.has_long_stages() && !self.wanted.is_optional)?;
        let count = |change| changes().filter(|&slot| list[slot].clock_change == Some(change)).count();
        let (skipped, repeated) =
            if self.keeps_totals() { ("left empty", "added up") } else { ("interpolated", "merged") };
        Some(format!(
            "{}, row {}: the clocks change, and the stages keep to the local clock: {} that it skips {skipped}, and {} \
             that it repeats {repeated}; with the key `time = false` the rows are read as they stand",
            self.slots.table.name,
            list[first..].iter().find_map(|slot| slot.line).unwrap_or(0),
            counted(count(ClockChange::Skipped), "stage"),
            counted(count(ClockChange::Repeated), "stage"),
        ))
    }
}
