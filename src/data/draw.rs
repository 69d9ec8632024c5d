//! Seeded draws. Each trajectory has its own stream, so it does not depend on how many are drawn.

use std::ops::Range;
use std::sync::Arc;

use rand::distr::Open01;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use statrs::distribution::{ContinuousCDF, Normal};

use super::{Law, Trajectories, Truncated};
use crate::error::Result;
use crate::system::System;

/// What random numbers are for. One seed gives unrelated numbers for each purpose, so that
/// training data never equal the trajectories that judge them.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Purpose {
    Simulation,
    Training { event: usize, set: usize },
    Event,
    Distance,
    Search,
    Learning,
    Resampling,
}

/// A named generator, since results must not change with the version of `rand`.
pub(crate) struct Stream(ChaCha8Rng);

impl Stream {
    pub fn new(seed: u64, purpose: Purpose, index: usize) -> Self {
        let (tag, event, set) = match purpose {
            Purpose::Simulation => (0, 0, 0),
            Purpose::Training { event, set } => (1, event, set),
            Purpose::Event => (2, 0, 0),
            Purpose::Distance => (3, 0, 0),
            Purpose::Search => (4, 0, 0),
            Purpose::Learning => (5, 0, 0),
            Purpose::Resampling => (6, 0, 0),
        };
        let mut key = [0; 32];
        for (bytes, word) in key.chunks_mut(8).zip([seed, tag, event as u64, set as u64]) {
            bytes.copy_from_slice(&word.to_le_bytes());
        }
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(index as u64);
        Self(generator)
    }

    /// A uniform number strictly between 0 and 1.
    pub fn uniform(&mut self) -> f64 {
        self.0.sample(Open01)
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub fn below(&mut self, count: usize) -> usize {
        ((self.uniform() * count as f64) as usize).min(count - 1)
    }

    /// The numbers below `count`, in random order.
    pub fn permutation(&mut self, count: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..count).collect();
        for last in (1..count).rev() {
            order.swap(last, self.below(last + 1));
        }
        order
    }
}

/// One disturbance's distributions.
pub(crate) struct StageDistributions {
    pub stages: Vec<Truncated>,
    /// Of neighbouring stages' normal scores, strictly between -1 and 1.
    pub correlation: f64,
}

/// A distribution for each disturbance at each stage. Disturbances are independent of each other, and so are
/// stages, unless a scenario gives a distribution a `correlation`.
#[derive(Debug, Clone, PartialEq)]
pub struct Laws {
    pub(crate) stages: usize,
    width: usize,
    slots: Arc<[Truncated]>,
    /// By disturbance.
    correlations: Vec<f64>,
}

impl Laws {
    /// The distributions that `distribution(stage, disturbance)` gives, each truncated to its support.
    ///
    /// # Errors
    /// If a distribution's numbers are out of range, or it has no probability on the support.
    pub fn new(system: &System, distribution: impl Fn(usize, usize) -> Law) -> Result<Self> {
        let truncate = |(stage, index): (usize, usize)| {
            let name = &system.disturbances[index].name;
            Truncated::new(&distribution(stage, index), system.support(stage, index))
                .map_err(|error| error.within(format!("`{name}` at stage {}", stage + 1)))
        };
        Ok(Self {
            stages: system.horizon,
            width: system.disturbances.len(),
            slots: system.slots().map(truncate).collect::<Result<_>>()?,
            correlations: vec![0.0; system.disturbances.len()],
        })
    }

    /// The trajectories with the given numbers, from 0: those that `drlcp run` simulates at `seed`.
    ///
    /// # Errors
    /// If they would hold more than 50 million numbers.
    pub fn draw(&self, seed: u64, numbers: Range<usize>) -> Result<Trajectories> {
        Trajectories::check_size(numbers.len(), self.slots.len())?;
        Ok(self.draw_for(seed, Purpose::Simulation, numbers))
    }

    pub(crate) fn from_columns(stages: usize, columns: &[StageDistributions]) -> Self {
        let slots = (0..stages)
            .flat_map(|stage| columns.iter().map(move |distributions| &distributions.stages[stage]));
        let correlations = columns.iter().map(|distributions| distributions.correlation).collect();
        Self { stages, width: columns.len(), slots: slots.cloned().collect(), correlations }
    }

    /// Whether a stage's disturbances say nothing about the next stage's.
    pub fn is_independent(&self) -> bool {
        self.correlations.iter().all(|&correlation| correlation == 0.0)
    }

    pub(crate) fn at(&self, stage: usize, disturbance: usize) -> &Truncated {
        &self.slots[stage * self.width + disturbance]
    }

    pub(crate) fn draw_for(
        &self,
        seed: u64,
        purpose: Purpose,
        numbers: impl IntoIterator<Item = usize>,
    ) -> Trajectories {
        let mut trajectories = Trajectories::empty(self.stages, self.width);
        let mut row = Vec::new();
        for number in numbers {
            let mut stream = Stream::new(seed, purpose, number);
            row.clear();
            let mut scores = vec![None; self.width];
            for (slot, distribution) in self.slots.iter().enumerate() {
                let (correlation, score) =
                    (self.correlations[slot % self.width], &mut scores[slot % self.width]);
                let level = if correlation == 0.0 {
                    stream.uniform()
                } else {
                    let score = score.insert(next_score(*score, correlation, stream.normal()));
                    Normal::standard().cdf(*score).clamp(f64::MIN_POSITIVE, 1.0_f64.next_down())
                };
                row.push(distribution.quantile(level));
            }
            trajectories.push(&row);
        }
        trajectories
    }

