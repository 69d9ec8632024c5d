//! Scenario files: TOML and expressions, read into systems, data and methods.

mod case;
pub(crate) mod document;
mod evaluate;
pub(crate) mod item;
mod laws;
mod model;
mod overlay;
mod samples;
mod setting;
mod sweep;
mod syntax;
mod unused;
mod values;
mod world;

use std::collections::HashSet;
use std::path::Path;

pub(crate) use case::Case;
pub use case::Method;
pub(crate) use samples::Files;
pub(crate) use setting::{Setting, Variant};
pub(crate) use world::Truth;

use self::document::Node;
use self::item::Item;
use self::overlay::Assignment;
use crate::data::{Trajectories, decode};
use crate::error::{Error, Result, refuse};
use crate::program::Problem;
use crate::system::System;
use crate::{limits, text};

const FORMAT: usize = 1;
const KEYS: [&str; 17] = [
    "format",
    "name",
    "horizon",
    "parameters",
    "states",
    "controls",
    "disturbances",
    "constraints",
    "cost",
    "data",
    "ambiguity",
    "events",
    "policy",
    "simulation",
    "solver",
    "sweep",
    "tune",
];

/// A scenario file, read and checked. `docs/scenario.md` describes its keys.
///
/// The methods that give one system or problem are for scenarios with no events and no sweep.
#[derive(Debug)]
pub struct Scenario {
    pub(crate) name: String,
    /// With the `--set` values laid over it.
    pub(crate) document: Node,
    pub(crate) sweep_keys: Vec<String>,
    pub(crate) settings: Vec<Setting>,
    pub(crate) files: Files,
    /// The keys that `--set` or the sweep gives.
    assigned: Vec<String>,
    notes: Vec<String>,
}

impl Scenario {
    /// Reads a scenario file. Each of `settings` is a `KEY=VALUE`, as for `--set`.
    ///
    /// # Errors
    /// If the file or its data cannot be read or are wrong. The message shows the place.
    pub fn load(path: impl AsRef<Path>, settings: &[&str]) -> Result<Self> {
        let path = path.as_ref();
        let bytes = decode::read(path, limits::SCENARIO_BYTES)?;
        let (text, assumed) = decode::text(&bytes, None).map_err(|error| error.within(path.display()))?;
        let mut scenario = Self::read(path, &text, settings)?;
        if assumed {
            scenario
                .notes
                .insert(0, format!("{} is not Unicode, and was read as Windows-1252", path.display()));
        }
        Ok(scenario)
    }

    /// Reads a scenario from text. Its paths are relative to the current folder.
    ///
    /// # Errors
    /// As [`load`](Self::load).
    pub fn parse(text: &str, settings: &[&str]) -> Result<Self> {
        Self::read(Path::new("scenario"), text, settings)
    }

    fn read(path: &Path, text: &str, settings: &[&str]) -> Result<Self> {
        let written = Node::parse(&path.display().to_string(), text)?;
        let assignments = settings.iter().map(|text| Assignment::parse(text)).collect::<Result<Vec<_>>>()?;
        let mut document = written.clone();
        assignments.iter().for_each(|assignment| assignment.apply(&mut document));
        let root = Item::root(&document);
        // A later format may have keys that this one does not know.
        if let Some(format) = root.get("format")
            && format.whole(0..=usize::MAX)? != FORMAT
        {
            return Err(format.error(format!("this drlcp reads format {FORMAT} only")));
        }
        root.allow(&KEYS)?;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let name = root.optional("name", Item::label)?.unwrap_or_else(|| stem.into());
        let axes = sweep::read(&document, &assignments)?;
        let (mut files, mut notes) = (Files::new(path.parent().unwrap_or(Path::new(""))), Vec::new());
        unused::check_assignments(&assignments, &axes, &written, &document, &mut notes)?;
        let swept = axes.iter().map(|axis| &axis.assignments[0]);
        let assigned: Vec<String> = assignments.iter().chain(swept).map(|each| each.path.join(".")).collect();
        let sweep_keys: Vec<String> = axes.iter().map(|axis| axis.name.clone()).collect();
        let (mut settings, mut size) = (Vec::new(), 0);
        for combination in sweep::combinations(&axes) {
            let mut point = document.clone();
            combination.iter().for_each(|assignment| assignment.apply(&mut point));
            let values: Vec<_> = combination.iter().map(|assignment| assignment.value.to_json()).collect();
            let label = point_label(&sweep_keys, &values);
            let within = |error: Error| {
                if label.is_empty() { error } else { error.within(format!("at {label}")) }
            };
            let setting = Setting::read(point, values, &mut files, &mut notes).map_err(within)?;
            for case in &setting.cases {
                let rows = case.world.samples.len() + case.world.replay.as_ref().map_or(0, Trajectories::len);
                size += rows * case.system.slots().count();
            }
            if size > 2 * limits::TRAJECTORY_VALUES {
                refuse!(
                    "over all sweep points and events, the data pass the limit of {} numbers",
                    2 * limits::TRAJECTORY_VALUES
                );
            }
            settings.push(setting);
        }
        notes.extend(unused::warnings(&settings, &written, &assigned));
        let mut seen = HashSet::new();
        notes.retain(|note| seen.insert(note.clone()));
        Ok(Self { name, document, sweep_keys, settings, files, assigned, notes })
    }

