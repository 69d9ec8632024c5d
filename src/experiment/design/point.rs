//! What is simulated at one sweep point.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::error::{Result, refuse};
use crate::scenario::{Choice, Instance, SweepPoint};
use crate::system::Risk;
use crate::text::counted;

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

pub fn variant_names(sweep_point: &SweepPoint) -> Vec<VariantName> {
    let variants = sweep_point.variants.iter();
    variants
        .map(|variant| VariantName { method: variant.method.info.name.clone(), segments: variant.segments })
        .collect()
}

/// `asked` is --simulations.
pub fn point(
    sweep_point: &SweepPoint,
    asked: Option<usize>,
    warnings: &mut Vec<String>,
) -> Result<DesignPoint> {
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
