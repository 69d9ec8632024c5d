//! Paths that are held out of the training data, each with what is left to train on.
//!
//! `auto`, `tune` and service targets all judge a controller on these. They differ only in how long a path is,
//! and in how many they take. There are two ways to hold one out: blocked k-fold cross-validation, and a
//! rolling origin, at which a path of a series learns only from what came before it.

use std::ops::Range;
use std::sync::Arc;

use crate::data::{Observations, Series, Stretch, Trajectories};
use crate::error::{Result, refuse};
use crate::scenario::Instance;
use crate::text::counted;

/// Paths that one controller can follow.
#[derive(Clone)]
pub struct HeldOut {
    training: Arc<Observations>,
    /// The stage of the training series at which the path starts, if it has inputs or a past of its own.
    pub start: Option<usize>,
    pub paths: Trajectories,
}

/// All that is held out of one set of training data.
pub type Fold = Vec<HeldOut>;

impl HeldOut {
    /// The instance of someone who has only the rest of the data, and is at the start of these paths.
    pub fn instance(&self, whole: &Instance) -> Result<Instance> {
        whole.held_out(self.start, self.paths.shape().0, &self.training)
    }

    /// Each path on its own.
    pub fn apart(&self) -> impl Iterator<Item = Self> {
        (0..self.paths.len()).map(|place| self.with_paths(self.paths.select([place])))
    }

    pub fn with_paths(&self, paths: Trajectories) -> Self {
        Self { training: Arc::clone(&self.training), start: self.start, paths }
    }
}

/// Whether a path depends on its place in a series, and so needs a rolling origin.
pub fn needs_rolling_origin(instance: &Instance) -> bool {
    let has_own_phases = !instance.uncertainty.observations.phases.is_plain();
    instance.learning.is_some()
        || has_own_phases
        || (series_with_inputs(instance).is_some() && instance.has_period())
}

fn series_with_inputs(instance: &Instance) -> Option<&Series> {
    instance.uncertainty.training_series.as_deref().filter(|series| !series.inputs.is_empty())
}

/// The training data, cut into paths of one length that start at phase 0, as the plant does.
pub struct Blocks<'a> {
    instance: &'a Instance,
    stages: usize,
    /// Each path's stretch of the observations, and its first stage there.
    places: Vec<(usize, usize)>,
}

impl<'a> Blocks<'a> {
    pub fn new(instance: &'a Instance, stages: usize) -> Self {
        let data = &instance.uncertainty.observations;
        let of_stretch = |(index, stretch): (usize, &Stretch)| {
            data.horizon_starts(stretch, stages).map(move |start| (index, start))
        };
        Self { instance, stages, places: data.stretches.iter().enumerate().flat_map(of_stretch).collect() }
    }

    pub fn count(&self) -> usize {
        self.places.len()
    }

    /// At most so many folds. They are runs of neighbours, so that few windows of a series overlap a held-out
    /// one. `user` says what needs them.
    pub fn folds(&self, wanted: usize, user: &str) -> Result<Vec<Fold>> {
        if self.count() < 3 {
            let unit = match self.instance.has_period() {
                true => "whole periods of training data",
                false => "training trajectories",
            };
            refuse!("data: {user} needs at least 3 {unit}, and there are {}", self.count());
        }
        equal_parts(self.count(), wanted).map(|held| self.fold(held)).collect()
    }

    /// The paths at these places, of which there is at least one. Those that share rows with them do not train.
    pub fn fold(&self, held: Range<usize>) -> Result<Fold> {
        let uncertainty = &self.instance.uncertainty;
        let (data, overlap) = (&uncertainty.observations, uncertainty.training_overlap);
        let training =
            self.without(held.start.saturating_sub(overlap)..(held.end + overlap).min(self.count()));
        if training.is_empty() {
            refuse!(
                "data: the {} overlap so much that a fold has none to train on; use more rows, or raise `data.stride` or `tune.folds`",
                counted(self.count(), "training window")
            );
        }
        let mut paths = Trajectories::empty(self.stages, data.width);
        for &(stretch, start) in &self.places[held.clone()] {
            paths.push(&data.part(stretch, start..start + self.stages).values);
        }
        let all = HeldOut { training: Arc::new(training), start: None, paths };
        let Some(series) = series_with_inputs(self.instance) else {
            return self.instance.data.require(self.stages).map(|()| vec![all]);
        };
        let at = |(path, &start): (HeldOut, &usize)| {
            uncertainty.time_axis.data(start, self.stages).require(self.stages)?;
            Ok(HeldOut { start: Some(start), ..path })
        };
        all.apart().zip(&series.window_starts[held]).map(at).collect()
    }

