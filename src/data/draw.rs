//! Seeded draws. Each trajectory has its own stream, so it does not depend on how many are drawn.

use std::ops::Range;

use rand::distr::Open01;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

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

/// An independent law for each disturbance at each stage.
#[derive(Debug, Clone, PartialEq)]
pub struct Laws {
    stages: usize,
    width: usize,
    slots: Vec<Truncated>,
}

impl Laws {
    /// The laws that `law(stage, disturbance)` gives, each truncated to its support.
    ///
    /// # Errors
    /// If a law's numbers are out of range, or it has no probability on the support.
    pub fn new(system: &System, law: impl Fn(usize, usize) -> Law) -> Result<Self> {
        let truncate = |(stage, index): (usize, usize)| {
            let name = &system.disturbances[index].name;
            Truncated::new(&law(stage, index), system.support(stage, index))
                .map_err(|error| error.within(format!("`{name}` at stage {}", stage + 1)))
        };
        Ok(Self {
            stages: system.horizon,
            width: system.disturbances.len(),
            slots: system.slots().map(truncate).collect::<Result<_>>()?,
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

    pub(crate) fn from_columns(stages: usize, columns: &[Vec<Truncated>]) -> Self {
        let slots = (0..stages).flat_map(|stage| columns.iter().map(move |laws| &laws[stage]));
        Self { stages, width: columns.len(), slots: slots.cloned().collect() }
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
            row.extend(self.slots.iter().map(|law| law.quantile(stream.uniform())));
            trajectories.push(&row);
        }
        trajectories
    }

    /// A fixed Latin hypercube: it stands for the laws with less noise than independent draws.
    pub(crate) fn stratified(&self, count: usize, stages: Range<usize>) -> Trajectories {
        let slots = stages.start * self.width..stages.end * self.width;
        let orders: Vec<Vec<usize>> =
            (slots.clone()).map(|slot| Stream::new(0, Purpose::Distance, slot).permutation(count)).collect();
        let mut trajectories = Trajectories::empty(stages.len(), self.width);
        for index in 0..count {
            let row: Vec<f64> = (self.slots[slots.clone()].iter().zip(&orders))
                .map(|(law, order)| law.quantile((order[index] as f64 + 0.5) / count as f64))
                .collect();
            trajectories.push(&row);
        }
        trajectories
    }
}
