//! What a scenario expects of its trajectories.

use crate::data::file::{Precedent, TimePrecedent};
use crate::system::Interval;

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
    /// The names of the parameters, states and controls.
    pub other_names: &'a [String],
    /// How the training file writes its numbers, once it has been read.
    pub precedent: Option<Precedent>,
    pub time_precedent: Option<TimePrecedent>,
}

impl TrajectoryFormat<'_> {
    /// With a period, training trajectories may be of any length.
    pub fn training_period(&self) -> Option<usize> {
        self.period.filter(|_| self.is_training)
    }
}
