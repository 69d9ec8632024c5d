//! Alternates upper and lower bounds over one class of points, for as long as that pays.
//!
//! Work is counted in solves, never in seconds, and results are merged in a fixed order, so the
//! outcome does not depend on the machine or on its threads.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::cover::{Coverer, Cut};
use super::geometry::{self, dot};
use super::{Family, Resolution, Settled, Task, map_in_order, proof};
use crate::error::Result;
use crate::solver::{Answer, Goal, Verdict};
use crate::system::Interval;

/// What a linear program and a group's MILP cost, where a point's own MILP costs 1.
const LINEAR_COST: f64 = 0.05;
const PROOF_COST: f64 = 1.5;
/// The share of the single solves' work that may be lost before the batch gives up.
const STAKE: f64 = 0.15;
const SMALLEST_GROUP: usize = 3;
const MOST_DIRECTIONS: usize = 24;

/// One point, with the bounds on its cost so far. Both leave out the point's offset.
pub struct Member<'a> {
    index: usize,
    pub coordinates: &'a [f64],
    offset: f64,
    goal: Goal,
    upper: f64,
    lower: f64,
    best: Option<Arc<Family>>,
    /// The plane of its cost, and a part of that plane's members. These two make its group.
    group: (usize, usize),
    resolution: Option<Resolution>,
}

impl Member<'_> {
    pub fn is_open(&self) -> bool {
        self.resolution.is_none()
    }

    pub fn tolerance(&self) -> f64 {
        self.goal.tolerance(self.upper + self.offset)
    }

    /// Whether a cost is low enough to be worth changing to.
    pub fn would_gain(&self, cost: f64) -> bool {
        self.best.is_none() || cost < self.upper - 0.05 * self.tolerance()
    }

    pub fn offer(&mut self, cost: f64, family: &Arc<Family>, plane: usize) {
        if self.would_gain(cost) {
            (self.upper, self.best, self.group) = (cost, Some(Arc::clone(family)), (plane, 0));
            self.raise_bound(self.lower);
        }
    }

    pub fn raise_bound(&mut self, bound: f64) {
        self.lower = self.lower.max(bound);
        if self.upper - self.lower <= self.tolerance() {
            self.close(true);
        }
    }

    fn close(&mut self, proven: bool) {
        if let (None, Some(family)) = (&self.resolution, self.best.clone()) {
            self.resolution = Some(Resolution::Settled(Settled { family, proven }));
        }
    }

    pub fn best_values(&self, length: usize) -> Option<Vec<f64>> {
        self.best.as_ref().map(|family| family.at(self.coordinates, length))
    }
}

struct Rounds<'a> {
    task: &'a Task<'a>,
    members: Vec<Member<'a>>,
    coverer: Coverer<'a>,
    /// The integer values tried so far, each with its cuts.
    pool: Vec<(Vec<f64>, Vec<Cut>)>,
    /// For each part, the directions that set it apart from better integers.
    parts: Vec<Vec<Vec<f64>>>,
    spent: f64,
}

pub fn solve(
    task: &Task,
    integers: &[usize],
    indices: impl Iterator<Item = usize>,
) -> Result<Vec<Resolution>> {
    let goal = task.problem.goal();
    let member = |index: usize| Member {
        index,
        coordinates: &task.points[index].coordinates,
        offset: task.points[index].offset,
        goal,
        upper: f64::INFINITY,
        lower: f64::NEG_INFINITY,
        best: None,
        group: (0, 0),
        resolution: None,
    };
    let members: Vec<Member> = indices.map(member).collect();
    let mut rounds = Rounds {
        task,
        coverer: Coverer::new(task, integers, &members),
        members,
        pool: Vec::new(),
        parts: vec![Vec::new()],
        spent: 0.0,
    };
    if integers.is_empty() && rounds.members.len() > 1 {
        rounds.coverer.cover(&[], &mut rounds.members, usize::MAX)?;
    } else if rounds.members.len() > SMALLEST_GROUP {
        rounds.seed()?;
        while rounds.prove_groups()? {}
    }
    rounds.solve_singly(&rounds.open().collect::<Vec<_>>())?;
    let resolutions = rounds.members.into_iter().map(|member| member.resolution);
    Ok(resolutions.map(|resolution| resolution.unwrap_or(Resolution::OutOfTime)).collect())
}

