//! The open nodes of a branch-and-bound search: which is next, which are pruned, and what they prove.
//!
//! Every search minimises with this loop, and supplies only its own bounding and branching:
//!
//! ```text
//! while let Some(node) = open.next(cutoff) { bound it, then open.branch(children) or open.close(bound) }
//! ```

use std::cmp::Ordering;
use std::collections::BinaryHeap;

pub trait Bounded {
    /// No solution under this node has a lower objective.
    fn bound(&self) -> f64;
}

#[derive(Debug, Clone, Copy)]
pub enum NodeSelection {
    DepthFirst,
    /// Dives from the node with the least bound. A dive is cheap and finds solutions, so it goes on
    /// until its bound has used up this share of the gap.
    BestBound {
        dive_share: f64,
    },
}

pub struct OpenNodes<N> {
    selection: NodeSelection,
    /// The nodes of the present dive, the next one last.
    dive: Vec<N>,
    queue: BinaryHeap<LeastFirst<N>>,
    /// The least bound of the closed nodes.
    closed: f64,
}

impl<N: Bounded> OpenNodes<N> {
    pub fn new(selection: NodeSelection, root: N) -> Self {
        Self { selection, dive: vec![root], queue: BinaryHeap::new(), closed: f64::INFINITY }
    }

    /// The next node whose bound is below `cutoff`. The caller has to branch on it, queue it or close it.
    pub fn next(&mut self, cutoff: f64) -> Option<N> {
        loop {
            if self.dive.last().is_some_and(|node| node.bound() < cutoff && self.has_strayed(node, cutoff)) {
                self.end_dive();
            }
            let node = self.dive.pop().or_else(|| self.queue.pop().map(|first| first.0))?;
            if node.bound() < cutoff {
                return Some(node);
            }
            self.close(node.bound());
        }
    }

    /// Adds the children of the last node, the most promising first.
    pub fn branch(&mut self, children: impl IntoIterator<Item = N, IntoIter: DoubleEndedIterator>) {
        if let NodeSelection::BestBound { .. } = self.selection {
            self.end_dive();
        }
        self.dive.extend(children.into_iter().rev());
    }

    /// Adds a node that waits until its bound is the least.
    pub fn queue(&mut self, node: N) {
        self.queue.push(LeastFirst(node));
    }

    pub fn close(&mut self, bound: f64) {
        self.closed = self.closed.min(bound);
    }

    /// The least bound of all nodes, open or closed.
    pub fn bound(&self) -> f64 {
        self.dive.iter().map(N::bound).fold(self.closed.min(self.least_queued()), f64::min)
    }

    fn least_queued(&self) -> f64 {
        self.queue.peek().map_or(f64::INFINITY, |first| first.0.bound())
    }

    fn has_strayed(&self, node: &N, cutoff: f64) -> bool {
        let NodeSelection::BestBound { dive_share } = self.selection else { return false };
        let least = self.least_queued();
        node.bound() > least && node.bound() - least > dive_share * (cutoff - least)
    }

    fn end_dive(&mut self) {
        self.queue.extend(self.dive.drain(..).rev().map(LeastFirst));
    }
}

struct LeastFirst<N>(N);

impl<N: Bounded> Ord for LeastFirst<N> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.bound().total_cmp(&self.0.bound())
    }
}

impl<N: Bounded> PartialOrd for LeastFirst<N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<N: Bounded> PartialEq for LeastFirst<N> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<N: Bounded> Eq for LeastFirst<N> {}
