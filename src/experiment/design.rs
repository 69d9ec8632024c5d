//! All that is needed to list a study's units and to report on them, without the scenario.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::dates::{ReplayDates, ReplayTime};
use super::measured::{self, MeasureColumn};
use crate::control::{MethodInfo, MethodKind};
use crate::error::{Result, refuse};
use crate::limits;
use crate::scenario::{Choice, Instance, Scenario, SweepPoint, point_label};
use crate::system::Risk;
use crate::text::counted;

/// Simulations in a unit. Which of several equally good controls a simulation gets depends on the
/// others in its unit, so this is part of what makes results repeatable.
pub const BATCH_SIZE: usize = 16_384;
const DEFAULT_SIMULATIONS: usize = 100;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(into = "(String, f64)")]
pub struct EventWeight {
    pub name: String,
    pub probability: f64,
}

/// A method with a count of segments.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(into = "(String, usize)")]
pub struct VariantName {
    pub method: String,
    pub segments: usize,
}

// `run.json` has both as pairs.
impl From<EventWeight> for (String, f64) {
    fn from(event: EventWeight) -> Self {
        (event.name, event.probability)
    }
}

impl From<VariantName> for (String, usize) {
    fn from(variant: VariantName) -> Self {
        (variant.method, variant.segments)
    }
}

/// The replayed trajectories of one event.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ReplayShare {
    pub recorded: usize,
    /// The first of them, as many as --simulations leaves.
    pub used: usize,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DesignPoint {
    pub values: Vec<Value>,
    pub horizon: usize,
    /// A scenario without events has none.
    pub events: Vec<EventWeight>,
    pub variants: Vec<VariantName>,
    pub simulations: usize,
    pub replayed: bool,
    /// By event. Format 1 did not record these.
    pub replay_shares: Vec<ReplayShare>,
    /// With how many of the following replayed trajectories each shares rows.
    pub overlap: usize,
    pub seed: u64,
    pub kept: usize,
    pub training_sets: usize,
    pub memory: Option<usize>,
    /// For each event: the window's keys, if any is used, and the guarantees that it gives up.
    #[serde(default)]
    pub windows: Vec<serde_json::Map<String, Value>>,
    #[serde(default)]
    pub caveats: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub risk: Option<Risk>,
    /// For each event, what was computed from the scenario: the supports and the radius.
    pub derived: Vec<Value>,
    /// For each event, what `auto` chose.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub auto: Vec<Choice>,
}

impl DesignPoint {
    /// Whether all that is simulated is one recorded path.
    pub fn is_one_path(&self) -> bool {
        self.replayed && self.simulations == 1
    }

    /// The event of the replayed trajectory at a place in the results, and its place in that event.
    pub fn replay_source(&self, mut place: usize) -> (usize, usize) {
        for (event, share) in self.replay_shares.iter().enumerate() {
            if place < share.used {
                return (event, place);
            }
            place -= share.used;
        }
        (0, place)
    }

    /// The number, from 1, of the simulation at a place in the results. A replayed trajectory keeps
    /// its number when --simulations leaves others out.
    pub fn simulation_number(&self, place: usize) -> usize {
        let (event, place) = self.replay_source(place);
        1 + place + self.replay_shares[..event].iter().map(|share| share.recorded).sum::<usize>()
    }
}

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

/// One method, segment count, sweep point and training set, on one batch of simulations.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct WorkUnit {
    pub point: usize,
    pub variant: usize,
    pub set: usize,
    pub batch: usize,
}

impl WorkUnit {
    pub fn name(&self) -> String {
        format!("{}-{}-{}-{}", self.point, self.variant, self.set, self.batch)
    }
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
            build: super::identity::BUILD.clone(),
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

    /// The units that have to be worked.
    pub fn units(&self) -> Vec<WorkUnit> {
        self.reported_units().into_iter().filter(|&unit| self.original(unit) == unit).collect()
    }

    /// The unit whose work stands for this one's. A sweep of a rule's parameters solves nothing twice.
    pub fn original(&self, unit: WorkUnit) -> WorkUnit {
        match self.first_alike.get(unit.point) {
            Some(&point) if point != unit.point && self.method(unit).kind != MethodKind::Rule => {
                WorkUnit { point, ..unit }
            }
            _ => unit,
        }
    }

    pub fn reported_units(&self) -> Vec<WorkUnit> {
        let mut units = Vec::new();
        for (index, point) in self.points.iter().enumerate() {
            for variant in 0..point.variants.len() {
                for set in 0..=point.training_sets {
                    let batches = 0..point.simulations.div_ceil(BATCH_SIZE);
                    units.extend(batches.map(|batch| WorkUnit { point: index, variant, set, batch }));
                }
            }
        }
        units
    }

    pub fn point_label(&self, point: usize) -> String {
        point_label(&self.sweep_keys, &self.points[point].values)
    }

