//! What one decision expects of the stages to come.

use crate::data::Trajectories;
use crate::policy::tidy;
use crate::system::Interval;

/// Its stages count from the first to come. Lists are in the order of a trajectory's values.
#[derive(Debug, Clone, Default)]
pub(crate) struct Prediction {
    pub samples: Trajectories,
    pub supports: Vec<Interval>,
    /// For a disturbance with no forecast, the samples' mean.
    pub forecasts: Vec<f64>,
}

/// The `given` ends where they are finite, and else those of `range`, widened by `margin` of it but
/// not below `floor`.
pub(crate) fn support_around(range: Interval, margin: f64, floor: f64, given: Interval) -> Interval {
    let min = tidy(range.min - margin * range.width()).min(range.min).max(floor);
    let max = tidy(range.max + margin * range.width()).max(range.max);
    Interval {
        min: if given.min.is_finite() { given.min } else { min },
        max: if given.max.is_finite() { given.max } else { max },
    }
}
