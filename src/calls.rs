//! The commands as library calls. Each checks its input, does the work, and writes only if asked.

use std::path::Path;
use std::time::Instant;

use crate::auto;
use crate::diagnose::scaling;
use crate::error::{Result, refuse};
use crate::experiment::catalogue::{self, Calls, ItemsController, Separately};
use crate::experiment::design::StudyDesign;
use crate::experiment::execution::{Execution, Monitor};
use crate::experiment::failure;
use crate::experiment::folder::OutputFolder;
use crate::experiment::identity::Identity;
use crate::experiment::merge::{self, ShardManifest};
use crate::experiment::online::SystemController;
use crate::experiment::open_loop::{self, SolveResults};
use crate::experiment::results::RunResults;
use crate::experiment::runner::{self, FinishedUnits, Runner};
use crate::experiment::step::{StepInput, StepResults};
use crate::report::{self, CheckResults};
use crate::scenario::Scenario;
use crate::scenario::catalogue::{Catalogue, gathered};
use crate::text::excerpt;
use crate::tune::{TuneResults, TuneSettings};

/// The keys that neither `solve` nor `step` reads.
const UNREAD: [&str; 7] = [
    "tune",
    "simulation.count",
    "simulation.seed",
    "simulation.stages",
    "simulation.data",
    "simulation.keep_trajectories",
    "simulation.training_sets",
];

/// Tells the warnings about a scenario. `unread` has the keys that `call` does not read.
fn review(scenario: &Scenario, call: &str, unread: &[&str], monitor: &Monitor) -> Result<()> {
    scenario.warnings().iter().for_each(|warning| monitor.warn(warning));
    for key in scenario.assigned_among(unread) {
        monitor.warn(format!("`{}` has no effect on `{call}`", excerpt(key)));
    }
    match TuneSettings::read(scenario) {
        Ok(settings) => settings.warning.into_iter().for_each(|warning| monitor.warn(warning)),
        Err(error) if unread.contains(&"tune") => monitor.warn(error.to_string()),
        Err(error) => return Err(error),
    }
    for instance in scenario.points.iter().flat_map(|point| &point.instances) {
        match crate::tune::forecast_choices(instance) {
            Err(error) if unread.contains(&"tune") => monitor.warn(error.to_string()),
            choices => drop(choices?),
        }
        scaling::warnings(&instance.system)?.into_iter().for_each(|warning| monitor.warn(warning));
    }
    Ok(())
}

fn design(scenario: &Scenario, monitor: &Monitor) -> Result<StudyDesign> {
    let design = StudyDesign::new(scenario, monitor.command.clone(), monitor.warnings())?;
    design.warnings.iter().for_each(|warning| monitor.warn(warning));
    Ok(design)
}

/// Validates a scenario, and describes its model and the size of its programs.
///
/// # Errors
/// If a method cannot work with it, or it passes a limit.
pub fn check(scenario: &Scenario, execution: &Execution) -> Result<CheckResults> {
    execution.install("check", |monitor| {
        review(scenario, "check", &[], monitor)?;
        if let Some(items) = &scenario.catalogue {
            if items.methods.iter().any(|method| items.is_separate(method)) {
                separately(scenario, items, monitor).as_sweep()?;
            }
            let (models, troubles) = catalogue::check(items, monitor)?;
            let failures = gathered(&Vec::from_iter(
                items.troubles.iter().cloned().chain(troubles.into_iter().flatten()),
            ));
            return Ok(CheckResults::of_items(&scenario.name, items, &models, monitor.warnings(), failures));
        }
        CheckResults::new(scenario, &design(scenario, monitor)?)
    })
}

/// Solves the open-loop problem of every method, segment count and sweep point, and verifies each policy.
///
/// # Errors
/// If the input is wrong, or none has a solution. If only some fail, they are in the results' `failures`.
pub fn solve(scenario: &Scenario, execution: &Execution) -> Result<SolveResults> {
    execution.install("solve", |monitor| {
        review(scenario, "solve", &UNREAD, monitor)?;
        if let Some(items) = &scenario.catalogue {
            let (separately, identity) =
                (separately(scenario, items, monitor), Identity::new("solve", scenario));
            let folder = monitor.claim(&identity, None)?;
            let results = catalogue::solve(&separately, identity)?;
            folder.map(|folder| results.publish(folder)).transpose()?;
            return Ok(results);
        }
        let (units, identity) = (open_loop::units(scenario, monitor)?, Identity::new("solve", scenario));
        let folder = monitor.claim(&identity, None)?;
        let results = SolveResults::new(&*auto::trained(scenario, monitor)?, &units, identity, monitor)?;
        folder.map(|folder| results.publish(folder)).transpose()?;
        Ok(results)
    })
}