    /// Its title.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What a user should be told about how it was read, such as rows that were skipped.
    pub fn warnings(&self) -> &[String] {
        &self.notes
    }

    /// A warning for each key given by `--set` or the sweep that is one of `keys` or below one, which
    /// `command` does not read.
    pub(crate) fn unread_keys(&self, command: &str, keys: &[&str]) -> Vec<String> {
        let is_unread =
            |key: &&String| keys.iter().any(|unread| format!("{key}.").starts_with(&format!("{unread}.")));
        let warning = |key: &String| format!("`{}` has no effect on `{command}`", text::excerpt(key));
        self.assigned.iter().filter(is_unread).map(warning).collect()
    }

    fn only_case(&self) -> Result<&Case> {
        match &self.settings[..] {
            [setting] if !setting.has_events() => Ok(&setting.cases[0]),
            _ => refuse!("the scenario has events or a sweep, and so more than one system"),
        }
    }

    /// The system under control.
    ///
    /// # Errors
    /// If the scenario has events or a sweep.
    pub fn system(&self) -> Result<&System> {
        Ok(&self.only_case()?.system)
    }

    /// The problem that `dr`, `rw`, `affine` or `nominal` solves with this many segments.
    ///
    /// # Errors
    /// If the scenario has events or a sweep, or lacks something that the method needs.
    pub fn problem(&self, method: Method, segments: usize) -> Result<Problem> {
        if matches!(method, Method::Hindsight | Method::Dp) {
            refuse!("`{method}` has no lifted policy");
        }
        if !(1..=limits::SEGMENTS).contains(&segments) {
            refuse!("the number of segments must be from 1 to {}", limits::SEGMENTS);
        }
        let case = self.only_case()?;
        case.problem(method, segments, case.world.samples.clone())
    }

    /// The first `count` trajectories that `drlcp run` simulates, or all if fewer are replayed.
    ///
    /// # Errors
    /// If the scenario has events or a sweep, or neither laws nor trajectories to replay.
    pub fn trajectories(&self, count: usize) -> Result<Trajectories> {
        match self.only_case()?.world.truth()? {
            Truth::Drawn(laws) => laws.draw(self.settings[0].seed, 0..count),
            Truth::Replayed(replay) => Ok(replay.select(0..count.min(replay.len()))),
        }
    }
}

/// A sweep's value as it stands in a table.
pub(crate) fn value_text(value: &serde_json::Value) -> String {
    match value {
        serde_json::Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// Such as `horizon=4, ambiguity.radius=2`.
pub(crate) fn point_label(keys: &[String], values: &[serde_json::Value]) -> String {
    let pair = |(key, value): (&String, _)| text::excerpt(&format!("{key}={}", value_text(value)));
    keys.iter().zip(values).map(pair).collect::<Vec<_>>().join(", ")
}
