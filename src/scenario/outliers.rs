//! Warnings about the values that a forecaster treats as outliers.

use super::instance::Instance;
use crate::data::Observation;
use crate::forecast::Learner;
use crate::text::{counted, number};

const MOST_NAMED: usize = 3;

impl Instance {
    /// About the training series and the replayed one.
    pub fn outliers_in_data(&self) -> Vec<String> {
        let (training, replay) =
            (self.uncertainty.training_series.as_ref(), self.uncertainty.replay_series.as_ref());
        let replay_start = self.uncertainty.time_axis.start;
        let replayed = replay.into_iter().flat_map(|series| {
            let end = series.window_starts.last().map_or(0, |start| start + self.system.horizon);
            (self.start - replay_start..end.min(series.stages)).map(|stage| {
                series.disturbances.iter().map(|column| column.values[stage].unwrap_or(f64::NAN)).collect()
            })
        });
        self.outliers(replayed, |index, stage| {
            let (series, stage) = match stage.checked_sub(replay_start) {
                Some(stage) => (replay?, stage),
                None => (training?, stage),
            };
            let column = series.disturbances.get(index)?;
            Some(format!("{} ({})", number((*column.values.get(stage)?)?), series.place(column, stage)))
        })
    }

    /// About the stages of a real run.
    pub fn outliers_seen(&self, seen: &[Observation]) -> Vec<String> {
        self.outliers(seen.iter().map(|stage| stage.disturbances.clone()), |index, stage| {
            let stage = stage.checked_sub(self.start)?;
            Some(format!("{} at stage {}", number(seen.get(stage)?.disturbances[index]), stage + 1))
        })
    }

    /// `describe` takes a disturbance and a stage of its series. What it does not describe is left out.
    fn outliers(
        &self,
        stages: impl Iterator<Item = Vec<f64>>,
        describe: impl Fn(usize, usize) -> Option<String>,
    ) -> Vec<String> {
        let is_fitted = self.uncertainty.learning_keys.forecasts.iter().any(|forecast| forecast.is_fitted());
        let Some(learning) = self.learning.as_ref().filter(|_| is_fitted) else { return Vec::new() };
        let mut learner = Learner::new(learning, 0);
        let count = stages.inspect(|disturbances| learner.observe(disturbances)).count();
        let positions = self.uncertainty.time_axis.positions(self.start + count);
        let warning = |(index, name): (usize, &str)| {
            let found: Vec<String> = learner
                .outliers(index)
                .iter()
                .filter_map(|position| describe(index, positions.binary_search(position).ok()?))
                .collect();
            let earlier = found.len().saturating_sub(MOST_NAMED);
            (!found.is_empty()).then(|| {
                format!(
                    "`{name}` has {}{}: {}. The forecaster skips an outlier, and in the samples it counts as a large \
                     ordinary error, unless such values last or repeat",
                    counted(found.len(), "outlier"),
                    if earlier > 0 { ", of which the latest are" } else { "" },
                    found[earlier..].join("; "),
                )
            })
        };
        self.system.disturbance_names().enumerate().filter_map(warning).collect()
    }
}
