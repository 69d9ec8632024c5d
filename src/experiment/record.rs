//! What a unit of work came to, as it is saved.

use std::iter::Sum;
use std::ops::Add;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::path::PathRecord;
use crate::milp::Effort;
use crate::simulate::Simulation;
use crate::solve::Status;

/// How often one constraint or bound was broken.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct BrokenConstraint {
    pub name: String,
    pub simulations: usize,
    pub largest: f64,
}

/// Counts over some simulations.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Counts {
    /// Simulations with any violation.
    pub violations: usize,
    /// Simulations with a disturbance outside the support.
    pub outside: usize,
    /// Stages with each status.
    pub time_limits: usize,
    pub fallbacks: usize,
    pub relaxed: usize,
    pub unproven: usize,
    pub worst_violation: f64,
    /// Format 1 did not record these.
    pub broken: Vec<BrokenConstraint>,
}

impl Counts {
    pub fn of(simulation: &Simulation, outside: bool) -> Self {
        let count = |status| simulation.stages.iter().filter(|stage| stage.status == status).count();
        let mut counts = Self {
            violations: usize::from(!simulation.violations.is_empty()),
            outside: usize::from(outside),
            time_limits: count(Status::TimeLimit),
            fallbacks: count(Status::Fallback),
            relaxed: count(Status::Relaxed),
            unproven: count(Status::Unproven),
            worst_violation: simulation.stages.iter().map(|stage| stage.violation).fold(0.0, f64::max),
            broken: Vec::new(),
        };
        for violation in &simulation.violations {
            counts.entry(&violation.constraint, violation.amount).simulations = 1;
        }
        counts
    }

    fn entry(&mut self, name: &str, amount: f64) -> &mut BrokenConstraint {
        let place = self.broken.iter().position(|known| known.name == name).unwrap_or_else(|| {
            self.broken.push(BrokenConstraint { name: name.into(), simulations: 0, largest: 0.0 });
            self.broken.len() - 1
        });
        let entry = &mut self.broken[place];
        entry.largest = entry.largest.max(amount);
        entry
    }
}

impl Add for Counts {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        for broken in &other.broken {
            self.entry(&broken.name, broken.largest).simulations += broken.simulations;
        }
        Self {
            violations: self.violations + other.violations,
            outside: self.outside + other.outside,
            time_limits: self.time_limits + other.time_limits,
            fallbacks: self.fallbacks + other.fallbacks,
            relaxed: self.relaxed + other.relaxed,
            unproven: self.unproven + other.unproven,
            worst_violation: self.worst_violation.max(other.worst_violation),
            broken: self.broken,
        }
    }
}

impl Sum for Counts {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), Add::add)
    }
}

/// The solver's work, and the time that it all took.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SolverWork {
    pub mip_solves: usize,
    pub lp_solves: usize,
    pub seconds: f64,
}

impl SolverWork {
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

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct EventRecord {
    /// NaN where there is no plan.
    pub planned: f64,
    /// As it is written in results.
    pub convex_costs: String,
    pub counts: Counts,
}

/// The constraint with the largest violation in one of the kept rows.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RowViolation {
    pub row: usize,
    pub constraint: String,
}

/// What a unit, or several joined, came to. Shards hold it by its fields' names, so those must stay.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct UnitRecord {
    pub by_event: Vec<EventRecord>,
    /// By simulation.
    pub costs: Vec<f64>,
    pub events: Vec<u16>,
    /// For each simulation: each of the design's measures, or NaN where it has no value.
    pub measures: Vec<f64>,
    /// For each stage of each kept simulation.
    pub rows: Vec<f64>,
    pub statuses: Vec<Status>,
    /// By rising row.
    pub violations: Vec<RowViolation>,
    pub work: SolverWork,
    /// If the one simulation is an unbroken backtest.
    pub path: Option<PathRecord>,
}

impl UnitRecord {
    pub fn add(&mut self, simulation: &Simulation, event: usize, keep: bool) {
        self.costs.push(simulation.cost());
        self.events.push(event as u16);
        let history = &simulation.history;
        for (stage, result) in simulation.stages.iter().enumerate().filter(|_| keep) {
            let largest = simulation
                .violations
                .iter()
                .find(|each| each.stage == stage && each.amount == result.violation);
            let row = self.statuses.len();
            self.violations
                .extend(largest.map(|largest| RowViolation { row, constraint: largest.constraint.clone() }));
            let variables = history
                .disturbances(stage)
                .iter()
                .chain(history.controls(stage))
                .chain(history.states(stage + 1));
            self.rows.extend(variables.chain(&[result.cost, result.violation]));
            self.statuses.push(result.status);
        }
    }

    /// Joins the next batch to this one.
    pub fn append(&mut self, next: Self) {
        for (event, next) in self.by_event.iter_mut().zip(next.by_event) {
            event.counts = std::mem::take(&mut event.counts) + next.counts;
        }
        let rows = self.statuses.len();
        self.violations
            .extend(next.violations.into_iter().map(|each| RowViolation { row: rows + each.row, ..each }));
        self.costs.extend(next.costs);
        self.events.extend(next.events);
        self.measures.extend(next.measures);
        self.rows.extend(next.rows);
        self.statuses.extend(next.statuses);
        self.work = self.work.plus(next.work);
    }

    pub fn counts(&self) -> Counts {
        self.by_event.iter().map(|event| event.counts.clone()).sum()
    }

    /// `exact`, unless any event's were not.
    pub fn convex_costs(&self) -> &str {
        self.by_event
            .iter()
            .map(|event| event.convex_costs.as_str())
            .find(|&own| own != "exact")
            .unwrap_or("exact")
    }

    pub fn costs_of(&self, event: usize) -> impl Iterator<Item = f64> + Clone {
        let pairs = self.costs.iter().zip(&self.events);
        pairs.filter(move |(_, own)| usize::from(**own) == event).map(|(cost, _)| *cost)
    }

    /// One measure in each simulation.
    pub fn measure(&self, place: usize) -> impl Iterator<Item = f64> + Clone {
        let width = self.measures.len() / self.costs.len().max(1);
        self.measures.iter().skip(place).step_by(width.max(1)).copied()
    }

    pub fn violated_constraint(&self, row: usize) -> &str {
        let place = self.violations.binary_search_by_key(&row, |violation| violation.row);
        place.map_or("", |place| &self.violations[place].constraint)
    }
}
