//! A search of the whole program among a few values of each integer.

use crate::error::Result;
use crate::milp::{Answer, BranchAndBound, Effort, Goal, Limits, Model, Solver, Termination, suits_builtin};
use crate::system::Interval;
use crate::tolerance;

const NODES: usize = 200;

pub struct NeighbourhoodSearch<'a> {
    model: &'a Model,
    /// Kept for its basis and what it knows of branching. A large program is better left to HiGHS's presolve.
    tree: Option<BranchAndBound>,
}

impl<'a> NeighbourhoodSearch<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model, tree: suits_builtin(model).then(|| BranchAndBound::new(&model.columns, &model.rows)) }
    }

    /// Looks for a solution below `cutoff` with these columns in these ranges. It proves nothing.
    pub fn search(
        &mut self,
        ranges: &[(usize, Interval)],
        cutoff: f64,
        goal: Goal,
        effort: &Effort,
    ) -> Result<Answer> {
        let (relative_gap, offset) = (goal.relative_gap.min(tolerance::HEURISTIC_GAP), self.model.offset);
        let Some(tree) = &mut self.tree else {
            let mut solver = Solver::relaxation(self.model, effort)?;
            solver.mark_integers(&self.model.integer_columns())?;
            solver.limit_nodes(NODES)?;
            ranges.iter().try_for_each(|&(column, range)| solver.set_bounds(column, range))?;
            return solver.run(Goal { relative_gap, ..goal });
        };
        ranges.iter().for_each(|&(column, range)| tree.simplex.set_bounds(column, range));
        let limits = Limits {
            relative_gap,
            absolute_gap: goal.absolute_gap,
            offset: offset - goal.constant,
            cutoff: cutoff - offset,
            nodes: NODES,
            pivots: u64::MAX,
            deadline: goal.deadline,
        };
        effort.record(true);
        let mut found = tree.search(limits, &[]);
        let (objective, bound) = (found.objective + offset, f64::NEG_INFINITY);
        Ok(Answer {
            termination: Termination::Stopped,
            values: found.solutions.pop(),
            objective,
            bound,
            is_polished: true,
        })
    }

    /// Whether a search costs little beside a node of the decomposition.
    pub fn is_cheap(&self) -> bool {
        self.tree.is_some()
    }
}
