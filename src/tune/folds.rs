//! The folds on which `tune` ranks its candidates: many short paths, so that their costs have a standard error.

use crate::data::Observations;
use crate::error::{Result, refuse};
use crate::experiment::held_out::{Blocks, Fold, RollingOrigin, equal_parts, needs_rolling_origin};
use crate::scenario::Instance;
use crate::system::System;
use crate::text::counted;

/// Periodic data are cut into about this many paths.
const PATHS: usize = 20;
/// But a path is this long if it can be, so that its start from the initial state does not dominate.
const SHORTEST_PATH: usize = 26;
/// Folds that look back solve every stage on its own, so they hold out only about this many of the latest.
const LOOK_BACK_STAGES: usize = 400;

pub struct Folds {
    /// The stages of a held-out path: the horizon, or fewer.
    pub stages: usize,
    pub all: Vec<Fold>,
}

impl Folds {
    pub fn new(instance: &Instance, wanted: usize) -> Result<Self> {
        if needs_rolling_origin(instance) {
            return Self::looking_back(instance, wanted);
        }
        let stages = match instance.has_period() {
            true => path_length(&instance.uncertainty.observations, &instance.system, wanted),
            false => instance.system.horizon,
        };
        Ok(Self { stages, all: Blocks::new(instance, stages).folds(wanted, "tuning")? })
    }

    /// The latest paths of a series, each of which learns only from what came before it.
    pub fn looking_back(instance: &Instance, wanted: usize) -> Result<Self> {
        let origin = RollingOrigin::new(instance)?;
        let (period, horizon) = (instance.uncertainty.observations.period, instance.system.horizon);
        // A path should hold a few windows, so that its start and its end do not dominate.
        let planned =
            instance.options.lookahead.map_or(horizon, |_| instance.options.planned_stages(horizon));
        let wished = shortest_path(&instance.system).max(3 * planned).next_multiple_of(period);
        let stages =
            (wished.min(origin.stages.len() / wanted.max(3)) / period * period).max(period).min(horizon);
        let mut paths: Vec<_> =
            origin.latest(stages).take(wanted.max(3).max(LOOK_BACK_STAGES / stages)).collect();
        paths.reverse();
        if paths.len() < 3 {
            refuse!(
                "data: tuning needs at least 3 runs of {} with no gap after the first third of the series, and there are {}",
                counted(stages, "stage"),
                paths.len()
            );
        }
        Ok(Self {
            stages,
            all: equal_parts(paths.len(), wanted).map(|held| origin.fold(&paths[held])).collect(),
        })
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
        let instance = &scenario.points[0].instances[0];
        let folds = Folds::new(instance, 4).unwrap();
        // The last 66 stages hold four paths of five periods, and the last ends where the horizon starts.
        for (fold, start) in folds.all.iter().zip([40, 55, 70, 85]) {
            let training = fold[0].instance(instance).unwrap().uncertainty.observations;
            assert_eq!(fold[0].paths.row(0), Vec::from_iter((start..start + 15).map(f64::from)));
            assert_eq!(Vec::from_iter(training.pooled(0)), Vec::from_iter((0..start).map(f64::from)));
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
        let scenario = Scenario::parse(&text, &[]).unwrap();
        let instance = &scenario.points[0].instances[0];
        let folds = Folds::new(instance, 4).unwrap();
        assert_eq!((folds.stages, folds.all.len()), (12, 4));
        for (index, fold) in folds.all.iter().enumerate() {
            let training = fold[0].instance(instance).unwrap().uncertainty.observations;
            let held: Vec<f64> = (12 * index..12 * index + 12).map(|stage| stage as f64).collect();
            assert_eq!(fold[0].paths.iter().collect::<Vec<_>>(), [&held]);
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