/// Simulates the closed loop of every method, segment count and sweep point, on the same trajectories.
///
/// # Errors
/// If the input is wrong, or all fail. If only some do, they are in the results' `failures`.
pub fn run(scenario: &Scenario, execution: &Execution) -> Result<RunResults> {
    execution.install("run", |monitor| {
        let (start, shard) = (Instant::now(), execution.shard);
        if shard.is_some() && execution.out.is_none() {
            refuse!("--shard: a shard needs a folder for its work, so give --out");
        }
        review(scenario, "run", &["tune"], monitor)?;
        let mut variants = scenario.points.iter().flat_map(|point| &point.variants);
        if execution.solve_each && !variants.any(|variant| variant.method.info.reads("--solve-each")) {
            monitor
                .warn("--solve-each has no effect: none of `policy.methods` solves a program at each stage");
        }
        if let Some(items) = &scenario.catalogue {
            return run_items(scenario, items, start, monitor);
        }
        let mut design = design(scenario, monitor)?;
        runner::check(scenario)?;
        let counts: Vec<usize> = design.points.iter().map(|point| point.simulations).collect();
        let identity = Identity::new(&format!("run {counts:?} {}", execution.solve_each), scenario);
        let folder = monitor.claim(&identity, shard)?;
        let scenario = &*auto::trained(scenario, monitor)?;
        design.record_choices(scenario);
        let units = shard.map_or_else(|| design.units(), |shard| shard.units(&design));
        let finished = Runner { scenario, design: &design, folder: folder.as_ref(), monitor }.run(&units)?;
        match (shard, folder) {
            (Some(shard), Some(mut folder)) => {
                ShardManifest::new(&identity.study, shard, &design, &finished.failures)
                    .add_to(&mut folder)?;
                folder.publish()?;
                Ok(RunResults {
                    shard: Some(shard),
                    warnings: monitor.warnings(),
                    ..RunResults::new(design, identity, finished)
                })
            }
            (_, folder) => finish(RunResults::new(design, identity, finished), folder, start, monitor),
        }
    })
}

pub(crate) const CALLS: Calls = Calls { run, step };

fn separately<'a>(scenario: &'a Scenario, catalogue: &'a Catalogue, monitor: &'a Monitor) -> Separately<'a> {
    Separately { scenario, catalogue, monitor, calls: Some(CALLS) }
}

fn run_items(
    scenario: &Scenario,
    items: &Catalogue,
    start: Instant,
    monitor: &Monitor,
) -> Result<RunResults> {
    let (laid_out, shard) = (catalogue::check(items, monitor)?, monitor.execution.shard);
    let (mut design, identity) =
        (catalogue::design(scenario, items, &laid_out.0, monitor)?, Identity::new("run", scenario));
    let folder = monitor.claim(&identity, shard)?;
    let found = catalogue::backtest(&separately(scenario, items, monitor), &mut design, laid_out, shard)?;
    match (shard, folder) {
        (Some(shard), Some(folder)) => {
            catalogue::save_shard(&found, &ShardManifest::new(&identity.study, shard, &design, &[]), folder)?;
            let (failures, empty) =
                (gathered(&found.troubles), RunResults::new(design, identity, FinishedUnits::default()));
            Ok(RunResults {
                shard: Some(shard),
                warnings: monitor.warnings(),
                failures,
                items: Some(found),
                ..empty
            })
        }
        (_, folder) => finish(RunResults::of_items(design, identity, found)?, folder, start, monitor),
    }
}

fn finish(
    mut results: RunResults,
    folder: Option<OutputFolder>,
    start: Instant,
    monitor: &Monitor,
) -> Result<RunResults> {
    if results.runs.is_empty() {
        return Err(failure::joined(&results.failures));
    }
    results.warnings = [monitor.warnings(), report::cautions(&results)].concat();
    results.warnings.extend(folder.as_ref().and_then(|_| results.font_warning()));
    results.seconds = start.elapsed().as_secs_f64();
    folder.map(|folder| results.publish(folder)).transpose()?;
    Ok(results)
}

