//! Any method's measures on training data that it was not trained on.
//!
//! The start from the initial state can move a service level by whole points. So these paths are as long as the
//! horizon where the data allow it, unlike those of `folds`, which only have to rank candidates.

use std::borrow::Cow;

use super::folds::{look_back, paths, without};
use super::outline::Outline;
use crate::control::MethodKind;
use crate::data::{Observations, Trajectories};
use crate::error::{Result, refuse};
use crate::experiment::jobs::map_jobs;
use crate::experiment::measured;
use crate::milp::Effort;
use crate::scenario::{Instance, Variant};
use crate::simulate::{Estimate, Evaluator, Simulation, simulate};

/// Paths, with all that their controller may learn from.
pub struct HeldOut {
    /// `None` for all the training data.
    training: Option<Observations>,
    /// In the training series, if the paths have inputs or a past of their own.
    start: Option<usize>,
    paths: Trajectories,
    /// With how many of the following paths each shares stages.
    overlap: usize,
}

/// What a method came to on one path.
pub struct Outcome {
    pub cost: f64,
    /// In the order of the outline's.
    pub measures: Vec<f64>,
    pub stock: f64,
    pub is_violated: bool,
}

pub struct Outcomes {
    pub all: Vec<Outcome>,
    /// With how many of the following paths each shares stages.
    pub overlap: usize,
    pub looks_back: bool,
}

impl Outcomes {
    /// Over the paths on which the figure has a value.
    pub fn estimate(&self, figure: impl Fn(&Outcome) -> f64) -> Estimate {
        Estimate::of(self.all.iter().map(&figure).filter(|value| !value.is_nan())).overlapping(self.overlap)
    }
}

impl HeldOut {
    pub fn folds(instance: &Instance, wanted: usize) -> Result<Vec<Self>> {
        if look_back(instance) {
            return Self::looking_back(instance);
        }
        let (data, horizon) = (&instance.uncertainty.observations, instance.system.horizon);
        let (periods, shared) = (paths(data, data.period), instance.uncertainty.training_overlap);
        if periods.len() < 3 {
            let unit = if instance.has_period() {
                "whole periods of training data"
            } else {
                "training trajectories"
            };
            refuse!("data: a target needs at least 3 {unit} to hold out, and there are {}", periods.len());
        }
        let series = instance.uncertainty.training_series.as_ref().filter(|series| !series.inputs.is_empty());
        let (count, mut folds) = (wanted.min(periods.len()), Vec::new());
        for fold in 0..count {
            let held = fold * periods.len() / count..(fold + 1) * periods.len() / count;
            let training = without(
                data,
                &periods[held.start.saturating_sub(shared)..(held.end + shared).min(periods.len())],
            );
            if training.is_empty() {
                refuse!(
                    "data: the training windows overlap so much that a fold has none to train on; raise `data.stride` or `tune.folds`"
                );
            }
            // Paths go round the held-out periods as round a circle, so that all count about equally.
            let circle = Vec::from_iter(periods[held.clone()].iter().flat_map(|path| path.values(data)));
            let length = horizon.div_ceil(data.period);
            let is_even = held.len().is_multiple_of(length);
            let count = held.len().div_ceil(length) * if is_even || held.len() < length { 1 } else { 2 };
            let mut paths = Trajectories::empty(horizon, data.width);
            for path in 0..count {
                let skipped = path * held.len() / count * data.period * data.width;
                paths.push(&Vec::from_iter(
                    circle.iter().copied().cycle().skip(skipped).take(horizon * data.width),
                ));
            }
            let overlap = if is_even { shared } else { (count * length).div_ceil(held.len()).min(count) - 1 };
            match series {
                None => folds.push(Self { training: Some(training), start: None, paths, overlap }),
                Some(series) => {
                    folds.extend(series.window_starts[held].iter().enumerate().map(|(place, &start)| Self {
                        training: Some(training.clone()),
                        start: Some(start),
                        paths: paths.select([place]),
                        overlap,
                    }))
                }
            }
        }
        Ok(folds)
    }

