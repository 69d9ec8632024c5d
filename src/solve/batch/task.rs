//! One program with the points at which it is to be solved.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::member::{Member, Resolution};
use crate::error::Result;
use crate::formulation::{Point, Problem, Program};
use crate::milp::{Effort, Goal};
use crate::solve::dispatch::solve;
use crate::solve::instance::Instance;
use crate::solve::outcome::Outcome;
use crate::solve::status::Status;

pub struct Task<'a> {
    pub problem: &'a Problem,
    pub program: &'a Program,
    /// How many of the plant's stages have been seen.
    pub revealed: usize,
    pub points: &'a [Point],
    /// Values of the rules' columns from which a point's solve may start, or none.
    pub start: &'a (dyn Fn(usize) -> Vec<f64> + Sync),
    /// How many of a solution's first columns are wanted.
    pub kept: usize,
    /// Whether later decisions may have the same program.
    pub recurs: bool,
    /// The share of the time limit that each solve has.
    pub time_share: f64,
    pub effort: &'a Effort,
}

/// One index for each distinct point, in rising order, and each point's place among those.
pub fn distinct(points: &[Point]) -> (Vec<usize>, Vec<usize>) {
    // The first coordinate mostly decides, and is faster to compare where it lies beside the index.
    let first = |point: &Point| point.coordinates.first().copied();
    let mut order: Vec<(Option<f64>, usize)> = points.iter().map(first).zip(0..).collect();
    order.sort_by(|a, b| match a.0.partial_cmp(&b.0) {
        Some(Ordering::Equal) | None => points[a.1].partial_cmp(&points[b.1]).unwrap_or(Ordering::Equal),
        Some(unequal) => unequal,
    });
    let order: Vec<usize> = order.into_iter().map(|(_, index)| index).collect();
    let (mut firsts, mut places) = (Vec::new(), vec![0; points.len()]);
    for equal in order.chunk_by(|&a, &b| points[a].is_same_as(&points[b])) {
        equal.iter().for_each(|&index| places[index] = firsts.len());
        firsts.push(equal[0]);
    }
    (firsts, places)
}

/// Maps in parallel. The error, if any, is the first in order, not the first in time.
pub fn map_in_order<T: Send, R: Send>(
    items: impl IntoParallelIterator<Item = T, Iter: IndexedParallelIterator>,
    map: impl Fn(T) -> Result<R> + Sync + Send,
) -> Result<Vec<R>> {
    let results: Vec<Result<R>> = crate::workers::balanced(items).map(map).collect();
    results.into_iter().collect()
}

impl<'a> Task<'a> {
    /// The goal of a solve that starts now.
    pub(super) fn goal(&self) -> Goal {
        let goal = self.problem.goal();
        Goal { deadline: goal.deadline.share(self.time_share), ..goal }
    }

    pub(super) fn instance(&self, index: usize) -> Instance<'a> {
        Instance::new(self.program, &self.points[index], self.goal(), self.effort)
    }

    pub(super) fn member(&self, index: usize) -> Member<'a> {
        let Instance { point, goal, .. } = self.instance(index);
        Member::new(index, &point.coordinates, point.offset, goal)
    }

    fn solve_one(&self, index: usize, start: &[f64]) -> Result<Resolution> {
        Ok(match solve(self.instance(index), start)? {
            Outcome::Solved(found) => Resolution::of(&found, self.kept),
            Outcome::Infeasible => Resolution::Infeasible,
            Outcome::OutOfTime => Resolution::OutOfTime,
            Outcome::Unbounded => return Err(self.problem.unbounded(self.revealed)),
        })
    }

    /// Gives the members at `places` solves of their own.
    pub(super) fn solve_singly(&self, members: &mut [Member], places: &[usize]) -> Result<()> {
        let resolutions = map_in_order(places, |&place| {
            let member = &members[place];
            self.solve_one(
                member.index,
                &member.best_values(self.kept).unwrap_or_else(|| (self.start)(member.index)),
            )
        })?;
        for (&place, resolution) in places.iter().zip(resolutions) {
            match resolution {
                Resolution::Solved { .. } => {}
                Resolution::Infeasible => members[place].close(Status::Unproven),
                Resolution::OutOfTime => members[place].close(Status::TimeLimit),
            }
            members[place].resolution.get_or_insert(resolution);
        }
        Ok(())
    }

    pub fn solve_each(&self) -> Result<Vec<Resolution>> {
        map_in_order(0..self.points.len(), |index| self.solve_one(index, &(self.start)(index)))
    }
}
