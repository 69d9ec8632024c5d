//! The ways to a scenario: from a file, from text, from a table of keys, or around a system.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;
use toml::Value;

use super::catalogue::{Catalogue, needs_catalogue};
use super::columns::Columns;
use super::document::Node;
use super::instance::Reading;
use super::item::Item;
use super::overlay::Assignment;
use super::point::{KEYS, SweepPoint};
use super::resolved::Scenario;
use super::samples::Files;
use super::toml_text::{inline, lines, quoted, to_toml};
use super::{assignments, sweep, unused};
use crate::control::methods::{self, user};
use crate::control::{ControlMethod, MethodInput, MethodKind};
use crate::data::{Trajectories, decode};
use crate::error::{Error, Result, refuse};
use crate::simulate::Controller;
use crate::system::System;
use crate::{limits, text};

const FORMAT: usize = 1;
/// What a scenario without a file is called.
const UNNAMED: &str = "scenario";

/// A table in memory, as the file of `data` or of `simulation.data`.
#[derive(Debug, Clone)]
struct MemoryFile {
    key: &'static str,
    bytes: Result<Arc<Vec<u8>>>,
}

/// Reads a [`Scenario`], with other values for its keys, data from memory, and controllers of your own.
/// Any error comes from [`build`](Self::build).
///
/// ```
/// use drlcp::{Columns, Execution, ScenarioBuilder};
///
/// let keys = serde_json::json!({
///     "horizon": 1,
///     "controls": { "bought": { "min": 0 } },
///     "disturbances": { "demand": { "min": 0, "max": 20 } },
///     "constraints": { "cover": "bought >= demand" },
///     "cost": { "stage": "2 * bought" },
/// });
/// let demand = Columns::default().with("demand", vec![4.0, 6.0]);
/// let scenario = ScenarioBuilder::table(&keys).set("ambiguity.radius=1").data(&demand).build()?;
///
/// // The worst distribution raises the mean demand from 5 to 6.
/// let results = drlcp::solve(&scenario, &Execution::default())?;
/// assert!((results.solutions[0].value.objective - 12.0).abs() < 1e-6);
/// # Ok::<(), drlcp::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct ScenarioBuilder {
    path: PathBuf,
    /// `None` if it is to be read from the path.
    text: Option<Result<String>>,
    settings: Vec<Result<String>>,
    files: Files,
    memory: Vec<MemoryFile>,
    methods: Vec<ControlMethod>,
    system: Option<System>,
    replay_limit: Option<usize>,
}

impl ScenarioBuilder {
    /// From a TOML file. Its paths are relative to it.
    pub fn file(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        Self {
            path: path.into(),
            text: None,
            settings: Vec::new(),
            files: Files::new(path.parent().unwrap_or(Path::new(""))),
            memory: Vec::new(),
            methods: methods::built_in(),
            system: None,
            replay_limit: None,
        }
    }

    /// From TOML text. Its paths are relative to the current folder.
    pub fn text(text: &str) -> Self {
        Self { text: Some(Ok(text.into())), ..Self::file(UNNAMED) }
    }

    /// From anything that serialises to a table with the file's keys, such as a `serde_json::Value`.
    /// Where a format has no infinity, write `"inf"`.
    pub fn table(keys: &impl Serialize) -> Self {
        let text = to_toml(keys).and_then(|keys| match keys {
            Value::Table(_) => Ok(lines("", &keys)),
            _ => refuse!("a scenario must be a table of keys"),
        });
        Self { text: Some(text), ..Self::file(UNNAMED) }
    }

    /// Around a system from [`SystemBuilder`](crate::SystemBuilder). Give the data, distributions, radius and
    /// methods with the other functions.
    pub fn system(system: System) -> Self {
        let mut text = format!("horizon = {}\n", system.horizon);
        text.extend(system.state_names().map(|name| format!("states.{} = {{}}\n", quoted(name))));
        text.extend(system.control_names().map(|name| format!("controls.{} = {{}}\n", quoted(name))));
        for disturbance in &system.disturbances {
            let (min, max): (Vec<f64>, Vec<f64>) =
                disturbance.support.iter().map(|range| (range.min, range.max)).unzip();
            text +=
                &format!("disturbances.{} = {{ min = {min:?}, max = {max:?} }}\n", quoted(&disturbance.name));
        }
        Self { system: Some(system), ..Self::text(&text) }
    }

    /// Other text for a scenario, with its data, system and controllers. Paths are as they were located.
    pub(crate) fn like(scenario: &Scenario, text: &str) -> Self {
        let mut builder = Self::text(text);
        builder.files.contents.clone_from(&scenario.files.contents);
        Self {
            methods: scenario.methods.clone(),
            system: scenario.given_system.clone(),
            replay_limit: scenario.replay_limit,
            ..builder
        }
    }

    pub(super) fn with_files(self, files: Files) -> Self {
        Self { files, ..self }
    }

    /// TOML in which the keys keep their order.
    pub(super) fn text_of(keys: &Value) -> String {
        lines("", keys)
    }

