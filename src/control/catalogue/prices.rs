//! Prices for what the items share, by Dantzig–Wolfe decomposition.
//!
//! Items with the same links form blocks. A linear program mixes each block's proposals so that the shared
//! rows hold, its duals price the links, and each item answers with its best plan at those prices.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::item::ItemPlan;
use super::recourse::add_slacks;
use super::shared::{Coupling, Usage};
use super::two_stage::{PENALTY, Solution};
use crate::error::{Error, Result};
use crate::milp::{Column, Deadline, Effort, Goal, Model, Row, Solver};
use crate::system::Interval;
use crate::tolerance::{self, dense};

/// More blocks take fewer rounds, and leave fewer items to the MILP, but make a larger linear program.
const BLOCKS: usize = 100;
/// The MILP needs some items to trade against one another, to fill a limit with whole packs.
const LEAST_UNSETTLED: usize = 16;
const MOST_ROUNDS: usize = 100;

/// A solution for each item of a block.
struct Proposal {
    block: usize,
    solutions: Vec<Solution>,
    cost: f64,
    /// By rising link.
    usage: Vec<(usize, f64)>,
}

/// The best mixture of proposals.
struct Mixture {
    shared: Vec<f64>,
    /// By proposal.
    weights: Vec<f64>,
    reduced_costs: Vec<f64>,
    /// No mixture of any plans costs less.
    bound: f64,
}

/// Plans that nearly meet the shared rows.
pub struct Priced {
    /// The items that are left to settle: those whose proposals were mixed, and those that came nearest to it.
    pub unsettled: Vec<usize>,
    pub bound: f64,
}

struct Decomposition<'a> {
    coupling: &'a mut Coupling,
    plans: &'a mut [ItemPlan],
    blocks: Vec<Vec<usize>>,
    proposals: Vec<Proposal>,
}

