//! What is to be read from a file.

use std::ops::RangeInclusive;

use super::dialect::Dialect;
use crate::system::Interval;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileLayout {
    Long,
    Wide,
    Series,
}

/// One disturbance that is to be read.
#[derive(Debug, Clone)]
pub struct DisturbanceColumns {
    pub name: String,
    /// Its column, or for `wide` one a stage, if the scenario names them.
    pub columns: Option<Vec<String>>,
    /// By stage, as far as the scenario gives it.
    pub support: Vec<Interval>,
}

/// The rows of one event.
#[derive(Debug, Clone)]
pub struct EventFilter {
    pub column: String,
    pub label: String,
}

#[derive(Debug, Clone)]
pub struct FileRequest {
    /// The scenario's table that this comes from, for messages.
    pub key: String,
    pub horizon: usize,
    /// With a period, trajectories are read whole, and a series is not cut.
    pub period: Option<usize>,
    pub disturbances: Vec<DisturbanceColumns>,
    pub layout: Option<FileLayout>,
    pub dialect: Dialect,
    /// The names of the `long` layout's two columns.
    pub sample_column: String,
    pub stage_column: String,
    /// Among the rows of data, from 1.
    pub rows: Option<RangeInclusive<usize>>,
    pub stride: Option<usize>,
    pub event: Option<EventFilter>,
    /// The labels of all the scenario's events.
    pub event_labels: Vec<String>,
    /// Its parameters, states and controls, which a file cannot supply.
    pub other_names: Vec<String>,
    pub skip_missing: bool,
    /// Training samples must lie in the support. Replayed ones need not.
    pub must_fit: bool,
}

impl FileRequest {
    /// The support of a trajectory's value at this place, or past the horizon that of an earlier stage.
    pub fn support(&self, slot: usize) -> Interval {
        let width = self.disturbances.len();
        self.disturbances[slot % width].support
            [slot / width % self.period.unwrap_or(self.horizon) % self.horizon]
    }
}
