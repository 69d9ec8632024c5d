//! What a scenario expects of its trajectories.

use crate::data::file::{ColumnRequest, FileRequest, Kind, Precedent, TimePrecedent};
use crate::system::Interval;

#[derive(Clone)]
pub struct TrajectoryFormat<'a> {
    pub horizon: usize,
    /// `data.period`
    pub period: Option<usize>,
    pub names: &'a [&'a str],
    /// The names of the inputs, which a series gives too.
    pub inputs: &'a [&'a str],
    /// By disturbance and stage, as far as it is known.
    pub supports: &'a [Vec<Interval>],
    pub is_training: bool,
    /// This event's place among `event_labels`, if there are events.
    pub event: Option<usize>,
    pub event_labels: &'a [String],
    pub parameters: &'a [&'a str],
    pub controls: &'a [&'a str],
    pub states: &'a [&'a str],
    /// How the training file was read, once it has been.
    pub trained: Option<FileRequest>,
    /// How the training file writes its numbers, once it has been read.
    pub precedent: Option<Precedent>,
    pub time_precedent: Option<TimePrecedent>,
}

impl TrajectoryFormat<'_> {
    /// How a variable is read if no key says otherwise.
    pub fn plain_column(&self, name: &str) -> ColumnRequest {
        let trained =
            self.trained.iter().flat_map(FileRequest::quantities).find(|column| column.name == name);
        let kind = match trained {
            Some(column) => column.kind,
            None if self.inputs.contains(&name) => Kind::Level,
            None if self.states.contains(&name) => Kind::Reading,
            None => Kind::Amount,
        };
        let is_optional = self.controls.contains(&name) || self.states.contains(&name);
        ColumnRequest { name: name.into(), kind, is_optional, ..ColumnRequest::default() }
    }

    /// With a period, training trajectories may be of any length.
    pub fn training_period(&self) -> Option<usize> {
        self.period.filter(|_| self.is_training)
    }
}