    pub fn variant(&self, unit: WorkUnit) -> &VariantName {
        &self.points[unit.point].variants[unit.variant]
    }

    /// A method that only another build has is known by its name alone.
    pub fn method(&self, unit: WorkUnit) -> MethodInfo {
        let name = &self.variant(unit).method;
        let known = self.methods.iter().find(|method| method.name == *name).cloned();
        known.unwrap_or_else(|| MethodInfo { name: name.clone(), ..MethodInfo::default() })
    }

    /// Such as "dr, 4 segments".
    pub fn variant_label(&self, unit: WorkUnit) -> String {
        self.method(unit).label(self.variant(unit).segments)
    }

    /// `label`, and then a unit's sweep point if there is a sweep.
    pub fn with_point(&self, label: String, unit: WorkUnit) -> String {
        match self.point_label(unit.point) {
            point if point.is_empty() => label,
            point => format!("{label}, {point}"),
        }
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

fn variant_names(sweep_point: &SweepPoint) -> Vec<VariantName> {
    let variants = sweep_point.variants.iter();
    variants
        .map(|variant| VariantName { method: variant.method.info.name.clone(), segments: variant.segments })
        .collect()
}

fn point(sweep_point: &SweepPoint, asked: Option<usize>, warnings: &mut Vec<String>) -> Result<DesignPoint> {
    let by_event: Option<Vec<usize>> = sweep_point
        .instances
        .iter()
        .map(|instance| instance.uncertainty.replay.as_ref().map(|replay| replay.len()))
        .collect();
    let recorded: Option<usize> = by_event.as_ref().map(|counts| counts.iter().sum());
    let simulations = match recorded {
        None => sweep_point.count.unwrap_or(DEFAULT_SIMULATIONS),
        Some(0) => refuse!("simulation.data: no whole trajectory is left to replay"),
        Some(recorded) => {
            let used = asked.map_or(recorded, |asked| asked.min(recorded));
            if sweep_point.count.is_some_and(|count| count != recorded) {
                warnings.push(format!(
                    "replaying {used} of the {} in `simulation.data`; only --simulations takes fewer",
                    counted(recorded, "trajectory")
                ));
            }
            used
        }
    };
    let derive = |instance: &Instance| {
        let support = |each: &crate::system::Disturbance| {
            let (min, max): (Vec<f64>, Vec<f64>) =
                each.support.iter().map(|support| (support.min, support.max)).unzip();
            (each.name.clone(), json!({ "min": min, "max": max }))
        };
        let radius = instance
            .own_radius()
            .ok()
            .map(|radius| if radius.is_finite() { json!(radius) } else { json!("inf") });
        let supports: serde_json::Map<_, _> = instance.system.disturbances.iter().map(support).collect();
        json!({ "event": instance.event, "samples": instance.first_samples(), "radius": radius, "support": supports })
    };
    Ok(DesignPoint {
        values: sweep_point.values.clone(),
        horizon: sweep_point.instances[0].system.horizon,
        events: sweep_point
            .instances
            .iter()
            .filter_map(|instance| {
                Some(EventWeight { name: instance.event.clone()?, probability: instance.probability })
            })
            .collect(),
        variants: variant_names(sweep_point),
        simulations,
        replayed: recorded.is_some(),
        replay_shares: replay_shares(&by_event.unwrap_or_default(), simulations),
        overlap: sweep_point
            .instances
            .iter()
            .map(|instance| instance.uncertainty.replay_overlap)
            .max()
            .unwrap_or(0),
        seed: sweep_point.seed,
        kept: sweep_point.keep_trajectories.min(simulations),
        training_sets: sweep_point.training_sets,
        memory: sweep_point.instances.iter().filter_map(|instance| instance.options.memory).min(),
        windows: sweep_point.instances.iter().map(|instance| instance.options.window_keys()).collect(),
        caveats: sweep_point.caveats(),
        risk: sweep_point.instances[0].system.risk,
        derived: sweep_point.instances.iter().map(derive).collect(),
        auto: Vec::new(),
    })
}

/// Takes one trajectory from each event, and the rest of `total` in proportion to what they have left.
fn replay_shares(recorded: &[usize], total: usize) -> Vec<ReplayShare> {
    let mut rest = total;
    let first = |&recorded: &usize| {
        let used = recorded.min(1).min(rest);
        rest -= used;
        ReplayShare { recorded, used }
    };
    let mut shares: Vec<ReplayShare> = recorded.iter().map(first).collect();
    let mut left: usize = shares.iter().map(|share| share.recorded - share.used).sum();
    for share in &mut shares {
        let own = share.recorded - share.used;
        let more = (rest * own + left / 2) / left.max(1);
        (share.used, rest, left) = (share.used + more, rest - more, left - own);
    }
    shares
}