    /// All that lies before and after a run of paths.
    fn without(&self, paths: Range<usize>) -> Observations {
        let data = &self.instance.uncertainty.observations;
        let ((first, start), (last, last_start)) = (self.places[paths.start], self.places[paths.end - 1]);
        let ends = [
            data.part(first, 0..start),
            data.part(last, last_start + self.stages..data.stages(&data.stretches[last])),
        ];
        let mut stretches = [&data.stretches[..first], &ends, &data.stretches[last + 1..]].concat();
        stretches.retain(|stretch| !stretch.values.is_empty());
        data.with_stretches(stretches)
    }
}

/// The training series after its first third, which is never held out.
pub struct RollingOrigin<'a> {
    series: &'a Series,
    data: &'a Observations,
    /// That of the horizon's first stage, at which every path starts too.
    phase: usize,
    pub stages: Range<usize>,
}

impl<'a> RollingOrigin<'a> {
    pub fn new(instance: &'a Instance) -> Result<Self> {
        let uncertainty = &instance.uncertainty;
        let Some(series) = &uncertainty.training_series else {
            refuse!("data: folds that look back need a file with `layout = \"series\"`");
        };
        Ok(Self {
            series,
            data: &uncertainty.observations,
            phase: uncertainty.replay_start.map_or(0, |start| start.phase),
            stages: series.stages.div_ceil(3)..series.stages,
        })
    }

    fn is_complete(&self, stage: usize) -> bool {
        let mut columns = self.series.disturbances.iter().chain(&self.series.inputs);
        columns.all(|column| column.values.get(stage).is_some_and(Option::is_some))
    }

    /// The paths of this length that have no gap and share no stage, from the latest back.
    pub fn latest(&self, length: usize) -> impl Iterator<Item = Range<usize>> {
        let starts = (self.stages.start..(self.stages.end + 1).saturating_sub(length)).rev();
        starts
            .skip_while(|start| start % self.data.period != self.phase)
            .step_by(length.next_multiple_of(self.data.period))
            .map(move |start| start..start + length)
            .filter(|path| path.clone().all(|stage| self.is_complete(stage)))
    }

    /// The paths that each go on to the next gap, or for `most` stages, from the earliest on.
    pub fn longest(&self, most: usize) -> Vec<Range<usize>> {
        let (mut paths, mut start) = (Vec::new(), self.stages.start);
        while start < self.stages.end {
            let open =
                (start..self.stages.end).take(if start % self.data.period == self.phase { most } else { 0 });
            let length = open.take_while(|&stage| self.is_complete(stage)).count();
            paths.extend((length > 0).then_some(start..start + length));
            start += length.max(1);
        }
        paths
    }

    /// Some of those paths in rising order, with all that lies before the first to train on.
    pub fn fold(&self, paths: &[Range<usize>]) -> Fold {
        let mut training = self.data.with_stretches(self.series.stretches(paths[0].start, self.data.period));
        training.start_at(self.phase);
        let training = Arc::new(training);
        let at =
            |stage: usize| self.series.disturbances.iter().filter_map(move |column| column.values[stage]);
        let held_out = |stages: &Range<usize>| {
            let mut paths = Trajectories::empty(stages.len(), self.data.width);
            paths.push(&Vec::from_iter(stages.clone().flat_map(at)));
            HeldOut { training: Arc::clone(&training), start: Some(stages.start), paths }
        };
        paths.iter().map(held_out).collect()
    }
}

/// The numbers below `count` in at most `wanted` runs of about one length.
pub fn equal_parts(count: usize, wanted: usize) -> impl Iterator<Item = Range<usize>> {
    let parts = wanted.min(count);
    (0..parts).map(move |part| part * count / parts..(part + 1) * count / parts)
}
