//! A catalogue's backtest: every method on the replayed stages, for all the items or a shard of them.

use std::path::PathBuf;

use rayon::prelude::*;

use super::plant::{Plant, Track};
use super::records::{ItemRecord, ItemResults, ItemRuns};
use super::separate::Separately;
use crate::control::MethodKind;
use crate::data::time::Timeline;
use crate::data::{ItemSeries, Series};
use crate::error::{Error, Result, refuse};
use crate::experiment::dates::ReplayDates;
use crate::experiment::design::{DesignPoint, ReplayShare, StudyDesign, VariantName};
use crate::experiment::execution::Monitor;
use crate::experiment::folder::OutputFolder;
use crate::experiment::identity::BUILD;
use crate::experiment::measured::MeasureColumn;
use crate::experiment::merge::ShardManifest;
use crate::experiment::shard::Shard;
use crate::scenario::Scenario;
use crate::scenario::catalogue::{Catalogue, Models, SeenStages, Trouble, count_and_name, gathered, label};
use crate::text::counted;

/// The name under which a shard saves its items.
const SAVED: &str = "items";

/// The stages that `run` replays.
fn stages(catalogue: &Catalogue) -> Result<usize> {
    match (catalogue.horizon, catalogue.data.known) {
        (_, 0) => refuse!(
            "with `items`, `run` replays the past, so it needs `simulation.data`, such as its `dates`"
        ),
        (Some(horizon), known) if known < horizon => {
            refuse!(
                "simulation.data has {}, and the horizon is {horizon}; `horizon = inf` replays what there is",
                counted(known, "stage")
            )
        }
        (horizon, known) => Ok(horizon.unwrap_or(known)),
    }
}

/// Lays out the models that `run` would use, or without a replay `step`. Gives them with the items left out.
pub fn check(catalogue: &Catalogue, monitor: &Monitor) -> Result<(Models, Vec<Option<Trouble>>)> {
    let (mut troubles, mut notes, known) =
        (vec![None; catalogue.members.len()], Vec::new(), catalogue.data.known);
    let stages = if known == 0 { 1 } else { stages(catalogue)? };
    if stages < known {
        notes.push(format!("of the {known} stages of `simulation.data`, the horizon takes the first {stages}; `horizon = inf` takes all"));
    }
    let models = catalogue.models(&catalogue.data, stages, &mut troubles, &mut notes)?;
    notes.into_iter().for_each(|note| monitor.warn(note));
    Ok((models, troubles))
}

/// The cost's parts, and then the measures.
pub fn measure_columns(models: &Models) -> Vec<MeasureColumn> {
    let own = models.items.iter().flatten().take(1).flat_map(|item| &item.measures);
    let all = own.chain(models.shared.iter().flat_map(|shared| &shared.measures));
    let mut measures: Vec<MeasureColumn> =
        all.map(|own| MeasureColumn { name: own.name.clone(), is_cost_part: own.is_cost_part }).collect();
    measures.sort_by_key(|column| !column.is_cost_part);
    measures
}

pub fn design(
    scenario: &Scenario,
    catalogue: &Catalogue,
    models: &Models,
    monitor: &Monitor,
) -> Result<StudyDesign> {
    let (stages, [disturbances, controls, states]) = (stages(catalogue)?, catalogue.variables());
    let times = std::iter::successors(Some(catalogue.data.time(0)), |time| Some(time.after(1)));
    let times = Timeline::new(
        times.take(stages).map(|time| time.moment).collect(),
        catalogue.data.first.calendar.clone(),
    );
    let point = DesignPoint {
        horizon: stages,
        variants: catalogue
            .methods
            .iter()
            .map(|method| VariantName {
                method: method.name.clone(),
                segments: if method.has_breakpoints() { catalogue.segments } else { 1 },
            })
            .collect(),
        simulations: 1,
        replayed: true,
        replay_shares: vec![ReplayShare { recorded: 1, used: 1 }],
        kept: 1,
        ..DesignPoint::default()
    };
    let period = models.cycles.first().filter(|cycle| !cycle.is_smooth).map_or(1, |cycle| cycle.length);
    Ok(StudyDesign {
        build: BUILD.clone(),
        name: scenario.name.clone(),
        command: monitor.command.clone(),
        scenario: scenario.document.to_json(),
        scenario_text: toml::to_string(&scenario.document.to_toml()).unwrap_or_default(),
        warnings: monitor.warnings(),
        disturbances,
        controls,
        states,
        methods: catalogue.methods.clone(),
        points: vec![point],
        measures: measure_columns(models),
        dates: vec![vec![ReplayDates::of(&Series {
            stages,
            times,
            window_starts: vec![0],
            ..Series::default()
        })]],
        has_items: true,
        item_keys: catalogue.key_names.clone(),
        item_period: period,
        ..StudyDesign::default()
    })
}