    /// The series after its first third, in paths that each learn only from what came before.
    fn looking_back(instance: &Instance) -> Result<Vec<Self>> {
        let uncertainty = &instance.uncertainty;
        let Some(series) = &uncertainty.training_series else {
            refuse!("data: folds that look back need a file with `layout = \"series\"`");
        };
        let (period, phase) =
            (uncertainty.observations.period, uncertainty.replay_start.map_or(0, |start| start.phase));
        let is_whole = |stage: usize| {
            series.disturbances.iter().chain(&series.inputs).all(|column| column.values[stage].is_some())
        };
        let (mut runs, mut start) = (Vec::new(), series.stages.div_ceil(3));
        while start < series.stages {
            let open = (start..series.stages).take(instance.system.horizon);
            let stages =
                if start % period == phase { open.take_while(|&stage| is_whole(stage)).count() } else { 0 };
            runs.extend((stages > 0).then_some(start..start + stages));
            start += stages.max(1);
        }
        // Each path counts once in a mean, and a short one is mostly its start.
        let longest = runs.iter().map(ExactSizeIterator::len).max().unwrap_or(0);
        runs.retain(|run| 2 * run.len() > longest);
        if longest < instance.system.horizon.min(3 * instance.system.shortest_window()) {
            refuse!(
                "data: after its first third, the series has no run without a gap that is long enough to judge a target"
            );
        }
        let fold = |run: std::ops::Range<usize>| {
            let mut training = Observations {
                stretches: series.stretches(run.start, period),
                ..uncertainty.observations.clone()
            };
            training.start_at(phase);
            let (start, mut paths) = (Some(run.start), Trajectories::empty(run.len(), training.width));
            paths.push(&Vec::from_iter(run.flat_map(|stage| {
                series.disturbances.iter().filter_map(move |column| column.values[stage])
            })));
            Self { training: Some(training), start, paths, overlap: 0 }
        };
        Ok(runs.into_iter().map(fold).collect())
    }

    /// All the folds' paths for the controller that has all the data, unless each needs a controller of its own.
    pub fn in_sample(instance: &Instance, folds: &[Self]) -> Option<Self> {
        let mut paths = Trajectories::empty(instance.system.horizon, instance.system.disturbances.len());
        for fold in folds {
            fold.start.is_none().then(|| fold.paths.iter().for_each(|path| paths.push(path)))?;
        }
        Some(Self { training: None, start: None, paths, overlap: folds[0].overlap })
    }

    fn outcomes(&self, instance: &Instance, variant: &Variant, outline: &Outline) -> Result<Vec<Outcome>> {
        let instance = match &self.training {
            Some(training) => Cow::Owned(instance.held_out(self.start, self.paths.shape().0, training)?),
            None => Cow::Borrowed(instance),
        };
        let (system, method) = (&instance.system, variant.deciding(&instance));
        let simulations = match instance.rule(&method.info).filter(|_| method.info.kind == MethodKind::Rule) {
            Some(rule) => {
                let evaluator = Evaluator::new(system);
                self.paths
                    .iter()
                    .map(|path| rule.simulate(system, &evaluator, path))
                    .collect::<Result<_>>()?
            }
            None => {
                let (prepared, effort) =
                    (method.engine.prepare(&variant.input(&instance, 0)?)?, Effort::default());
                simulate(system, &mut *prepared.controller(&self.paths, &effort)?, &self.paths)?
            }
        };
        let stocks = Vec::from_iter(
            (0..system.states.len()).filter(|&index| outline.stocks.contains(&system.states[index].name)),
        );
        let outcome = |simulation: &Simulation| {
            let levels = (1..=system.horizon).map(|stage| simulation.history.states(stage));
            let stock: f64 =
                levels.flat_map(|levels| stocks.iter().map(|&index| levels[index].max(0.0))).sum();
            Outcome {
                cost: simulation.cost(),
                measures: measured::values(&outline.measures, &instance, simulation).collect(),
                stock: stock / system.horizon as f64,
                is_violated: !simulation.violations.is_empty(),
            }
        };
        Ok(simulations.iter().map(outcome).collect())
    }
}

pub fn outcomes(
    instance: &Instance,
    variant: &Variant,
    outline: &Outline,
    folds: &[HeldOut],
) -> Result<Outcomes> {
    let by_fold = map_jobs(folds, |fold| fold.outcomes(instance, variant, outline));
    let all = by_fold.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    let looks_back = folds.iter().any(|fold| fold.start.is_some());
    Ok(Outcomes { all, looks_back, overlap: folds.iter().map(|fold| fold.overlap).max().unwrap_or(0) })
}
