//! Working one unit: a batch of simulations, under a controller for each event.

use std::ops::Range;
use std::time::Instant;

use rayon::prelude::*;

use super::design::DesignPoint;
use super::execution::Monitor;
use super::measured::{self, MeasureColumn};
use super::path::PathRecord;
use super::record::{Counts, EventRecord, SolverWork, UnitRecord};
use crate::control::{MethodInput, PreparedMethod};
use crate::data::{Purpose, Stream, Trajectories};
use crate::error::{Error, Result, refuse};
use crate::formulation::ConvexCosts;
use crate::milp::Effort;
use crate::scenario::{Instance, SweepPoint, Truth, Variant};
use crate::simulate::{Controller, Decision, Evaluator, Simulation, simulate};
use crate::system::History;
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

/// A finished simulation, with what is counted and measured on it.
struct Assessed {
    simulation: Simulation,
    counts: Counts,
    measures: Vec<f64>,
}

pub struct SimulationBatch<'a> {
    pub sweep_point: &'a SweepPoint,
    pub point: &'a DesignPoint,
    pub variant: &'a Variant,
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
        Ok(match instance.uncertainty.truth()? {
            Truth::Drawn(distributions) => {
                distributions.draw_for(self.sweep_point.seed, Purpose::Simulation, numbers)
            }
            Truth::Replayed(replay) => replay.select(numbers),
        })
    }

    fn assess(&self, instance: &Instance, simulation: Simulation, trajectory: &[f64]) -> Assessed {
        let measures = measured::values(self.measures, instance, &simulation).collect();
        Assessed {
            counts: Counts::of(&simulation, !instance.outside_support(trajectory).is_empty()),
            measures,
            simulation,
        }
    }

    /// `evaluator` is the instance's own. A replayed window with other inputs needs another.
    fn follow_rule(&self, instance: &Instance, evaluator: &Evaluator, number: usize) -> Result<Assessed> {
        let (episode, method) = (instance.episode(number)?, &self.variant.method.info);
        let own = instance.has_episodes().then(|| Evaluator::new(&episode.system));
        let Some(rule) = episode.rule(method) else { refuse!("`{}` is not a rule", method.name) };
        let trajectories = self.trajectories(instance, std::iter::once(number))?;
        let simulation =
            rule.simulate(&episode.system, own.as_ref().unwrap_or(evaluator), trajectories.row(0))?;
        Ok(self.assess(&episode, simulation, trajectories.row(0)))
    }

    /// A rule shares no work among simulations, so only one is held at a time.
    pub fn run_rule(&self) -> Result<UnitRecord> {
        let (start, instances) = (Instant::now(), &self.sweep_point.instances);
        let evaluators: Vec<Evaluator> =
            instances.iter().map(|instance| Evaluator::new(&instance.system)).collect();
        let blank = EventRecord {
            planned: f64::NAN,
            convex_costs: ConvexCosts::Exact.to_string(),
            counts: Counts::default(),
        };
        let (mut record, mut steps) =
            (UnitRecord { by_event: vec![blank; instances.len()], ..UnitRecord::default() }, 0);
        for number in self.numbers.clone() {
            let SimulationSource { event, number: own_number } = self.source(number);
            let locate = |error: Error| {
                instances[event]
                    .locate(error.within(format!("in simulation {}", self.point.simulation_number(number))))
            };
            let Assessed { simulation, counts, measures } =
                self.follow_rule(&instances[event], &evaluators[event], own_number).map_err(locate)?;
            record.by_event[event].counts = std::mem::take(&mut record.by_event[event].counts) + counts;
            record.add(&simulation, event, number < self.kept);
            if self.point.is_one_path() {
                record.path = PathRecord::of(&instances[event], &simulation);
            }
            record.measures.extend(measures);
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

    /// Under one controller for them all.
    fn simulate_together(
        &self,
        instance: &Instance,
        prepared: &dyn PreparedMethod,
        numbers: &[usize],
        effort: &Effort,
    ) -> Result<Vec<Assessed>> {
        let trajectories = self.trajectories(instance, numbers.iter().copied())?;
        let simulations =
            self.simulate(instance, prepared, &trajectories, effort)?.into_iter().zip(trajectories.iter());
        Ok(simulations
            .map(|(simulation, trajectory)| self.assess(instance, simulation, trajectory))
            .collect())
    }

    /// The same for replayed windows that each have their own inputs or past, and so their own controller.
    fn simulate_apart(
        &self,
        instance: &Instance,
        numbers: &[usize],
        effort: &Effort,
    ) -> Result<Vec<Assessed>> {
        let simulate = |&number: &usize| {
            let episode = instance.episode(number)?;
            let input = MethodInput {
                solve_each: self.monitor.execution.solve_each,
                ..self.variant.input(&episode, 0)?
            };
            self.simulate_together(
                &episode,
                &*self.variant.deciding(instance).engine.prepare(&input)?,
                &[number],
                effort,
            )
        };
        let outcomes: Vec<_> = numbers.par_iter().map(simulate).collect();
        Ok(outcomes.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// `prepared` has an entry for each event.
    pub fn run(&self, prepared: &[Box<dyn PreparedMethod>]) -> Result<UnitRecord> {
        let (start, effort) = (Instant::now(), Effort::default());
        let sources: Vec<SimulationSource> = self.numbers.clone().map(|number| self.source(number)).collect();
        let (mut record, mut by_event) = (UnitRecord::default(), Vec::new());
        for (instance, prepared) in self.sweep_point.instances.iter().zip(prepared) {
            let instance = self.variant.instance(instance);
            let numbers =
                sources.iter().filter(|source| source.event == instance.index).map(|source| source.number);
            let numbers: Vec<usize> = numbers.collect();
            let simulations = match instance.has_episodes() {
                true => self.simulate_apart(instance, &numbers, &effort),
                false => self.simulate_together(instance, prepared.as_ref(), &numbers, &effort),
            };
            let simulations = simulations.map_err(|error| instance.locate(error))?;
            let counts = simulations.iter().map(|assessed| assessed.counts.clone());
            record.by_event.push(EventRecord {
                planned: prepared.planned(),
                convex_costs: prepared.convex_costs().to_string(),
                counts: counts.sum(),
            });
            by_event.push(simulations.into_iter());
        }
        for (number, source) in self.numbers.clone().zip(sources) {
            if let Some(Assessed { simulation, measures, .. }) = by_event[source.event].next() {
                record.add(&simulation, source.event, number < self.kept);
                record.measures.extend(measures);
                let instance = self.variant.instance(&self.sweep_point.instances[source.event]);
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