/// An item that fails under one method is left out of all, so that their totals can be compared.
pub fn backtest(
    separately: &Separately,
    design: &mut StudyDesign,
    (mut models, mut troubles): (Models, Vec<Option<Trouble>>),
    shard: Option<Shard>,
) -> Result<ItemResults> {
    let Separately { catalogue, monitor, .. } = *separately;
    if shard.is_some() && catalogue.is_coupled() {
        refuse!(
            "--shard: these items share a constraint, a variable, a cost or a rule's total, so they cannot be split"
        );
    }
    let (data, stages, seen, mut unknown) =
        (&catalogue.data, design.points[0].horizon, SeenStages::new(), ItemSeries::default());
    unknown.extend_to(data.start + stages);
    let is_own = |place: usize| shard.is_none_or(|shard| place % shard.count() + 1 == shard.index());
    // `auto` goes first, so that the rules' totals leave out the items for which it finds no plan. Hindsight goes
    // last, since it cuts the models short.
    let mut order: Vec<usize> = (0..catalogue.methods.len()).collect();
    order.sort_by_key(|&method| {
        [MethodKind::Ideal, MethodKind::Rule].map(|kind| catalogue.methods[method].kind == kind)
    });
    let mut tracks: Vec<Vec<Option<Track>>> = order.iter().map(|_| Vec::new()).collect();

    for method in order {
        let is_run = |place: usize| is_own(place) && troubles[place].is_none();
        if catalogue.is_separate(&catalogue.methods[method]) {
            let places = (0..troubles.len()).filter(|&place| is_run(place)).collect();
            tracks[method] =
                separately.replay(&catalogue.methods[method], &models, places, stages, &mut troubles)?;
            continue;
        }
        let is_ideal = catalogue.methods[method].kind == MethodKind::Ideal;
        if is_ideal {
            models.truncate(stages);
        }
        let mut plant =
            Plant::new(catalogue, (data, &seen, &unknown), &models, &catalogue.methods[method], is_run)?;
        design.points[0].caveats.extend(plant.choices());
        if is_ideal {
            plant.run_in_hindsight(stages)?;
        } else {
            monitor.expect_steps(stages + 1);
            for revealed in 0..=stages {
                plant.advance(revealed, revealed == 0, &mut troubles)?;
                monitor.advance(1);
            }
        }
        tracks[method] = plant.items.into_iter().chain([plant.shared]).collect();
    }
    models.truncate(stages);
    let mut by_member: Vec<Vec<Track>> = (0..=troubles.len()).map(|_| Vec::new()).collect();
    tracks
        .into_iter()
        .for_each(|own| by_member.iter_mut().zip(own).for_each(|(all, track)| all.extend(track)));
    let shared = shared_records(catalogue, design, &models, by_member.pop().unwrap_or_default());
    let own_measures = models.items.iter().flatten().take(1).flat_map(|item| &item.measures);
    let measures = own_measures
        .filter_map(|own| design.measures.iter().position(|column| column.name == own.name))
        .collect();
    let shared_names = catalogue.shared_names();
    let items =
        models.items.into_par_iter().zip(by_member).enumerate().filter_map(|(place, (item, tracks))| {
            let item = item.filter(|_| is_own(place) && troubles[place].is_none())?;
            let is_shown = |name: &str| !shared_names.contains(name);
            let record = |track| ItemRecord::new(design, &item.model.system, &item.measures, track, is_shown);
            Some(ItemRuns {
                place,
                key: catalogue.members[place].key.clone(),
                by_method: tracks.into_iter().map(record).collect(),
            })
        });
    let items = items.collect();
    let troubles = catalogue.troubles.iter().cloned().chain(troubles.into_iter().flatten()).collect();
    Ok(ItemResults { items, shared, measures, troubles })
}

