//! What goes into a decision of a real run, and what comes out.

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::data::decode;
use crate::data::file::NamedBytes;
use crate::data::seen::{self, Seen};
use crate::error::{Error, Result, refuse};
use crate::forecast::ForecastBand;
use crate::scenario::{Choice, Columns, Instance, SavedFile, SweepPoint};
use crate::system::Timing;
use crate::text::{excerpt, listed, suggestion};
use crate::{ConvexCosts, Status, limits};

/// What a table from memory is called.
const TABLE_NAME: &str = "<seen>";

#[derive(Debug, Clone)]
enum SeenSource {
    File(PathBuf),
    Table(Columns),
    Loaded { name: String, bytes: Arc<Vec<u8>> },
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedInput {
    seen: Option<SavedFile>,
    event: Option<String>,
}

impl SavedInput {
    pub fn restore(self) -> Result<StepInput> {
        let Self { seen, event } = self;
        let seen = seen.map(|file| file.bytes().map(|bytes| SeenSource::Loaded { name: file.name, bytes }));
        Ok(StepInput { seen: seen.transpose()?, event })
    }
}

/// What has happened so far, for [`step`](crate::step). By default, nothing has.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct StepInput {
    seen: Option<SeenSource>,
    event: Option<String>,
}

impl StepInput {
    /// A file with a row for each stage so far, as for `--seen`.
    pub fn file(self, path: impl Into<PathBuf>) -> Self {
        Self { seen: Some(SeenSource::File(path.into())), ..self }
    }

    /// A table with the columns of such a file.
    pub fn table(self, table: Columns) -> Self {
        Self { seen: Some(SeenSource::Table(table)), ..self }
    }

    /// The event that has come about, if the scenario has events.
    pub fn event(self, name: &str) -> Self {
        Self { event: Some(name.into()), ..self }
    }

    pub(super) fn instance<'a>(&self, point: &'a SweepPoint) -> Result<&'a Instance> {
        let names: Vec<&str> =
            point.instances.iter().filter_map(|instance| instance.event.as_deref()).collect();
        match (&self.event, &names[..]) {
            (None, []) => Ok(&point.instances[0]),
            (None, _) => refuse!(
                "the scenario has events, so say which has come about with --event: {}",
                listed(names)
            ),
            (Some(_), []) => refuse!("--event: the scenario has no events"),
            (Some(event), _) => match names.iter().position(|name| name == event) {
                Some(index) => Ok(&point.instances[index]),
                None => refuse!("--event: unknown event `{}`{}", excerpt(event), suggestion(event, names)),
            },
        }
    }

    /// The same with the file or the table as bytes in memory.
    pub(super) fn loaded(&self) -> Result<Self> {
        let (name, bytes) = match &self.seen {
            Some(SeenSource::File(path)) => {
                (path.display().to_string(), decode::read(path, limits::DATA_BYTES)?)
            }
            Some(SeenSource::Table(table)) => (TABLE_NAME.into(), table.to_csv()?),
            _ => return Ok(self.clone()),
        };
        Ok(Self {
            seen: Some(SeenSource::Loaded { name, bytes: Arc::new(bytes) }),
            event: self.event.clone(),
        })
    }

    /// What a catalogue has seen.
    pub(super) fn item_file(&self) -> Result<Option<NamedBytes>> {
        if self.event.is_some() {
            refuse!("--event: the scenario has no events");
        }
        Ok(match self.loaded()?.seen {
            Some(SeenSource::Loaded { name, bytes }) => Some(NamedBytes { name, bytes }),
            _ => None,
        })
    }

    /// Of one that is loaded.
    pub(super) fn read(&self, instance: &Instance, notes: &mut Vec<String>) -> Result<Seen> {
        let (Some(SeenSource::Loaded { name, bytes }), format) =
            (&self.seen, &instance.uncertainty.seen_format)
        else {
            return Ok(Seen::default());
        };
        seen::read(
            name,
            bytes,
            &instance.system,
            &if name == TABLE_NAME { format.plain() } else { format.clone() },
            notes,
        )
    }

    /// Of one that is loaded.
    pub(super) fn saved(&self) -> SavedInput {
        let seen = match &self.seen {
            Some(SeenSource::Loaded { name, bytes }) => Some(SavedFile::new(name.clone(), bytes)),
            _ => None,
        };
        SavedInput { seen, event: self.event.clone() }
    }
}

/// A control to apply now.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct AdvisedControl {
    /// Its name.
    pub name: String,
    /// The stage that it is for, from 0.
    pub stage: usize,
    /// That stage's date or time in ISO 8601, if the data have dates.
    pub time: Option<String>,
    /// Whether that stage's disturbances are known.
    pub timing: Timing,
    /// Its value.
    pub value: f64,
}

/// What [`step`](crate::step) advises. It displays as the command prints it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StepResults {
    /// The latest stage's `After` controls and the next one's `Before` controls, as far as they are open.
    pub controls: Vec<AdvisedControl>,
    /// The states' levels once those are applied, in the system's order.
    pub states: Vec<f64>,
    /// How the controls were found.
    pub status: Status,
    /// The largest violation in the latest stage, or 0.
    pub violation: f64,
    /// About the scenario, and about what was seen.
    pub warnings: Vec<String>,
    /// A catalogue's order list: the key columns and each control that is due, with a row for each item and
    /// then one for any shared controls. `controls` and `states` then have only the shared ones.
    pub items: Option<Columns>,
    /// Why some items are not in that list.
    pub failures: Vec<Error>,
    pub(crate) stages_seen: usize,
    /// `None` if it is infinite.
    pub(crate) horizon: Option<usize>,
    /// Each disturbance's for the next stage, if any has a forecast.
    pub(crate) forecasts: Vec<(String, ForecastBand)>,
    pub(crate) state_names: Vec<String>,
    pub(crate) method: crate::control::MethodInfo,
    pub(crate) segments: usize,
    pub(crate) event: Option<String>,
    pub(crate) convex_costs: ConvexCosts,
    /// Further keys of the JSON, such as the window's; and the guarantees that the window gives up.
    pub(crate) window: serde_json::Map<String, serde_json::Value>,
    pub(crate) caveat: Option<String>,
    pub(crate) choice: Option<Choice>,
    /// Whether the controls come from a cost-to-go, with no window.
    pub(crate) is_greedy: bool,
}
