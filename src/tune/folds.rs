//! The parts of the training data that are held out in turn, each with what is left to train on.

use std::ops::Range;

use super::runs::HeldOutRun;
use crate::data::{Observations, Stretch, Trajectories};
use crate::error::{Result, refuse};
use crate::scenario::Instance;
use crate::system::System;
use crate::text::counted;

/// Periodic data are cut into about this many paths, so that their costs have a standard error.
const PATHS: usize = 20;
/// But a path is this long if it can be, so that its start from the initial state does not dominate.
const SHORTEST_PATH: usize = 26;
/// Folds that look back solve every stage on its own, so they hold out only about this many of the latest.
const LOOK_BACK_STAGES: usize = 400;

pub struct Fold {
    pub training: Observations,
    pub held_out: Trajectories,
    /// The same paths one by one, if each has inputs or a past of its own.
    pub runs: Vec<HeldOutRun>,
}

pub struct Folds {
    /// The stages of a held-out path: the horizon, or fewer.
    pub stages: usize,
    pub all: Vec<Fold>,
}

/// Some stages of one stretch of the observations.
pub struct Path {
    stretch: usize,
    stages: Range<usize>,
}

impl Path {
    pub fn values(&self, data: &Observations) -> Vec<f64> {
        data.part(self.stretch, self.stages.clone()).values
    }
}

/// Whether a held-out path depends on its place in a series, and so may only learn from what came before.
pub fn look_back(instance: &Instance) -> bool {
    let has_inputs =
        instance.uncertainty.training_series.as_ref().is_some_and(|series| !series.inputs.is_empty());
    let has_own_phases = !instance.uncertainty.observations.phases.is_plain();
    instance.learning.is_some() || has_own_phases || (has_inputs && instance.has_period())
}

impl Folds {
    /// Folds are runs of neighbours, so that few windows of a series overlap a held-out one.
    pub fn new(instance: &Instance, wanted: usize) -> Result<Self> {
        let series = instance.uncertainty.training_series.as_ref().filter(|series| !series.inputs.is_empty());
        if look_back(instance) {
            return Self::looking_back(instance, wanted);
        }
        let (data, overlap) = (&instance.uncertainty.observations, instance.uncertainty.training_overlap);
        let stages = if instance.has_period() {
            path_length(data, &instance.system, wanted)
        } else {
            instance.system.horizon
        };
        let paths = paths(data, stages);
        if paths.len() < 3 {
            let unit = if instance.has_period() {
                "whole periods of training data"
            } else {
                "training trajectories"
            };
            refuse!("data: tuning needs at least 3 {unit}, and there are {}", paths.len());
        }
        let count = wanted.min(paths.len());
        let fold = |fold: usize| {
            let held = fold * paths.len() / count..(fold + 1) * paths.len() / count;
            let shared = held.start.saturating_sub(overlap)..(held.end + overlap).min(paths.len());
            let mut held_out = Trajectories::empty(stages, data.width);
            paths[held.clone()].iter().for_each(|path| held_out.push(&path.values(data)));
            let starts = series.iter().flat_map(|series| &series.window_starts[held.clone()]);
            Fold::new(instance, without(data, &paths[shared]), held_out, starts.copied())
        };
        if series.is_none() {
            instance.data.require(stages)?;
        }
        let all = (0..count).map(fold).collect::<Result<Vec<_>>>()?;
        if all.iter().any(|fold| fold.training.is_empty()) {
            refuse!(
                "data: the {} overlap so much that a fold has none to train on; use more rows, or raise `data.stride` or `tune.folds`",
                counted(paths.len(), "training window")
            );
        }
        Ok(Self { stages, all })
    }

    /// The latest paths of a series, each of which learns only from what came before it. The first
    /// third is never held out.
    pub fn looking_back(instance: &Instance, wanted: usize) -> Result<Self> {
        let (uncertainty, horizon) = (&instance.uncertainty, instance.system.horizon);
        let Some(series) = &uncertainty.training_series else {
            refuse!("data: folds that look back need a file with `layout = \"series\"`");
        };
        let (period, phase) =
            (uncertainty.observations.period, uncertainty.replay_start.map_or(0, |start| start.phase));
        let first = series.stages.div_ceil(3);
        // A path should hold a few windows, so that its start and its end do not dominate.
        let planned =
            instance.options.lookahead.map_or(horizon, |_| instance.options.planned_stages(horizon));
        let wished = shortest_path(&instance.system).max(3 * planned).next_multiple_of(period);
        let step = (wished.min((series.stages - first) / wanted.max(3)) / period * period).max(period);
        let stages = step.min(horizon);
        let step = stages.next_multiple_of(period);
        let has_no_gap = |&start: &usize| {
            let mut columns = series.disturbances.iter().chain(&series.inputs);
            columns.all(|column| column.values[start..start + stages].iter().all(Option::is_some))
        };
        let latest = (first..(series.stages + 1).saturating_sub(stages))
            .rev()
            .skip_while(|start| start % period != phase);
        let mut starts: Vec<usize> = latest
            .step_by(step)
            .filter(has_no_gap)
            .take(wanted.max(3).max(LOOK_BACK_STAGES / stages))
            .collect();
        starts.reverse();
        if starts.len() < 3 {
            refuse!(
                "data: tuning needs at least 3 runs of {} with no gap after the first third of the series, and there are {}",
                counted(stages, "stage"),
                starts.len()
            );
        }
        let count = wanted.min(starts.len());
        let fold = |fold: usize| {
            let held = &starts[fold * starts.len() / count..(fold + 1) * starts.len() / count];
            let mut training = Observations {
                stretches: series.stretches(held[0], period),
                ..uncertainty.observations.clone()
            };
            training.start_at(phase);
            let mut held_out = Trajectories::empty(stages, training.width);
            let at = |stage: usize| series.disturbances.iter().filter_map(move |column| column.values[stage]);
            held.iter()
                .for_each(|&start| held_out.push(&Vec::from_iter((start..start + stages).flat_map(at))));
            Fold::new(instance, training, held_out, held.iter().copied())
        };
        Ok(Self { stages, all: (0..count).map(fold).collect::<Result<_>>()? })
    }
}

