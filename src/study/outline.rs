//! All that is needed to list a study's units and to report on them, without the scenario.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::error::{Result, refuse};
use crate::limits;
use crate::scenario::{Case, Method, Scenario, Setting, point_label};
use crate::text::counted;

/// Simulations in a unit. Which of several equally good controls a simulation gets depends on the
/// others in its unit, so this is part of what makes results repeatable.
pub const BLOCK: usize = 16_384;
const DEFAULT_SIMULATIONS: usize = 100;

/// The replayed trajectories of one event.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ReplayShare {
    pub recorded: usize,
    /// The first of them, as many as --simulations leaves.
    pub used: usize,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Point {
    pub values: Vec<Value>,
    pub horizon: usize,
    /// Names and probabilities. A scenario without events has none.
    pub events: Vec<(String, f64)>,
    pub variants: Vec<(Method, usize)>,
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
    /// For each event, what was worked out from the scenario: the supports and the radius.
    pub derived: Vec<Value>,
}

impl Point {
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
pub struct Outline {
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
    pub points: Vec<Point>,
}

/// One method, segment count, sweep point and training set, on one block of simulations.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Unit {
    pub point: usize,
    pub variant: usize,
    pub set: usize,
    pub block: usize,
}

impl Unit {
    pub fn name(&self) -> String {
        format!("{}-{}-{}-{}", self.point, self.variant, self.set, self.block)
    }
}

/// Such as "dr, 4 segments".
pub fn variant_label(method: Method, segments: usize) -> String {
    if method.has_breakpoints() {
        format!("{method}, {}", counted(segments, "segment"))
    } else {
        method.to_string()
    }
}

impl Outline {
    /// `simulations` is the count from the command line, which also cuts a replay short.
    pub fn new(
        scenario: &Scenario,
        command: String,
        simulations: Option<usize>,
        mut warnings: Vec<String>,
    ) -> Result<Self> {
        let names = |case: &Case| -> [Vec<String>; 3] {
            let system = &case.system;
            let (disturbances, controls) =
                (system.disturbance_names().map(Into::into), system.control_names().map(Into::into));
            [disturbances.collect(), controls.collect(), system.state_names().map(Into::into).collect()]
        };
        let first = &scenario.settings[0];
        let differs = |setting: &Setting| {
            names(&setting.cases[0]) != names(&first.cases[0]) || setting.has_events() != first.has_events()
        };
        if scenario.settings.iter().any(differs) {
            refuse!(
                "sweep: every point must have the same states, controls and disturbances, which are the results' columns"
            );
        }
        let points = scenario
            .settings
            .iter()
            .map(|setting| point(setting, simulations, &mut warnings))
            .collect::<Result<Vec<_>>>()?;
        warnings.dedup();
        let [disturbances, controls, states] = names(&first.cases[0]);
        let outline = Self {
            build: super::identity::BUILD.clone(),
            name: scenario.name.clone(),
            command,
            scenario: scenario.document.to_json(),
            scenario_text: toml::to_string(&scenario.document.to_toml()).unwrap_or_default(),
            warnings,
            sweep_keys: scenario.sweep_keys.clone(),
            disturbances,
            controls,
            states,
            points,
        };
        outline.check_size().map(|()| outline)
    }

    /// Enough to name the units of a study that simulates nothing.
    pub fn without_simulations(scenario: &Scenario) -> Self {
        let point = |setting: &Setting| Point {
            values: setting.values.clone(),
            variants: setting.variants.iter().map(|variant| (variant.method, variant.segments)).collect(),
            ..Point::default()
        };
        Self {
            sweep_keys: scenario.sweep_keys.clone(),
            points: scenario.settings.iter().map(point).collect(),
            ..Self::default()
        }
    }

