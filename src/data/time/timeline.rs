//! The time of each stage of a series.

use std::fmt;

use super::calendar::Calendar;
use super::moment::LocalMoment;

/// One stage's time. It prints in ISO 8601: a date, with the time and offset where stages are shorter
/// than a day.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct StageTime {
    pub moment: LocalMoment,
    pub calendar: Calendar,
}

impl StageTime {
    /// The time `stages` later, past any closed days and hours.
    pub fn after(&self, stages: usize) -> Self {
        Self { moment: self.calendar.after(self.moment, stages as i64), calendar: self.calendar.clone() }
    }

    /// How many stages `other` is after this, if a whole number of them.
    pub fn stages_until(&self, other: &Self) -> Option<i64> {
        self.calendar.stages(self.moment, other.moment)
    }

    /// The same with the closed dates counted too, as phases count them.
    pub fn steps_until(&self, other: &Self) -> Option<i64> {
        self.calendar.cadence.steps(self.moment, other.moment)
    }
}

impl fmt::Display for StageTime {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.moment.iso(self.calendar.cadence.has_time_of_day()))
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Timeline {
    /// Never empty.
    moments: Vec<LocalMoment>,
    calendar: Calendar,
}

impl Timeline {
    pub fn new(moments: Vec<LocalMoment>, calendar: Calendar) -> Option<Self> {
        (!moments.is_empty()).then_some(Self { moments, calendar })
    }

    /// The time of a stage, from 0. Past the file's last row, the calendar gives it.
    pub fn at(&self, stage: usize) -> StageTime {
        let known = stage.min(self.moments.len() - 1);
        StageTime { moment: self.moments[known], calendar: self.calendar.clone() }.after(stage - known)
    }

    /// Each stage's number if closed dates were counted too. It never ends.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        let closed = self.moments.windows(2).map(|pair| self.calendar.closed_between(pair[0], pair[1]));
        let later = self.calendar.walk(self.moments[self.moments.len() - 1], 1);
        let later = later.scan(0, |before, (steps, _)| Some(steps - std::mem::replace(before, steps)));
        let distances = [0].into_iter().chain(closed.map(|closed| closed + 1)).chain(later);
        distances.scan(0, |position, distance| {
            *position += distance;
            Some(*position)
        })
    }
}