    /// Replaces a key, as `--set KEY=VALUE` does: VALUE is TOML, or else a bare string.
    pub fn set(mut self, setting: &str) -> Self {
        self.settings.push(Ok(setting.into()));
        self
    }

    /// Replaces a dotted key by a number, a text, a list or a table.
    pub fn set_value(mut self, key: &str, value: impl Serialize) -> Self {
        let value = to_toml(&value).map_err(|error| error.within(text::excerpt(key)));
        self.settings.push(value.map(|value| format!("{key}={}", inline(&value))));
        self
    }

    /// Sets `simulation.count`, and also cuts a replay short, as `--simulations` does.
    pub fn simulations(self, count: usize) -> Self {
        Self { replay_limit: Some(count), ..self.set(&format!("simulation.count={count}")) }
    }

    /// Trains on this table in place of a file. The keys of `data` say how it is laid out.
    pub fn data(self, table: &Columns) -> Self {
        self.in_memory("data", table)
    }

    /// Replays this table in place of a file. The keys of `simulation.data` say how it is laid out.
    pub fn replay(self, table: &Columns) -> Self {
        self.in_memory("simulation.data", table)
    }

    /// Takes the items from this table in place of a file.
    pub fn items(self, table: &Columns) -> Self {
        self.in_memory("items", table)
    }

    fn in_memory(mut self, key: &'static str, table: &Columns) -> Self {
        self.memory
            .push(MemoryFile { key, bytes: table.to_csv().map(Arc::new).map_err(|error| error.within(key)) });
        self.set(&format!("{key}.file='<{key}>'"))
    }

    /// Adds a method of your own. It runs after those of `policy.methods`, unless that lists `name`.
    ///
    /// `make` is called for each event, sweep point, training set and batch of simulations, on any
    /// thread. Saved work of such a method is never reused, since its code may have changed.
    pub fn controller<C: Controller + 'static>(
        mut self,
        name: &str,
        make: impl Fn(&MethodInput) -> Result<C> + Send + Sync + 'static,
    ) -> Self {
        let place = self.methods.iter().filter(|method| method.info.kind == MethodKind::User).count();
        self.methods.retain(|method| !method.info.is_automatic() || method.info.name != name);
        self.methods.push(user::method(name, place, Arc::new(move |input| Ok(Box::new(make(input)?)))));
        self
    }

    /// The keys as they stand, with the settings laid over them, as JSON. They are not yet checked, and
    /// no data is read.
    ///
    /// # Errors
    /// If the file cannot be read, or it or a setting is not TOML.
    pub fn to_json(&self) -> Result<String> {
        let text = self.text.clone().unwrap_or_else(|| read_text(&self.path, &mut Vec::new()))?;
        let mut document = Node::parse(&self.path.display().to_string(), &text)?;
        for setting in &self.settings {
            Assignment::parse(&setting.clone()?)?.apply(&mut document);
        }
        Ok(document.to_json().to_string())
    }

    /// Reads and checks the scenario and its data.
    ///
    /// # Errors
    /// If a file cannot be read, or anything is wrong. The message shows the place.
    pub fn build(self) -> Result<Scenario> {
        self.check_methods()?;
        let mut reading =
            Reading { files: self.files, notes: Vec::new(), methods: self.methods, system: self.system };
        let text = self.text.unwrap_or_else(|| read_text(&self.path, &mut reading.notes))?;
        let written = Node::parse(&self.path.display().to_string(), &text)?;
        let assignments =
            self.settings.into_iter().map(|text| Assignment::parse(&text?)).collect::<Result<Vec<_>>>()?;
        let mut document = written.clone();
        assignments.iter().for_each(|assignment| assignment.apply(&mut document));
        for MemoryFile { key, bytes } in self.memory {
            reading.files.contents.insert(self.path.with_file_name(format!("<{key}>")), bytes?);
            describe_memory_file(key, &mut document)?;
        }
        let root = Item::root(&document);
        // A later format may have keys that this one does not know.
        if let Some(format) = root.get("format")
            && format.integer(0..=usize::MAX)? != FORMAT
        {
            return Err(format.error(format!("this drlcp reads format {FORMAT} only")));
        }
        root.allow(&KEYS)?;
        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy();
        let name = root.optional("name", Item::label)?.unwrap_or_else(|| stem.into());
        let swept_keys = sweep::read(&document, &assignments)?;
        assignments::check(&assignments, &swept_keys, &written, &document, &mut reading.notes)?;
        let swept = swept_keys.iter().map(|swept| &swept.assignments[0]);
        let assigned: Vec<String> = assignments.iter().chain(swept).map(|each| each.path.join(".")).collect();
        let sweep_keys: Vec<String> = swept_keys.iter().map(|swept| swept.name.clone()).collect();
        let catalogue = needs_catalogue(&root).then(|| read_catalogue(&root, &mut reading)).transpose()?;
        let combinations = if catalogue.is_some() { Vec::new() } else { sweep::combinations(&swept_keys) };
        let points = read_points(&document, &sweep_keys, combinations, &mut reading)?;
        let Reading { files, mut notes, methods, system: given_system } = reading;
        if catalogue.is_none() {
            notes.extend(unused::warnings(&points, &written, &assigned));
        }
        let mut seen = HashSet::new();
        notes.retain(|note| seen.insert(note.clone()));
        let (points, replay_limit) = (points.into(), self.replay_limit);
        Ok(Scenario {
            name,
            document,
            sweep_keys,
            points,
            catalogue,
            files,
            methods,
            given_system,
            replay_limit,
            assigned,
            notes,
        })
    }

    fn check_methods(&self) -> Result<()> {
        for (place, method) in self.methods.iter().enumerate() {
            if method.info.name.trim().is_empty() || self.methods[..place].contains(method) {
                refuse!(
                    "a controller needs a name that no other method has, not `{}`",
                    text::excerpt(&method.info.name)
                );
            }
        }
        Ok(())
    }
}

