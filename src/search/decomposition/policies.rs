//! From the blocks' proposals to whole policies.

use super::master::Mix;
use super::search::Decomposition;
use crate::error::Result;
use crate::solver::{Answer, Goal, Solver};
use crate::system::Interval;
use crate::tolerance;

const NODES: usize = 200;

impl Decomposition<'_> {
    /// Searches the whole program with each block's integers kept between their values in the mix, and
    /// again between those and the best policy's. If the mix is a policy, that is found.
    pub(super) fn cross_over(&mut self, mix: &Mix) -> Result<()> {
        let best =
            self.progress.best.as_ref().map(|best| self.program.model.values_with_totals(&best.values));
        let (narrow, wide) = rayon::join(
            || self.search_around(mix, None),
            || best.map(|best| self.search_around(mix, Some(&best))),
        );
        for answer in std::iter::once(narrow).chain(wide) {
            let mut answer = answer?;
            if let Some(values) =
                answer.values.as_mut().filter(|_| answer.objective < self.progress.objective())
            {
                values.truncate(self.program.model.columns.len());
                values.iter_mut().zip(self.units).for_each(|(value, unit)| *value *= unit);
                self.program.offer(self.point, &answer, self.goal, self.effort, self.progress)?;
            }
        }
        Ok(())
    }

    fn search_around(&self, mix: &Mix, policy: Option<&[f64]>) -> Result<Answer> {
        let mut solver = Solver::relaxed(self.model, self.effort)?;
        solver.mark_integers(&self.model.integer_columns())?;
        solver.limit_nodes(NODES)?;
        solver.cut_off_at(self.progress.objective());
        for (block, used) in self.generator.structure.blocks.iter().zip(mix) {
            for (slot, &place) in block.branched[..block.integers].iter().enumerate() {
                let (column, values) =
                    (block.columns[place], used.iter().map(|(proposal, _)| proposal.values[slot]));
                solver.set_bounds(
                    column,
                    Interval::around(values.chain(policy.map(|policy| policy[column].round()))),
                )?;
            }
        }
        let relative_gap = self.goal.relative_gap.min(tolerance::HEURISTIC_GAP);
        solver.run(Goal { relative_gap, ..self.goal })
    }
}