impl Fold {
    /// `starts` is empty, or has each held-out path's first stage in the training series.
    fn new(
        instance: &Instance,
        training: Observations,
        held_out: Trajectories,
        starts: impl Iterator<Item = usize>,
    ) -> Result<Self> {
        let run = |(place, start)| HeldOutRun::new(instance, start, held_out.select([place]));
        Ok(Self { training, runs: starts.enumerate().map(run).collect::<Result<_>>()?, held_out })
    }
}

/// A path also has to show what the slowest control does, several times over.
fn shortest_path(system: &System) -> usize {
    SHORTEST_PATH.max(3 * system.shortest_window())
}

fn path_length(data: &Observations, system: &System, folds: usize) -> usize {
    let (total, longest) =
        (data.total_stages(), data.stretches.iter().map(|stretch| data.stages(stretch)).max());
    let length =
        (total / PATHS).max(shortest_path(system).min(total / folds.max(3))).min(longest.unwrap_or(0));
    (length / data.period * data.period).max(data.period).min(system.horizon)
}

/// Paths that start at phase 0, as the plant does, and do not overlap.
pub fn paths(data: &Observations, stages: usize) -> Vec<Path> {
    let of_stretch = |(index, stretch): (usize, &Stretch)| {
        let starts =
            (data.period - stretch.phase) % data.period..(data.stages(stretch) + 1).saturating_sub(stages);
        starts
            .step_by(stages.next_multiple_of(data.period))
            .map(move |start| Path { stretch: index, stages: start..start + stages })
    };
    data.stretches.iter().enumerate().flat_map(of_stretch).collect()
}

/// All that lies before and after a run of paths.
pub fn without(data: &Observations, paths: &[Path]) -> Observations {
    let (first, last) = (&paths[0], &paths[paths.len() - 1]);
    let ends = [
        data.part(first.stretch, 0..first.stages.start),
        data.part(last.stretch, last.stages.end..data.stages(&data.stretches[last.stretch])),
    ];
    let mut stretches =
        [&data.stretches[..first.stretch], &ends, &data.stretches[last.stretch + 1..]].concat();
    stretches.retain(|stretch| !stretch.values.is_empty());
    Observations { stretches, phases: data.phases.clone(), ..*data }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scenario;

    #[test]
    fn a_fold_that_looks_back_trains_on_the_past_alone() {
        let text = "horizon = 30\ncontrols.x.min = 0\ncost.stage = 'x + d'\ndisturbances.d.forecast = 'smoothing'\n\
                    ambiguity.radius = 0\npolicy.lookahead = 1\ndata = { period = 3, layout = 'series' }";
        let table = crate::Columns::default().with("d", (0..100).map(f64::from).collect::<Vec<_>>());
        let scenario = crate::ScenarioBuilder::text(text).data(&table).build().unwrap();
        let folds = Folds::new(&scenario.points[0].instances[0], 4).unwrap();
        // The last 66 stages hold four paths of five periods, and the last ends where the horizon starts.
        for (fold, start) in folds.all.iter().zip([40, 55, 70, 85]) {
            assert_eq!(fold.held_out.row(0), Vec::from_iter((start..start + 15).map(f64::from)));
            assert_eq!(Vec::from_iter(fold.training.pooled(0)), Vec::from_iter((0..start).map(f64::from)));
        }
        assert_eq!(folds.all.len(), 4);
    }

    /// The series counts its own stages, so each value tells where it came from.
    #[test]
    fn a_fold_of_a_series_trains_on_all_else_at_the_right_phase() {
        let values: Vec<usize> = (0..50).collect();
        let text = format!(
            "horizon = 30\ncontrols.x.min = 0\ncost.stage = 'x + d'\ndisturbances.d = {{}}\nambiguity.radius = 0\n\
             policy.lookahead = 1\ndata = {{ period = 3, values.d = [{values:?}] }}"
        );
        let folds = Folds::new(&Scenario::parse(&text, &[]).unwrap().points[0].instances[0], 4).unwrap();
        assert_eq!((folds.stages, folds.all.len()), (12, 4));
        for (index, Fold { training, held_out, .. }) in folds.all.iter().enumerate() {
            let held: Vec<f64> = (12 * index..12 * index + 12).map(|stage| stage as f64).collect();
            assert_eq!(held_out.iter().collect::<Vec<_>>(), [&held]);
            assert_eq!(training.total_stages(), 38);
            for phase in 0..3 {
                assert!(
                    training
                        .column(phase, 0)
                        .all(|value| value as usize % 3 == phase && !held.contains(&value))
                );
            }
        }
    }
}
