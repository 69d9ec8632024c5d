//! The scenario with the chosen breakpoints and radius written into it.

use std::path::{Component, Path, PathBuf};

use indexmap::IndexMap;
use toml::{Table, Value};

use super::candidate::Placement;
use super::items::MethodScore;
use super::search::Tuning;
use crate::control::MethodKind;
use crate::error::{Error, Result};
use crate::scenario::item::Item;
use crate::scenario::{Instance, Scenario};
use crate::text::listed;

/// The table at a path, made if need be.
fn table_at<'a>(root: &'a mut Table, path: &[&str]) -> Result<&'a mut Table> {
    path.iter().try_fold(root, |table, &key| {
        let entry = table.entry(key).or_insert_with(|| Table::new().into());
        entry.as_table_mut().ok_or_else(|| Error::Failure(format!("`{key}` is not a table")))
    })
}

pub struct TunedScenario<'a> {
    pub text: String,
    /// Tables from memory that the text names, and that have to be written beside it.
    pub files: IndexMap<String, &'a [u8]>,
}

impl<'a> TunedScenario<'a> {
    /// The keys without `tune` and `sweep`, and the files from memory. They run from `folder`, or else their paths
    /// are as they were located.
    fn moved(scenario: &'a Scenario, folder: Option<&Path>) -> Result<(Table, IndexMap<String, &'a [u8]>)> {
        let mut files = IndexMap::new();
        let document = scenario.first_document();
        let Value::Table(mut root) = document.to_toml() else {
            return Err(Error::Failure("the scenario is not a table".into()));
        };
        root.retain(|key, _| key != "tune" && key != "sweep");
        root.entry("name").or_insert_with(|| scenario.name.clone().into());
        for owner in std::iter::once(&Vec::new()).chain(&owners(scenario)) {
            let mut tables =
                vec![[owner, &["data"][..]].concat(), [owner, &["simulation", "data"][..]].concat()];
            for table in tables.clone() {
                let columns =
                    Item::root(document).find(&table).and_then(|data| data.entries_of("columns").ok());
                tables.extend(
                    columns.iter().flatten().map(|column| [&table[..], &["columns", column.key]].concat()),
                );
            }
            let flags = tables
                .iter()
                .filter(|table| table.contains(&"columns"))
                .map(|table| [&table[..], &["in_stock"]].concat());
            tables.extend(
                flags.chain([vec!["items"]].into_iter().filter(|_| owner.is_empty())).collect::<Vec<_>>(),
            );
            for path in tables {
                let file =
                    path.iter().chain(&["file"]).try_fold(Item::root(document), |item, key| item.get(key));
                if let Some(file) = file {
                    let located = scenario.files.locate(&file)?;
                    let moved = match (folder, scenario.memory_file(&located)) {
                        (None, _) => located,
                        (Some(folder), None) => seen_from(&located, folder),
                        (Some(_), Some((name, bytes))) => {
                            files.insert(name.clone(), bytes);
                            name.into()
                        }
                    };
                    table_at(&mut root, &path)?
                        .insert("file".into(), moved.to_string_lossy().into_owned().into());
                }
            }
            let path = [owner, &["rules"][..]].concat();
            let rules = Item::root(document).find(&path).map(|rules| rules.entries()).transpose()?;
            for saved in rules.iter().flatten().filter(|rule| rule.text().is_ok()) {
                let located = scenario.files.locate(saved)?;
                let moved = folder.map_or_else(|| located.clone(), |folder| seen_from(&located, folder));
                table_at(&mut root, &path)?
                    .insert(saved.key.into(), moved.to_string_lossy().into_owned().into());
            }
        }
        Ok((root, files))
    }

    fn written(root: &Table, files: IndexMap<String, &'a [u8]>, chosen: &str) -> Result<Self> {
        let text = toml::to_string(root)
            .map_err(|cause| Error::Failure(format!("cannot write the tuned scenario: {cause}")))?;
        Ok(Self { text: format!("# Written by `drlcp tune`, which chose {chosen}.\n{text}"), files })
    }

    /// With these values of its parameters, of which a later one replaces an earlier.
    pub fn with_parameters(
        scenario: &'a Scenario,
        values: &[(String, f64)],
        folder: Option<&Path>,
    ) -> Result<Self> {
        let (mut root, files) = Self::moved(scenario, folder)?;
        table_at(&mut root, &["parameters"])?
            .extend(values.iter().map(|(name, value)| (name.clone(), (*value).into())));
        Self::written(
            &root,
            files,
            &format!("{} to meet a target", listed(values.iter().map(|(name, _)| name))),
        )
    }

    /// With the best of some methods. Rules stay beside one that plans, since `step` passes over them.
    pub fn with_method(
        scenario: &'a Scenario,
        scores: &[MethodScore],
        folder: Option<&Path>,
    ) -> Result<Self> {
        let ((mut root, files), best) = (Self::moved(scenario, folder)?, &scores[0].method);
        let rules = scores.iter().map(|score| &score.method).filter(|own| best.has_plan() && !own.has_plan());
        let names: Vec<&str> = [best].into_iter().chain(rules).map(|method| method.name.as_str()).collect();
        table_at(&mut root, &["policy"])?.insert("methods".into(), names.into());
        Self::written(&root, files, "the first of `policy.methods`")
    }

