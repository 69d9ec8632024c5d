//! The design of a whole study, as shards and `run.json` hold it.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::point::{DesignPoint, point, variant_names};
use crate::control::MethodInfo;
use crate::error::{Result, refuse};
use crate::experiment::dates::{ReplayDates, ReplayTime};
use crate::experiment::identity::BUILD;
use crate::experiment::measured::{self, MeasureColumn};
use crate::limits;
use crate::scenario::{Instance, Scenario, SweepPoint, point_label};

/// Simulations in a unit. Which of several equally good controls a simulation gets depends on the
/// others in its unit, so this is part of what makes results repeatable.
pub const BATCH_SIZE: usize = 16_384;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StudyDesign {
    /// The build that simulates it.
    pub build: String,
    pub name: String,
    /// Without the flags that do not change results.
    pub command: String,
    pub scenario: Value,
    pub scenario_text: String,
    pub warnings: Vec<String>,
    pub sweep_keys: Vec<String>,
    pub disturbances: Vec<String>,
    pub controls: Vec<String>,
    pub states: Vec<String>,
    /// Every method that the scenario could list. Format 1 did not record these.
    pub methods: Vec<MethodInfo>,
    pub points: Vec<DesignPoint>,
    /// The parts of the cost, and then the user's measures.
    pub measures: Vec<MeasureColumn>,
    /// The places of the swept keys that no method reads but rules.
    pub rule_keys: Vec<usize>,
    /// For each point: the first that differs from it only in what rules read, and so has the same
    /// results for every other method.
    pub first_alike: Vec<usize>,
    /// By sweep point and event. Empty if no replay is dated.
    pub dates: Vec<Vec<Option<ReplayDates>>>,
    /// Whether it is a catalogue; if so its key columns, and the stages of its shortest cycle.
    pub has_items: bool,
    pub item_keys: Vec<String>,
    pub item_period: usize,
}

impl StudyDesign {
    /// The design's own warnings are added to `warnings`.
    pub fn new(scenario: &Scenario, command: String, mut warnings: Vec<String>) -> Result<Self> {
        let names = |instance: &Instance| -> [Vec<String>; 3] {
            let system = &instance.system;
            let (disturbances, controls) =
                (system.disturbance_names().map(Into::into), system.control_names().map(Into::into));
            [disturbances.collect(), controls.collect(), system.state_names().map(Into::into).collect()]
        };
        let first = &scenario.points[0];
        let differs = |sweep_point: &SweepPoint| {
            names(&sweep_point.instances[0]) != names(&first.instances[0])
                || sweep_point.has_events() != first.has_events()
        };
        if scenario.points.iter().any(differs) {
            refuse!(
                "sweep: every point must have the same states, controls and disturbances, which are the results' columns"
            );
        }
        let points = scenario
            .points
            .iter()
            .map(|sweep_point| point(sweep_point, scenario.replay_limit, &mut warnings))
            .collect::<Result<Vec<_>>>()?;
        warnings.dedup();
        let [disturbances, controls, states] = names(&first.instances[0]);
        let design = Self {
            build: BUILD.clone(),
            name: scenario.name.clone(),
            command,
            scenario: scenario.document.to_json(),
            scenario_text: toml::to_string(&scenario.document.to_toml()).unwrap_or_default(),
            dates: replay_dates(scenario),
            warnings,
            disturbances,
            controls,
            states,
            measures: measured::columns(scenario)?,
            rule_keys: scenario.keys_only_read_by(&["rules", "measures"]),
            first_alike: first_alike(&points, &scenario.keys_only_read_by(&["rules"])),
            points,
            ..Self::without_simulations(scenario)
        };
        design.check_size().map(|()| design)
    }