fn shared_records(
    catalogue: &Catalogue,
    design: &StudyDesign,
    models: &Models,
    tracks: Vec<Track>,
) -> Vec<ItemRecord> {
    let (data, stages) = (&catalogue.data, design.points[0].horizon);
    if let Some(shared) = &models.shared {
        return tracks
            .into_iter()
            .map(|track| ItemRecord::new(design, &shared.model.system, &shared.measures, track, |_| true))
            .collect();
    }
    let row = |stage: usize| {
        let values = data
            .disturbances()
            .map(move |own| if own.is_shared { own.of(0).values[data.start + stage] } else { f64::NAN });
        values
            .chain(std::iter::repeat_n(f64::NAN, design.controls.len() + design.states.len()))
            .chain([0.0; 2])
    };
    let count = if data.disturbances().any(|quantity| quantity.is_shared) { design.methods.len() } else { 0 };
    vec![ItemRecord::of_rows(design, (0..stages).flat_map(row).collect()); count]
}

impl ItemResults {
    /// An error for each cause for which items were left out. It fails if none is left.
    pub fn failures(&self) -> Result<Vec<Error>> {
        let failures = gathered(&self.troubles);
        match failures.last().filter(|_| self.items.is_empty()) {
            Some(error) => Err(error.clone().within("no item is left")),
            None => Ok(failures),
        }
    }

    /// For each method, a warning that names the items which broke a constraint.
    pub fn warnings(&self, design: &StudyDesign) -> Vec<String> {
        let warning = |(method, variant): (usize, &VariantName)| {
            let broken = self.items.iter().filter(|item| !item.by_method[method].unit.violations.is_empty());
            let labels: Vec<String> = broken.map(|item| label(&item.key)).collect();
            (!labels.is_empty())
                .then(|| format!("under `{}`, {} broke a constraint", variant.method, count_and_name(labels)))
        };
        design.points[0].variants.iter().enumerate().filter_map(warning).collect()
    }
}

pub fn save_shard(results: &ItemResults, manifest: &ShardManifest, mut folder: OutputFolder) -> Result<()> {
    folder.store.save(SAVED, results)?;
    manifest.add_to(&mut folder)?;
    folder.publish()
}

/// Each manifest is that of the folder in its place.
pub fn join_shards(manifests: &[ShardManifest], folders: &[PathBuf]) -> Result<ItemResults> {
    let load = |(manifest, folder): (&ShardManifest, &PathBuf)| {
        let lost = || {
            Error::Input(format!(
                "{} (shard {}) has lost or damaged work; run that shard again",
                folder.display(),
                manifest.shard
            ))
        };
        manifest.store(folder).load::<ItemResults>(SAVED).ok_or_else(lost)
    };
    let mut shards = manifests.iter().zip(folders).map(load).collect::<Result<Vec<_>>>()?;
    let mut whole = shards.swap_remove(0);
    let mut told: std::collections::HashSet<Trouble> = whole.troubles.iter().cloned().collect();
    for shard in shards {
        whole.items.extend(shard.items);
        whole.troubles.extend(shard.troubles.into_iter().filter(|trouble| told.insert(trouble.clone())));
    }
    whole.items.sort_by_key(|item| item.place);
    Ok(whole)
}