impl Rounds<'_> {
    fn open(&self) -> impl Iterator<Item = usize> {
        (0..self.members.len()).filter(|&place| self.members[place].is_open())
    }

    /// The work that may still be spent: the stake, and whatever has been saved so far.
    fn credit(&self) -> f64 {
        let closed = self.members.len() - self.open().count();
        2.0 + STAKE * self.members.len() as f64 + closed as f64 - self.spent
    }

    fn solve_singly(&mut self, places: &[usize]) -> Result<()> {
        let (task, members) = (self.task, &self.members);
        let resolutions = map_in_order(places, |&place| {
            let member = &members[place];
            let start = member.best_values(task.kept).unwrap_or_else(|| (task.start)(member.index));
            task.solve_one(member.index, &start)
        })?;
        for (&place, resolution) in places.iter().zip(resolutions) {
            if !matches!(resolution, Resolution::Settled(_)) {
                self.members[place].close(false);
            }
            self.members[place].resolution.get_or_insert(resolution);
        }
        self.spent += places.len() as f64;
        Ok(())
    }

    /// Solves points that nothing serves yet, until their integers serve all the others.
    fn seed(&mut self) -> Result<()> {
        let mut solved = 0;
        while self.credit() > 0.0 {
            let unserved: Vec<usize> =
                self.open().filter(|&place| self.members[place].best.is_none()).collect();
            if unserved.is_empty() {
                break;
            }
            // Many seeds mean many infeasible points or narrow patterns, so take more at a time.
            let seeds: Vec<usize> = (unserved.chunks(unserved.len().div_ceil(1 + solved / 4)))
                .map(|run| run[run.len() / 2])
                .collect();
            solved += seeds.len();
            self.solve_singly(&seeds)?;
            for place in seeds {
                if let Some(Resolution::Settled(settled)) = &self.members[place].resolution {
                    self.try_pattern(self.task.program.pattern(&settled.family.values))?;
                }
            }
        }
        Ok(())
    }

    /// Offers integer values to the open members if they are new. Returns their place in the pool.
    fn try_pattern(&mut self, pattern: Vec<f64>) -> Result<usize> {
        if let Some(known) = self.pool.iter().position(|entry| entry.0 == pattern) {
            return Ok(known);
        }
        let before: Vec<(usize, (usize, usize))> = (self.open())
            .filter(|&place| self.members[place].best.is_some())
            .map(|place| (place, self.members[place].group))
            .collect();
        let most_solves = (self.credit() / LINEAR_COST).max(0.0) as usize;
        let (cuts, solves) = self.coverer.cover(&pattern, &mut self.members, most_solves)?;
        self.spent += LINEAR_COST * solves as f64;
        self.pool.push((pattern, cuts));
        // A group that lost members may now have a hole, in which its proof would fail.
        let holed = before.iter().filter(|(place, group)| self.members[*place].group != *group);
        let holed: BTreeSet<(usize, usize)> = holed.map(|entry| entry.1).collect();
        let mut groups = self.groups();
        for key in holed {
            self.split_by_cuts(groups.remove(&key).unwrap_or_default(), self.pool.len() - 1);
        }
        Ok(self.pool.len() - 1)
    }

    fn groups(&self) -> BTreeMap<(usize, usize), Vec<usize>> {
        let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for place in self.open().filter(|&place| self.members[place].best.is_some()) {
            groups.entry(self.members[place].group).or_default().push(place);
        }
        groups
    }

    /// Tries to prove the largest groups that the credit allows. Returns whether there were any.
    fn prove_groups(&mut self) -> Result<bool> {
        let mut groups: Vec<_> =
            self.groups().into_iter().filter(|group| group.1.len() >= SMALLEST_GROUP).collect();
        groups.sort_by_key(|group| std::cmp::Reverse(group.1.len()));
        // Few at a time, since one group's better integers often change the others.
        groups.truncate(
            (self.credit() / PROOF_COST).ceil().clamp(0.0, 2.0 + groups.len() as f64 / 4.0) as usize
        );
        let answers = map_in_order(&groups, |((plane, part), places)| {
            let group: Vec<&Member> = places.iter().map(|&place| &self.members[place]).collect();
            // A proof that the solver cannot finish proves nothing, and its group is split.
            Ok(proof::prove(self.task, &group, &self.coverer.planes[*plane], &self.directions(*part)).ok())
        })?;
        self.spent += PROOF_COST * groups.len() as f64;
        for (((plane, _), places), answer) in groups.iter().zip(&answers) {
            let bound = answer.as_ref().map_or(f64::NEG_INFINITY, |answer| answer.bound);
            for &place in places {
                let member = &mut self.members[place];
                member.raise_bound(self.coverer.planes[*plane].at(member.coordinates) + bound);
            }
        }
        for ((key, places), answer) in groups.iter().zip(answers) {
            if places.iter().any(|&place| self.members[place].is_open()) {
                self.learn_from(*key, places, answer)?;
            }
        }
        Ok(!groups.is_empty())
    }

    fn directions(&self, part: usize) -> Vec<Vec<f64>> {
        let walls = self.pool.iter().flat_map(|entry| &entry.1).filter_map(|cut| match cut {
            Cut::Infeasible(wall) => proof::oblique(&wall.gradient),
            Cut::Costs(_) => None,
        });
        let mut directions = self.parts[part].clone();
        for direction in walls {
            if directions.len() < MOST_DIRECTIONS && !directions.contains(&direction) {
                directions.push(direction);
            }
        }
        directions
    }

    /// After a proof that left members open: uses what it found, and makes sure that the same
    /// proof is not tried again.
    fn learn_from(&mut self, key: (usize, usize), places: &[usize], answer: Option<Answer>) -> Result<()> {
        let stopped = answer.as_ref().is_some_and(|answer| answer.verdict == Verdict::Stopped);
        let values = answer.and_then(|answer| answer.values);
        let pattern = (values.as_ref().map(|values| self.try_pattern(self.task.program.pattern(values))))
            .transpose()?;
        if stopped {
            places.iter().for_each(|&place| self.members[place].close(false));
            return Ok(());
        }
        let unchanged = |&place: &usize| self.members[place].is_open() && self.members[place].group == key;
        let left: Vec<usize> = places.iter().copied().filter(unchanged).collect();
        let whole = left.len() == places.len();
        if let (Some(pattern), Some(values)) = (pattern, values) {
            self.split_by_cuts(left, pattern);
            let found: Vec<f64> =
                self.task.program.parameters.columns.iter().map(|&column| values[column]).collect();
            if !whole || self.now_avoids(places, &found) {
                return Ok(());
            }
        }
        if whole {
            self.halve(places.to_vec());
        }
        Ok(())
    }

    /// Whether these members are now in several groups, or in one whose polytope leaves out `point`.
    fn now_avoids(&self, places: &[usize], point: &[f64]) -> bool {
        let group = self.members[places[0]].group;
        let leaves_out = |direction: &Vec<f64>| {
            let range =
                Interval::around(places.iter().map(|&place| dot(direction, self.members[place].coordinates)));
            let along = dot(direction, point);
            (range.min - along).max(along - range.max) > 1e-5
        };
        places.iter().any(|&place| self.members[place].group != group)
            || self.parts[group.1].iter().any(leaves_out)
    }

    /// The points at which a pattern is better form a convex set. Its cuts sort the others by the
    /// side on which they lie, so that each part's polytope stays clear of it.
    fn split_by_cuts(&mut self, mut places: Vec<usize>, pattern: usize) {
        while let Some(&first) = places.first() {
            let plane = &self.coverer.planes[self.members[first].group.0];
            let count =
                |cut: &&Cut| places.iter().filter(|&&place| cut.excludes(&self.members[place])).count();
            let Some(cut) = self.pool[pattern].1.iter().max_by_key(count).filter(|cut| count(cut) > 0) else {
                return;
            };
            let normal = match cut {
                Cut::Infeasible(wall) => proof::oblique(&wall.gradient),
                Cut::Costs(floor) => proof::oblique(&floor.minus(plane).gradient),
            };
            let part: Vec<usize> =
                places.extract_if(.., |place| cut.excludes(&self.members[*place])).collect();
            self.set_apart(&part, normal);
        }
    }

    fn halve(&mut self, mut places: Vec<usize>) {
        let extent = geometry::extent(places.iter().map(|&place| self.members[place].coordinates));
        if let Some(axis) = (0..extent.len()).max_by(|&a, &b| extent[a].width().total_cmp(&extent[b].width()))
        {
            places.sort_by(|&a, &b| {
                self.members[a].coordinates[axis].total_cmp(&self.members[b].coordinates[axis])
            });
        }
        self.set_apart(&places[..places.len() / 2], None);
    }

    fn set_apart(&mut self, places: &[usize], direction: Option<Vec<f64>>) {
        let mut directions = self.parts[self.members[places[0]].group.1].clone();
        directions.extend(direction.filter(|direction| !directions.contains(direction)));
        places.iter().for_each(|&place| self.members[place].group.1 = self.parts.len());
        self.parts.push(directions);
    }
}
