//! Working one unit: a batch of simulations, under a controller for each event.

use std::ops::Range;
use std::time::Instant;

use super::design::DesignPoint;
use super::execution::Monitor;
use super::measured::{self, MeasureColumn};
use super::record::{Counts, EventRecord, SolverWork, UnitRecord};
use crate::control::{MethodInfo, PreparedMethod};
use crate::data::{Purpose, Stream, Trajectories};
use crate::error::{Result, refuse};
use crate::program::ConvexCosts;
use crate::scenario::{Instance, SweepPoint, Truth};
use crate::simulate::{Controller, Decision, Ledger, Simulation, simulate};
use crate::solver::Effort;
use crate::system::{History, System};
use crate::workers::check_cancelled;

/// The stages that a rule simulates between reports of progress.
const REPORTED_STAGES: usize = 50_000;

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
    pub measures: &'a [MeasureColumn],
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

    fn trajectories(
        &self,
        instance: &Instance,
        numbers: impl Iterator<Item = usize>,
    ) -> Result<Trajectories> {
        Ok(match instance.world.truth()? {
            Truth::Drawn(laws) => laws.draw_for(self.sweep_point.seed, Purpose::Simulation, numbers),
            Truth::Replayed(replay) => replay.select(numbers),
        })
    }

    fn add(&self, record: &mut UnitRecord, simulation: &Simulation, event: usize, number: usize) {
        record.add(simulation, event, number < self.kept);
        record.measures.extend(measured::values(
            self.measures,
            &self.sweep_point.instances[event],
            simulation,
        ));
    }

    /// A rule shares no work among simulations, so only one is held at a time.
    pub fn run_rule(&self, method: &MethodInfo) -> Result<UnitRecord> {
        let (start, instances) = (Instant::now(), &self.sweep_point.instances);
        let ledgers: Vec<Ledger> = instances.iter().map(|instance| Ledger::new(&instance.system)).collect();
        let blank = EventRecord {
            planned: f64::NAN,
            convex_costs: ConvexCosts::Exact.to_string(),
            counts: Counts::default(),
        };
        let (mut record, mut steps) =
            (UnitRecord { by_event: vec![blank; instances.len()], ..UnitRecord::default() }, 0);
        for number in self.numbers.clone() {
            let source = self.source(number);
            let instance = &instances[source.event];
            let Some(rule) = instance.rule(method) else { refuse!("`{}` is not a rule", method.name) };
            let trajectory = self.trajectories(instance, std::iter::once(source.number))?;
            let simulation = rule
                .simulate(&instance.system, &ledgers[source.event], trajectory.row(0))
                .map_err(|error| {
                    instance.locate(
                        error.within(format!("in simulation {}", self.point.simulation_number(number))),
                    )
                })?;
            let counts = &mut record.by_event[source.event].counts;
            *counts = std::mem::take(counts)
                + Counts::of(&simulation, is_outside(&instance.system, trajectory.row(0)));
            self.add(&mut record, &simulation, source.event, number);
            steps += self.point.horizon + 1;
            if steps >= REPORTED_STAGES || number + 1 == self.numbers.end {
                self.monitor.advance(std::mem::take(&mut steps));
                check_cancelled()?;
            }
        }
        record.work = SolverWork::of(&Effort::default(), start);
        Ok(record)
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
            let trajectories = self.trajectories(instance, numbers)?;
            let simulations = self
                .simulate(instance, prepared.as_ref(), &trajectories, &effort)
                .map_err(|error| instance.locate(error))?;
            let counts = simulations
                .iter()
                .zip(trajectories.iter())
                .map(|(simulation, row)| Counts::of(simulation, is_outside(&instance.system, row)));
            record.by_event.push(EventRecord {
                planned: prepared.planned(),
                convex_costs: prepared.convex_costs().to_string(),
                counts: counts.sum(),
            });
            by_event.push(simulations.into_iter());
        }
        for (number, source) in self.numbers.clone().zip(sources) {
            if let Some(simulation) = by_event[source.event].next() {
                self.add(&mut record, &simulation, source.event, number);
            }
        }
        record.work = SolverWork::of(&effort, start);
        Ok(record)
    }
}

fn is_outside(system: &System, trajectory: &[f64]) -> bool {
    system.disturbances.iter().enumerate().any(|(index, disturbance)| {
        let values = trajectory.iter().skip(index).step_by(system.disturbances.len());
        !values.zip(&disturbance.support).all(|(&value, support)| support.holds(value))
    })
}
