//! Alternates upper and lower bounds over one class of points, for as long as that pays.
//!
//! Work is counted in solves, never in seconds, and results are merged in a fixed order, so the
//! outcome does not depend on the machine or on its threads.

use std::collections::{BTreeMap, BTreeSet};

use super::geometry::{self, dot};
use super::member::{Group, Member, Resolution};
use super::proof::{self, Proof};
use super::shared_tree::{Class, SharedTree};
use super::task::{Task, map_in_order};
use super::upper_bounds::{Cut, Pool};
use crate::error::Result;
use crate::milp::{Answer, Termination};
use crate::solve::path::LowerBounds;
use crate::solve::status::Status;
use crate::system::Interval;
use crate::tolerance;

/// What a linear program and a group's MILP cost, where a point's own MILP costs 1.
const LINEAR_COST: f64 = 0.05;
const PROOF_COST: f64 = 1.5;
/// The share of the single solves' work that may be lost before the batch gives up.
const LOSS_SHARE: f64 = 0.15;
const SMALLEST_GROUP: usize = 3;
/// What one member's tree may take, and what its own solve counts as at least.
const FIRST_PIVOTS: u64 = 20_000;
const LEAST_PIVOTS: u64 = 100;
const MOST_DIRECTIONS: usize = 24;
/// Past this many, no more proofs are kept for later decisions.
const MOST_PROOFS: usize = 2_000;

struct Rounds<'r, 'a> {
    task: &'r Task<'r>,
    members: &'r mut [Member<'a>],
    pool: &'r mut Pool,
    proofs: &'r mut Vec<Proof>,
    /// The assignments that these members have been offered.
    offered: BTreeSet<usize>,
    /// For each part, the directions that set it apart from better integers.
    parts: Vec<Vec<Vec<f64>>>,
    spent: f64,
}

/// Closes as many members as pays. The rest are left for solves of their own.
pub fn solve(
    task: &Task,
    bounds: LowerBounds,
    pool: &mut Pool,
    proofs: &mut Vec<Proof>,
    members: &mut [Member],
) -> Result<()> {
    for member in members.iter_mut() {
        proofs.iter().for_each(|proof| proof.apply(member));
    }
    let mut rounds =
        Rounds { task, members, pool, proofs, offered: BTreeSet::new(), parts: vec![Vec::new()], spent: 0.0 };
    // What earlier decisions closed has saved nothing here.
    rounds.spent = (1.0 + LOSS_SHARE) * (rounds.members.len() - rounds.open().count()) as f64;
    if rounds.open().count() > SMALLEST_GROUP {
        rounds.seed()?;
        if bounds == LowerBounds::SharedTree {
            rounds.search_shared_tree()?;
        }
        while rounds.prove_groups()? {}
    }
    Ok(())
}

impl Rounds<'_, '_> {
    fn open(&self) -> impl Iterator<Item = usize> {
        (0..self.members.len()).filter(|&place| self.members[place].is_open())
    }

