//! A series as it was read: consecutive stages, with their disturbances, inputs and times.

use super::observations::Stretch;
use super::time::{StageTime, Timeline};
use crate::error::{Error, Result};

/// One quantity's value at each stage of a series.
#[derive(Debug, Clone, Default)]
pub(crate) struct SeriesColumn {
    /// The file and the column's label, for messages.
    pub file: String,
    pub label: String,
    /// `None` for a gap that was not filled.
    pub values: Vec<Option<f64>>,
    /// The file's row for each, or `None` where it has none.
    pub lines: Vec<Option<u32>>,
}

/// Stages count from 0, at the first row that `rows` or `dates` picks. A gap or a row of another event
/// keeps its stage, so a stage's number gives its phase.
#[derive(Debug, Clone, Default)]
pub(crate) struct Series {
    pub stages: usize,
    /// How many of the file's stages come before the first.
    pub earlier: usize,
    /// Each has `stages` values.
    pub disturbances: Vec<SeriesColumn>,
    /// In the order of `inputs`. They go on past `stages` for as long as their file does.
    pub inputs: Vec<SeriesColumn>,
    /// `None` without a time column.
    pub times: Option<Timeline>,
    /// The stage at which each trajectory starts, if the series was cut into windows.
    pub window_starts: Vec<usize>,
}

impl SeriesColumn {
    /// A value's file, row and column, or for want of a row its `time`.
    pub fn place(&self, stage: usize, time: Option<StageTime>) -> String {
        let Self { file, label, lines, .. } = self;
        if let Some(Some(line)) = lines.get(stage) {
            return format!("{file}, row {line}, column {label}");
        }
        let time = time.map_or_else(|| format!("stage {}", stage + 1), |time| time.to_string());
        let (before, after) = lines.split_at(stage.min(lines.len()));
        match (before.iter().flatten().next_back(), after.iter().flatten().next()) {
            (Some(before), Some(after)) => {
                format!("{file}, {time} (between rows {before} and {after}), column {label}")
            }
            _ => format!("{file}, {time}, column {label}"),
        }
    }
}

impl Series {
    /// The time of a stage, which may be past the last.
    pub fn time(&self, stage: usize) -> Option<StageTime> {
        self.times.as_ref().map(|times| times.at(stage))
    }

    /// An input's value at a stage, which may be past the last.
    ///
    /// # Errors
    /// If its file does not give it.
    pub fn input(&self, index: usize, stage: usize) -> Result<f64> {
        let column = &self.inputs[index];
        column.values.get(stage).copied().flatten().ok_or_else(|| Error::Input(self.gap(column, stage)))
    }

    /// The number of each of the first `stages` if closed dates were counted too, as phases count them.
    pub fn positions(&self, stages: usize) -> Vec<usize> {
        match &self.times {
            Some(times) => times.positions().take(stages).collect(),
            None => (0..stages).collect(),
        }
    }

    pub fn position(&self, stage: usize) -> usize {
        self.positions(stage + 1)[stage]
    }

    /// The runs of the first `stages` that have all their disturbances. A closed date ends one, if
    /// there are phases to keep.
    pub fn stretches(&self, stages: usize, period: usize) -> Vec<Stretch> {
        let positions = if period > 1 { self.positions(stages) } else { (0..stages).collect() };
        let spaced = |column: &SeriesColumn| {
            let mut values = vec![None; positions.last().map_or(0, |last| last + 1)];
            positions.iter().zip(&column.values).for_each(|(&position, &value)| values[position] = value);
            values
        };
        let columns: Vec<Vec<Option<f64>>> = self.disturbances.iter().map(spaced).collect();
        Stretch::between_gaps(&Vec::from_iter(columns.iter().map(Vec::as_slice)), period)
    }

    pub fn place(&self, column: &SeriesColumn, stage: usize) -> String {
        column.place(stage, self.time(stage))
    }

    /// Says where a value is missing.
    pub fn gap(&self, column: &SeriesColumn, stage: usize) -> String {
        let has_row = column.lines.get(stage).is_some_and(Option::is_some);
        format!("{}: the {} is missing", self.place(column, stage), if has_row { "value" } else { "row" })
    }
}
