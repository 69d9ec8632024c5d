//! Solves one program for many points z, each with the guarantee of its own solve.
//!
//! Upper bounds come from linear programs with the integers fixed ([`cover`]), lower bounds from
//! one MILP for a whole group of points ([`proof`]), and [`rounds`] alternates the two.

mod cover;
mod geometry;
mod proof;
mod rounds;

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::program::{Point, Problem, Program};
use crate::search::Outcome;
use crate::solver::Effort;

/// A linear program's points are cut into runs of this many, so that workers can share them.
const LINEAR_RUN: usize = 1_024;

/// Solutions that are affine in z: the first columns' values at an origin, and their slopes.
#[derive(Debug)]
pub struct Family {
    origin: Vec<f64>,
    values: Vec<f64>,
    slopes: Vec<Vec<f64>>,
}

impl Family {
    pub fn fixed(values: &[f64]) -> Self {
        Self { origin: Vec::new(), values: values.to_vec(), slopes: Vec::new() }
    }

    /// The first `length` columns at a point.
    pub fn at(&self, coordinates: &[f64], length: usize) -> Vec<f64> {
        let mut values = self.values[..length].to_vec();
        for ((slopes, origin), coordinate) in self.slopes.iter().zip(&self.origin).zip(coordinates) {
            (values.iter_mut().zip(slopes))
                .for_each(|(value, slope)| *value += slope * (coordinate - origin));
        }
        values
    }
}

#[derive(Debug, Clone)]
pub struct Settled {
    pub family: Arc<Family>,
    /// Whether it is proven within the gap. If not, time ran out.
    pub proven: bool,
}

#[derive(Debug, Clone)]
pub enum Resolution {
    Settled(Settled),
    Infeasible,
    OutOfTime,
}

pub struct Task<'a> {
    pub problem: &'a Problem,
    pub program: &'a Program,
    pub points: &'a [Point],
    /// Values of the rules' columns from which a point's solve may start, or none.
    pub start: &'a (dyn Fn(usize) -> Vec<f64> + Sync),
    /// How many of a solution's first columns are wanted.
    pub kept: usize,
    pub effort: &'a Effort,
}

pub fn unbounded(program: &Program) -> Error {
    Error::Unbounded(format!("the cost is unbounded below after stage {}", program.layout.revealed))
}

/// One index for each distinct point, in rising order, and each point's place among those.
pub fn distinct(points: &[Point]) -> (Vec<usize>, Vec<usize>) {
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&a, &b| points[a].partial_cmp(&points[b]).unwrap_or(Ordering::Equal));
    let (mut firsts, mut places) = (Vec::new(), vec![0; points.len()]);
    for equal in order.chunk_by(|&a, &b| points[a].is_same_as(&points[b])) {
        equal.iter().for_each(|&index| places[index] = firsts.len());
        firsts.push(equal[0]);
    }
    (firsts, places)
}

/// Maps in parallel. The error, if any, is the first in order, not the first in time.
fn map_in_order<T: Sync, R: Send>(
    items: &[T],
    map: impl Fn(&T) -> Result<R> + Sync + Send,
) -> Result<Vec<R>> {
    let results: Vec<Result<R>> = items.par_iter().with_max_len(1).map(map).collect();
    results.into_iter().collect()
}

impl Task<'_> {
    fn solve_one(&self, index: usize, start: &[f64]) -> Result<Resolution> {
        let goal = self.problem.goal();
        Ok(match self.program.solve(&self.points[index], start, goal, self.effort)? {
            Outcome::Solved(solution) => Resolution::Settled(Settled {
                family: Arc::new(Family::fixed(&solution.values[..self.kept])),
                proven: solution.proven,
            }),
            Outcome::Infeasible => Resolution::Infeasible,
            Outcome::OutOfTime => Resolution::OutOfTime,
            Outcome::Unbounded => return Err(unbounded(self.program)),
        })
    }

    fn solve_singly(&self, indices: &[usize]) -> Result<Vec<Resolution>> {
        map_in_order(indices, |&index| self.solve_one(index, &(self.start)(index)))
    }

    pub fn solve_each(&self) -> Result<Vec<Resolution>> {
        self.solve_singly(&(0..self.points.len()).collect::<Vec<_>>())
    }

    pub fn solve_together(&self) -> Result<Vec<Resolution>> {
        let (firsts, places) = distinct(self.points);
        // A program that lacks pieces gives no valid upper bound for another point.
        let resolutions = if self.program.is_complete() {
            self.solve_classes(&firsts)?
        } else {
            self.solve_singly(&firsts)?
        };
        Ok(places.into_iter().map(|place| resolutions[place].clone()).collect())
    }

    /// Solves the points in classes that agree on the discrete part of z.
    fn solve_classes(&self, indices: &[usize]) -> Result<Vec<Resolution>> {
        let integers = self.program.model.integer_columns();
        let mut classes: BTreeMap<Vec<u64>, Vec<usize>> = BTreeMap::new();
        for (place, &index) in indices.iter().enumerate() {
            let coordinates = self.points[index].coordinates.iter().zip(&self.program.parameters.discrete);
            let discrete = coordinates.filter(|pair| *pair.1).map(|pair| pair.0.to_bits());
            classes.entry(discrete.collect()).or_default().push(place);
        }
        let run = if integers.is_empty() { LINEAR_RUN } else { usize::MAX };
        let classes: Vec<&[usize]> = classes.values().flat_map(|class| class.chunks(run)).collect();
        let solved = map_in_order(&classes, |places| {
            rounds::solve(self, &integers, places.iter().map(|&place| indices[place]))
        })?;
        let mut resolutions = vec![Resolution::OutOfTime; indices.len()];
        for (&place, resolution) in classes.into_iter().flatten().zip(solved.into_iter().flatten()) {
            resolutions[place] = resolution;
        }
        Ok(resolutions)
    }
}
