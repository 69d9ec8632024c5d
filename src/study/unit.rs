//! Working one unit: a controller for each event, and a block of simulations under them.

use std::ops::Range;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::control::dynamic::Table;
use crate::control::{Controller, Decision, Hindsight, LiftedController, Status};
use crate::data::{Laws, Purpose, Stream, Trajectories};
use crate::diagnose;
use crate::error::{Error, Result, refuse};
use crate::program::{ConvexCosts, Problem};
use crate::scenario::{Case, Method, Setting, Truth, Variant};
use crate::simulate::{Simulation, simulate};
use crate::solver::Effort;
use crate::system::History;
use crate::text::excerpt;

/// Counts over some simulations.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    /// Simulations with any violation.
    pub violations: usize,
    /// Simulations with a disturbance outside the support.
    pub outside: usize,
    /// Stages with each status.
    pub time_limits: usize,
    pub fallbacks: usize,
    pub relaxed: usize,
    pub worst_violation: f64,
}

impl Tally {
    pub fn of(simulation: &Simulation, outside: bool) -> Self {
        let count = |status| simulation.stages.iter().filter(|stage| stage.status == status).count();
        let worst_violation = simulation.stages.iter().map(|stage| stage.violation).fold(0.0, f64::max);
        Self {
            violations: usize::from(worst_violation > 0.0),
            outside: usize::from(outside),
            time_limits: count(Status::TimeLimit),
            fallbacks: count(Status::Fallback),
            relaxed: count(Status::Relaxed),
            worst_violation,
        }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            violations: self.violations + other.violations,
            outside: self.outside + other.outside,
            time_limits: self.time_limits + other.time_limits,
            fallbacks: self.fallbacks + other.fallbacks,
            relaxed: self.relaxed + other.relaxed,
            worst_violation: self.worst_violation.max(other.worst_violation),
        }
    }
}

/// The solver's work, and the time that it all took.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Work {
    pub mip_solves: usize,
    pub lp_solves: usize,
    pub seconds: f64,
}

impl Work {
    pub fn of(effort: &Effort, start: Instant) -> Self {
        Self { mip_solves: effort.mips(), lp_solves: effort.lps(), seconds: start.elapsed().as_secs_f64() }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            mip_solves: self.mip_solves + other.mip_solves,
            lp_solves: self.lp_solves + other.lp_solves,
            seconds: self.seconds + other.seconds,
        }
    }
}

/// What a unit, or several joined, came to. Shards hold it, so its layout is part of their format.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Record {
    /// By event. NaN where there is no plan.
    pub planned: Vec<f64>,
    pub bounded: Vec<bool>,
    pub tallies: Vec<Tally>,
    /// By simulation.
    pub costs: Vec<f64>,
    pub events: Vec<u16>,
    /// For each stage of each kept simulation.
    pub rows: Vec<f64>,
    pub statuses: Vec<Status>,
    pub work: Work,
}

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
            _ => LiftedController::new(&problem)
                .map(|controller| {
                    Self::Lifted(if solve_each { controller.solving_each() } else { controller })
                })
                .map_err(|error| diagnose::explain(&problem, error)),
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
        effort: &Effort,
    ) -> Result<Vec<Simulation>> {
        let run = |inner: &mut dyn Controller| {
            simulate(&case.system, &mut Ticking { inner, tick: block.tick }, trajectories)
        };
        match self {
            Self::Lifted(controller) => {
                let mut controller = controller.clone();
                controller.effort = effort.clone();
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
        let mut rest = number;
        for case in cases {
            match case.world.replay.as_ref().map(Trajectories::len) {
                Some(count) if rest < count => return (case.index, rest),
                count => rest -= count.unwrap_or(0),
            }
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
        let (start, effort) = (Instant::now(), Effort::default());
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
            record.tallies.push(tallies.fold(Tally::default(), Tally::plus));
            let (planned, bounded) = prepared.planned();
            record.planned.push(planned);
            record.bounded.push(bounded);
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

impl Record {
    fn add(&mut self, simulation: &Simulation, event: usize, keep: bool) {
        self.costs.push(simulation.cost());
        self.events.push(event as u16);
        let history = &simulation.history;
        for (stage, result) in simulation.stages.iter().enumerate().filter(|_| keep) {
            let variables = history
                .disturbances(stage)
                .iter()
                .chain(history.controls(stage))
                .chain(history.states(stage + 1));
            self.rows.extend(variables.chain(&[result.cost, result.violation]));
            self.statuses.push(result.status);
        }
    }

    /// Joins the next block to this one.
    pub fn append(&mut self, next: Self) {
        self.tallies.iter_mut().zip(next.tallies).for_each(|(sum, next)| *sum = sum.plus(next));
        self.costs.extend(next.costs);
        self.events.extend(next.events);
        self.rows.extend(next.rows);
        self.statuses.extend(next.statuses);
        self.work = self.work.plus(next.work);
    }
}
