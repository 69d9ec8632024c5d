//! The greedy policy of a cost-to-go, and its closed loop on paths drawn from the training data.

use std::ops::Range;

use indexmap::IndexSet;
use rayon::prelude::*;

use super::function::ValueFunction;
use super::model::Model;
use super::program::{Program, Solution};
use super::rows::Continuation;
use super::stage::Stage;
use crate::data::{Purpose, Stream};
use crate::error::{Error, Result};
use crate::solve::Status;

/// Work with warm starts is cut into this many parts whatever the threads are, so that results repeat.
pub const TASKS: usize = 16;

/// A decision of one stage, made ready for many states.
#[derive(Clone)]
pub struct Decider<'a> {
    model: &'a Model,
    stage: &'a Stage,
    pub program: Program,
}

impl<'a> Decider<'a> {
    /// For a `stage` that leads to the node `next`. `functions` are by node.
    pub fn new(
        model: &'a Model,
        functions: &'a [ValueFunction],
        stage: &'a Stage,
        next: Option<usize>,
    ) -> Self {
        let next = next.map(|next| {
            let node = &model.nodes[next];
            Continuation { stage: &node.stage, feasible: &node.feasible, function: &functions[next] }
        });
        Self { model, stage, program: Program::new(&model.variables, stage, next) }
    }

    /// For a run of solves that always come in the same order.
    pub fn starting_warm(mut self) -> Self {
        self.program.starts_warm = true;
        self
    }

    pub fn solve(&mut self, known: &[f64]) -> Result<Solution> {
        self.program.solve(known).ok_or_else(|| {
            Error::Unbounded("unbounded: a stage's cost can be made as low as one likes".into())
        })
    }

    /// Turns the `known` columns into the next state, and returns the stage's cost.
    pub fn advance(&self, known: &mut Vec<f64>, solution: &Solution) -> f64 {
        known.extend(&solution.controls);
        self.stage.advance(&self.model.variables.space, known)
    }
}

/// One run of the closed loop.
#[derive(Debug, Clone, Default)]
pub struct Path {
    // By stage: its state's entries, and its discounted cost.
    states: Vec<f64>,
    pub costs: Vec<f64>,
    pub breaks_constraints: bool,
    /// The decisions that the trust region held back.
    pub held_back: usize,
}

impl Path {
    pub fn cost(&self) -> f64 {
        self.costs.iter().sum()
    }

    pub fn state(&self, stage: usize) -> &[f64] {
        let size = self.states.len() / self.costs.len();
        &self.states[stage * size..][..size]
    }
}

/// The paths with these `numbers` through the `nodes`, from the initial state. Each stage's disturbances are drawn from
/// those observed at its phase, and are the same whatever the functions.
pub fn resample(
    model: &Model,
    functions: &[ValueFunction],
    nodes: &[usize],
    numbers: Range<usize>,
) -> Result<Vec<Path>> {
    let idle = Stage::idle(&model.variables.space);
    let mut first = Decider::new(model, functions, &idle, Some(nodes[0]));
    let (solution, mut start) = (first.solve(&model.start)?, model.start.clone());
    first.advance(&mut start, &solution);
    let blank = Path { breaks_constraints: solution.status == Status::Relaxed, ..Path::default() };
    let following = |place: usize| nodes.get(place + 1).copied().or(model.nodes[nodes[place]].next);
    let mut steps = IndexSet::new();
    let route =
        Vec::from_iter((0..nodes.len()).map(|place| steps.insert_full((nodes[place], following(place))).0));
    let decider = |(node, next): (usize, _)| Decider::new(model, functions, &model.nodes[node].stage, next);
    let deciders = Vec::from_iter(steps.into_iter().map(|step| decider(step).starting_warm()));
    let length = numbers.len().div_ceil(TASKS);
    let run = |first: usize| {
        let mut deciders = deciders.clone();
        let follow = |number: usize| {
            let (mut stream, mut path) = (Stream::new(0, Purpose::Resampling, number), blank.clone());
            let (mut known, mut weight) = (start.clone(), 1.0);
            path.states.reserve(nodes.len() * start.len());
            for (&node, &step) in nodes.iter().zip(&route) {
                let (own, decider) = (&model.nodes[node], &mut deciders[step]);
                path.states.extend(&known);
                known.extend(own.observed[stream.below(own.observed.len())].iter().chain(&[1.0]));
                let solution = decider.solve(&known)?;
                weight *= own.stage.discount;
                path.costs.push(weight * decider.advance(&mut known, &solution));
                path.held_back += usize::from(solution.is_held_back);
                path.breaks_constraints |= solution.status == Status::Relaxed;
            }
            crate::workers::check_cancelled().map(|()| path)
        };
        Vec::from_iter((first..numbers.end).take(length).map(follow))
    };
    let paths: Vec<_> = numbers.clone().into_par_iter().step_by(length).map(run).collect();
    paths.into_iter().flatten().collect()
}