impl Scenario {
    /// Reads a scenario file. Each of `settings` is a `KEY=VALUE`, as for `--set`.
    ///
    /// # Errors
    /// If the file or its data cannot be read or are wrong. The message shows the place.
    pub fn load(path: impl AsRef<Path>, settings: &[&str]) -> Result<Self> {
        settings.iter().copied().fold(ScenarioBuilder::file(path), ScenarioBuilder::set).build()
    }

    /// Reads a scenario from text. Its paths are relative to the current folder.
    ///
    /// # Errors
    /// As [`load`](Self::load).
    pub fn parse(text: &str, settings: &[&str]) -> Result<Self> {
        settings.iter().copied().fold(ScenarioBuilder::text(text), ScenarioBuilder::set).build()
    }

    /// The table in memory that a located path stands for, with a name under which to write it.
    pub(crate) fn memory_file(&self, path: &Path) -> Option<(String, &[u8])> {
        let key = path.file_name()?.to_str()?.strip_prefix('<')?.strip_suffix('>')?;
        Some((format!("{key}.csv"), self.files.contents.get(path)?.as_slice()))
    }
}

fn read_text(path: &Path, notes: &mut Vec<String>) -> Result<String> {
    let bytes = decode::read(path, limits::SCENARIO_BYTES)?;
    let (text, assumed) = decode::text(&bytes, None).map_err(|error| error.within(path.display()))?;
    if assumed {
        notes.push(format!("{} is not Unicode, and was read as Windows-1252", path.display()));
    }
    Ok(text.to_string())
}

/// The keys on how a file is written were for the file that the table replaces.
fn describe_memory_file(key: &str, document: &mut Node) -> Result<()> {
    for setting in ["delimiter=','", "decimal='.'"] {
        Assignment::parse(&format!("{key}.{setting}"))?.apply(document);
    }
    let table =
        key.split('.').try_fold(document, |node, key| Some(&mut node.entries_mut().get_mut(key)?.node));
    table.into_iter().for_each(|table| {
        table
            .entries_mut()
            .retain(|key, _| !["thousands", "encoding", "sheet", "hidden"].contains(&key.as_str()))
    });
    Ok(())
}

fn read_catalogue(root: &Item, reading: &mut Reading) -> Result<Arc<Catalogue>> {
    if reading.system.is_some() || reading.methods.iter().any(|method| method.info.kind == MethodKind::User) {
        refuse!("a system or a controller that is written in code cannot be used with `items`");
    }
    match Catalogue::read(root, &reading.methods, &mut reading.files, &mut reading.notes) {
        Err(error) if root.get("items").is_none() && error.to_string().contains("items") => {
            Err(error.within("`in_stock` or a pooled forecast makes this a catalogue of one item"))
        }
        catalogue => catalogue.map(Arc::new),
    }
}

fn read_points(
    document: &Node,
    sweep_keys: &[String],
    combinations: Vec<Vec<&Assignment>>,
    reading: &mut Reading,
) -> Result<Vec<SweepPoint>> {
    let (mut points, mut size) = (Vec::new(), 0);
    for combination in combinations {
        let mut own = document.clone();
        combination.iter().for_each(|assignment| assignment.apply(&mut own));
        let values: Vec<_> = combination.iter().map(|assignment| assignment.value.to_json()).collect();
        let label = sweep::point_label(sweep_keys, &values);
        let within =
            |error: Error| if label.is_empty() { error } else { error.within(format!("at {label}")) };
        let point = SweepPoint::read(own, values, reading).map_err(within)?;
        for instance in &point.instances {
            let rows = instance.uncertainty.observations.total_stages().div_ceil(instance.system.horizon)
                + instance.uncertainty.replay.as_ref().map_or(0, Trajectories::len);
            size += rows * instance.system.slots().count();
        }
        if size > 2 * limits::TRAJECTORY_VALUES {
            refuse!(
                "over all sweep points and events, the data pass the limit of {} numbers",
                2 * limits::TRAJECTORY_VALUES
            );
        }
        points.push(point);
    }
    Ok(points)
}