    /// Enough to name the units of a study that simulates nothing.
    pub fn without_simulations(scenario: &Scenario) -> Self {
        let point = |sweep_point: &SweepPoint| DesignPoint {
            values: sweep_point.values.clone(),
            variants: variant_names(sweep_point),
            ..DesignPoint::default()
        };
        let mut methods: Vec<MethodInfo> =
            scenario.methods.iter().map(|method| method.info.clone()).collect();
        for variant in scenario.points.iter().flat_map(|point| &point.variants) {
            if methods.iter().all(|known| known.name != variant.method.info.name) {
                methods.push(variant.method.info.clone());
            }
        }
        Self {
            sweep_keys: scenario.sweep_keys.clone(),
            methods,
            points: scenario.points.iter().map(point).collect(),
            ..Self::default()
        }
    }

    /// `scenario` is the design's own, once it is trained.
    pub fn record_choices(&mut self, scenario: &Scenario) {
        for (point, trained) in self.points.iter_mut().zip(scenario.points.iter()) {
            point.auto = trained.choices().cloned().collect();
        }
    }

    fn check_size(&self) -> Result<()> {
        let (mut simulations, mut kept) = (0_usize, 0_usize);
        for point in &self.points {
            simulations += point.variants.len() * (1 + point.training_sets) * point.simulations;
            kept = kept.saturating_add(
                (point.variants.len() * point.kept * point.horizon).saturating_mul(self.row_length()),
            );
            if point.simulations.min(BATCH_SIZE) * point.horizon * self.row_length() > limits::KEPT_VALUES {
                refuse!(
                    "simulation.count: one batch of simulations passes the limit of {} numbers",
                    limits::KEPT_VALUES
                );
            }
        }
        if simulations.saturating_mul(self.measures.len()) > limits::KEPT_VALUES {
            refuse!("measures: over all simulations, they pass the limit of {} numbers", limits::KEPT_VALUES);
        }
        if simulations > limits::STUDY_SIMULATIONS {
            refuse!(
                "simulation.count: {simulations} simulations in all pass the limit of {}",
                limits::STUDY_SIMULATIONS
            );
        }
        if kept > limits::KEPT_VALUES {
            refuse!(
                "simulation.keep_trajectories: {kept} numbers pass the limit of {}; keep fewer",
                limits::KEPT_VALUES
            );
        }
        Ok(())
    }

    /// The numbers of one stage of a kept trajectory: its variables, its cost and its violation.
    pub fn row_length(&self) -> usize {
        self.disturbances.len() + self.controls.len() + self.states.len() + 2
    }

    pub fn is_dated(&self) -> bool {
        !self.dates.is_empty()
    }

    /// The time of a stage of the simulation at a place in a sweep point's results.
    pub fn time(&self, point: usize, place: usize, stage: usize) -> Option<ReplayTime> {
        let (event, window) = self.points[point].replay_source(place);
        self.dates.get(point)?.get(event)?.as_ref()?.at(window, stage)
    }

    pub fn has_events(&self) -> bool {
        self.points.iter().any(|point| !point.events.is_empty())
    }

    pub fn point_label(&self, point: usize) -> String {
        point_label(&self.sweep_keys, &self.points[point].values)
    }
}

/// For each point, the first with the same values of all keys but the `ignored`.
pub fn first_alike(points: &[DesignPoint], ignored: &[usize]) -> Vec<usize> {
    let is_alike = |point: &DesignPoint, other: &DesignPoint| {
        let mut pairs = point.values.iter().zip(&other.values).enumerate();
        !ignored.is_empty() && pairs.all(|(key, (own, other))| ignored.contains(&key) || own == other)
    };
    let first =
        |(place, point)| points[..place].iter().position(|other| is_alike(point, other)).unwrap_or(place);
    points.iter().enumerate().map(first).collect()
}

fn replay_dates(scenario: &Scenario) -> Vec<Vec<Option<ReplayDates>>> {
    let of_event = |instance: &Instance| ReplayDates::of(instance.uncertainty.replay_series.as_ref()?);
    let dates: Vec<Vec<_>> =
        scenario.points.iter().map(|point| point.instances.iter().map(of_event).collect()).collect();
    if dates.iter().flatten().any(Option::is_some) { dates } else { Vec::new() }
}
