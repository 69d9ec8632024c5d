//! Lower bounds: one branch-and-bound tree for all the points of a class.
//!
//! The duals of a node's linear program at one point bound that node at every other. So a node
//! takes a few solves to rule out most of its points, and hands the rest to its two children.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::geometry::Plane;
use super::member::Member;
use super::task::Task;
use super::upper_bounds::{Cut, Pool};
use crate::error::Result;
use crate::milp::{Basis, Bounded, BranchAndBound, LpStatus, NodeSelection, OpenNodes, Row};
use crate::system::Interval;

struct Node {
    ranges: Vec<Interval>,
    /// The members that it could still improve.
    places: Vec<usize>,
    basis: Rc<Basis>,
}

/// It has a bound for each member, and none that holds for all.
impl Bounded for Node {
    fn bound(&self) -> f64 {
        f64::NEG_INFINITY
    }
}

pub struct SharedTree {
    tree: BranchAndBound,
    root: Option<Rc<Basis>>,
    /// The running totals' columns. The model's later columns come after them.
    totals: std::ops::Range<usize>,
    /// How many of the model's rows the tree has.
    rows: usize,
    /// For each member, the least bound of the nodes that it has left.
    bounds: Vec<f64>,
}

pub struct Class<'c, 'a> {
    pub task: &'c Task<'c>,
    pub pool: &'c mut Pool,
    pub members: &'c mut [Member<'a>],
    /// The assignments that these members have been offered.
    pub offered: &'c mut BTreeSet<usize>,
}

impl SharedTree {
    pub fn new(task: &Task) -> Self {
        let (own, model) = (&task.program.model, task.program.model.with_totals());
        let totals = own.columns.len()..model.columns.len();
        Self {
            tree: BranchAndBound::new(&model.columns, &model.rows),
            root: None,
            totals,
            rows: own.rows.len(),
            bounds: Vec::new(),
        }
    }

    pub fn pivots(&self) -> u64 {
        self.tree.simplex.pivots()
    }

    /// Takes over the pieces that the class has gained. Returns whether there were any.
    fn follow(&mut self, task: &Task, pool: &Pool) -> bool {
        let (model, totals) = (&pool.pieces.program(task).model, &self.totals);
        let moved = |&(column, factor): &(usize, f64)| {
            (if column < totals.start { column } else { column + totals.len() }, factor)
        };
        let row = |row: &Row| Row::new(row.bounds, row.entries.iter().map(moved).collect());
        let rows: Vec<Row> = model.rows[self.rows..].iter().map(row).collect();
        if !rows.is_empty() {
            self.tree.simplex.extend(
                &model.columns[self.tree.simplex.shape().0 - totals.len()..],
                &rows.iter().collect::<Vec<_>>(),
            );
        }
        self.rows = model.rows.len();
        !rows.is_empty()
    }

    fn values(&self) -> Vec<f64> {
        let mut values = self.tree.simplex.values();
        values.drain(self.totals.clone());
        values
    }

    /// Raises the bounds of the members at `places`, as far as `most_pivots` allow.
    pub fn run(&mut self, class: &mut Class, places: Vec<usize>, most_pivots: u64) -> Result<()> {
        let (root_ranges, last_pivot) = (self.tree.ranges(), self.pivots().saturating_add(most_pivots));
        let basis = self.root.take().unwrap_or_else(|| Rc::new(self.tree.simplex.basis()));
        let root = Node { ranges: root_ranges.clone(), places: places.clone(), basis };
        let mut open = OpenNodes::new(NodeSelection::DepthFirst, root);
        self.bounds = vec![f64::INFINITY; class.members.len()];
        self.tree.simplex.deadline = class.task.goal().deadline;
        while let Some(mut node) = open.next(f64::INFINITY) {
            if self.pivots() < last_pivot {
                open.branch(self.visit(class, &mut node)?.into_iter().flatten());
            }
            node.places.iter().for_each(|&place| self.bounds[place] = f64::NEG_INFINITY);
        }
        self.tree.set_ranges(&root_ranges);
        places.into_iter().for_each(|place| class.members[place].raise_bound(self.bounds[place]));
        crate::workers::check_cancelled()
    }

    /// Rules out the node's members, or hands them to its children. Any that it keeps have no bound.
    fn visit(&mut self, class: &mut Class, node: &mut Node) -> Result<Option<[Node; 2]>> {
        let (task, offset) = (class.task, class.task.program.model.offset);
        self.tree.simplex.restore(&node.basis);
        self.tree.set_ranges(&node.ranges);
        self.follow(task, class.pool);
        while let Some(&chosen) = node.places.get(node.places.len() / 2) {
            let Some(cut) = self.solve_at(task, &class.members[chosen]) else { break };
            self.root.get_or_insert_with(|| Rc::new(self.tree.simplex.basis()));
            let (cost, target) =
                (cut.bound_at(class.members[chosen].coordinates), class.members[chosen].target());
            self.rule_out(node, |place| {
                Some(cut.bound_at(class.members[place].coordinates))
                    .filter(|&bound| bound >= class.members[place].target())
            });
            if cost >= target {
                continue;
            }
            if cost.is_infinite() {
                break;
            }
            if let Some(branches) = self.tree.choose(cost - offset, target - offset) {
                let (basis, places) = (Rc::new(self.tree.simplex.basis()), std::mem::take(&mut node.places));
                return Ok(Some(branches.map(|branch| {
                    let ranges = branch.ranges(&node.ranges);
                    Node { ranges, places: places.clone(), basis: Rc::clone(&basis) }
                })));
            }
            let values = self.values();
            if !class.pool.pieces.add_violated(&values, cost, &class.members[chosen], task.goal()) {
                let assignment = class.pool.place_of(&task.program.model.assignment(&values));
                if class.offered.insert(assignment) {
                    class.pool.offer_assignment(task, assignment, class.members, usize::MAX)?;
                }
            }
            if !self.follow(task, class.pool) && class.members[chosen].target() == target {
                // Another solve would end the same way.
                self.rule_out(node, |place| (place == chosen).then_some(cost));
            }
        }
        Ok(None)
    }

    /// Takes the members that are given a `bound` out of the node.
    fn rule_out(&mut self, node: &mut Node, bound: impl Fn(usize) -> Option<f64>) {
        node.places.retain(|&place| {
            bound(place).map(|bound| self.bounds[place] = self.bounds[place].min(bound)).is_none()
        });
    }

    /// Solves the present node at a member, and returns what that proves for every point.
    fn solve_at(&mut self, task: &Task, member: &Member) -> Option<Cut> {
        let (columns, offset) = (&task.program.parameters.columns, task.program.model.offset);
        for (&column, &coordinate) in columns.iter().zip(member.coordinates) {
            self.tree.simplex.set_bounds(column, Interval::point(coordinate));
        }
        task.effort.record(false);
        let (status, simplex) = (self.tree.solve_node(f64::INFINITY), &self.tree.simplex);
        let gradient = columns.iter().map(|&column| simplex.reduced_cost(column)).collect();
        match status {
            LpStatus::Optimal(bound) => {
                Some(Cut::Optimality(Plane::through(member.coordinates, bound + offset, gradient)))
            }
            LpStatus::CutOff(_) => {
                Some(Cut::Feasibility(Plane::through(member.coordinates, simplex.infeasibility(), gradient)))
            }
            LpStatus::Stopped(_) | LpStatus::Failed => None,
        }
    }
}
