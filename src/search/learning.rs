//! Decisions whose samples follow each history, so that no two share a program.

use std::sync::Arc;

use super::batch::map_in_order;
use super::decider::{Action, Decider};
use crate::error::Result;
use crate::forecast::Learner;
use crate::program::Problem;
use crate::solver::Effort;
use crate::system::History;

/// Each history's action once `revealed` stages have been seen. It has a learner and a last action too.
pub fn decide_each(
    problem: &Arc<Problem>,
    revealed: usize,
    histories: &[History],
    learners: &mut [Learner],
    latest: &[Action],
    effort: &Effort,
) -> Result<Vec<Action>> {
    let decide = |(index, learner): (usize, &mut Learner)| {
        learner.follow(&histories[index], revealed);
        let (window, decision) = problem.learnt_decision(revealed, learner)?;
        // A warm start could pick another of two equally good controls than `step` does, which has none.
        let fallback = if problem.options.time_limit.is_some() { &latest[index..=index] } else { &[] };
        Decider::new(problem, true, effort).solve(&window, decision, &histories[index..=index], fallback)
    };
    Ok(map_in_order(learners.iter_mut().enumerate().collect::<Vec<_>>(), decide)?.concat())
}
