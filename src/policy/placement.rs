//! Where breakpoints stand, given any support and samples.

use super::lifting::{equal_points, quantile_points};
use crate::system::Interval;

#[derive(Debug, Clone, Default)]
pub(crate) struct BreakpointRule {
    pub segments: usize,
    /// Whether segments hold equal shares of the samples, and not of the support.
    pub quantiles: bool,
    pub off_samples: bool,
    /// For each disturbance that has them: each breakpoint at each stage.
    pub given: Vec<Option<Vec<Vec<f64>>>>,
}

impl BreakpointRule {
    /// No breakpoints, as for affine rules.
    pub fn none() -> Self {
        Self { segments: 1, ..Self::default() }
    }

    pub fn points(&self, stage: usize, disturbance: usize, support: Interval, sorted: &[f64]) -> Vec<f64> {
        match self.given.get(disturbance) {
            Some(Some(points)) => points.iter().map(|point| point[stage]).collect(),
            _ if self.quantiles => quantile_points(sorted, self.segments, self.off_samples),
            _ => equal_points(support, self.segments),
        }
    }
}
