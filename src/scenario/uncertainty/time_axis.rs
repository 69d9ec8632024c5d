//! The training and the replayed series on one axis, whose stages count from the first training row.

use std::sync::Arc;

use crate::data::time::LocalMoment;
use crate::data::{Phases, Series, SeriesColumn};
use crate::error::{Error, Result};
use crate::forecast::Past;
use crate::limits;
use crate::system::Interval;

#[derive(Debug, Clone, Default)]
pub struct TimeAxis {
    pub training: Option<Arc<Series>>,
    pub replay: Option<Arc<Series>>,
    /// Where the replayed series starts, or without one the horizon.
    pub start: usize,
    /// `data.period`
    pub period: Option<usize>,
    /// Whether the horizon is.
    pub is_infinite: bool,
}

/// What one horizon takes from its place in the series.
#[derive(Debug, Clone, Default)]
pub struct HorizonData {
    pub stages: usize,
    /// How many stages of a real run come before these.
    pub first_stage: usize,
    /// Each input at each stage, or NaN where it is not known.
    pub inputs: Vec<Vec<f64>>,
    /// The first stage that lacks one, and what to say of it.
    pub gap: Option<(usize, Error)>,
    /// Each disturbance's `min` and `max` by stage. Empty unless one of those uses an input.
    pub limits: Vec<Vec<Interval>>,
    pub phases: Phases,
    /// What is recorded of controls and disturbances before stage 1, by name, the latest last.
    pub before_start: Vec<(String, Vec<Option<f64>>)>,
}

impl HorizonData {
    pub fn new(
        count: usize,
        horizon: usize,
        value: impl Fn(usize, usize) -> Option<f64>,
        error: impl Fn(usize, usize) -> Error,
    ) -> Self {
        let column = |index| (0..horizon).map(|stage| value(index, stage).unwrap_or(f64::NAN)).collect();
        let inputs: Vec<Vec<f64>> = (0..count).map(column).collect();
        let first_gap = |(index, values): (usize, &Vec<f64>)| {
            Some((values.iter().position(|value| value.is_nan())?, index))
        };
        let gap = inputs.iter().enumerate().filter_map(first_gap).min();
        Self {
            gap: gap.map(|(stage, index)| (stage, error(index, stage))),
            inputs,
            stages: horizon,
            ..Self::default()
        }
    }

    /// Fails unless the first `stages` have all their inputs.
    pub fn require(&self, stages: usize) -> Result<()> {
        match &self.gap {
            Some((stage, error)) if *stage < stages => Err(Error::Input(format!(
                "{error}, and stage {} needs it; an input has to be known for every stage that is planned",
                self.first_stage + stage + 1
            ))),
            _ => Ok(()),
        }
    }
}

fn cell(columns: &[SeriesColumn], index: usize, stage: usize) -> Option<f64> {
    *columns.get(index)?.values.get(stage)?
}

impl TimeAxis {
    /// The series that has a stage of the axis, and its own number for it. Without a replay, the rows
    /// after the training rows give the inputs from `start` on.
    fn locate(&self, stage: usize) -> Option<(&Series, usize)> {
        match (&self.replay, &self.training) {
            (Some(replay), _) if stage >= self.start => Some((replay, stage - self.start)),
            (_, Some(training)) if stage >= self.start => {
                Some((training, training.stages + stage - self.start))
            }
            (_, training) => training.as_deref().map(|training| (training, stage)),
        }
    }

    pub fn input(&self, index: usize, stage: usize) -> Option<f64> {
        self.locate(stage).and_then(|(series, stage)| cell(&series.inputs, index, stage))
    }

    /// That of a horizon that starts at `start`.
    pub fn data(&self, start: usize, horizon: usize) -> HorizonData {
        let count = self.locate(self.start).map_or(0, |(series, _)| series.inputs.len());
        let error = |index, stage| {
            let error =
                self.locate(start + stage).and_then(|(series, stage)| series.input(index, stage).err());
            error.unwrap_or_else(|| Error::Input("an input is missing".into()))
        };
        let inputs = HorizonData::new(count, horizon, |index, stage| self.input(index, start + stage), error);
        HorizonData { phases: self.phases(start, horizon), ..inputs }
    }

    /// The position of each stage up to `end`, which counts closed dates too.
    pub fn positions(&self, end: usize) -> Vec<usize> {
        match (&self.training, &self.replay) {
            (Some(training), _) => training.positions(end),
            (None, Some(replay)) => replay.positions(end),
            (None, None) => (0..end).collect(),
        }
    }

    /// Those of a horizon that starts at `start`, and of the stage after it. An infinite one has them as far
    /// as any date is closed.
    pub fn phases(&self, start: usize, horizon: usize) -> Phases {
        let time = |stage: usize| self.locate(stage).and_then(|(series, stage)| series.time(stage));
        let (Some(period), Some(first), Some(origin)) = (self.period, time(start), time(self.start)) else {
            return Phases::default();
        };
        if first.calendar.closed.is_empty() {
            return Phases::default();
        }
        let phase = origin.steps_until(&first).unwrap_or(0).rem_euclid(period as i64) as usize;
        let end = if self.is_infinite { first.calendar.closed.end() } else { i64::MIN };
        let later = first.calendar.walk(first.moment, 1).enumerate();
        let is_needed = |count: usize, moment: LocalMoment| moment.clock < end && count < limits::DATA_LINES;
        // The first open stage past the closed dates is the last that is needed.
        let mut is_over = false;
        let later = later.take_while(|&(count, (_, moment))| {
            !std::mem::replace(&mut is_over, count + 1 >= horizon && !is_needed(count, moment))
        });
        Phases::new([phase].into_iter().chain(later.map(|(_, (steps, _))| phase + steps)))
    }

    /// A value of each input that stands in where a horizon has none, so that its system can be built.
    pub fn stand_in(&self, index: usize) -> f64 {
        let columns = self.training.iter().chain(&self.replay).filter_map(|series| series.inputs.get(index));
        columns.flat_map(|column| column.values.iter().flatten()).next_back().copied().unwrap_or(1.0)
    }

    /// All before `start`, and then the inputs of the horizon that starts there. Closed dates are gaps in it.
    pub fn past(&self, start: usize, data: &HorizonData) -> Past {
        let positions = self.positions(start + 1);
        let stages = positions[start];
        let column = |value: &dyn Fn(usize) -> Option<f64>| {
            let mut values = vec![f64::NAN; stages];
            (0..start).for_each(|stage| values[positions[stage]] = value(stage).unwrap_or(f64::NAN));
            values
        };
        let disturbance = |index: usize| {
            column(&|stage| {
                self.locate(stage).and_then(|(series, stage)| cell(&series.disturbances, index, stage))
            })
        };
        let input = |(index, ahead): (usize, &Vec<f64>)| {
            let mut values = column(&|stage| self.input(index, stage));
            for (stage, &value) in ahead.iter().enumerate() {
                values.resize(stages + data.phases.distance(0, stage), f64::NAN);
                values.push(value);
            }
            values
        };
        let width = self.training.as_ref().map_or(0, |series| series.disturbances.len());
        Past {
            stages,
            disturbances: (0..width).map(disturbance).collect(),
            inputs: data.inputs.iter().enumerate().map(input).collect(),
        }
    }
}
