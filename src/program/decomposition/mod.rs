//! Dantzig–Wolfe decomposition by disturbance, for programs too large to branch on as a whole.
//!
//! With the price of transport λ fixed, the blocks are tied by a few rows a stage. Pricing those
//! rows leaves one small MILP a block, and their bounds add up to a bound far above the
//! relaxation's. The objective is θλ + G(λ), where G never rises with λ. So a bound on G at `b`
//! holds for every λ in `[a, b]`, and the least of θa + G(b) over the intervals bounds the whole.

mod master;
mod neighbourhood;
mod policies;
mod pricing;
mod structure;

use rayon::prelude::*;

use self::neighbourhood::Neighbourhoods;
use self::pricing::{Proposal, Terms};
use self::structure::Structure;
use super::progress::Progress;
use super::{Point, Program, tolerance};
use crate::error::Result;
use crate::solver::{Answer, Effort, Goal, Verdict};
use crate::system::Interval;

/// Below the first count of integers the plain search is faster. Up to the second it is tried
/// first, for some nodes.
const FEW_INTEGERS: usize = 150;
const MANY_INTEGERS: usize = 400;
const TRIAL_NODES: usize = 2_000;
const MOST_PRICES: usize = 120;
const MOST_ROUNDS: usize = 40;
/// How many of a block's latest integer solutions are carried to the next λ.
const CARRIED: usize = 30;

/// What is known at one λ.
struct Station {
    price: f64,
    /// On the objective less θλ, for this and every lower λ.
    bound: f64,
    duals: Vec<f64>,
}

struct Search<'a> {
    program: &'a Program,
    point: &'a Point,
    structure: &'a Structure,
    goal: Goal,
    effort: &'a Effort,
    progress: &'a mut Progress,
    radius: f64,
    /// The size of the objective, against which gains are judged.
    scale: f64,
    /// By rising λ.
    stations: Vec<Station>,
    /// For each block, its integer solutions with the latest useful last.
    patterns: Vec<Vec<Vec<f64>>>,
}

/// Improves the solution and the bound of a large program, as far as decomposition can.
pub fn advance(
    program: &Program,
    point: &Point,
    start: &[f64],
    goal: Goal,
    effort: &Effort,
    progress: &mut Progress,
) -> Result<()> {
    let integers = program.model.integer_columns().len();
    if integers < FEW_INTEGERS {
        return Ok(());
    }
    let mut model = program.model.clone();
    (program.known.columns.iter().zip(&point.coordinates))
        .for_each(|(&column, &value)| model.columns[column].bounds = Interval::point(value));
    let radius = program.price.map_or(0.0, |price| std::mem::take(&mut model.columns[price].cost));
    let Some(structure) = Structure::find(&model, program.price) else {
        return Ok(());
    };
    if integers < MANY_INTEGERS {
        let mut solver = program.integer_solver(point, progress.start(start), false, effort)?;
        solver.limit_nodes(TRIAL_NODES)?;
        let answer = solver.run(Goal { deadline: goal.deadline.share(0.4), ..goal })?;
        program.offer(point, &answer, effort, progress)?;
        progress.bound = progress.bound.max(answer.bound);
        if answer.verdict != Verdict::Stopped {
            return Ok(());
        }
    }
    let mut solver = program.relaxation(point, effort)?;
    let Answer { verdict: Verdict::Optimal, values: Some(values), objective, .. } = solver.run(goal)? else {
        return Ok(());
    };
    progress.bound = progress.bound.max(objective);
    let duals = solver.duals().1;
    let duals: Vec<f64> = structure.link_rows.iter().map(|&row| duals[row]).collect();
    let patterns = vec![Vec::new(); structure.blocks.len()];
    let scale = objective.abs().max(1e-3);
    let early = Goal { deadline: goal.deadline.share(0.45), ..goal };
    let mut search = Search {
        program,
        point,
        structure: &structure,
        goal: early,
        effort,
        progress,
        radius,
        scale,
        stations: Vec::new(),
        patterns,
    };
    // All this is an aid. If the solver stumbles on a part, what was proven stands and the plain search goes on.
    let _ = search.run(program.price.map_or(f64::INFINITY, |price| values[price].max(1e-3)), duals);
    search.goal = goal;
    let _ = search.dive_at_best();
    let _ = Neighbourhoods { program, point, structure: &structure, goal, effort }.improve(progress);
    Ok(())
}

/// The size of the duals, against which their steps are measured.
fn size(duals: &[f64]) -> f64 {
    duals.iter().fold(1e-3, |most, dual| most.max(dual.abs()))
}

