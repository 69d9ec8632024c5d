//! The times of replayed stages, in a form that is small enough for every shard to carry.

use serde::{Deserialize, Serialize};

use crate::data::Series;
use crate::data::time::LocalMoment;

/// Stages that are equally far apart on the clock. It lasts until the next one starts.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct EvenStretch {
    stage: usize,
    clock: i64,
    step: i64,
    offset: Option<i32>,
}

impl EvenStretch {
    fn at(self, stage: usize) -> LocalMoment {
        LocalMoment { clock: self.clock + (stage - self.stage) as i64 * self.step, offset: self.offset }
    }
}

/// Those of one event at one sweep point.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ReplayDates {
    has_time_of_day: bool,
    /// The first starts at stage 0.
    stretches: Vec<EvenStretch>,
    window_starts: Vec<usize>,
}

impl ReplayDates {
    /// `None` if the series has no times.
    pub fn of(series: &Series) -> Option<Self> {
        let (times, mut stretches) = (series.times.as_ref()?, Vec::<EvenStretch>::new());
        for stage in 0..series.stages {
            let moment = times.at(stage).moment;
            if stretches.last().is_none_or(|last| last.at(stage) != moment) {
                let step = times.at(stage + 1).moment.clock - moment.clock;
                stretches.push(EvenStretch { stage, clock: moment.clock, step, offset: moment.offset });
            }
        }
        let has_time_of_day = times.at(0).calendar.cadence.has_time_of_day();
        Some(Self { has_time_of_day, stretches, window_starts: series.window_starts.clone() })
    }

    /// Of a stage of one of the event's replayed trajectories. Both count from 0.
    pub fn at(&self, window: usize, stage: usize) -> Option<ReplayTime> {
        let stage = self.window_starts.get(window)? + stage;
        let place = self.stretches.partition_point(|stretch| stretch.stage <= stage).checked_sub(1)?;
        Some(ReplayTime { moment: self.stretches[place].at(stage), has_time_of_day: self.has_time_of_day })
    }
}

#[derive(Debug, Clone, Copy)]
pub struct ReplayTime {
    pub moment: LocalMoment,
    pub has_time_of_day: bool,
}

impl ReplayTime {
    pub fn text(self) -> String {
        self.moment.iso(self.has_time_of_day)
    }
}
