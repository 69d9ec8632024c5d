//! The greedy policy of a cost-to-go, and its closed loop on paths drawn from the training data.

use rayon::prelude::*;

use super::function::ValueFunction;
use super::model::Model;
use super::program::{Continuation, Program, Solution};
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
    next: Option<Continuation<'a>>,
    program: Program,
    /// Where disturbances are coefficients: those that the program has.
    coefficients: Option<Vec<f64>>,
    fixed: Vec<(usize, f64)>,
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
        let disturbances = vec![0.0; stage.support.len()];
        let program = Program::new(&model.variables, stage, next, &disturbances);
        Self {
            model,
            stage,
            next,
            program,
            coefficients: stage.has_products().then_some(disturbances),
            fixed: Vec::new(),
        }
    }

    /// For a run of solves that always come in the same order.
    pub fn starting_warm(mut self) -> Self {
        self.program.starts_warm = true;
        self
    }

    /// A control that is no longer open.
    pub fn fix(&mut self, control: usize, value: f64) {
        self.fixed.push((control, value));
        self.program.fix(control, value);
    }

    pub fn solve(&mut self, known: &[f64]) -> Result<Solution> {
        let variables = &self.model.variables;
        let disturbances = &known[variables.space.size()..variables.space.constant_column()];
        if let Some(coefficients) = self.coefficients.as_mut().filter(|own| *own != disturbances) {
            coefficients.copy_from_slice(disturbances);
            self.program = Program::new(variables, self.stage, self.next, disturbances);
            self.fixed.iter().for_each(|&(control, value)| self.program.fix(control, value));
        }
        self.program.solve(known).ok_or_else(|| {
            Error::Unbounded("unbounded: a stage's cost can be made as low as one likes".into())
        })
    }

    /// The slopes of the latest solution's value, by entry of the state.
    pub fn slopes(&self, solution: &Solution) -> Vec<f64> {
        self.program.slopes(solution).take(self.model.variables.space.size()).collect()
    }

    /// The stage's cost, and the next state.
    pub fn advance(&self, known: &[f64], solution: &Solution) -> (f64, Vec<f64>) {
        self.stage.advance(&self.model.variables.space, &[known, &solution.controls].concat())
    }
}

/// One run of the closed loop.
#[derive(Debug, Clone, Default)]
pub struct Path {
    /// By stage: its node and its state, and its discounted cost.
    pub states: Vec<(usize, Vec<f64>)>,
    pub costs: Vec<f64>,
    pub breaks_constraints: bool,
    /// The decisions that the trust region held back.
    pub held_back: usize,
}

impl Path {
    pub fn cost(&self) -> f64 {
        self.costs.iter().sum()
    }
}

/// So many paths through these `nodes`, from the initial state. Each stage's disturbances are drawn from
/// those observed at its phase, and are the same whatever the functions.
pub fn resample(
    model: &Model,
    functions: &[ValueFunction],
    nodes: &[usize],
    count: usize,
) -> Result<Vec<Path>> {
    let idle = Stage::idle(&model.variables.space);
    let mut first = Decider::new(model, functions, &idle, Some(nodes[0]));
    let solution = first.solve(&model.start)?;
    let (start, blank) = (
        first.advance(&model.start, &solution).1,
        Path { breaks_constraints: solution.status == Status::Relaxed, ..Path::default() },
    );
    let following = |place: usize| nodes.get(place + 1).copied().or(model.nodes[nodes[place]].next);
    let run = |first: usize| {
        let mut deciders: Vec<Option<(Option<usize>, Decider)>> = vec![None; model.nodes.len()];
        let follow = |number: usize| {
            let (mut stream, mut path) = (Stream::new(0, Purpose::Resampling, number), blank.clone());
            let (mut known, mut weight) = (start.clone(), 1.0);
            for (place, &node) in nodes.iter().enumerate() {
                let (own, next) = (&model.nodes[node], following(place));
                deciders[node].take_if(|(known_next, _)| *known_next != next);
                let (_, decider) = deciders[node].get_or_insert_with(|| {
                    (next, Decider::new(model, functions, &own.stage, next).starting_warm())
                });
                path.states.push((node, known.clone()));
                known.extend(own.observed[stream.below(own.observed.len())].iter().chain(&[1.0]));
                let solution = decider.solve(&known)?;
                let (cost, state) = decider.advance(&known, &solution);
                (known, weight) = (state, weight * own.stage.discount);
                path.costs.push(weight * cost);
                path.held_back += usize::from(solution.is_held_back);
                path.breaks_constraints |= solution.status == Status::Relaxed;
            }
            crate::workers::check_cancelled().map(|()| path)
        };
        Vec::from_iter((first..count).take(count.div_ceil(TASKS)).map(follow))
    };
    let paths: Vec<_> = (0..count).into_par_iter().step_by(count.div_ceil(TASKS)).map(run).collect();
    paths.into_iter().flatten().collect()
}