impl Search<'_> {
    fn run(&mut self, first: f64, duals: Vec<f64>) -> Result<()> {
        self.visit(first, duals.clone())?;
        if first.is_finite() {
            self.visit(f64::INFINITY, duals)?;
        }
        while self.stations.len() < MOST_PRICES {
            let (bound, low, place) = self.weakest_interval();
            self.progress.bound = self.progress.bound.max(bound);
            let high = self.stations[place].price;
            // Once an interval is this narrow, the gap in it is not for want of more stations.
            let is_narrow = self.radius == 0.0
                || self.radius * (high - low)
                    < 0.1 * (self.progress.objective() - bound).min(0.02 * self.scale);
            if is_narrow || self.progress.is_proven(self.goal) || self.goal.deadline.has_passed() {
                break;
            }
            let near = if high.is_finite() { place } else { place - 1 };
            self.visit(
                if high.is_finite() { low.midpoint(high) } else { 1.5 * low },
                self.stations[near].duals.clone(),
            )?;
        }
        Ok(())
    }

    /// The least bound of any interval of λ, its lower end, and the station at its upper end.
    fn weakest_interval(&self) -> (f64, f64, usize) {
        let (mut bound, mut weakest) = (f64::NEG_INFINITY, (f64::INFINITY, 0.0, 0));
        for place in (0..self.stations.len()).rev() {
            bound = bound.max(self.stations[place].bound);
            let low = place.checked_sub(1).map_or(0.0, |below| self.stations[below].price);
            if self.radius * low + bound < weakest.0 {
                weakest = (self.radius * low + bound, low, place);
            }
        }
        weakest
    }

    /// The bound at a station's own λ.
    fn least_at(&self, station: &Station) -> f64 {
        station.bound + if self.radius > 0.0 { self.radius * station.price } else { 0.0 }
    }

    fn terms<'t>(&'t self, price: f64, duals: &'t [f64]) -> Terms<'t> {
        let price =
            if price.is_finite() { Interval::point(price) } else { Interval { min: 0.0, max: price } };
        Terms { duals, price, deadline: self.goal.deadline, effort: self.effort }
    }

    /// Proposals from the integers that were of use at other stations.
    fn carried(&self, price: f64, duals: &[f64]) -> Result<Vec<Vec<Proposal>>> {
        let (terms, blocks) =
            (self.terms(price, duals), self.structure.blocks.par_iter().zip(&self.patterns).with_max_len(1));
        let carried: Vec<Result<_>> = blocks
            .map(|(block, patterns)| {
                block.reprice(terms, &patterns[patterns.len().saturating_sub(CARRIED)..])
            })
            .collect();
        carried.into_iter().collect()
    }

    /// Adds the best proposal of each block that is not `settled`, and returns the sum of their bounds.
    fn propose(
        &self,
        price: f64,
        duals: &[f64],
        precision: f64,
        settled: &[Option<usize>],
        proposals: &mut [Vec<Proposal>],
    ) -> Result<f64> {
        let (terms, gap) = (self.terms(price, duals), 0.5 * precision / proposals.len() as f64);
        let blocks = self.structure.blocks.par_iter().zip(proposals).enumerate().with_max_len(1);
        let bounds = blocks.filter(|(index, _)| settled.get(*index).is_none_or(Option::is_none)).map(
            |(_, (block, known))| {
                let (bound, proposal) = block.price(terms, known, gap)?;
                known.extend(proposal);
                Ok(bound)
            },
        );
        bounds.collect::<Vec<Result<f64>>>().into_iter().sum()
    }

    /// Generates proposals at one λ until the bound there stops rising, and then looks for a policy.
    fn visit(&mut self, price: f64, duals: Vec<f64>) -> Result<()> {
        let (structure, deadline, effort) = (self.structure, self.goal.deadline, self.effort);
        let place = self.stations.partition_point(|station| station.price < price);
        let low = place.checked_sub(1).map_or(0.0, |below| self.stations[below].price);
        let mut proposals = self.carried(price, &duals)?;
        let offset = self.program.model.offset + self.point.offset;
        // A wide interval's bound is loose anyway, and needs less precision.
        let width = if self.radius > 0.0 { self.radius * (price - low) } else { 0.0 };
        let precision = (0.1 * width).clamp(2e-4 * self.scale, 1e-3 * self.scale);
        let mut station = Station { price, bound: f64::NEG_INFINITY, duals: duals.clone() };
        let (mut reach, mut duals, mut mix) = (0.03 * size(&duals), duals, None);
        for _ in 0..MOST_ROUNDS {
            let bound = offset
                + structure.dual_value(&duals)
                + self.propose(price, &duals, precision, &[], &mut proposals)?;
            reach *= if bound > station.bound { 1.5 } else { 0.7 };
            if bound > station.bound {
                (station.bound, station.duals) = (bound, duals);
            }
            mix = structure.mix(&proposals, &station.duals, reach, deadline, effort)?;
            let is_beaten = self.radius * low + station.bound
                >= self.progress.objective() - tolerance(self.goal.relative_gap, self.scale);
            match &mix {
                Some(mix)
                    if !is_beaten
                        && offset + mix.value - station.bound > precision
                        && mix.duals != station.duals =>
                {
                    duals = mix.duals.clone()
                }
                _ => break,
            }
        }
        let is_promising = self.least_at(&station) < self.progress.objective();
        self.stations.insert(place, station);
        let weights = mix.map_or_else(|| vec![Vec::new(); proposals.len()], |mix| mix.weights);
        if is_promising {
            self.look_for_policy(&proposals, &weights)?;
        }
        self.remember(&proposals, &weights);
        if std::env::var("DW").is_ok() {
            eprintln!(
                "lam {price:.2} F {:.1} best {:.1} bound {:.1} left {:.1} n {}",
                self.stations[place].bound + self.radius * price,
                self.progress.objective(),
                self.weakest_interval().0,
                deadline.seconds_left(),
                proposals[0].len()
            );
        } // TEMP
        Ok(())
    }

    /// Moves the integers of the new proposals, of the mix and of the best policy to the end, in that order.
    fn remember(&mut self, proposals: &[Vec<Proposal>], weights: &[Vec<f64>]) {
        for (index, block) in self.structure.blocks.iter().enumerate() {
            let mixed =
                proposals[index].iter().zip(&weights[index]).filter(|pair| *pair.1 > 1e-6).map(|pair| pair.0);
            let best = self
                .progress
                .best
                .as_ref()
                .map(|best| block.columns.iter().map(|&column| best.1[column]).collect::<Vec<_>>());
            for values in proposals[index].iter().chain(mixed).map(|proposal| &proposal.values).chain(&best) {
                let pattern = block.pattern(values);
                self.patterns[index].retain(|known| *known != pattern);
                self.patterns[index].push(pattern);
            }
        }
    }
}
