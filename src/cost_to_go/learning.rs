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
use super::policy::{Decider, Path, TASKS, resample};
use super::steady_state::steady_state;
use super::stopping::{Progress, Stopping, are_held_back};
use super::{grid_fit, policy_search};
use crate::data::{Purpose, Stream};
use crate::error::{Result, refuse};
use crate::system::Interval;

/// A round has this many backups, and then runs the closed loop for about this many stages.
const BACKUPS_PER_ROUND: usize = 3;
const STAGES_PER_ROUND: usize = 2_400;
const FEWEST_PATHS: usize = 12;
/// The share of a stage's own last function in the next. Without it, errors circle in a long pipeline.
const DAMPING: f64 = 0.2;
/// One state in this many is replaced in each round.
const RENEWAL: usize = 3;
/// Before any closed loop has been run, so many states lie near the steady state for each one near the initial
/// state, and their noise is this many times as wide.
const STEADY_STATES: usize = 5;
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
        let centre =
            |node: &Node| features.of(steady_state(&model.variables, node).as_ref().unwrap_or(&model.start));
        let centres = Vec::from_iter(model.nodes[nodes.clone()].iter().map(centre));
        for (node, centre) in centres.iter().enumerate() {
            let mut first = vec![centre.clone(); STEADY_STATES];
            first.push(features.of(&model.start));
            self.renew_states(node, &first, FIRST_STRETCH);
            self.functions[node].trust_region = self.trust_region(node);
        }
        let (mut stopping, mut best) = (Stopping::new(model, self.budget.rounds, is_robust), Vec::new());
        // Where the states are new, it takes a backup for each feature until a control has reached a cost.
        let mut are_states_new = true;
        let mut numbers = 0..(STAGES_PER_ROUND / route.len()).max(FEWEST_PATHS);
        loop {
            let (backups, damping) =
                if are_states_new { (features.count() + 2, 0.0) } else { (BACKUPS_PER_ROUND, DAMPING) };
            let (turns, damping) = match model.period {
                0 => (1, 0.0),
                period => (backups.div_ceil(period), damping / period as f64),
            };
            for node in std::iter::repeat_n(nodes.clone().rev(), turns).flatten() {
                self.back_up(node, damping)?;
            }
            let paths = resample(model, &self.functions, route, numbers.clone())?;
            let Progress { is_kept, is_settled, is_worse } = stopping.record(&paths)?;
            self.follow(&paths, route, &centres);
            are_states_new = are_held_back(&paths);
            if is_kept {
                best.clone_from(&self.functions);
            }
            if is_settled {
                self.functions = best;
                return Ok(());
            }
            // The best may only have been lucky, as too little safety stock is on a few calm paths.
            if is_worse {
                numbers = numbers.end..numbers.end + numbers.len();
                stopping.change_paths(resample(model, &best, route, numbers.clone())?);
            }
        }
    }

    /// Moves the states towards the `paths`. A poor function can drive those off to where there is nothing to learn. So
    /// the states stay within the trust region, and if that held the paths back, fill the way there from the `centres`.
    fn follow(&mut self, paths: &[Path], route: &[usize], centres: &[Vec<f64>]) {
        let (variables, mut visited) = (&self.model.variables, vec![Vec::new(); centres.len()]);
        let (sizes, is_held_back) = (variables.feature_sizes(), are_held_back(paths));
        for path in paths {
            for (stage, &node) in route.iter().enumerate() {
                let mut state = variables.features.of(path.state(stage));
                let back = if is_held_back { self.stream.uniform() } else { 0.0 };
                for (index, value) in state.iter_mut().enumerate() {
                    let Interval { min, max } = self.functions[node].trust_region[index].scaled(sizes[index]);
                    *value = (1.0 - back) * value.max(min).min(max) + back * centres[node][index];
                }
                visited[node].push(state);
            }
        }
        visited.iter().enumerate().for_each(|(node, visited)| self.renew_states(node, visited, 1.0));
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
        let around = |form: &Vec<f64>| {
            let Interval { min, max } =
                Interval::around(self.clouds[node].iter().map(|state| dot(form, state)));
            Interval { min: min - 1.0, max: max + 1.0 }
        };
        self.model.variables.trusted.iter().map(around).collect()
    }

    /// The expected value of each of a node's states, and its slopes by each entry. A state at which some
    /// disturbance incurs a penalty has none.
    fn expectations(&self, node: usize) -> Result<Vec<Option<Expectation>>> {
        let (variables, own, distribution) =
            (&self.model.variables, &self.model.nodes[node], &self.distributions[node]);
        let decider = Decider::new(self.model, &self.functions, &own.stage, own.next).starting_warm();
        let copies = if own.stage.has_products() { distribution.points.len() } else { 1 };
        let expectation = |deciders: &mut Vec<Decider>, features: &Vec<f64>| {
            let (size, count) = (variables.space.size(), distribution.points.len());
            let mut known = variables.features.state(features, variables.space.known_columns());
            known[variables.space.constant_column()] = 1.0;
            let (mut values, mut slopes) = (Vec::with_capacity(count), vec![0.0; count * size]);
            for (place, point) in distribution.points.iter().enumerate() {
                let decider = &mut deciders[place % copies];
                known[size..][..point.len()].copy_from_slice(point);
                let solution = decider.solve(&known)?;
                if solution.is_penalised {
                    return Ok(None);
                }
                values.push(solution.value);
                decider.program.write_slopes(&mut slopes[place * size..][..size]);
            }
            let (weights, mut mean) = (distribution.worst_weights(&values), vec![0.0; size]);
            (0..count).for_each(|place| add_scaled(&mut mean, weights[place], &slopes[place * size..]));
            Ok(Some((dot(&weights, &values), mean)))
        };
        let cloud = &self.clouds[node];
        let all = cloud.par_chunks(cloud.len().div_ceil(TASKS).max(1)).flat_map_iter(|states| {
            let mut deciders = vec![decider.clone(); copies];
            states.iter().map(move |features| expectation(&mut deciders, features))
        });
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
                self.fits[node] = earlier.refit(&targets, &variables.feature_sizes(), &self.directions);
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
