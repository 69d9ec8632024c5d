//! Fitted value iteration.
//!
//! A backup solves a stage at a few hundred states and at each point of the distribution, and fits the
//! stage's function to the expected values. The states follow the closed loop of the functions so far, and
//! that loop's cost says when to stop.

use std::ops::Range;

use rayon::prelude::*;

use super::budget::Budget;
use super::cloud::Sampler;
use super::convex_fit::ConvexFit;
use super::distribution::Distribution;
use super::form::{add_scaled, dot};
use super::function::{Shape, Target, ValueFunction};
use super::model::{Model, Node};
use super::policy::{Decider, resample};
use super::stopping::{Progress, Stopping};
use super::{grid_fit, policy_search};
use crate::data::{Purpose, Stream};
use crate::error::{Result, refuse};
use crate::system::Interval;

/// A round has this many backups, and then runs the closed loop for about this many stages.
const BACKUPS_PER_ROUND: usize = 3;
const STAGES_PER_ROUND: usize = 3_000;
const FEWEST_PATHS: usize = 16;
/// The share of a stage's own last function in the next. Without it, errors circle in a long pipeline.
const DAMPING: f64 = 0.3;
/// One state in this many is replaced in each round.
const RENEWAL: usize = 3;
/// Before any closed loop has been run, the noise on the states is this many times as wide.
const FIRST_STRETCH: f64 = 2.0;

/// A value, and its slopes by each entry of the state.
type Expectation = (f64, Vec<f64>);

struct Learner<'a> {
    model: &'a Model,
    shape: Shape,
    budget: Budget,
    /// Along which ridges lie, or start.
    directions: Vec<Vec<f64>>,
    stream: Stream,
    report: &'a (dyn Fn() + Sync),
    // By node.
    distributions: Vec<Distribution>,
    clouds: Vec<Vec<Vec<f64>>>,
    fits: Vec<ConvexFit>,
    functions: Vec<ValueFunction>,
}

/// A function for each of the model's nodes, with a ball of this `radius` round each stage's data. `report`
/// is called after each backup.
pub fn learn(
    model: &Model,
    shape: Shape,
    radius: f64,
    report: &(dyn Fn() + Sync),
) -> Result<Vec<ValueFunction>> {
    let (variables, count) = (&model.variables, model.nodes.len());
    let forms =
        Vec::from_iter(variables.features.forms.iter().map(|form| variables.features.at_pivots(form)));
    let points = Budget::points(model, shape);
    let distribution = |node: &Node| Distribution::new(&node.observed, points, &node.stage.support, radius);
    let distributions = Vec::from_iter(model.nodes.iter().map(distribution));
    let budget = Budget::new(model, shape, distributions[0].points.len());
    let mut learner = Learner {
        model,
        shape,
        directions: grid_fit::directions(&variables.feature_sizes(), &forms),
        stream: Stream::new(0, Purpose::Learning, 0),
        report,
        distributions,
        clouds: vec![Vec::new(); count],
        fits: vec![ConvexFit::default(); count],
        functions: vec![ValueFunction::default(); count],
        budget,
    };
    // A path round the cycle has to outlast its start, which takes the longer the more is under way.
    let (nodes, stages) = match model.period {
        0 => (0..count, count),
        period => (0..period, (120 + 8 * variables.features.count()).max(2 * period)),
    };
    let route = Vec::from_iter(nodes.clone().cycle().take(stages));
    learner.iterate(nodes.clone(), &route, radius > 0.0)?;
    // A search by the cost on the data themselves would undo what a radius is for.
    if shape == Shape::Convex && radius == 0.0 {
        learner.functions = policy_search::improve(model, learner.functions, nodes.clone(), &route)?;
    }
    for (node, stage) in (nodes.end..count).rev().zip((0..model.horizon.unwrap_or(0)).rev()) {
        learner.clouds[node] = learner.clouds[stage % model.period].clone();
        learner.back_up(node, 0.0)?;
    }
    let is_rounded = learner.functions[0].is_rounded;
    Ok(learner.functions.into_iter().map(|function| ValueFunction { is_rounded, ..function }).collect())
}