    fn check_size(&self) -> Result<()> {
        let (mut simulations, mut kept) = (0_usize, 0_usize);
        for point in &self.points {
            simulations += point.variants.len() * (1 + point.training_sets) * point.simulations;
            kept = kept.saturating_add(
                (point.variants.len() * point.kept * point.horizon).saturating_mul(self.row_length()),
            );
            if point.simulations.min(BLOCK) * point.horizon * self.row_length() > limits::KEPT_VALUES {
                refuse!(
                    "simulation.count: one block of simulations passes the limit of {} numbers",
                    limits::KEPT_VALUES
                );
            }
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

    pub fn has_events(&self) -> bool {
        self.points.iter().any(|point| !point.events.is_empty())
    }

    pub fn units(&self) -> Vec<Unit> {
        let mut units = Vec::new();
        for (index, point) in self.points.iter().enumerate() {
            for variant in 0..point.variants.len() {
                for set in 0..=point.training_sets {
                    let blocks = 0..point.simulations.div_ceil(BLOCK);
                    units.extend(blocks.map(|block| Unit { point: index, variant, set, block }));
                }
            }
        }
        units
    }

    pub fn point_label(&self, point: usize) -> String {
        point_label(&self.sweep_keys, &self.points[point].values)
    }

    /// What a unit is a block of, for messages.
    pub fn label(&self, unit: Unit) -> String {
        let (method, segments) = self.points[unit.point].variants[unit.variant];
        let set = if unit.set > 0 { format!("training set {}", unit.set) } else { String::new() };
        let parts = [variant_label(method, segments), self.point_label(unit.point), set];
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
    }
}

fn point(setting: &Setting, asked: Option<usize>, warnings: &mut Vec<String>) -> Result<Point> {
    let by_event: Option<Vec<usize>> =
        setting.cases.iter().map(|case| case.world.replay.as_ref().map(|replay| replay.len())).collect();
    let recorded: Option<usize> = by_event.as_ref().map(|counts| counts.iter().sum());
    let simulations = match recorded {
        None => setting.count.unwrap_or(DEFAULT_SIMULATIONS),
        Some(0) => refuse!("simulation.data: no whole trajectory is left to replay"),
        Some(recorded) => {
            let used = asked.map_or(recorded, |asked| asked.min(recorded));
            if setting.count.is_some_and(|count| count != recorded) {
                warnings.push(format!(
                    "replaying {used} of the {} in `simulation.data`; only --simulations takes fewer",
                    counted(recorded, "trajectory")
                ));
            }
            used
        }
    };
    let derive = |case: &Case| {
        let support = |each: &crate::system::Disturbance| {
            let (min, max): (Vec<f64>, Vec<f64>) =
                each.support.iter().map(|support| (support.min, support.max)).unzip();
            (each.name.clone(), json!({ "min": min, "max": max }))
        };
        let radius = case
            .own_radius()
            .ok()
            .map(|radius| if radius.is_finite() { json!(radius) } else { json!("inf") });
        let supports: serde_json::Map<_, _> = case.system.disturbances.iter().map(support).collect();
        json!({ "event": case.event, "samples": case.world.samples.len(), "radius": radius, "support": supports })
    };
    Ok(Point {
        values: setting.values.clone(),
        horizon: setting.cases[0].system.horizon,
        events: setting
            .cases
            .iter()
            .filter_map(|case| Some((case.event.clone()?, case.probability)))
            .collect(),
        variants: setting.variants.iter().map(|variant| (variant.method, variant.segments)).collect(),
        simulations,
        replayed: recorded.is_some(),
        replay_shares: replay_shares(&by_event.unwrap_or_default(), simulations),
        overlap: setting.cases.iter().map(|case| case.world.replay_overlap).max().unwrap_or(0),
        seed: setting.seed,
        kept: setting.keep_trajectories.min(simulations),
        training_sets: setting.training_sets,
        memory: setting.cases.iter().filter_map(|case| case.options.memory).min(),
        derived: setting.cases.iter().map(derive).collect(),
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
