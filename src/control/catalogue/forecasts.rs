//! The samples that a decision plans on.

use super::recourse::Samples;
use crate::forecast::PooledForecast;
use crate::system::System;

/// A mean this many standard errors from the forecast is taken for chance.
const CHANCE: f64 = 2.0;

/// That of one disturbance.
pub struct Forecast {
    pub pooled: PooledForecast,
    pub is_shared: bool,
    /// Whether it multiplies something in a cost.
    pub is_price: bool,
}

pub struct Forecasts {
    pub by_disturbance: Vec<Forecast>,
    /// Whether the mean path stands for all samples.
    pub is_nominal: bool,
}

impl Forecast {
    pub fn mean(&self, item: usize, lead: usize) -> f64 {
        self.pooled.mean(if self.is_shared { 0 } else { item }, lead)
    }

    /// A plan buys in whichever stage has the lowest mean price, so the means must not differ by chance.
    fn paths(&self, item: usize, stages: usize) -> Vec<f64> {
        let mut paths = self.pooled.samples(if self.is_shared { 0 } else { item }, stages);
        let count = (paths.len() / stages) as f64;
        for lead in (0..stages).filter(|_| self.is_price) {
            let values = || paths[lead..].iter().step_by(stages);
            let mean = values().sum::<f64>() / count;
            let variance = values().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
            let excess = mean - self.mean(item, lead);
            let chance = excess * (CHANCE * CHANCE * variance / count / (excess * excess)).min(1.0);
            paths[lead..].iter_mut().step_by(stages).for_each(|value| *value -= chance);
        }
        paths
    }
}

impl Forecasts {
    /// An item's paths of some `disturbances`, stage by stage from `first`, within their supports in `system`.
    pub fn samples(
        &self,
        item: usize,
        disturbances: &[usize],
        system: &System,
        first: usize,
        stages: usize,
    ) -> Samples {
        let paths = |&place: &usize| self.by_disturbance[place].paths(item, stages);
        let all: Vec<Vec<f64>> = disturbances.iter().filter(|_| stages > 0).map(paths).collect();
        let (count, length) =
            (all.iter().map(|own| own.len() / stages).max().unwrap_or(0), stages * all.len());
        let mut values = vec![0.0; count * length];
        for (index, own) in all.iter().enumerate() {
            for lead in 0..stages {
                let (support, drawn) =
                    (system.support(first + lead, index), own[lead..].iter().step_by(stages));
                for (value, drawn) in
                    values[lead * all.len() + index..].iter_mut().step_by(length).zip(drawn.cycle())
                {
                    *value = drawn.min(support.max).max(support.min);
                }
            }
        }
        let samples = Samples { length, values };
        if self.is_nominal { Samples { length, values: samples.means() } } else { samples }
    }
}