/// Gives each plan its solution at the final prices.
pub fn settle(coupling: &mut Coupling, plans: &mut [ItemPlan]) -> Result<Priced> {
    let mut alike: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
    for (item, usage) in coupling.usage.iter().enumerate() {
        let mut links: Vec<usize> = usage.iter().map(|each| each.link).collect();
        links.dedup();
        alike.entry(links).or_default().push(item);
    }
    let size = plans.len().div_ceil(BLOCKS);
    let blocks: Vec<Vec<usize>> =
        alike.values().flat_map(|items| items.chunks(size)).map(<[usize]>::to_vec).collect();
    let mut this = Decomposition { coupling, plans, blocks, proposals: Vec::new() };
    this.proposals = (0..this.blocks.len()).map(|block| this.proposal(block)).collect();
    let mut bounds: Vec<Interval> =
        this.coupling.program.columns.iter().map(|column| column.bounds).collect();
    let (mut mixture, mut bound) = (this.generate(&bounds)?, f64::INFINITY);
    // A dive: each shared integer goes to the side that costs less.
    while let Some(column) = this.fractional(&mixture) {
        let (mut down, value) = (bounds.clone(), mixture.shared[column]);
        (down[column].max, bounds[column].min) = (value.floor(), value.ceil());
        let (below, above) = (this.generate(&down)?, this.generate(&bounds)?);
        bound = bound.min(below.bound.max(above.bound));
        (mixture, bounds) = if below.bound <= above.bound { (below, down) } else { (above, bounds) };
    }
    let mut order: Vec<usize> = (0..mixture.weights.len()).collect();
    let key = |place: usize| (-mixture.weights[place], mixture.reduced_costs[place]);
    order.sort_by(|&a, &b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
    let (mut counts, mut unsettled) = (vec![0; this.blocks.len()], Vec::new());
    for place in order {
        let (proposal, is_mixed) = (&this.proposals[place], mixture.weights[place] > tolerance::EXACT_ROW);
        let items = &this.blocks[proposal.block];
        counts[proposal.block] += 1;
        if counts[proposal.block] == 1 {
            items
                .iter()
                .zip(&proposal.solutions)
                .for_each(|(&item, own)| this.plans[item].solution = own.clone());
        } else if is_mixed || unsettled.len() < LEAST_UNSETTLED {
            let differ = items
                .iter()
                .zip(&proposal.solutions)
                .filter(|(item, own)| this.plans[**item].solution.values != own.values);
            let differ: Vec<usize> =
                differ.map(|(item, _)| *item).filter(|item| !unsettled.contains(item)).collect();
            unsettled.extend(differ);
        }
    }
    Ok(Priced { unsettled, bound: bound.min(mixture.bound) })
}

impl Decomposition<'_> {
    fn fractional(&self, mixture: &Mixture) -> Option<usize> {
        let mut pairs = self.coupling.program.columns.iter().zip(&mixture.shared);
        pairs.position(|(column, value)| {
            column.integer && (value - value.round()).abs() > tolerance::FEASIBILITY
        })
    }

    /// The items' present solutions.
    fn proposal(&self, block: usize) -> Proposal {
        let mut usage = BTreeMap::new();
        let solutions: Vec<Solution> =
            self.blocks[block].iter().map(|&item| self.plans[item].solution.clone()).collect();
        for (&item, solution) in self.blocks[block].iter().zip(&solutions) {
            for &Usage { link, column, factor } in &self.coupling.usage[item] {
                *usage.entry(link).or_insert(0.0) += factor * solution.values[column];
            }
        }
        let usage = usage.into_iter().filter(|entry| entry.1 != 0.0).collect();
        Proposal { block, cost: solutions.iter().map(|solution| solution.cost).sum(), solutions, usage }
    }

    /// Its last rows are the links and then the blocks, and its last columns the proposals.
    fn master(&self, bounds: &[Interval]) -> Model {
        let (mut model, Coupling { program, links, .. }) = (Model::new(), &*self.coupling);
        let (_, strict) = program.append_to(&mut model);
        for (column, &bounds) in model.columns.iter_mut().zip(bounds).filter(|(column, _)| column.integer) {
            (column.bounds, column.integer) = (bounds, false);
        }
        let (first, penalty) = (model.rows.len(), 10.0 * PENALTY * program.scale);
        model.rows.extend(links.iter().map(|&column| Row::new(Interval::point(0.0), vec![(column, 1.0)])));
        add_slacks(&mut model.columns, &mut model.rows[strict], penalty);
        add_slacks(&mut model.columns, &mut model.rows[first..], 2.0 * penalty);
        model.rows.extend(self.blocks.iter().map(|_| Row::new(Interval::point(1.0), Vec::new())));
        for proposal in &self.proposals {
            let column = model.columns.len();
            model.columns.push(Column { cost: proposal.cost, ..Column::new(Interval::NONNEGATIVE) });
            proposal
                .usage
                .iter()
                .for_each(|&(link, amount)| model.rows[first + link].entries.push((column, -amount)));
            model.rows[first + links.len() + proposal.block].entries.push((column, 1.0));
        }
        model
    }

    /// Column generation, with these bounds on the shared integers.
    fn generate(&mut self, bounds: &[Interval]) -> Result<Mixture> {
        let (mut bound, mut round) = (f64::NEG_INFINITY, 0);
        loop {
            crate::workers::check_cancelled()?;
            let model = self.master(bounds);
            let mut solver = Solver::relaxation(&model, &Effort::default())?;
            let answer = solver.run(Goal::exact(Deadline::NEVER))?;
            let values = answer
                .values
                .ok_or_else(|| Error::Failure("numerical trouble in pricing what the items share".into()))?;
            let mut all = solver.duals();
            let reduced_costs = all.columns.split_off(model.columns.len() - self.proposals.len());
            let duals = all.rows.split_off(model.rows.len() - self.blocks.len() - self.coupling.links.len());
            let (prices, block_values) = duals.split_at(self.coupling.links.len());
            let answer_prices = |(plan, usage): (&mut ItemPlan, &Vec<Usage>)| {
                let own: Vec<_> =
                    usage.iter().map(|each| (each.column, each.factor * prices[each.link])).collect();
                plan.program.minimise(&own).map(|solution| plan.solution = solution)
            };
            crate::workers::balanced(&mut *self.plans)
                .zip(&self.coupling.usage)
                .try_for_each(answer_prices)?;
            let (shared, _) = self.coupling.program.evaluate(&values)?;
            let underestimate: f64 = self
                .coupling
                .program
                .columns
                .iter()
                .zip(&shared.values)
                .zip(&values)
                .map(|((column, own), value)| column.cost * (own - value))
                .sum();
            let (weights, mut gain) = (values[values.len() - self.proposals.len()..].to_vec(), 0.0);
            let gap = dense::PRICE_GAP * answer.objective.abs() + tolerance::ABSOLUTE_GAP;
            for (block, value) in block_values.iter().enumerate() {
                let proposal = self.proposal(block);
                let reduced = proposal.cost
                    + proposal.usage.iter().map(|&(link, amount)| prices[link] * amount).sum::<f64>()
                    - value;
                gain -= reduced.min(0.0);
                self.proposals.extend((reduced < -gap / (2 * block_values.len()) as f64).then_some(proposal));
            }
            (bound, round) = (bound.max(answer.objective - gain), round + 1);
            if answer.objective + underestimate - bound <= gap || round == MOST_ROUNDS {
                return Ok(Mixture { shared: shared.values, weights, reduced_costs, bound });
            }
        }
    }
}
