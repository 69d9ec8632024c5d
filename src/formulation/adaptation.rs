//! What a problem needs for its samples, supports and breakpoints to follow a series.

use std::sync::Arc;

use crate::error::Result;
use crate::forecast::{Learner, Learning, Prediction};
use crate::policy::BreakpointRule;

#[derive(Debug)]
pub(crate) struct Adaptation {
    /// At the horizon's start.
    pub learner: Learner,
    /// The first decision's.
    pub first: Prediction,
    /// `None` to plan on the samples' mean alone.
    pub breakpoints: Option<BreakpointRule>,
}

impl Adaptation {
    /// For decisions that plan at most `stages`.
    pub fn new(learning: &Arc<Learning>, stages: usize, breakpoints: Option<BreakpointRule>) -> Result<Self> {
        Self::with(Learner::new(learning, stages.max(1)), stages, breakpoints)
    }

    /// The same with a learner that is under way.
    pub fn with(learner: Learner, stages: usize, breakpoints: Option<BreakpointRule>) -> Result<Self> {
        Ok(Self { first: learner.predict(stages.max(1))?, learner, breakpoints })
    }
}
