//! All that has been proven about one program, and the solving of a batch with its help.

use std::collections::{BTreeMap, HashMap};

use super::member::{Member, Resolution};
use super::proof::Proof;
use super::task::{Task, distinct, map_in_order};
use super::upper_bounds::Pool;
use super::{enumeration, rounds};
use crate::error::Result;
use crate::formulation::Point;
use crate::solve::path::LowerBounds;
use crate::solve::status::Status;
use crate::tolerance;

/// A linear program's points are cut into runs of this many, so that workers can share them.
const LINEAR_RUN: usize = 1_024;
/// Past this many solved points, no more are remembered.
const MOST_REMEMBERED: usize = 100_000;

/// Points that are solved together: those that agree on the discrete part of z, or a run of them.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Class {
    discrete: Vec<u64>,
    run: usize,
}

#[derive(Default)]
struct ClassCache {
    pool: Pool,
    proofs: Vec<Proof>,
}

#[derive(Default)]
pub struct Cache {
    solved: HashMap<Vec<u64>, Resolution>,
    classes: BTreeMap<Class, ClassCache>,
}

/// The same for points that differ by rounding alone, as those of integer data mostly do.
fn key(point: &Point) -> Vec<u64> {
    let size = point.coordinates.iter().fold(0.0, |most: f64, coordinate| most.max(coordinate.abs()));
    let rounded = |&value: &f64| match value.abs() <= tolerance::ROUNDING * size {
        true => 0,
        false => (value.to_bits() + (1 << (tolerance::IGNORED_BITS - 1))) >> tolerance::IGNORED_BITS,
    };
    point.coordinates.iter().chain([&point.offset]).map(rounded).collect()
}

impl Cache {
    pub fn solve(&mut self, task: &Task) -> Result<Vec<Resolution>> {
        let (firsts, places) = distinct(task.points);
        let recall = |&index: &usize| {
            task.recurs.then(|| self.solved.get(&key(&task.points[index]))).flatten().cloned()
        };
        let mut resolutions: Vec<Option<Resolution>> = firsts.iter().map(recall).collect();
        let unknown = firsts.iter().zip(&resolutions).filter(|(_, known)| known.is_none());
        for member in self.solve_classes(task, unknown.map(|(&index, _)| index).collect())? {
            let is_final = matches!(
                member.resolution,
                Some(Resolution::Infeasible | Resolution::Solved { status: Status::Ok, .. })
            );
            if task.recurs && is_final && self.solved.len() < MOST_REMEMBERED {
                self.solved
                    .extend(member.resolution.clone().map(|known| (key(&task.points[member.index]), known)));
            }
            resolutions[places[member.index]] = member.resolution;
        }
        Ok(places
            .into_iter()
            .map(|place| resolutions[place].clone().unwrap_or(Resolution::OutOfTime))
            .collect())
    }

    fn solve_classes<'a>(&mut self, task: &Task<'a>, indices: Vec<usize>) -> Result<Vec<Member<'a>>> {
        let bounds = LowerBounds::of(task.problem, task.program, task.recurs);
        let mut classes: BTreeMap<Class, Vec<Member>> = BTreeMap::new();
        for (place, index) in indices.into_iter().enumerate() {
            let coordinates = task.points[index].coordinates.iter().zip(&task.program.parameters.discrete);
            let class = match bounds {
                LowerBounds::Enumeration => Class { discrete: Vec::new(), run: place / LINEAR_RUN },
                _ => Class {
                    discrete: coordinates.filter(|(_, is)| **is).map(|(value, _)| value.to_bits()).collect(),
                    run: 0,
                },
            };
            classes.entry(class).or_default().push(task.member(index));
        }
        let mut jobs: Vec<_> = (classes.into_iter())
            .map(|(class, members)| (self.classes.remove(&class).unwrap_or_default(), members, class))
            .collect();
        map_in_order(&mut jobs, |(class_cache, members, _)| {
            class_cache.solve(task, members, bounds)?;
            if !task.recurs {
                *class_cache = ClassCache::default();
            }
            Ok(())
        })?;
        let mut solved = Vec::new();
        for (class_cache, members, class) in jobs {
            self.classes.insert(class, class_cache);
            solved.extend(members);
        }
        Ok(solved)
    }
}

impl ClassCache {
    fn solve(&mut self, task: &Task, members: &mut [Member], bounds: LowerBounds) -> Result<()> {
        self.pool.pieces.begin(task);
        self.pool.recall(members);
        match bounds {
            LowerBounds::Enumeration => enumeration::solve(task, &mut self.pool, members)?,
            _ => rounds::solve(task, bounds, &mut self.pool, &mut self.proofs, members)?,
        }
        let open: Vec<usize> = (0..members.len()).filter(|&place| members[place].is_open()).collect();
        self.pool.pieces.task(task).solve_singly(members, &open)
    }
}
