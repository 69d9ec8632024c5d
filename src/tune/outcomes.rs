//! Any method's measures on training data that it was not trained on.
//!
//! The start from the initial state can move a service level by whole points. So these paths are as long as the
//! horizon where the data allow it, unlike those of `folds`, which only have to rank candidates.

use super::outline::Outline;
use crate::control::MethodKind;
use crate::data::Trajectories;
use crate::error::{Result, refuse};
use crate::experiment::held_out::{Blocks, HeldOut, RollingOrigin, needs_rolling_origin};
use crate::experiment::jobs::map_jobs;
use crate::experiment::measured;
use crate::milp::Effort;
use crate::scenario::{Instance, Variant};
use crate::simulate::{Estimate, Evaluator, Simulation, simulate};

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

/// A method's outcomes on so many `folds`. With `in_sample`, one controller that has all the data follows
/// their paths, unless each needs a controller of its own.
pub fn held_out(
    instance: &Instance,
    variant: &Variant,
    outline: &Outline,
    folds: usize,
    in_sample: bool,
) -> Result<Outcomes> {
    let (held, overlaps): (Vec<HeldOut>, Vec<usize>) = match needs_rolling_origin(instance) {
        true => (series_paths(instance)?, Vec::new()),
        false => {
            let folds =
                Blocks::new(instance, instance.uncertainty.observations.period).folds(folds, "a target")?;
            folds.iter().flatten().map(|periods| whole_horizons(instance, periods)).unzip()
        }
    };
    let looks_back = held.iter().any(|each| each.start.is_some());
    if in_sample && !looks_back {
        let mut paths = Trajectories::empty(instance.system.horizon, instance.system.disturbances.len());
        held.iter().flat_map(|each| each.paths.iter()).for_each(|path| paths.push(path));
        let all = follow(instance, variant, outline, &paths)?;
        return Ok(Outcomes { all, looks_back, overlap: overlaps[0] });
    }
    let by_fold = map_jobs(&held, |each| follow(&each.instance(instance)?, variant, outline, &each.paths));
    let all = by_fold.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    Ok(Outcomes { all, looks_back, overlap: overlaps.into_iter().max().unwrap_or(0) })
}

/// Paths that go round the held-out `periods` as round a circle, so that all count about equally, and with how
/// many of the following paths each shares stages.
fn whole_horizons(instance: &Instance, periods: &HeldOut) -> (HeldOut, usize) {
    let (data, horizon) = (&instance.uncertainty.observations, instance.system.horizon);
    let (held, length) = (periods.paths.len(), horizon.div_ceil(data.period));
    let is_even = held.is_multiple_of(length);
    let count = held.div_ceil(length) * if is_even || held < length { 1 } else { 2 };
    let (circle, mut paths) =
        (Vec::from_iter(periods.paths.iter().flatten().copied()), Trajectories::empty(horizon, data.width));
    for path in 0..count {
        let skipped = path * held / count * data.period * data.width;
        paths.push(&Vec::from_iter(circle.iter().copied().cycle().skip(skipped).take(horizon * data.width)));
    }
    let overlap = match is_even {
        true => instance.uncertainty.training_overlap,
        false => (count * length).div_ceil(held).min(count) - 1,
    };
    (periods.with_paths(paths), overlap)
}

fn series_paths(instance: &Instance) -> Result<Vec<HeldOut>> {
    let (origin, system) = (RollingOrigin::new(instance)?, &instance.system);
    let mut paths = origin.longest(system.horizon);
    // Each path counts once in a mean, and a short one is mostly its start.
    let longest = paths.iter().map(ExactSizeIterator::len).max().unwrap_or(0);
    paths.retain(|path| 2 * path.len() > longest);
    if longest < system.horizon.min(3 * system.shortest_window()) {
        refuse!(
            "data: after its first third, the series has no run without a gap that is long enough to judge a target"
        );
    }
    Ok(paths.chunks(1).flat_map(|path| origin.fold(path)).collect())
}

fn follow(
    instance: &Instance,
    variant: &Variant,
    outline: &Outline,
    paths: &Trajectories,
) -> Result<Vec<Outcome>> {
    let (system, method) = (&instance.system, variant.deciding(instance));
    let simulations = match instance.rule(&method.info).filter(|_| method.info.kind == MethodKind::Rule) {
        Some(rule) => {
            let evaluator = Evaluator::new(system);
            paths.iter().map(|path| rule.simulate(system, &evaluator, path)).collect::<Result<_>>()?
        }
        None => {
            let (prepared, effort) =
                (method.engine.prepare(&variant.input(instance, 0)?)?, Effort::default());
            simulate(system, &mut *prepared.controller(paths, &effort)?, paths)?
        }
    };
    let stocks = Vec::from_iter(
        (0..system.states.len()).filter(|&index| outline.stocks.contains(&system.states[index].name)),
    );
    let outcome = |simulation: &Simulation| {
        let levels = (1..=system.horizon).map(|stage| simulation.history.states(stage));
        let stock: f64 = levels.flat_map(|levels| stocks.iter().map(|&index| levels[index].max(0.0))).sum();
        Outcome {
            cost: simulation.cost(),
            measures: measured::values(&outline.measures, instance, simulation).collect(),
            stock: stock / system.horizon as f64,
            is_violated: !simulation.violations.is_empty(),
        }
    };
    Ok(simulations.iter().map(outcome).collect())
}
