//! The parts of the training data that are held out in turn, each with what is left to train on.

use std::ops::Range;

use crate::data::{Observations, Stretch, Trajectories};
use crate::error::{Result, refuse};
use crate::scenario::Instance;
use crate::text::counted;

/// Periodic data are cut into about this many paths, so that their costs have a standard error.
const PATHS: usize = 20;
/// But a path is this long if it can be, so that its start from the initial state does not dominate.
const SHORTEST_PATH: usize = 26;

pub struct Fold {
    pub training: Observations,
    pub held_out: Trajectories,
}

pub struct Folds {
    /// The stages of a held-out path: the horizon, or fewer.
    pub stages: usize,
    pub all: Vec<Fold>,
}

/// Some stages of one stretch of the observations.
struct Path {
    stretch: usize,
    stages: Range<usize>,
}

impl Folds {
    /// Folds are runs of neighbours, so that few windows of a series overlap a held-out one.
    pub fn new(instance: &Instance, wanted: usize) -> Result<Self> {
        let (data, overlap) = (&instance.world.observations, instance.world.training_overlap);
        let stages = if instance.has_period() {
            path_length(data, instance.system.horizon, wanted)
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
            paths[held]
                .iter()
                .for_each(|path| held_out.push(&data.part(path.stretch, path.stages.clone()).values));
            Fold { training: without(data, &paths[shared]), held_out }
        };
        let all: Vec<Fold> = (0..count).map(fold).collect();
        if all.iter().any(|fold| fold.training.is_empty()) {
            refuse!(
                "data: the {} overlap so much that a fold has none to train on; use more rows, or raise `data.stride` or `tune.folds`",
                counted(paths.len(), "training window")
            );
        }
        Ok(Self { stages, all })
    }
}

fn path_length(data: &Observations, horizon: usize, folds: usize) -> usize {
    let (total, longest) =
        (data.total_stages(), data.stretches.iter().map(|stretch| data.stages(stretch)).max());
    let length = (total / PATHS).max(SHORTEST_PATH.min(total / folds.max(3))).min(longest.unwrap_or(0));
    (length / data.period * data.period).max(data.period).min(horizon)
}

/// Paths that start at phase 0, as the plant does, and do not overlap.
fn paths(data: &Observations, stages: usize) -> Vec<Path> {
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
fn without(data: &Observations, paths: &[Path]) -> Observations {
    let (first, last) = (&paths[0], &paths[paths.len() - 1]);
    let ends = [
        data.part(first.stretch, 0..first.stages.start),
        data.part(last.stretch, last.stages.end..data.stages(&data.stretches[last.stretch])),
    ];
    let mut stretches =
        [&data.stretches[..first.stretch], &ends, &data.stretches[last.stretch + 1..]].concat();
    stretches.retain(|stretch| !stretch.values.is_empty());
    Observations { stretches, ..*data }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scenario;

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
        for (index, Fold { training, held_out }) in folds.all.iter().enumerate() {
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