    /// With the choices for `dr`.
    pub fn new(scenario: &'a Scenario, tunings: &[Tuning], folder: Option<&Path>) -> Result<Self> {
        let ((mut root, files), owners) = (Self::moved(scenario, folder)?, owners(scenario));
        for owner in std::iter::once(&Vec::new()).chain(&owners) {
            table_at(&mut root, &[owner, &["policy"][..]].concat())?
                .retain(|key, _| !["methods", "segments", "breakpoints"].contains(&key));
            table_at(&mut root, &[owner, &["ambiguity"][..]].concat())?.remove("lifted_radius");
        }
        // The default method is the one that was tuned. A user's own are added to any scenario that is
        // built with them.
        let others = tunings[0].instance.methods.iter().filter(|method| {
            matches!(
                method.info.kind,
                MethodKind::Baseline | MethodKind::Ideal | MethodKind::Rule | MethodKind::Automatic
            )
        });
        let methods: Vec<&str> =
            scenario.methods[..1].iter().chain(others).map(|method| method.info.name.as_str()).collect();
        table_at(&mut root, &["policy"])?.insert("methods".into(), methods.into());
        for (tuning, owner) in tunings.iter().zip(&owners) {
            write_forecasts(
                &mut root,
                owner,
                &scenario.points[0].instances[tuning.instance.index],
                &tuning.instance,
            )?;
            let candidate = &tuning.chosen().candidate;
            table_at(&mut root, &[owner, &["ambiguity"][..]].concat())?
                .insert("radius".into(), candidate.radius.into());
            let policy = table_at(&mut root, &[owner, &["policy"][..]].concat())?;
            if let (Some(lookahead), window) = (candidate.window.lookahead, candidate.window) {
                policy.insert("lookahead".into(), (lookahead as i64).into());
                policy.insert("tail".into(), (window.tail as i64).into());
                policy.insert("integers".into(), window.integers.to_string().into());
                policy.extend(window.memory.map(|memory| ("memory".into(), (memory as i64).into())));
            }
            let is_listed = candidate.placement() == Placement::Search;
            let segments = if is_listed { tuning.lifting.segments() } else { candidate.segments };
            policy.insert("segments".into(), (segments as i64).into());
            policy.insert(
                "breakpoints".into(),
                match candidate.placement() {
                    Placement::Equal => "equal".into(),
                    Placement::Quantile => "quantile".into(),
                    Placement::Search => breakpoints(tuning).into(),
                },
            );
        }
        Self::written(
            &root,
            files,
            "`ambiguity.radius`, and the breakpoints and any window in `policy`, and any forecast",
        )
    }
}

/// For each event, the path of its table.
fn owners(scenario: &Scenario) -> Vec<Vec<&str>> {
    let instances = scenario.points.iter().flat_map(|point| &point.instances);
    instances.map(|instance| instance.event.iter().flat_map(|event| ["events", event]).collect()).collect()
}

/// Writes the forecasts that tuning changed.
fn write_forecasts(root: &mut Table, owner: &[&str], written: &Instance, tuned: &Instance) -> Result<()> {
    let (forecasts, inputs) = (&tuned.uncertainty.learning_keys.forecasts, tuned.input_names());
    if *forecasts == written.uncertainty.learning_keys.forecasts {
        return Ok(());
    }
    for (name, forecast) in tuned.system.disturbance_names().zip(forecasts) {
        table_at(root, &[owner, &["disturbances", name]].concat())?
            .insert("forecast".into(), forecast.name(&inputs).into());
    }
    // The default period follows the forecasts, and has to stay the one that they were compared at.
    let period = tuned.uncertainty.observations.period as i64;
    table_at(root, &[owner, &["data"]].concat())?.entry("period").or_insert(period.into());
    Ok(())
}

/// Each breakpoint by stage. Where a stage has fewer, the support's end stands in, and is dropped.
fn breakpoints(tuning: &Tuning) -> Table {
    let (system, lifting) = (&tuning.instance.system, &tuning.lifting);
    let points = |(index, name): (usize, &str)| {
        let count =
            (0..system.horizon).map(|stage| lifting.breakpoints(stage, index).len()).max().unwrap_or(0);
        let at = |place: usize, stage: usize| {
            lifting.breakpoints(stage, index).get(place).copied().unwrap_or(system.support(stage, index).max)
        };
        let by_stage = |place: usize| {
            let values: Vec<f64> = (0..system.horizon).map(|stage| at(place, stage)).collect();
            // A list repeats by itself, so one turn of it says all.
            let repeats = |turn: &usize| values.iter().zip(&values[*turn..]).all(|(a, b)| a == b);
            values[..(1..=values.len() / 2).find(repeats).unwrap_or(values.len())].to_vec()
        };
        (name.to_string(), (0..count).map(by_stage).collect::<Vec<_>>().into())
    };
    system.disturbance_names().enumerate().map(points).collect()
}

/// The way from a folder to a file: relative if they share a parent, so that both can be moved.
fn seen_from(file: &Path, folder: &Path) -> PathBuf {
    let absolute = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    let (file, folder) = (absolute(file), absolute(folder));
    let shared = file.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if shared <= 1 {
        return file;
    }
    (folder.components().skip(shared).map(|_| Component::ParentDir))
        .chain(file.components().skip(shared))
        .collect()
}
