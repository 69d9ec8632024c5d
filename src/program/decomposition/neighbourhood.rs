//! Improves a policy by solving again for a few blocks at a time, with all the others held.

use rayon::prelude::*;

use super::structure::Structure;
use crate::data::{Purpose, Stream};
use crate::error::Result;
use crate::program::progress::Progress;
use crate::program::{Point, Program};
use crate::solver::{Effort, Goal, Row, Solver};
use crate::system::Interval;

const AT_ONCE: usize = 4;
const NODES: usize = 150;
const SIZES: std::ops::RangeInclusive<usize> = 2..=5;

pub struct Neighbourhoods<'a> {
    pub program: &'a Program,
    pub point: &'a Point,
    pub structure: &'a Structure,
    pub goal: Goal,
    pub effort: &'a Effort,
}

impl Neighbourhoods<'_> {
    /// Tries random sets of blocks, larger ones as the smaller stop gaining.
    pub fn improve(&self, progress: &mut Progress) -> Result<()> {
        let (count, mut stream) = (self.structure.blocks.len(), Stream::new(0, Purpose::Search, 0));
        for size in SIZES.filter(|&size| size < count) {
            let mut fruitless = 0;
            while fruitless < 4 * count && !progress.is_proven(self.goal) && !self.goal.deadline.has_passed()
            {
                let Some((before, best)) = progress.best.clone() else {
                    return Ok(());
                };
                let sets: Vec<Vec<usize>> =
                    (0..AT_ONCE).map(|_| stream.permutation(count)[..size].to_vec()).collect();
                let found: Vec<Result<_>> =
                    sets.par_iter().with_max_len(1).map(|set| self.solve(set, &best, before)).collect();
                for changes in found {
                    self.adopt(&changes?, progress)?;
                }
                let gained = progress.objective() < before - 1e-5 * before.abs();
                if std::env::var("DW").is_ok() && gained {
                    eprintln!(
                        "size {size} after {fruitless}: {} left {}",
                        progress.objective(),
                        self.goal.deadline.seconds_left()
                    );
                } // TEMP
                fruitless = if gained { 0 } else { fruitless + AT_ONCE };
            }
        }
        Ok(())
    }

    /// Better values for the columns of these blocks and of the master, or none.
    fn solve(&self, set: &[usize], best: &[f64], objective: f64) -> Result<Vec<(usize, f64)>> {
        let (model, structure) = (&self.program.model, self.structure);
        let is_given = |column: &usize| {
            Some(*column) == self.program.price || self.program.known.columns.contains(column)
        };
        let mut columns: Vec<usize> =
            structure.master_columns.iter().copied().filter(|column| !is_given(column)).collect();
        columns.extend(set.iter().flat_map(|&block| &structure.blocks[block].columns));
        columns.sort_unstable();
        let start: Vec<f64> = columns.iter().map(|&column| best[column]).collect();
        let is_touched = |row: &&Row| row.entries.iter().any(|entry| columns.binary_search(&entry.0).is_ok());
        let rows: Vec<&Row> = model.rows.iter().filter(is_touched).collect();
        let mut part = model.part(&columns, &rows);
        for (cut, whole) in part.rows.iter_mut().zip(rows) {
            let held = whole.activity(best) - cut.activity(&start);
            cut.bounds = Interval { min: cut.bounds.min - held, max: cut.bounds.max - held };
        }
        part.offset = objective - part.objective(&start);
        let mut solver = Solver::new(&part, self.effort)?;
        solver.limit_nodes(NODES)?;
        solver.suggest(&part.integer_columns(), &start);
        let answer = solver.run(Goal { relative_gap: 1e-4, ..self.goal })?;
        let better = answer.values.filter(|_| answer.objective < objective - 1e-6 * objective.abs());
        Ok(columns.into_iter().zip(better.unwrap_or_default()).collect())
    }

    /// Lays changed integers over the best policy, and solves for all the rest again, λ included.
    fn adopt(&self, changes: &[(usize, f64)], progress: &mut Progress) -> Result<()> {
        let (program, mut values) = (self.program, progress.start(&[]).to_vec());
        if changes.is_empty() {
            return Ok(());
        }
        changes.iter().for_each(|&(column, value)| values[column] = value);
        let mut solver = program.relaxation(self.point, self.effort)?;
        solver.fix(&program.model.integer_columns(), &program.pattern(&values))?;
        program.offer(self.point, &solver.run(self.goal)?, self.effort, progress)
    }
}