impl Learner<'_> {
    /// Backs up these `nodes` until the closed loop along `route` gets no cheaper, and keeps the best functions.
    fn iterate(&mut self, nodes: Range<usize>, route: &[usize], is_robust: bool) -> Result<()> {
        let (model, features) = (self.model, &self.model.variables.features);
        for node in nodes.clone() {
            self.renew_states(node, &[features.of(&model.start)], FIRST_STRETCH);
            self.functions[node].trust_region = self.trust_region(node);
        }
        let turns = |backups: usize| if model.period > 0 { backups.div_ceil(model.period) } else { 1 };
        // Until a control has reached a cost, the closed loop says nothing of where the states belong.
        let (mut pending, mut damping) = (turns(features.count() + 2), 0.0);
        let (mut stopping, mut best) = (Stopping::new(model, self.budget.rounds, is_robust), Vec::new());
        loop {
            for node in std::iter::repeat_n(nodes.clone().rev(), pending).flatten() {
                self.back_up(node, damping)?;
            }
            (pending, damping) = (
                turns(BACKUPS_PER_ROUND),
                if model.period > 0 { DAMPING / model.period as f64 } else { 0.0 },
            );
            let paths =
                resample(model, &self.functions, route, (STAGES_PER_ROUND / route.len()).max(FEWEST_PATHS))?;
            let Progress { is_kept, is_settled, paths } = stopping.record(paths)?;
            let mut visited = vec![Vec::new(); nodes.len()];
            paths
                .iter()
                .flat_map(|path| &path.states)
                .for_each(|(node, state)| visited[*node].push(features.of(state)));
            nodes.clone().for_each(|node| self.renew_states(node, &visited[node], 1.0));
            if is_kept {
                best.clone_from(&self.functions);
            }
            if is_settled {
                self.functions = best;
                return Ok(());
            }
        }
    }

    /// Replaces the oldest of a node's states by some near those `visited`.
    fn renew_states(&mut self, node: usize, visited: &[Vec<f64>], stretch: f64) {
        let sampler = Sampler::new(&self.model.variables, &self.model.nodes[node], self.budget.reach);
        let (cloud, stream) = (&mut self.clouds[node], &mut self.stream);
        cloud.drain(..cloud.len() / RENEWAL);
        let draws = (0..20 * self.budget.states)
            .filter_map(|_| sampler.near(&visited[stream.below(visited.len())], stretch, stream));
        cloud.extend(Vec::from_iter(draws.take(self.budget.states - cloud.len())));
    }

    /// It reaches one size past the states, so that they can move on.
    fn trust_region(&self, node: usize) -> Vec<Interval> {
        let around = |(index, size): (usize, f64)| {
            let Interval { min, max } = Interval::around(self.clouds[node].iter().map(|state| state[index]));
            Interval { min: min - size, max: max + size }
        };
        self.model.variables.feature_sizes().into_iter().enumerate().map(around).collect()
    }

    /// The expected value of each of a node's states, and its slopes by each entry. A state at which some
    /// disturbance incurs a penalty has none.
    fn expectations(&self, node: usize) -> Result<Vec<Option<Expectation>>> {
        let (variables, own, distribution) =
            (&self.model.variables, &self.model.nodes[node], &self.distributions[node]);
        let decider = Decider::new(self.model, &self.functions, &own.stage, own.next);
        let copies = if own.stage.has_products() { distribution.points.len() } else { 1 };
        let expectation = |deciders: &mut Vec<Decider>, features: &Vec<f64>| {
            let state = variables.features.state(features, variables.space.size());
            let (mut values, mut slopes) = (Vec::new(), Vec::new());
            for (place, point) in distribution.points.iter().enumerate() {
                let decider = &mut deciders[place % copies];
                let solution = decider.solve(&[&state, &point[..], &[1.0]].concat())?;
                if solution.is_penalised {
                    return Ok(None);
                }
                values.push(solution.value);
                slopes.push(decider.slopes(&solution));
            }
            let (weights, mut mean) = (distribution.worst_weights(&values), vec![0.0; state.len()]);
            slopes.iter().zip(&weights).for_each(|(slopes, &weight)| add_scaled(&mut mean, weight, slopes));
            Ok(Some((dot(&weights, &values), mean)))
        };
        let all = self.clouds[node]
            .par_iter()
            .with_min_len(16)
            .map_init(|| vec![decider.clone(); copies], expectation);
        all.collect::<Vec<_>>().into_iter().collect()
    }

    fn back_up(&mut self, node: usize, damping: f64) -> Result<()> {
        crate::workers::check_cancelled()?;
        let variables = &self.model.variables;
        let (features, mut linear) = (&variables.features, Vec::new());
        let mut targets = Vec::new();
        for (state, expectation) in self.clouds[node].iter().zip(self.expectations(node)?) {
            let Some((value, slopes)) = expectation else { continue };
            // Outside the features the function is linear, so any state gives those slopes.
            linear = features.remainder(&slopes);
            targets.push(Target { features: state.clone(), value, slopes: features.at_pivots(&slopes) });
        }
        if 10 * targets.len() < self.budget.states {
            refuse!("too few states were found from which the constraints can be kept");
        }
        if damping > 0.0 {
            let earlier = &self.functions[node];
            earlier.blend(&features.at_pivots(&earlier.linear), damping, &mut targets);
        }
        let ridges = match self.shape {
            Shape::Convex => {
                let is_new = self.functions[node].linear.is_empty();
                let earlier = &self.fits[self.model.nodes[node].next.filter(|_| is_new).unwrap_or(node)];
                self.fits[node] =
                    earlier.refit(&targets, &variables.feature_sizes(), &self.directions, &mut self.stream);
                let (slopes, ridges) = self.fits[node].piecewise();
                features.rows.iter().zip(slopes).for_each(|(row, slope)| add_scaled(&mut linear, slope, row));
                ridges
            }
            Shape::Grid => grid_fit::fit(&targets, &self.directions, 3 * targets.len() / 10),
        };
        self.functions[node] =
            ValueFunction { linear, ridges, trust_region: self.trust_region(node), is_rounded: false };
        (self.report)();
        Ok(())
    }
}
