//! One decision of a real run: which event and method it is for, and what has been seen.

use std::path::PathBuf;

use super::advice::{advise, follow};
use super::execution::Monitor;
use crate::control::MethodKind;
use crate::data::decode;
use crate::data::seen::{self, Seen};
use crate::error::{Result, refuse};
use crate::forecast::ForecastBand;
use crate::scenario::{Columns, Instance, Scenario, SweepPoint, Variant};
use crate::system::Timing;
use crate::text::{excerpt, listed, suggestion};
use crate::{ConvexCosts, Status, limits};

#[derive(Debug, Clone)]
enum SeenSource {
    File(PathBuf),
    Table(Columns),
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

    fn instance<'a>(&self, point: &'a SweepPoint) -> Result<&'a Instance> {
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

    fn read(&self, instance: &Instance, notes: &mut Vec<String>) -> Result<Seen> {
        let (name, bytes, format) = match &self.seen {
            None => return Ok(Seen::default()),
            Some(SeenSource::File(path)) => (
                path.display().to_string(),
                decode::read(path, limits::DATA_BYTES)?,
                instance.world.seen_format.clone(),
            ),
            Some(SeenSource::Table(table)) => {
                ("<seen>".into(), table.to_csv()?, instance.world.seen_format.plain())
            }
        };
        seen::read(&name, &bytes, &instance.system, &format, notes)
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
    pub(crate) stages_seen: usize,
    pub(crate) horizon: usize,
    /// Each disturbance's for the next stage, if any has a forecast.
    pub(crate) forecasts: Vec<(String, ForecastBand)>,
    pub(crate) state_names: Vec<String>,
    pub(crate) method: crate::control::MethodInfo,
    pub(crate) segments: usize,
    pub(crate) event: Option<String>,
    pub(crate) convex_costs: ConvexCosts,
    /// The window's keys, and the guarantees that it gives up.
    pub(crate) window: serde_json::Map<String, serde_json::Value>,
    pub(crate) caveat: Option<String>,
}

impl StepResults {
    pub(crate) fn new(scenario: &Scenario, input: &StepInput, monitor: &Monitor) -> Result<Self> {
        let point = scenario.only_point("step")?;
        let (instance, variant) = (input.instance(point)?, variant(scenario, point)?);
        let mut notes = Vec::new();
        let seen = input.read(instance, &mut notes)?;
        let (instance, first) = &instance.following(&seen, &mut notes)?;
        instance.require_inputs(seen.stages.len())?;
        let (system, rule) = (&instance.system, instance.rule(&variant.method.info));
        let advice = match rule {
            Some(rule) => follow(instance, rule, &seen, &mut notes)?,
            None => {
                let problem = (variant.method.engine.plan_problem(&variant.input(instance, 0)?))
                    .map_err(|error| instance.locate(error))?;
                advise(instance, &problem, &seen, &mut notes)?
            }
        };
        let time = |stage: usize| {
            seen.series
                .time(stage)
                .or_else(|| Some(first.as_ref()?.after(stage)))
                .map(|time| time.to_string())
        };
        let bands = match instance.world.learning_keys.has_forecast()
            && rule.is_none()
            && advice.revealed < system.horizon
        {
            true => instance.forecast_bands(&seen.trajectory())?.pop().unwrap_or_default(),
            false => Vec::new(),
        };
        notes.extend(instance.outliers_seen(&seen.stages));
        notes.into_iter().for_each(|note| monitor.warn(note));
        let control = |&(stage, index, value): &(usize, usize, f64)| {
            let control = &system.controls[index];
            AdvisedControl {
                name: control.name.clone(),
                stage,
                time: time(stage),
                timing: control.timing,
                value,
            }
        };
        Ok(Self {
            controls: advice.controls.iter().map(control).collect(),
            states: advice.levels,
            status: advice.status,
            violation: advice.violation,
            warnings: monitor.warnings(),
            stages_seen: advice.revealed,
            horizon: system.horizon,
            forecasts: system.disturbance_names().map(String::from).zip(bands).collect(),
            state_names: system.state_names().map(String::from).collect(),
            method: variant.method.info.clone(),
            segments: variant.by_event[instance.index],
            event: instance.event.clone(),
            convex_costs: advice.convex_costs,
            window: if rule.is_some() { serde_json::Map::new() } else { instance.options.window_keys() },
            caveat: instance.options.caveat(system).filter(|_| rule.is_none()),
        })
    }
}

/// The default method if it is listed, or else the first with a plan, at its largest segment count.
/// Failing those, the first rule.
fn variant<'a>(scenario: &Scenario, point: &'a SweepPoint) -> Result<&'a Variant> {
    let usable = || point.variants.iter().filter(|variant| variant.method.info.has_plan());
    let first = usable().find(|variant| variant.method == scenario.methods[0]).or(usable().next());
    let same = usable().filter(|variant| first.is_some_and(|first| first.method == variant.method));
    let rule = point.variants.iter().find(|variant| variant.method.info.kind == MethodKind::Rule);
    match same.max_by_key(|variant| variant.segments).or(rule) {
        Some(variant) => Ok(variant),
        None => {
            let names = scenario
                .methods
                .iter()
                .filter(|method| method.info.has_plan())
                .map(|method| &method.info.name);
            refuse!(
                "policy.methods: `step` needs one of {}, or a rule; choose it with --method",
                listed(names)
            )
        }
    }
}
