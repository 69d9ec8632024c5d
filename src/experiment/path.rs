//! What is saved of a backtest that is one unbroken path, whether or not its trajectory is kept.

use serde::{Deserialize, Serialize};

use crate::scenario::Instance;
use crate::simulate::batch_means::Batches;
use crate::simulate::{Estimate, Simulation};

/// One disturbance, by stage.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ObservedSeries {
    pub values: Vec<f64>,
    /// What was expected just before: the samples' 10% point, the forecast and their 90% point. It is
    /// empty if there were no samples.
    pub bands: Vec<[f64; 3]>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct PathRecord {
    /// The horizon, if the data have none.
    pub period: usize,
    /// By stage.
    pub costs: Vec<f64>,
    /// By disturbance.
    pub series: Vec<ObservedSeries>,
}

impl PathRecord {
    /// `None` for a single stage, which makes no path.
    pub fn of(instance: &Instance, simulation: &Simulation) -> Option<Self> {
        let stages = 0..simulation.stages.len();
        let series = |index: usize| ObservedSeries {
            values: stages.clone().map(|stage| simulation.history.disturbances(stage)[index]).collect(),
            bands: Vec::new(),
        };
        (stages.len() > 1).then(|| Self {
            period: instance.uncertainty.observations.period.max(1),
            costs: simulation.stages.iter().map(|stage| stage.cost).collect(),
            series: (0..instance.system.disturbances.len()).map(series).collect(),
        })
    }

    /// Adds the bands, for a method that plans with them.
    pub fn add_bands(&mut self, instance: &Instance) {
        let at = |stage: usize| self.series.iter().map(move |series| series.values[stage]);
        let trajectory: Vec<f64> = (0..self.costs.len()).flat_map(at).collect();
        // `hindsight` runs even where there are too few samples for a band.
        let bands = instance.forecast_bands(&trajectory).unwrap_or_default();
        for (index, series) in self.series.iter_mut().enumerate() {
            let own = bands.iter().filter_map(|stage| stage.get(index));
            series.bands = own.map(|band| [band.low, band.forecast, band.high]).collect();
            if series.bands.iter().flatten().all(|value| value.is_nan()) {
                series.bands.clear();
            }
        }
    }

    pub fn batches(&self) -> Option<Batches> {
        Batches::new(self.costs.len(), self.period)
    }

    /// `difference`, which is this path's total cost less the other's, with an interval if it is long enough.
    pub fn excess(&self, other: &Self, difference: Estimate) -> Estimate {
        let stages: Vec<f64> = self.costs.iter().zip(&other.costs).map(|(own, other)| own - other).collect();
        Batches::new(stages.len(), self.period)
            .map_or(difference, |batches| batches.widen(difference, &stages))
    }
}
