//! A set of disturbance trajectories.

use std::sync::Arc;

use crate::error::{Result, refuse};
use crate::system::System;
use crate::{limits, text};

/// Trajectories of equal length. Each lists stage 0's disturbances, then stage 1's, and so on.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Trajectories {
    count: usize,
    stages: usize,
    width: usize,
    /// Shared, since every layout of an instance has the same.
    values: Arc<Vec<f64>>,
}

impl Trajectories {
    /// Trajectories for `system`, a row each.
    ///
    /// # Errors
    /// If a row does not hold one finite number for each stage and disturbance.
    pub fn new<R: AsRef<[f64]>>(system: &System, rows: impl IntoIterator<Item = R>) -> Result<Self> {
        let mut trajectories = Self::empty(system.horizon, system.disturbances.len());
        let length = trajectories.stages * trajectories.width;
        for (index, row) in rows.into_iter().enumerate() {
            let row = row.as_ref();
            if row.len() != length || !row.iter().all(|value| value.is_finite()) {
                let needed = text::counted(length, "finite number");
                refuse!("trajectory {} must have {needed}", index + 1);
            }
            trajectories.push(row);
        }
        Ok(trajectories)
    }

    /// The number of trajectories.
    pub fn len(&self) -> usize {
        self.count
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The trajectories, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        (0..self.count).map(|index| self.row(index))
    }

    pub(crate) fn empty(stages: usize, width: usize) -> Self {
        Self { stages, width, ..Self::default() }
    }

    /// The stages and the disturbances of each.
    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.stages, self.width)
    }

    /// At most so many, by systematic sampling in the order of their sums. That keeps the spread of the total
    /// demand far better than a random choice would.
    pub(crate) fn thinned(self, most: Option<usize>) -> Self {
        let Some(most) = most.filter(|&most| (1..self.count).contains(&most)) else { return self };
        let mut order = Vec::from_iter(self.iter().map(|row| row.iter().sum::<f64>()).zip(0..));
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.select((0..most).map(|place| order[(2 * place + 1) * self.count / (2 * most)].1))
    }

    pub(crate) fn check_size(count: usize, length: usize) -> Result<()> {
        if count.saturating_mul(length.max(1)) > limits::TRAJECTORY_VALUES {
            let limit = limits::TRAJECTORY_VALUES;
            refuse!("{count} trajectories of {length} numbers pass the limit of {limit} numbers");
        }
        Ok(())
    }

    pub(crate) fn check_shape(&self, system: &System) -> Result<()> {
        if (self.stages, self.width) != (system.horizon, system.disturbances.len()) {
            refuse!("the trajectories are for a system with other stages or disturbances");
        }
        Ok(())
    }

    pub(crate) fn push(&mut self, row: &[f64]) {
        debug_assert_eq!(row.len(), self.stages * self.width);
        Arc::make_mut(&mut self.values).extend_from_slice(row);
        self.count += 1;
    }

    pub(crate) fn row(&self, index: usize) -> &[f64] {
        let length = self.stages * self.width;
        &self.values[index * length..][..length]
    }

    pub(crate) fn at(&self, index: usize, stage: usize) -> &[f64] {
        &self.row(index)[stage * self.width..][..self.width]
    }

    /// Every trajectory's value of one disturbance at one stage.
    pub(crate) fn column(&self, stage: usize, disturbance: usize) -> impl Iterator<Item = f64> {
        (0..self.count).map(move |index| self.at(index, stage)[disturbance])
    }

    pub(crate) fn sorted_column(&self, stage: usize, disturbance: usize) -> Vec<f64> {
        let mut values: Vec<f64> = self.column(stage, disturbance).collect();
        values.sort_by(f64::total_cmp);
        values
    }

    pub(crate) fn mean(&self, stage: usize, disturbance: usize) -> f64 {
        self.column(stage, disturbance).sum::<f64>() / self.count as f64
    }

    pub(crate) fn select(&self, indices: impl IntoIterator<Item = usize>) -> Self {
        let mut selection = Self::empty(self.stages, self.width);
        for index in indices {
            selection.push(self.row(index));
        }
        selection
    }
}

/// A quantile of sorted values, interpolated linearly as NumPy's is. NaN if there are none.
pub(crate) fn quantile(sorted: &[f64], level: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else {
        return f64::NAN;
    };
    let position = level * last as f64;
    let below = position.floor() as usize;
    let above = (below + 1).min(last);
    sorted[below] + (position - below as f64) * (sorted[above] - sorted[below])
}
