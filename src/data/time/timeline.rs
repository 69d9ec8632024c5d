//! The time of each stage of a series.

use std::fmt;

use super::cadence::Cadence;
use super::moment::LocalMoment;

/// One stage's time. It prints in ISO 8601: a date, with the time and offset where stages are shorter
/// than a day.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct StageTime {
    pub moment: LocalMoment,
    pub cadence: Cadence,
}

impl StageTime {
    /// The time `stages` later, past any closed days and hours.
    pub fn after(&self, stages: usize) -> Self {
        Self { moment: self.cadence.after(self.moment, stages as i64), cadence: self.cadence.clone() }
    }

    /// How many stages `other` is after this, if a whole number of them.
    pub fn stages_until(&self, other: &Self) -> Option<i64> {
        self.cadence.steps(self.moment, other.moment)
    }
}

impl fmt::Display for StageTime {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.moment.iso(self.cadence.has_time_of_day()))
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Timeline {
    /// Never empty.
    moments: Vec<LocalMoment>,
    cadence: Cadence,
}

impl Timeline {
    pub fn new(moments: Vec<LocalMoment>, cadence: Cadence) -> Option<Self> {
        (!moments.is_empty()).then_some(Self { moments, cadence })
    }

    /// The time of a stage, from 0. Past the file's last row, the cadence gives it.
    pub fn at(&self, stage: usize) -> StageTime {
        let known = stage.min(self.moments.len() - 1);
        StageTime { moment: self.moments[known], cadence: self.cadence.clone() }.after(stage - known)
    }
}
