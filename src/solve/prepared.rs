//! The programs that later decisions may meet again, with what has been proven about them.

use std::collections::VecDeque;

use super::batch::Batch;
use crate::formulation::{DecisionProblem, Program};

/// The non-zeros of the programs that are kept for later decisions, where each counts as at least
/// `LEAST_KEPT`: room for a week of half hours.
const MOST_KEPT: usize = 5_000_000;
const LEAST_KEPT: usize = 10_000;

pub struct PreparedProgram {
    pub decision: DecisionProblem,
    pub program: Program,
    /// The same with its constraints relaxed, once a point has needed that.
    pub elastic: Option<Program>,
    pub batch: Batch,
    size: usize,
}

impl PreparedProgram {
    pub fn new(decision: DecisionProblem, program: Program) -> Self {
        let size = program.model.entry_count().max(LEAST_KEPT);
        Self { batch: Batch::new(&program), decision, program, size, elastic: None }
    }
}

/// The one that was used least recently goes first.
#[derive(Default)]
pub struct ProgramCache(VecDeque<PreparedProgram>);

impl ProgramCache {
    pub fn take(&mut self, decision: &DecisionProblem) -> Option<PreparedProgram> {
        self.0.iter().position(|kept| kept.decision == *decision).and_then(|place| self.0.remove(place))
    }

    pub fn keep(&mut self, prepared: Option<PreparedProgram>) {
        self.0.extend(prepared);
        while self.0.len() > 1 && self.0.iter().map(|kept| kept.size).sum::<usize>() > MOST_KEPT {
            self.0.pop_front();
        }
    }
}
