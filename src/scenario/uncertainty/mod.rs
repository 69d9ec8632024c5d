//! A scenario's disturbances: their supports, training samples and distributions, and the simulated truth.

mod alignment;
mod distributions;
mod horizon;
mod idle_keys;
mod leakage;
mod learning;
mod read;
mod replay;
mod seen;
mod support;
mod time_axis;

use std::sync::Arc;

use self::alignment::ReplayStart;
use self::learning::LearningKeys;
use self::support::{SupportRule, supports};
pub use self::time_axis::HorizonData;
use self::time_axis::TimeAxis;
use crate::data::seen::SeenFormat;
use crate::data::{Laws, Observations, Series, Trajectories};
use crate::error::Result;
use crate::system::Interval;

/// Where the simulated disturbances come from.
#[derive(Debug, Clone)]
pub enum Truth {
    Drawn(Laws),
    Replayed(Trajectories),
}

#[derive(Debug, Clone)]
pub struct Uncertainty {
    /// By disturbance and stage.
    pub supports: Vec<Vec<Interval>>,
    /// All the training data. Without `data.period` they are `samples`, and the period is the horizon.
    /// Phase 0 is always that of the horizon's first stage. With a period and a `replay_start`, that is
    /// the replay's first stage, and the training series starts `replay_start.phase` stages before it.
    pub observations: Observations,
    /// The whole horizons among them. With `data.period`, those that start at phase 0 and do not
    /// overlap, of which there may be none.
    pub samples: Trajectories,
    pub seed: u64,
    /// The training distributions, or the error to give if they are needed.
    pub distributions: Result<Laws>,
    /// The distributions of `simulation.laws`, and else the training distributions.
    pub true_distributions: Result<Laws>,
    pub replay: Option<Trajectories>,
    /// With an infinite horizon, the stages of the shortest recorded replay.
    pub replay_stages: Option<usize>,
    /// Each stage of a training file in the `series` layout, with its time and its inputs.
    pub training_series: Option<Arc<Series>>,
    /// Likewise. Stage t of the replayed trajectory k is its stage `window_starts[k] + t`.
    pub replay_series: Option<Arc<Series>>,
    /// Where the replayed series starts within the training series, if that can be told.
    pub replay_start: Option<ReplayStart>,
    pub time_axis: TimeAxis,
    pub learning_keys: LearningKeys,
    /// How a `--seen` file is read.
    pub seen_format: SeenFormat,
    /// With how many following trajectories each shares rows: 6 for windows of 7 rows, 1 apart.
    pub training_overlap: usize,
    pub replay_overlap: usize,
    support_rules: Vec<SupportRule>,
}

impl Uncertainty {
    pub fn truth(&self) -> Result<Truth> {
        match &self.replay {
            Some(replay) => Ok(Truth::Replayed(replay.clone())),
            None => self.true_distributions.clone().map(Truth::Drawn),
        }
    }

    /// The supports as they would be had only these samples been seen, by disturbance and stage. With
    /// no samples they are the scenario's own.
    pub fn supports_of(&self, samples: &Observations) -> Vec<Vec<Interval>> {
        if samples.is_empty() { self.supports.clone() } else { supports(&self.support_rules, samples) }
    }
}
