//! Working one unit: a batch of simulations, under a controller for each event.

use std::ops::Range;
use std::time::Instant;

use super::design::DesignPoint;
use super::execution::Monitor;
use super::record::{Counts, EventRecord, SolverWork, UnitRecord};
use crate::control::PreparedMethod;
use crate::data::{Purpose, Stream, Trajectories};
use crate::error::Result;
use crate::scenario::{Instance, SweepPoint, Truth};
use crate::simulate::{Controller, Decision, Simulation, simulate};
use crate::solver::Effort;
use crate::system::History;

/// Reports each decision's simulations as progress.
struct ObservedController<'a> {
    inner: &'a mut dyn Controller,
    monitor: &'a Monitor<'a>,
}

impl Controller for ObservedController<'_> {
    fn decide(&mut self, revealed: usize, histories: &[History]) -> Result<Vec<Decision>> {
        self.inner.decide(revealed, histories).inspect(|_| self.monitor.advance(histories.len()))
    }
}

/// Where a simulation's disturbances come from.
struct SimulationSource {
    event: usize,
    /// Among the event's replayed trajectories, or among the draws.
    number: usize,
}

pub struct SimulationBatch<'a> {
    pub sweep_point: &'a SweepPoint,
    pub point: &'a DesignPoint,
    /// Counted from 0.
    pub numbers: Range<usize>,
    /// Simulations with a lower number have their trajectories kept.
    pub kept: usize,
    pub monitor: &'a Monitor<'a>,
}

impl SimulationBatch<'_> {
    fn source(&self, number: usize) -> SimulationSource {
        if self.point.replayed {
            let (event, number) = self.point.replay_source(number);
            return SimulationSource { event, number };
        }
        let instances = &self.sweep_point.instances;
        let mut level = match instances.len() {
            1 => 0.0,
            _ => Stream::new(self.sweep_point.seed, Purpose::Event, number).uniform(),
        };
        let possible = instances.iter().filter(|instance| instance.probability > 0.0);
        let drawn = possible.clone().find(|instance| {
            level -= instance.probability;
            level < 0.0
        });
        SimulationSource { event: drawn.or(possible.last()).map_or(0, |instance| instance.index), number }
    }

    fn simulate(
        &self,
        instance: &Instance,
        prepared: &dyn PreparedMethod,
        trajectories: &Trajectories,
        effort: &Effort,
    ) -> Result<Vec<Simulation>> {
        if trajectories.is_empty() {
            return Ok(Vec::new());
        }
        let inner = &mut *prepared.controller(trajectories, effort)?;
        simulate(&instance.system, &mut ObservedController { inner, monitor: self.monitor }, trajectories)
    }

    /// `prepared` has an entry for each event.
    pub fn run(&self, prepared: &[Box<dyn PreparedMethod>]) -> Result<UnitRecord> {
        let (start, effort) = (Instant::now(), Effort::default());
        let sources: Vec<SimulationSource> = self.numbers.clone().map(|number| self.source(number)).collect();
        let (mut record, mut by_event) = (UnitRecord::default(), Vec::new());
        for (instance, prepared) in self.sweep_point.instances.iter().zip(prepared) {
            let numbers =
                sources.iter().filter(|source| source.event == instance.index).map(|source| source.number);
            let trajectories = match instance.world.truth()? {
                Truth::Drawn(laws) => laws.draw_for(self.sweep_point.seed, Purpose::Simulation, numbers),
                Truth::Replayed(replay) => replay.select(numbers),
            };
            let simulations = self
                .simulate(instance, prepared.as_ref(), &trajectories, &effort)
                .map_err(|error| instance.locate(error))?;
            let system = &instance.system;
            let is_outside = |row: &[f64]| {
                !system
                    .slots()
                    .zip(row)
                    .all(|((stage, index), &value)| system.support(stage, index).holds(value))
            };
            let counts = simulations
                .iter()
                .zip(trajectories.iter())
                .map(|(simulation, row)| Counts::of(simulation, is_outside(row)));
            record.by_event.push(EventRecord {
                planned: prepared.planned(),
                convex_costs: prepared.convex_costs().to_string(),
                counts: counts.sum(),
            });
            by_event.push(simulations.into_iter());
        }
        for (number, source) in self.numbers.clone().zip(sources) {
            if let Some(simulation) = by_event[source.event].next() {
                record.add(&simulation, source.event, number < self.kept);
            }
        }
        record.work = SolverWork::of(&effort, start);
        Ok(record)
    }
}