/// Joins the folders of a run's shards into the results of the whole run.
///
/// # Errors
/// If a shard is missing, repeated, damaged or of another study or build; and as [`run`].
pub fn merge(shards: &[impl AsRef<Path>], execution: &Execution) -> Result<RunResults> {
    let shards: Vec<_> = shards.iter().map(|path| path.as_ref().to_path_buf()).collect();
    execution.install("merge", |monitor| {
        let (start, mut manifests, mut finished) =
            (Instant::now(), merge::check_whole(&shards)?, FinishedUnits::default());
        if let Some(out) = &execution.out
            && out.canonicalize().is_ok_and(|out| {
                shards.iter().any(|shard| shard.canonicalize().is_ok_and(|shard| shard == out))
            })
        {
            refuse!("--out: {} is one of the shards; choose another folder", out.display());
        }
        let has_items = manifests[0].design.has_items;
        let items = has_items.then(|| catalogue::join_shards(&manifests, &shards)).transpose()?;
        for (manifest, path) in manifests.iter().zip(&shards).filter(|_| !has_items) {
            merge::read_units(path, manifest, &mut finished)?;
        }
        manifests.sort_by_key(|manifest| manifest.shard.index());
        let first = manifests.swap_remove(0);
        first.design.warnings.iter().for_each(|warning| monitor.warn(warning));
        let identity = Identity { study: first.study.clone(), ..Identity::default() };
        let folder = monitor.claim(&identity, None)?;
        if let Some(items) = items {
            return finish(RunResults::of_items(first.design, identity, items)?, folder, start, monitor);
        }
        // With the units beside the results, `run` on this folder has nothing left to do.
        if let Some(store) = folder.as_ref().map(|folder| first.store(&folder.path)) {
            finished.records.iter().try_for_each(|(unit, record)| store.save(&unit.name(), record))?;
        }
        finish(RunResults::new(first.design, identity, finished), folder, start, monitor)
    })
}

/// Chooses the forecaster, window, breakpoints and radius of `dr`, by cross-validation on the training data.
/// With `tune.target` it moves a parameter instead, until a measure just meets its bound on held-out data.
/// With `items` and no target, it chooses among the listed methods.
///
/// # Errors
/// If the scenario has several sweep points or too few samples, no candidate has a policy, or the target is
/// out of reach.
pub fn tune(scenario: &Scenario, execution: &Execution) -> Result<TuneResults> {
    execution.install("tune", |monitor| {
        let has_target = scenario.document.find(&["tune", "target"]).is_some();
        review(
            scenario,
            "tune",
            if has_target { &[] } else { &["policy.segments", "policy.breakpoints"] },
            monitor,
        )?;
        if scenario.document.find(&["cost", "risk"]).is_some() && !has_target {
            monitor.warn(
                "every candidate plans for `cost.risk`, but `tune` compares them by their mean held-out cost",
            );
        }
        if scenario.catalogue.is_none() {
            scenario.only_point("tune")?;
        }
        let identity = Identity::new("tune", scenario);
        let folder = monitor.claim(&identity, None)?;
        let start = if has_target || scenario.catalogue.is_some() {
            None
        } else {
            auto::start_of_tuning(scenario, monitor)?
        };
        let scenario = start.as_ref().unwrap_or(scenario);
        let settings = TuneSettings::read(scenario)?;
        let store = folder.as_ref().map(|folder| &folder.store);
        let mut results = TuneResults::new(scenario, &settings, identity, store, monitor)?;
        if let Some(items) = scenario.catalogue.as_ref().filter(|_| !has_target) {
            let start = Instant::now();
            results.methods =
                crate::tune::compare_methods(separately(scenario, items, monitor), settings.folds)?;
            (results.warnings, results.seconds) = (monitor.warnings(), start.elapsed().as_secs_f64());
        }
        if folder.is_some() {
            results
                .plots()
                .iter()
                .filter_map(|plot| plot.font_warning())
                .for_each(|warning| monitor.warn(warning));
            results.warnings = monitor.warnings();
        }
        folder.map(|folder| results.publish(folder)).transpose()?;
        Ok(results)
    })
}

/// The controls to apply now, given what has happened so far.
///
/// The method is `dr` if the scenario lists it, and else its first with a plan, at the largest segment count.
/// If it lists only rules, it is the first of those.
///
/// # Errors
/// If the scenario has several sweep points, the input does not fit it, or no policy is found.
pub fn step(scenario: &Scenario, input: &StepInput, execution: &Execution) -> Result<StepResults> {
    execution.install("step", |monitor| {
        let results = match start(scenario, input, "step", monitor)? {
            Acting::System(mut controller) => controller.decide_here(&[])?,
            Acting::Items(mut controller) => controller.decide(None, monitor)?,
        };
        results.warnings.iter().for_each(|warning| monitor.warn(warning));
        Ok(StepResults { warnings: monitor.warnings(), ..results })
    })
}

/// The controller of a real run.
pub(crate) enum Acting {
    System(Box<SystemController>),
    Items(Box<ItemsController>),
}

pub(crate) fn start(scenario: &Scenario, input: &StepInput, call: &str, monitor: &Monitor) -> Result<Acting> {
    review(scenario, call, &UNREAD, monitor)?;
    if let Some(controller) = ItemsController::new(scenario, input, CALLS, monitor)? {
        return Ok(Acting::Items(Box::new(controller)));
    }
    scenario.only_point(call)?;
    let mut notes = Vec::new();
    let controller = SystemController::new(scenario, input, &mut notes, |variant, instance| {
        auto::train_once(scenario, variant, instance, monitor)
    })?;
    notes.into_iter().for_each(|note| monitor.warn(note));
    Ok(Acting::System(Box::new(controller)))
}