    /// A fixed Latin hypercube: it stands for the distributions with less noise than independent draws.
    pub(crate) fn stratified(&self, count: usize, stages: Range<usize>) -> Trajectories {
        let slots = stages.start * self.width..stages.end * self.width;
        let mut orders: Vec<Vec<usize>> =
            (slots.clone()).map(|slot| Stream::new(0, Purpose::Distance, slot).permutation(count)).collect();
        for (disturbance, &correlation) in self.correlations.iter().enumerate() {
            if correlation != 0.0 {
                correlate(orders.iter_mut().skip(disturbance).step_by(self.width), count, correlation);
            }
        }
        let mut trajectories = Trajectories::empty(stages.len(), self.width);
        for index in 0..count {
            let row: Vec<f64> = (self.slots[slots.clone()].iter().zip(&orders))
                .map(|(distribution, order)| {
                    distribution.quantile((order[index] as f64 + 0.5) / count as f64)
                })
                .collect();
            trajectories.push(&row);
        }
        trajectories
    }
}

/// The stationary AR(1) process z' = ρ z + √(1 − ρ²) ε, whose every term is standard normal.
fn next_score(previous: Option<f64>, correlation: f64, innovation: f64) -> f64 {
    previous.map_or(innovation, |score| correlation * score + (1.0 - correlation.powi(2)).sqrt() * innovation)
}

/// Gives each stage's strata the ranks of correlated scores, so that each stratum is still used once
/// (Iman and Conover, 1982).
fn correlate<'a>(orders: impl Iterator<Item = &'a mut Vec<usize>>, count: usize, correlation: f64) {
    let mut previous = vec![None; count];
    for order in orders {
        let innovation =
            |stratum: usize| Normal::standard().inverse_cdf((stratum as f64 + 0.5) / count as f64);
        let scores: Vec<f64> = (previous.iter_mut().zip(&*order))
            .map(|(score, &stratum)| *score.insert(next_score(*score, correlation, innovation(stratum))))
            .collect();
        let mut rising: Vec<usize> = (0..count).collect();
        rising.sort_by(|&first, &second| scores[first].total_cmp(&scores[second]));
        for (rank, index) in rising.into_iter().enumerate() {
            order[index] = rank;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::Interval;

    /// Two disturbances, uniform on 0 to 1, of which the first is correlated.
    fn uniform_distributions(correlation: f64) -> Laws {
        let distribution = Truncated::new(&Law::uniform(), Interval { min: 0.0, max: 1.0 }).unwrap();
        let column = |correlation| StageDistributions { stages: vec![distribution.clone(); 4], correlation };
        Laws::from_columns(4, &[column(correlation), column(0.0)])
    }

    /// Uniform variables whose normal scores have the correlation r have the correlation
    /// (6/π) asin(r/2), and scores k stages apart have r = ρ^k.
    #[test]
    fn correlated_draws_keep_each_stages_distribution_and_have_the_copulas_correlation() {
        let count = 40_000;
        for correlation in [0.8, -0.5] {
            let distributions = uniform_distributions(correlation);
            assert!(!distributions.is_independent());
            for draws in [distributions.draw(1, 0..count).unwrap(), distributions.stratified(count, 1..4)] {
                let moment = |first: usize, second: usize| {
                    let products = draws.iter().map(|row| (row[first] - 0.5) * (row[second] - 0.5));
                    12.0 * products.sum::<f64>() / count as f64
                };
                // Four standard errors are at most 4 / √count = 0.02.
                for lag in 0..3 {
                    let expected = 6.0 / std::f64::consts::PI * (correlation.powi(lag as i32) / 2.0).asin();
                    assert!((moment(0, 2 * lag) - expected).abs() < 0.02, "lag {lag}");
                    assert!((moment(2 * lag, 2 * lag) - 1.0).abs() < 0.02);
                    assert!((draws.mean(lag, 0) - 0.5).abs() < 0.006);
                }
                assert!(moment(1, 3).abs() < 0.02 && moment(0, 1).abs() < 0.02);
            }
        }
    }

    #[test]
    fn a_correlated_hypercube_uses_each_stratum_once() {
        assert_eq!(
            uniform_distributions(0.9).stratified(4, 0..4).sorted_column(3, 0),
            [0.125, 0.375, 0.625, 0.875]
        );
    }

    #[test]
    fn independent_draws_take_one_uniform_number_a_value() {
        let (distributions, mut stream) =
            (uniform_distributions(0.0), Stream::new(7, Purpose::Simulation, 3));
        assert!(distributions.is_independent());
        assert_eq!(distributions.draw(7, 3..4).unwrap().row(0), [(); 8].map(|()| stream.uniform()));
    }
}
