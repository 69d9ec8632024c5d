//! Working one unit: a batch of simulations, under a controller for each event.

use std::ops::Range;
use std::time::Instant;

use rayon::prelude::*;

use super::design::DesignPoint;
use super::execution::Monitor;
use super::path::PathRecord;
use super::record::{Counts, EventRecord, SolverWork, UnitRecord};
use crate::control::{MethodInput, PreparedMethod};
use crate::data::{Purpose, Stream, Trajectories};
use crate::error::Result;
use crate::scenario::{Instance, SweepPoint, Truth, Variant};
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
    pub variant: &'a Variant,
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

    /// Each simulation, and whether it left the support.
    fn simulate_together(
        &self,
        instance: &Instance,
        prepared: &dyn PreparedMethod,
        numbers: &[usize],
        effort: &Effort,
    ) -> Result<Vec<(Simulation, bool)>> {
        let numbers = numbers.iter().copied();
        let trajectories = match instance.world.truth()? {
            Truth::Drawn(laws) => laws.draw_for(self.sweep_point.seed, Purpose::Simulation, numbers),
            Truth::Replayed(replay) => replay.select(numbers),
        };
        let is_outside = trajectories.iter().map(|row| !instance.outside_support(row).is_empty());
        Ok(self.simulate(instance, prepared, &trajectories, effort)?.into_iter().zip(is_outside).collect())
    }

    /// The same for replayed windows that each have their own inputs or past, and so their own controller.
    fn simulate_apart(
        &self,
        instance: &Instance,
        numbers: &[usize],
        effort: &Effort,
    ) -> Result<Vec<(Simulation, bool)>> {
        let simulate = |&number: &usize| {
            let episode = instance.episode(number)?;
            let input = MethodInput {
                solve_each: self.monitor.execution.solve_each,
                ..self.variant.input(&episode, 0)?
            };
            self.simulate_together(&episode, &*self.variant.method.engine.prepare(&input)?, &[number], effort)
        };
        let outcomes: Vec<_> = numbers.par_iter().map(simulate).collect();
        Ok(outcomes.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// `prepared` has an entry for each event.
    pub fn run(&self, prepared: &[Box<dyn PreparedMethod>]) -> Result<UnitRecord> {
        let (start, effort) = (Instant::now(), Effort::default());
        let sources: Vec<SimulationSource> = self.numbers.clone().map(|number| self.source(number)).collect();
        let (mut record, mut by_event) = (UnitRecord::default(), Vec::new());
        for (instance, prepared) in self.sweep_point.instances.iter().zip(prepared) {
            let numbers =
                sources.iter().filter(|source| source.event == instance.index).map(|source| source.number);
            let numbers: Vec<usize> = numbers.collect();
            let simulations = match instance.has_episodes() {
                true => self.simulate_apart(instance, &numbers, &effort),
                false => self.simulate_together(instance, prepared.as_ref(), &numbers, &effort),
            };
            let simulations = simulations.map_err(|error| instance.locate(error))?;
            let counts =
                simulations.iter().map(|(simulation, is_outside)| Counts::of(simulation, *is_outside));
            record.by_event.push(EventRecord {
                planned: prepared.planned(),
                convex_costs: prepared.convex_costs().to_string(),
                counts: counts.sum(),
            });
            by_event.push(simulations.into_iter());
        }
        for (number, source) in self.numbers.clone().zip(sources) {
            if let Some((simulation, _)) = by_event[source.event].next() {
                record.add(&simulation, source.event, number < self.kept);
                let instance = &self.sweep_point.instances[source.event];
                if self.point.is_one_path() {
                    record.path = PathRecord::of(instance, &simulation);
                }
                if let Some(path) = &mut record.path {
                    path.add_bands(&*instance.episode(source.number)?);
                }
            }
        }
        record.work = SolverWork::of(&effort, start);
        Ok(record)
    }
}