    /// The work that may still be spent: the share that may be lost, and whatever has been saved so far.
    fn credit(&self) -> f64 {
        let closed = self.members.len() - self.open().count();
        2.0 + LOSS_SHARE * self.members.len() as f64 + closed as f64 - self.spent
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
            // Many seeds mean many infeasible points or narrow assignments, so take more at a time.
            let seeds: Vec<usize> = (unserved.chunks(unserved.len().div_ceil(1 + solved / 4)))
                .map(|run| run[run.len() / 2])
                .collect();
            solved += seeds.len();
            if solved == seeds.len() {
                self.pool.pieces.extend_at(self.task, self.members[seeds[0]].coordinates, None)?;
            }
            self.pool.pieces.task(self.task).solve_singly(self.members, &seeds)?;
            self.spent += seeds.len() as f64;
            for place in seeds {
                if let Some(Resolution::Solved { solution, .. }) = &self.members[place].resolution {
                    self.try_assignment(self.task.program.model.assignment(&solution.values))?;
                }
            }
        }
        Ok(())
    }

    /// Searches one tree for all the members, if that of one alone is small.
    fn search_shared_tree(&mut self) -> Result<()> {
        let mut places: Vec<usize> =
            self.open().filter(|&place| self.members[place].best.is_some()).collect();
        let task = self.task;
        if places.len() < SMALLEST_GROUP {
            return Ok(());
        }
        let (mut tree, first) =
            (SharedTree::new(&self.pool.pieces.task(task)), places.remove(places.len() / 2));
        let mut class = Class { task, pool: self.pool, members: self.members, offered: &mut self.offered };
        tree.run(&mut class, vec![first], FIRST_PIVOTS)?;
        if !class.members[first].is_open() {
            let most_pivots = (tree.pivots() + LEAST_PIVOTS) * places.len() as u64 / 2;
            tree.run(&mut class, places, most_pivots)?;
        }
        Ok(())
    }

    /// Offers integer values to the open members if they are new. Returns their place in the pool.
    fn try_assignment(&mut self, assignment: Vec<f64>) -> Result<usize> {
        let assignment = self.pool.place_of(&assignment);
        if !self.offered.insert(assignment) {
            return Ok(assignment);
        }
        let before = self.groups();
        let most_solves = (self.credit() / LINEAR_COST).max(0.0) as usize;
        self.spent += LINEAR_COST
            * self.pool.offer_assignment(self.task, assignment, self.members, most_solves)? as f64;
        // A group that lost members may now have a hole, in which its proof would fail.
        let has_lost = |(group, places): &(Group, Vec<usize>)| {
            places.iter().any(|&place| self.members[place].group != *group)
        };
        let holed: Vec<Group> = before.into_iter().filter(has_lost).map(|(group, _)| group).collect();
        let mut groups = self.groups();
        for group in holed {
            self.split_by_cuts(groups.remove(&group).unwrap_or_default(), assignment);
        }
        Ok(assignment)
    }

    fn groups(&self) -> BTreeMap<Group, Vec<usize>> {
        let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for place in self.open().filter(|&place| self.members[place].best.is_some()) {
            groups.entry(self.members[place].group).or_default().push(place);
        }
        groups
    }

    /// Tries to prove the largest groups that the credit allows. Returns whether there were any.
    fn prove_groups(&mut self) -> Result<bool> {
        let mut groups: Vec<_> =
            self.groups().into_iter().filter(|(_, places)| places.len() >= SMALLEST_GROUP).collect();
        groups.sort_by_key(|(_, places)| std::cmp::Reverse(places.len()));
        // Few at a time, since one group's better integers often change the others.
        groups.truncate(
            (self.credit() / PROOF_COST).ceil().clamp(0.0, 2.0 + groups.len() as f64 / 4.0) as usize
        );
        let task = self.pool.pieces.task(self.task);
        let attempts = map_in_order(&groups, |(Group { plane, part }, places)| {
            let group: Vec<&Member> = places.iter().map(|&place| &self.members[place]).collect();
            // A proof that the solver cannot finish proves nothing, and its group is split.
            Ok(Proof::attempt(&task, &group, &self.pool.planes[*plane], self.directions(*part)).ok())
        })?;
        crate::workers::check_cancelled()?;
        self.spent += PROOF_COST * groups.len() as f64;
        let mut answers = Vec::new();
        for ((_, places), attempt) in groups.iter().zip(attempts) {
            let (proof, answer) = attempt.unzip();
            if let Some(proof) = proof {
                places.iter().for_each(|&place| proof.apply(&mut self.members[place]));
                let has_served = places.iter().any(|&place| !self.members[place].is_open());
                self.proofs.extend((has_served && self.proofs.len() < MOST_PROOFS).then_some(proof));
            }
            answers.push(answer);
        }
        for ((key, places), answer) in groups.iter().zip(answers) {
            if places.iter().any(|&place| self.members[place].is_open()) {
                self.learn_from(*key, places, answer)?;
            }
        }
        Ok(!groups.is_empty())
    }

    fn directions(&self, part: usize) -> Vec<Vec<f64>> {
        let normals = self.pool.assignments.iter().flat_map(|assignment| &assignment.cuts).filter_map(
            |cut| match cut {
                Cut::Feasibility(limit) => proof::oblique(&limit.gradient),
                Cut::Optimality(_) => None,
            },
        );
        let mut directions = self.parts[part].clone();
        for direction in normals {
            if directions.len() < MOST_DIRECTIONS && !directions.contains(&direction) {
                directions.push(direction);
            }
        }
        directions
    }

    /// After a proof that left members open: uses what it found, and makes sure that the same
    /// proof is not tried again on the same program.
    fn learn_from(&mut self, key: Group, places: &[usize], answer: Option<Answer>) -> Result<()> {
        let stopped = answer.as_ref().is_some_and(|answer| answer.termination == Termination::Stopped);
        let values = answer.and_then(|answer| answer.values);
        if let Some(values) = values.as_ref().filter(|_| !stopped)
            && self.only_lacked_pieces(key, places, values)?
        {
            return Ok(());
        }
        let assignment =
            (values.as_ref().map(|values| self.try_assignment(self.task.program.model.assignment(values))))
                .transpose()?;
        if stopped {
            places.iter().for_each(|&place| self.members[place].close(Status::TimeLimit));
            return Ok(());
        }
        let unchanged = |&place: &usize| self.members[place].is_open() && self.members[place].group == key;
        let left: Vec<usize> = places.iter().copied().filter(unchanged).collect();
        let is_unchanged = left.len() == places.len();
        if let (Some(assignment), Some(values)) = (assignment, values) {
            self.split_by_cuts(left, assignment);
            if !is_unchanged || self.now_avoids(places, &self.coordinates(&values)) {
                return Ok(());
            }
        }
        if is_unchanged {
            self.halve(places.to_vec());
        }
        Ok(())
    }

    fn coordinates(&self, values: &[f64]) -> Vec<f64> {
        self.task.program.parameters.columns.iter().map(|&column| values[column]).collect()
    }

    /// Adds the pieces that a failed proof's solution lacks. Returns whether it is no better with them.
    fn only_lacked_pieces(&mut self, key: Group, places: &[usize], values: &[f64]) -> Result<bool> {
        let (point, assignment) = (self.coordinates(values), self.task.program.model.assignment(values));
        let claimed = self.pool.planes[key.plane].at(&point);
        let least = claimed - tolerance::PROOF_SHARE * self.members[places[0]].tolerance_at(claimed);
        Ok(self
            .pool
            .pieces
            .extend_at(self.task, &point, Some(&assignment))?
            .is_some_and(|cost| cost >= least))
    }

    /// Whether these members are now in several groups, or in one whose polytope leaves out `point`.
    fn now_avoids(&self, places: &[usize], point: &[f64]) -> bool {
        let group = self.members[places[0]].group;
        let leaves_out = |direction: &Vec<f64>| {
            let range =
                Interval::around(places.iter().map(|&place| dot(direction, self.members[place].coordinates)));
            let along = dot(direction, point);
            (range.min - along).max(along - range.max) > tolerance::CLEARLY_OUTSIDE
        };
        places.iter().any(|&place| self.members[place].group != group)
            || self.parts[group.part].iter().any(leaves_out)
    }

    /// The points at which an assignment is better form a convex set. Its cuts sort the others by the
    /// side on which they lie, so that each part's polytope stays clear of it.
    fn split_by_cuts(&mut self, mut places: Vec<usize>, assignment: usize) {
        while let Some(&first) = places.first() {
            let plane = &self.pool.planes[self.members[first].group.plane];
            let count =
                |cut: &&Cut| places.iter().filter(|&&place| cut.excludes(&self.members[place])).count();
            let Some(cut) =
                self.pool.assignments[assignment].cuts.iter().max_by_key(count).filter(|cut| count(cut) > 0)
            else {
                return;
            };
            let normal = match cut {
                Cut::Feasibility(limit) => proof::oblique(&limit.gradient),
                Cut::Optimality(floor) => proof::oblique(&floor.minus(plane).gradient),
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
        let mut directions = self.parts[self.members[places[0]].group.part].clone();
        directions.extend(direction.filter(|direction| !directions.contains(direction)));
        places.iter().for_each(|&place| self.members[place].group.part = self.parts.len());
        self.parts.push(directions);
    }
}
