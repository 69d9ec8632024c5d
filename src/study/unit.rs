//! Working one unit: a controller for each event, and a block of simulations under them.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use super::outline::Point;
use super::record::{EventRecord, Record, Tally, Work};

use crate::control::dynamic::Table;
use crate::control::{Controller, Decision, Hindsight, LiftedController};
use crate::data::{Laws, Purpose, Stream, Trajectories};

use crate::error::{Error, Result, refuse};
use crate::program::{ConvexCosts, Problem};
use crate::scenario::{Case, Method, Setting, Truth, Variant};
use crate::simulate::{Simulation, simulate};
use crate::solver::Effort;
use crate::system::History;
use crate::text::excerpt;

/// What a method works out once, before any simulation.
pub enum Prepared {
    Lifted(LiftedController),
    Hindsight(Problem),
    Dynamic(Table),
}

/// The laws under which `dp` plans: the true ones.
pub fn dynamic_laws(case: &Case) -> Result<&Laws> {
    if case.world.replay.is_some() {
        refuse!("`dp` needs the true law, and `simulation.data` replays trajectories whose law is not known");
    }
    case.world.true_laws.as_ref().map_err(|error| error.clone().within("`dp` needs the true law"))
}

pub fn within_event(case: &Case, error: Error) -> Error {
    match &case.event {
        Some(event) => error.within(format!("in the event `{}`", excerpt(event))),
        None => error,
    }
}

/// The problem of a variant in one event, checked as far as it can be without solving.
pub fn problem(case: &Case, variant: &Variant, set: usize) -> Result<Problem> {
    let problem = || {
        if variant.method == Method::Dp {
            Table::check(&case.system, dynamic_laws(case)?)?;
        }
        case.problem(variant.method, variant.by_event[case.index], case.training_set(set)?)
    };
    problem().map_err(|error| within_event(case, error))
}

impl Prepared {
    pub fn new(case: &Case, variant: &Variant, set: usize, solve_each: bool) -> Result<(Self, Work)> {
        let (start, problem) = (Instant::now(), problem(case, variant, set)?);
        let prepared = match variant.method {
            Method::Hindsight => Ok(Self::Hindsight(problem)),
            Method::Dp => Table::new(&case.system, dynamic_laws(case)?, problem).map(Self::Dynamic),
            _ => LiftedController::new(&problem).map(|controller| {
                Self::Lifted(if solve_each { controller.solving_each() } else { controller })
            }),
        };
        let prepared = prepared.map_err(|error| within_event(case, error))?;
        let work = match &prepared {
            Self::Lifted(controller) => Work::of(&controller.effort, start),
            _ => Work::of(&Effort::default(), start),
        };
        Ok((prepared, work))
    }

    fn planned(&self) -> (f64, bool) {
        match self {
            Self::Lifted(controller) => {
                (controller.plan().objective, controller.plan().convex_costs == ConvexCosts::Bounded)
            }
            Self::Hindsight(_) => (f64::NAN, false),
            Self::Dynamic(table) => (table.value(), false),
        }
    }

    fn simulate(
        &self,
        case: &Case,
        trajectories: &Trajectories,
        block: &Block,
        effort: &Arc<Effort>,
    ) -> Result<Vec<Simulation>> {
        let run = |inner: &mut dyn Controller| {
            simulate(&case.system, &mut Ticking { inner, tick: block.tick }, trajectories)
        };
        match self {
            Self::Lifted(controller) => {
                let mut controller = controller.clone();
                controller.effort = Arc::clone(effort);
                run(&mut controller)
            }
            Self::Hindsight(problem) => {
                run(&mut Hindsight::new(problem, trajectories, block.solve_each, effort)?)
            }
            Self::Dynamic(table) => run(&mut table.controller(effort)),
        }
    }
}

/// Reports each decision's simulations as progress.
struct Ticking<'a> {
    inner: &'a mut dyn Controller,
    tick: &'a (dyn Fn(usize) + Sync),
}

impl Controller for Ticking<'_> {
    fn decide(&mut self, revealed: usize, histories: &[History]) -> Result<Vec<Decision>> {
        self.inner.decide(revealed, histories).inspect(|_| (self.tick)(histories.len()))
    }
}

/// A block of simulations to run.
pub struct Block<'a> {
    pub setting: &'a Setting,
    pub point: &'a Point,
    /// Counted from 0.
    pub numbers: Range<usize>,
    /// Simulations with a lower number have their trajectories kept.
    pub kept: usize,
    pub solve_each: bool,
    pub tick: &'a (dyn Fn(usize) + Sync),
}

impl Block<'_> {
    /// A simulation's event, and its number among those that give its disturbances.
    fn source(&self, number: usize) -> (usize, usize) {
        let cases = &self.setting.cases;
        if self.point.replayed {
            return self.point.replay_source(number);
        }
        let mut level = if cases.len() > 1 {
            Stream::new(self.setting.seed, Purpose::Event, number).uniform()
        } else {
            0.0
        };
        let possible = cases.iter().filter(|case| case.probability > 0.0);
        let drawn = possible.clone().find(|case| {
            level -= case.probability;
            level < 0.0
        });
        (drawn.or(possible.last()).map_or(0, |case| case.index), number)
    }

    /// `prepared` has an entry for each event.
    pub fn run(&self, prepared: &[Prepared]) -> Result<Record> {
        let (start, effort) = (Instant::now(), Arc::new(Effort::default()));
        let sources: Vec<(usize, usize)> = self.numbers.clone().map(|number| self.source(number)).collect();
        let mut record = Record::default();
        let mut by_event = Vec::new();
        for (case, prepared) in self.setting.cases.iter().zip(prepared) {
            let numbers = sources.iter().filter(|source| source.0 == case.index).map(|source| source.1);
            let trajectories = match case.world.truth()? {
                Truth::Drawn(laws) => laws.draw_for(self.setting.seed, Purpose::Simulation, numbers),
                Truth::Replayed(replay) => replay.select(numbers),
            };
            let simulations = match trajectories.is_empty() {
                true => Vec::new(),
                false => prepared
                    .simulate(case, &trajectories, self, &effort)
                    .map_err(|error| within_event(case, error))?,
            };
            let is_outside = |row: &[f64]| {
                !(case.system.slots().zip(row))
                    .all(|((stage, index), &value)| case.system.support(stage, index).holds(value))
            };
            let tallies = simulations
                .iter()
                .zip(trajectories.iter())
                .map(|(simulation, row)| Tally::of(simulation, is_outside(row)));
            let (planned, bounded) = prepared.planned();
            record.by_event.push(EventRecord { planned, bounded, tally: tallies.sum() });
            by_event.push(simulations.into_iter());
        }
        for (number, (event, _)) in self.numbers.clone().zip(sources) {
            if let Some(simulation) = by_event[event].next() {
                record.add(&simulation, event, number < self.kept);
            }
        }
        record.work = Work::of(&effort, start);
        Ok(record)
    }
}
