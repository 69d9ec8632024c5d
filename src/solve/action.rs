//! What is decided for one history.

use std::sync::Arc;

use super::batch::AffineSolution;
use super::outcome::Solution;
use super::status::Status;
use crate::error::{Error, Result};
use crate::formulation::{Applied, Layout, Problem, Program};

/// One history's decision, with the policy behind it, which many histories may share.
#[derive(Debug, Clone)]
pub struct Action {
    /// With the plant's stages.
    pub controls: Vec<Applied>,
    pub status: Status,
    pub(super) layout: Arc<Layout>,
    pub(super) solution: Arc<AffineSolution>,
    pub(super) coordinates: Vec<f64>,
}

impl Action {
    pub fn first(problem: &Problem, program: &Program, solution: &Solution) -> Self {
        Self {
            controls: program.layout.controls(&problem.system, &solution.values),
            status: solution.status,
            layout: Arc::clone(&program.layout),
            solution: AffineSolution::fixed(&solution.values[..program.layout.length]),
            coordinates: Vec::new(),
        }
    }

    /// What its policy does in a later decision's `layout`, once these disturbances are `seen`.
    pub(super) fn continuation(&self, layout: &Layout, seen: &[f64]) -> Vec<f64> {
        layout.continuation(&self.layout, &self.solution.at(&self.coordinates, self.layout.length), seen)
    }
}

/// The last policy's values, if it has the controls that are due.
pub(super) fn fallback(values: &[f64], immediate: usize) -> Result<Arc<AffineSolution>> {
    if values.len() < immediate || values[..immediate].iter().any(|value| value.is_nan()) {
        return Err(Error::OutOfTime(
            "time ran out with no policy to fall back on; raise `solver.time_limit`".into(),
        ));
    }
    Ok(AffineSolution::fixed(values))
}
