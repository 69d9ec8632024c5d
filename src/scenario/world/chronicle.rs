//! The training and the replayed series on one axis, whose stages count from the first training row.

use std::sync::Arc;

use crate::data::{Series, SeriesColumn};
use crate::error::{Error, Result};
use crate::forecast::Past;
use crate::system::Interval;

#[derive(Debug, Clone, Default)]
pub struct Chronicle {
    pub training: Option<Arc<Series>>,
    pub replay: Option<Arc<Series>>,
    /// Where the replayed series starts, or without one the horizon.
    pub start: usize,
}

/// Each input at each stage of one horizon.
#[derive(Debug, Clone, Default)]
pub struct InputValues {
    /// NaN where it is not known.
    pub by_input: Vec<Vec<f64>>,
    /// The first stage that lacks one, and what to say of it.
    pub gap: Option<(usize, Error)>,
    /// Each disturbance's `min` and `max` by stage. Empty unless one of those uses an input.
    pub limits: Vec<Vec<Interval>>,
}

impl InputValues {
    pub fn new(
        count: usize,
        horizon: usize,
        value: impl Fn(usize, usize) -> Option<f64>,
        error: impl Fn(usize, usize) -> Error,
    ) -> Self {
        let column = |index| (0..horizon).map(|stage| value(index, stage).unwrap_or(f64::NAN)).collect();
        let by_input: Vec<Vec<f64>> = (0..count).map(column).collect();
        let first_gap = |(index, values): (usize, &Vec<f64>)| {
            Some((values.iter().position(|value| value.is_nan())?, index))
        };
        let gap = by_input.iter().enumerate().filter_map(first_gap).min();
        Self { gap: gap.map(|(stage, index)| (stage, error(index, stage))), by_input, limits: Vec::new() }
    }

    /// Fails unless the first `stages` have all their inputs.
    pub fn require(&self, stages: usize) -> Result<()> {
        match &self.gap {
            Some((stage, error)) if *stage < stages => Err(Error::Input(format!(
                "{error}, and stage {} needs it; an input has to be known for every stage that is planned",
                stage + 1
            ))),
            _ => Ok(()),
        }
    }
}

fn cell(columns: &[SeriesColumn], index: usize, stage: usize) -> Option<f64> {
    *columns.get(index)?.values.get(stage)?
}

impl Chronicle {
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

    /// The inputs of a horizon that starts at `start`.
    pub fn inputs(&self, start: usize, horizon: usize) -> InputValues {
        let count = self.locate(self.start).map_or(0, |(series, _)| series.inputs.len());
        let error = |index, stage| {
            let error =
                self.locate(start + stage).and_then(|(series, stage)| series.input(index, stage).err());
            error.unwrap_or_else(|| Error::Input("an input is missing".into()))
        };
        InputValues::new(count, horizon, |index, stage| self.input(index, start + stage), error)
    }

    /// A value of each input that stands in where a horizon has none, so that its system can be built.
    pub fn stand_in(&self, index: usize) -> f64 {
        let columns = self.training.iter().chain(&self.replay).filter_map(|series| series.inputs.get(index));
        columns.flat_map(|column| column.values.iter().flatten()).next_back().copied().unwrap_or(1.0)
    }

    /// All before `start`, and then the `inputs` of the horizon that starts there.
    pub fn past(&self, start: usize, inputs: &InputValues) -> Past {
        let value = |index: usize, stage: usize| {
            self.locate(stage)
                .and_then(|(series, stage)| cell(&series.disturbances, index, stage))
                .unwrap_or(f64::NAN)
        };
        let input = |(index, ahead): (usize, &Vec<f64>)| {
            (0..start)
                .map(|stage| self.input(index, stage).unwrap_or(f64::NAN))
                .chain(ahead.iter().copied())
                .collect()
        };
        let width = self.training.as_ref().map_or(0, |series| series.disturbances.len());
        Past {
            stages: start,
            disturbances: (0..width)
                .map(|index| (0..start).map(|stage| value(index, stage)).collect())
                .collect(),
            inputs: inputs.by_input.iter().enumerate().map(input).collect(),
        }
    }
}
