//! What a scenario expects of its trajectories.

use crate::data::file::Precedent;
use crate::system::Interval;

pub struct TrajectoryFormat<'a> {
    pub horizon: usize,
    /// `data.period`, for training data. Their trajectories may then be of any length.
    pub period: Option<usize>,
    pub names: &'a [&'a str],
    /// By disturbance and stage, as far as it is known.
    pub supports: &'a [Vec<Interval>],
    pub must_fit: bool,
    /// This event's place among `event_labels`, if there are events.
    pub event: Option<usize>,
    pub event_labels: &'a [String],
    /// The names of the parameters, states and controls.
    pub other_names: &'a [String],
    /// How the training file writes its numbers, once it has been read.
    pub precedent: Option<Precedent>,
}
