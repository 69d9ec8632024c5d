//! The scenario with the chosen breakpoints and radius written into it.

use std::path::{Component, Path, PathBuf};

use toml::{Table, Value};

use super::Outcome;
use super::candidate::Placement;
use crate::error::{Error, Result};
use crate::scenario::item::Item;
use crate::scenario::{Method, Scenario};

/// The table at a path, made if need be.
fn table_at<'a>(root: &'a mut Table, path: &[&str]) -> Result<&'a mut Table> {
    path.iter().try_fold(root, |table, &key| {
        let entry = table.entry(key).or_insert_with(|| Table::new().into());
        entry.as_table_mut().ok_or_else(|| Error::Failure(format!("`{key}` is not a table")))
    })
}

/// The text of a scenario that runs from `folder`.
pub fn scenario(scenario: &Scenario, outcomes: &[Outcome], folder: &Path) -> Result<String> {
    let document = &scenario.settings[0].document;
    let Value::Table(mut root) = document.to_toml() else {
        return Err(Error::Failure("the scenario is not a table".into()));
    };
    root.retain(|key, _| key != "tune" && key != "sweep");
    root.entry("name").or_insert_with(|| scenario.name.clone().into());
    let owners: Vec<Vec<&str>> = outcomes
        .iter()
        .map(|outcome| outcome.case.event.iter().flat_map(|event| ["events", event]).collect())
        .collect();
    for owner in std::iter::once(&Vec::new()).chain(&owners) {
        for table in [&["data"][..], &["simulation", "data"]] {
            let path = [owner, table].concat();
            let file = path.iter().chain(&["file"]).try_fold(Item::root(document), |item, key| item.get(key));
            if let Some(file) = file {
                let moved = seen_from(&scenario.files.locate(&file)?, folder);
                table_at(&mut root, &path)?
                    .insert("file".into(), moved.to_string_lossy().into_owned().into());
            }
        }
        table_at(&mut root, &[owner, &["policy"][..]].concat())?
            .retain(|key, _| !["methods", "segments", "breakpoints"].contains(&key));
        table_at(&mut root, &[owner, &["ambiguity"][..]].concat())?.remove("lifted_radius");
    }
    let yardsticks = outcomes[0].case.methods.iter().filter(|method| method.is_yardstick());
    let methods: Vec<String> =
        std::iter::once(&Method::Dr).chain(yardsticks).map(Method::to_string).collect();
    table_at(&mut root, &["policy"])?.insert("methods".into(), methods.into());
    for (outcome, owner) in outcomes.iter().zip(&owners) {
        let candidate = &outcome.trials[outcome.choice.chosen].candidate;
        table_at(&mut root, &[owner, &["ambiguity"][..]].concat())?
            .insert("radius".into(), candidate.radius.into());
        let policy = table_at(&mut root, &[owner, &["policy"][..]].concat())?;
        let is_listed = candidate.placement() == Placement::Search;
        let segments = if is_listed { outcome.lifting.segments() } else { candidate.segments };
        policy.insert("segments".into(), (segments as i64).into());
        policy.insert(
            "breakpoints".into(),
            match candidate.placement() {
                Placement::Equal => "equal".into(),
                Placement::Quantile => "quantile".into(),
                Placement::Search => breakpoints(outcome).into(),
            },
        );
    }
    let text = toml::to_string(&root)
        .map_err(|cause| Error::Failure(format!("cannot write the tuned scenario: {cause}")))?;
    Ok(format!(
        "# Written by `drlcp tune`, which chose `policy.segments`, `policy.breakpoints` and `ambiguity.radius`.\n{text}"
    ))
}

/// Each breakpoint by stage. Where a stage has fewer, the support's end stands in, and is dropped.
fn breakpoints(outcome: &Outcome) -> Table {
    let (system, lifting) = (&outcome.case.system, &outcome.lifting);
    let points = |(index, name): (usize, &str)| {
        let count =
            (0..system.horizon).map(|stage| lifting.breakpoints(stage, index).len()).max().unwrap_or(0);
        let at = |place: usize, stage: usize| {
            lifting.breakpoints(stage, index).get(place).copied().unwrap_or(system.support(stage, index).max)
        };
        let by_stage = |place: usize| (0..system.horizon).map(|stage| at(place, stage)).collect::<Vec<f64>>();
        (name.to_string(), (0..count).map(by_stage).collect::<Vec<_>>().into())
    };
    system.disturbance_names().enumerate().map(points).collect()
}

/// The way from a folder to a file: relative if they share a parent, so that both can be moved.
fn seen_from(file: &Path, folder: &Path) -> PathBuf {
    let whole = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    let (file, folder) = (whole(file), whole(folder));
    let shared = file.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if shared <= 1 {
        return file;
    }
    (folder.components().skip(shared).map(|_| Component::ParentDir))
        .chain(file.components().skip(shared))
        .collect()
}
