//! The search for one optimum: dives from the node with the least bound.

use std::rc::Rc;

use super::choice::Branch;
use super::open::{Bounded, NodeSelection, OpenNodes};
use super::state::BranchAndBound;
use crate::milp::effort::Deadline;
use crate::milp::simplex::{Basis, LpStatus};
use crate::system::Interval;

const SELECTION: NodeSelection = NodeSelection::BestBound { dive_share: 0.5 };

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

struct Node {
    bound: f64,
    ranges: Vec<Interval>,
    branch: Option<Branch>,
    /// Its parent's.
    basis: Option<Rc<Basis>>,
}

impl Bounded for Node {
    fn bound(&self) -> f64 {
        self.bound
    }
}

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

impl BranchAndBound {
    /// `start` has values for some of the integer columns, which rise.
    pub fn search(&mut self, limits: Limits, start: &[(usize, f64)]) -> SearchResult {
        let (root_ranges, objective) = (self.ranges(), limits.cutoff);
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
        let (LpStatus::Optimal(bound) | LpStatus::CutOff(bound)) = self.solve_node(f64::INFINITY) else {
            return found;
        };
        let root = self.simplex.basis();
        if !start.is_empty() {
            let mut ranges = root_ranges.clone();
            for &(column, value) in start {
                if let Ok(integer) = self.integers.binary_search(&column) {
                    ranges[integer] =
                        Interval::point(value.clamp(root_ranges[integer].min, root_ranges[integer].max));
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
        self.explore(root_ranges.clone(), bound, limits, &mut found);
        found.is_complete &= found.bound >= found.cutoff(limits);
        self.set_ranges(&root_ranges);
        self.root = Some(root);
        found
    }

    fn explore(&mut self, ranges: Vec<Interval>, bound: f64, limits: Limits, found: &mut SearchResult) {
        let mut open = OpenNodes::new(SELECTION, Node { bound, ranges, branch: None, basis: None });
        (found.is_complete, found.nodes) = (true, 0);
        while found.is_complete
            && let Some(mut node) = open.next(found.cutoff(limits))
        {
            found.is_complete = found.nodes < limits.nodes
                && self.simplex.pivots() < limits.pivots
                && !limits.deadline.has_passed();
            let Some(branches) = found.is_complete.then(|| self.visit(&mut node, limits, found)).flatten()
            else {
                open.close(node.bound);
                continue;
            };
            let basis = Rc::new(self.simplex.basis());
            open.branch(branches.map(|branch| Node {
                bound: branch.bound,
                ranges: branch.ranges(&node.ranges),
                branch: Some(branch),
                basis: Some(Rc::clone(&basis)),
            }));
        }
        found.bound = open.bound().min(found.objective);
    }

    /// Solves a node, and returns its branches unless that is the end of it.
    fn visit(&mut self, node: &mut Node, limits: Limits, found: &mut SearchResult) -> Option<[Branch; 2]> {
        found.nodes += 1;
        node.basis.iter().for_each(|basis| self.simplex.restore(basis));
        self.set_ranges(&node.ranges);
        let status = self.solve_node(found.objective);
        let (LpStatus::Optimal(bound) | LpStatus::CutOff(bound)) = status else {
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
