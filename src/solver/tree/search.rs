//! The search for one optimum: dives from the node with the least bound.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use super::choice::Branch;
use super::state::SearchTree;
use crate::solver::effort::Deadline;
use crate::solver::simplex::{Checkpoint, Ending};
use crate::system::Interval;

/// A dive is cheap and finds solutions, so it goes on until it has used up this share of the gap.
const DIVE_SHARE: f64 = 0.5;

#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub relative_gap: f64,
    pub absolute_gap: f64,
    /// What the relative gap's objective has besides the columns' costs.
    pub offset: f64,
    /// Only solutions below this are of interest.
    pub cutoff: f64,
    pub nodes: usize,
    pub pivots: u64,
    pub deadline: Deadline,
}

#[derive(Debug, Clone)]
pub struct SearchResult {
    /// Each better than the one before.
    pub solutions: Vec<Vec<f64>>,
    /// The last one's, or else the cutoff.
    pub objective: f64,
    pub bound: f64,
    /// Whether no node is left that could gain more than the gap.
    pub is_complete: bool,
    nodes: usize,
}

struct OpenNode {
    bound: f64,
    ranges: Vec<Interval>,
    branch: Option<Branch>,
    /// Its parent's.
    basis: Option<Rc<Checkpoint>>,
}

impl Ord for OpenNode {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound)
    }
}

impl PartialOrd for OpenNode {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for OpenNode {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for OpenNode {}

impl SearchResult {
    /// A node with this bound is not worth a look.
    fn cutoff(&self, limits: Limits) -> f64 {
        match self.objective.is_finite() {
            true => {
                self.objective
                    - limits.absolute_gap.max(limits.relative_gap * (self.objective + limits.offset).abs())
            }
            false => self.objective,
        }
    }
}

impl SearchTree {
    /// `start` has values for some of the integer columns, which rise.
    pub fn search(&mut self, limits: Limits, start: &[(usize, f64)]) -> SearchResult {
        let (whole, objective) = (self.ranges(), limits.cutoff);
        let mut found = SearchResult {
            solutions: Vec::new(),
            objective,
            bound: f64::NEG_INFINITY,
            is_complete: false,
            nodes: 0,
        };
        self.root.iter().for_each(|basis| self.simplex.restore(basis));
        let limits = Limits { pivots: self.simplex.pivots().saturating_add(limits.pivots), ..limits };
        self.simplex.deadline = limits.deadline;
        let (Ending::Optimal(bound) | Ending::CutOff(bound)) = self.solve_node(f64::INFINITY) else {
            return found;
        };
        let root = self.simplex.checkpoint();
        if !start.is_empty() {
            let mut ranges = whole.clone();
            for &(column, value) in start {
                if let Ok(integer) = self.integers.binary_search(&column) {
                    ranges[integer] = Interval::point(value.clamp(whole[integer].min, whole[integer].max));
                }
            }
            self.explore(
                ranges,
                bound,
                Limits { nodes: 1 + self.integers.len().saturating_sub(start.len()), ..limits },
                &mut found,
            );
            self.simplex.restore(&root);
        }
        self.explore(whole.clone(), bound, limits, &mut found);
        found.is_complete &= found.bound >= found.cutoff(limits);
        self.set_ranges(&whole);
        self.root = Some(root);
        found
    }

    fn explore(&mut self, ranges: Vec<Interval>, bound: f64, limits: Limits, found: &mut SearchResult) {
        let mut next = Some(OpenNode { bound, ranges, branch: None, basis: None });
        let (mut open, mut sibling): (BinaryHeap<OpenNode>, Option<OpenNode>) = (BinaryHeap::new(), None);
        (found.bound, found.is_complete, found.nodes) = (f64::INFINITY, true, 0);
        loop {
            let (cutoff, least) =
                (found.cutoff(limits), open.peek().map_or(f64::INFINITY, |node| node.bound));
            let is_near =
                |node: &OpenNode| node.bound <= least || node.bound - least <= DIVE_SHARE * (cutoff - least);
            let diving = next.take().or_else(|| sibling.take());
            let node = match diving {
                Some(node) if node.bound >= cutoff || is_near(&node) => Some(node),
                other => {
                    open.extend(other.into_iter().chain(sibling.take()));
                    open.pop()
                }
            };
            let Some(mut node) = node else { break };
            let is_spent = found.nodes >= limits.nodes || self.simplex.pivots() >= limits.pivots;
            if node.bound < cutoff && (is_spent || limits.deadline.has_passed()) {
                found.is_complete = false;
            }
            if node.bound >= cutoff || !found.is_complete {
                found.bound = found.bound.min(node.bound);
                continue;
            }
            match self.visit(&mut node, limits, found) {
                Some(branches) => {
                    open.extend(sibling.take());
                    let child = |branch: Branch, basis| {
                        let ranges = branch.ranges(&node.ranges);
                        Some(OpenNode { bound: branch.bound, ranges, branch: Some(branch), basis })
                    };
                    let basis = Some(Rc::new(self.simplex.checkpoint()));
                    (next, sibling) = (child(branches[0], basis.clone()), child(branches[1], basis));
                }
                None => found.bound = found.bound.min(node.bound),
            }
        }
        found.bound = found.bound.min(found.objective);
    }

    /// Solves a node, and returns its branches unless that is the end of it.
    fn visit(
        &mut self,
        node: &mut OpenNode,
        limits: Limits,
        found: &mut SearchResult,
    ) -> Option<[Branch; 2]> {
        found.nodes += 1;
        node.basis.iter().for_each(|basis| self.simplex.restore(basis));
        self.set_ranges(&node.ranges);
        let ending = self.solve_node(found.objective);
        let (Ending::Optimal(bound) | Ending::CutOff(bound)) = ending else {
            found.is_complete = false;
            return None;
        };
        node.bound = node.bound.max(bound);
        node.branch.iter().for_each(|&branch| self.learn(branch, bound));
        if node.bound >= found.objective {
            return None;
        }
        if self.fractional().next().is_none() {
            let objective = self.simplex.objective();
            if objective < found.objective {
                found.solutions.push(self.simplex.values());
                found.objective = objective;
            }
            return None;
        }
        if node.bound >= found.cutoff(limits) {
            return None;
        }
        self.narrow_by_reduced_costs(&mut node.ranges, found.objective - bound);
        self.choose(bound, found.objective)
    }

    /// Rules out the values at which the bound would rise by more than `room`.
    fn narrow_by_reduced_costs(&self, ranges: &mut [Interval], room: f64) {
        for (&column, range) in self.integers.iter().zip(ranges) {
            let cost = self.simplex.reduced_cost(column);
            let reach = (room / cost.abs()).floor();
            if reach < range.width() && cost > 0.0 && self.simplex.value(column) == range.min {
                range.max = range.min + reach;
            } else if reach < range.width() && cost < 0.0 && self.simplex.value(column) == range.max {
                range.min = range.max - reach;
            }
        }
    }
}
