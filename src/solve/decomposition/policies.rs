//! From the blocks' proposals to whole policies.

use rayon::prelude::*;

use super::master::Mix;
use super::search::Decomposition;
use crate::error::Result;
use crate::system::Interval;

impl Decomposition<'_> {
    /// Searches the whole program with each block's integers kept between their values in the mix, and
    /// again between those and the best policy's. If the mix is a policy, that is found.
    pub(super) fn search_neighbourhoods(&mut self, mix: &Mix) -> Result<()> {
        let best = self
            .progress
            .best
            .as_ref()
            .map(|best| self.instance.program.model.values_with_totals(&best.values));
        let ranges = [self.ranges_around(mix, None), self.ranges_around(mix, best.as_deref())];
        let (cutoff, goal, effort) = (self.progress.objective(), self.instance.goal, self.instance.effort);
        let searches = self.neighbourhoods.par_iter_mut().zip(&ranges);
        let answers: Vec<_> = searches
            .map(|(neighbourhood, ranges)| neighbourhood.search(ranges, cutoff, goal, effort))
            .collect();
        for answer in answers {
            let mut answer = answer?;
            if let Some(values) =
                answer.values.as_mut().filter(|_| answer.objective < self.progress.objective())
            {
                values.truncate(self.instance.program.model.columns.len());
                values.iter_mut().zip(self.units).for_each(|(value, unit)| *value *= unit);
                self.instance.offer(&answer, self.progress)?;
            }
        }
        Ok(())
    }

    fn ranges_around(&self, mix: &Mix, policy: Option<&[f64]>) -> Vec<(usize, Interval)> {
        let mut ranges = Vec::new();
        for (block, used) in self.generation.structure.blocks.iter().zip(mix) {
            for (slot, &place) in block.branched[..block.integers].iter().enumerate() {
                let (column, values) =
                    (block.columns[place], used.iter().map(|(proposal, _)| proposal.values[slot]));
                ranges.push((
                    column,
                    Interval::around(values.chain(policy.map(|policy| policy[column].round()))),
                ));
            }
        }
        ranges
    }
}
