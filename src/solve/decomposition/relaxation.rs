//! A node's bound, by column generation.

use std::sync::Arc;

use rayon::prelude::*;

use super::master::Master;
use super::node::Node;
use super::pricing::{Pricer, Proposal};
use super::structure::Structure;
use crate::milp::Deadline;
use crate::tolerance;

const MOST_ROUNDS: usize = 60;
/// How far the duals may first move from the best known, as a share of their size.
const FIRST_RADIUS: f64 = 0.1;
/// A node that will be branched on anyway needs its bound only to this share of its gap.
const PRECISION: f64 = 0.1;

/// What the nodes' bounds are measured against.
#[derive(Clone, Copy)]
pub struct Thresholds {
    /// A node with this bound is not worth a look.
    pub cutoff: f64,
    /// The size of the objective, and how far above its bound it may end.
    pub scale: f64,
    pub tolerance: f64,
    pub deadline: Deadline,
}

impl Thresholds {
    /// How far a node with this value is from being beaten, within reason.
    pub fn room(self, value: f64) -> f64 {
        (self.cutoff - value).min(0.01 * self.scale).max(self.tolerance)
    }
}

pub struct Relaxation {
    pub master: Master,
    pub value: f64,
}

pub struct ColumnGeneration<'a> {
    pub structure: &'a Structure,
    pub offset: f64,
    /// Each block's proposals so far.
    known: Vec<Vec<Arc<Proposal>>>,
    /// One set for each child of a node, whatever the number of threads, so that results never depend on it.
    pricers: [Vec<Pricer<'a>>; 2],
}

impl<'a> ColumnGeneration<'a> {
    pub fn new(structure: &'a Structure, offset: f64) -> Self {
        let pricers: Vec<Pricer> = structure.blocks.iter().map(Pricer::new).collect();
        Self {
            structure,
            offset,
            known: vec![Vec::new(); pricers.len()],
            pricers: [pricers.clone(), pricers],
        }
    }

    /// Raises the bounds of one or two nodes. Each gets `None` if it is beaten, or cannot be solved.
    pub fn relax(&mut self, nodes: &mut [Node], thresholds: Thresholds) -> Vec<Option<Relaxation>> {
        let (structure, offset, known) = (self.structure, self.offset, &self.known);
        let relax = |(node, pricers): (&mut Node, &mut Vec<Pricer>)| {
            for (block, (pricer, known)) in pricers.iter_mut().zip(known).enumerate() {
                pricer.enter(&node.ranges(structure, Some(block)), known);
            }
            generate(structure, offset, pricers, node, thresholds)
        };
        let relaxations = nodes.par_iter_mut().zip(&mut self.pricers).map(relax).collect();
        for pricers in &mut self.pricers {
            self.known.iter_mut().zip(pricers).for_each(|(known, pricer)| known.append(&mut pricer.fresh));
        }
        relaxations
    }
}

fn generate(
    structure: &Structure,
    offset: f64,
    pricers: &mut [Pricer],
    node: &mut Node,
    thresholds: Thresholds,
) -> Option<Relaxation> {
    let (ranges, deadline) = (node.ranges(structure, None), thresholds.deadline);
    let finest =
        (tolerance::LAGRANGIAN_SHARE * thresholds.tolerance).max(tolerance::BOUND_NOISE * thresholds.scale);
    let block_share = 0.5 / pricers.len() as f64;
    for pricer in pricers.iter_mut().filter(|pricer| pricer.allowed.is_empty()) {
        if pricer.price(&node.duals, block_share * finest, deadline) == f64::INFINITY {
            node.bound = f64::INFINITY;
            return None;
        }
    }
    let mut master = Master::new(structure, &ranges, pricers, &node.duals);
    let (mut radius, mut best) = (FIRST_RADIUS * node.dual_size(), f64::NEG_INFINITY);
    for round in 0.. {
        master.confine(&node.duals, radius);
        let value = offset + master.solve_with(pricers)?;
        let precision = finest.max(PRECISION * thresholds.room(value));
        if round == MOST_ROUNDS || (value - node.bound <= precision && master.is_feasible()) {
            return Some(Relaxation { master, value });
        }
        let duals = master.duals();
        let blocks = crate::workers::balanced(&mut *pricers);
        let bounds: Vec<f64> =
            blocks.map(|pricer| pricer.price(&duals, block_share * precision, deadline)).collect();
        let bound = offset + structure.dual_value(&ranges, &duals) + bounds.iter().sum::<f64>();
        node.bound = node.bound.max(bound);
        if node.bound >= thresholds.cutoff || deadline.has_passed() {
            break;
        }
        radius *= match (value - bound <= precision, bound > best) {
            // Only the radius holds the master back.
            (true, _) => 3.0,
            (_, true) => 1.5,
            _ => 0.7,
        };
        if bound > best {
            (best, node.duals) = (bound, duals);
        }
    }
    None
}
