//! A run's results: the units' records, joined for each method and sweep point.

use super::catalogue::ItemResults;
use super::design::{DesignPoint, StudyDesign, WorkUnit};
use super::failure;
use super::identity::Identity;
use super::record::{Counts, SolverWork, UnitRecord};
use super::runner::FinishedUnits;
use super::shard::Shard;
use crate::control::MethodInfo;
use crate::error::{Error, Result};
use crate::simulate::statistics::{Estimate, Sorted};
use crate::tolerance;

/// How a method did after training on one fresh draw.
#[derive(Debug, Clone)]
pub struct Replication {
    pub set: usize,
    pub estimate: Estimate,
    pub planned: f64,
    /// Whether the planned objective bounded the mean cost, if there was a plan.
    pub planned_held: Option<bool>,
    pub counts: Counts,
}

/// The simulations of one method and segment count at one sweep point.
#[derive(Debug, Clone)]
pub struct MethodRuns {
    pub point: usize,
    pub method: MethodInfo,
    pub segments: usize,
    pub record: UnitRecord,
    pub estimate: Estimate,
    pub sorted: Sorted,
    pub risk: Option<f64>,
    pub replications: Vec<Replication>,
    /// The fresh training sets that have no result.
    pub failed_sets: Vec<usize>,
    pub overlap: usize,
}

impl MethodRuns {
    pub fn label(&self) -> String {
        self.method.label(self.segments)
    }

    /// By how much this costs more than `other`, simulation by simulation, or on one path batch by batch.
    pub fn excess(&self, other: &Self) -> Estimate {
        let difference = Estimate::of_differences(&self.record.costs, &other.record.costs);
        match (&self.record.path, &other.record.path) {
            (Some(own), Some(other)) => own.excess(other, difference),
            _ => difference.overlapping(self.overlap),
        }
    }

    /// One of the design's measures, over the simulations of one event or of all in which it has a value.
    pub fn measure(&self, place: usize, event: Option<usize>) -> Estimate {
        let values = self.record.measure(place).zip(&self.record.events);
        let own = values
            .filter(|&(value, &own)| !value.is_nan() && event.is_none_or(|event| event == usize::from(own)));
        Estimate::of(own.map(|(value, _)| value)).overlapping(self.overlap)
    }

    /// By how much a measure is above `other`'s, over the simulations in which both have a value.
    pub fn measure_excess(&self, other: &Self, place: usize) -> Estimate {
        let pairs = self.record.measure(place).zip(other.record.measure(place));
        Estimate::of(pairs.map(|(own, other)| own - other).filter(|excess| !excess.is_nan()))
            .overlapping(self.overlap)
    }
}

impl UnitRecord {
    /// The open-loop objective over all events.
    fn planned_overall(&self, point: &DesignPoint) -> f64 {
        match &point.events[..] {
            [] => self.by_event[0].planned,
            events => {
                events.iter().zip(&self.by_event).map(|(event, own)| event.probability * own.planned).sum()
            }
        }
    }

    /// The events' means weighted by their probabilities, if events are replayed: the recorded
    /// trajectories then set each one's share of the plain mean. NaN if a possible event has none.
    pub fn weighted_mean(&self, point: &DesignPoint) -> Option<f64> {
        let possible = point.events.iter().enumerate().filter(|(_, event)| event.probability > 0.0);
        let parts =
            possible.map(|(index, event)| event.probability * Estimate::of(self.costs_of(index)).mean);
        (point.replayed && !point.events.is_empty()).then(|| parts.sum())
    }
}

/// The main figures of a row of `summary.csv`. [`RunResults::table`] has all of them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Summary {
    /// The method's name.
    pub method: String,
    /// 1 for a method without breakpoints.
    pub segments: usize,
    /// The sweep point, such as `horizon=4`. Empty without a sweep.
    pub point: String,
    /// `None` for all events together.
    pub event: Option<String>,
    /// The closed-loop cost.
    pub cost: Estimate,
    /// The mean of the worst 5% of the costs.
    pub cvar95: f64,
    /// The figure that `cost.risk` asks to minimise, on these simulations.
    pub risk: Option<f64>,
    /// The open-loop objective, or NaN for a method with no plan.
    pub planned: f64,
    /// Simulations that broke any constraint.
    pub violations: usize,
    /// Each part of the cost, as `cost.NAME`, and then each of the scenario's `measures`.
    pub measures: Vec<(String, Estimate)>,
    /// The place of its method's runs in the results.
    pub(crate) runs: usize,
    /// At 5%, 50%, 95% and 100%.
    pub(crate) quantiles: [f64; 4],
    pub(crate) weighted_mean: Option<f64>,
    pub(crate) convex_costs: String,
    pub(crate) counts: Counts,
}

/// One method against another on the same trajectories: a row of `comparisons.csv`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Comparison {
    /// The method's name.
    pub method: String,
    /// Its count of segments.
    pub segments: usize,
    /// The name of the method that it is compared with.
    pub baseline_method: String,
    /// That one's count of segments.
    pub baseline_segments: usize,
    /// The sweep point, such as `horizon=4`. Empty without a sweep.
    pub point: String,
    /// The method's cost less the baseline's, simulation by simulation. With one replayed path, the
    /// interval comes from batches of its stages.
    pub difference: Estimate,
    /// The same for each part of the cost and each measure, by its name.
    pub measures: Vec<(String, Estimate)>,
    /// The places of both methods' runs in the results.
    pub(crate) runs: usize,
    pub(crate) baseline_runs: usize,
}

/// What [`run`](crate::run) or [`merge`](crate::merge) found. It displays as the command prints it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RunResults {
    /// For each sweep point, method and segment count: all events together, and then each. A shard has none.
    pub summaries: Vec<Summary>,
    /// What makes the figures less than they seem.
    pub warnings: Vec<String>,
    /// Methods, sweep points and training sets that failed, and are not in the figures.
    pub failures: Vec<Error>,
    pub(crate) design: StudyDesign,
    pub(crate) identity: Identity,
    pub(crate) shard: Option<Shard>,
    /// Those whose own simulations all finished.
    pub(crate) runs: Vec<MethodRuns>,
    pub(crate) work: SolverWork,
    pub(crate) seconds: f64,
    pub(crate) threads: usize,
    /// A catalogue's, of which `runs` has the totals.
    pub(crate) items: Option<ItemResults>,
}

impl RunResults {
    pub(crate) fn new(design: StudyDesign, identity: Identity, mut finished: FinishedUnits) -> Self {
        let (mut all, mut work, mut has_own): (Vec<MethodRuns>, _, _) =
            (Vec::new(), SolverWork::default(), false);
        let units = design.reported_units();
        for &unit in units.iter().filter(|&&unit| design.original(unit) != unit) {
            let copy = finished.records.get(&design.original(unit)).cloned();
            finished
                .records
                .extend(copy.map(|copy| (unit, UnitRecord { work: SolverWork::default(), ..copy })));
        }
        for batches in units.chunk_by(|a, b| WorkUnit { batch: b.batch, ..*a } == *b) {
            let (unit, point) = (batches[0], &design.points[batches[0].point]);
            let mut records = batches.iter().map(|batch| finished.records.remove(batch));
            let joined = records.next().flatten().and_then(|first| {
                records.try_fold(first, |mut joined, next| {
                    joined.append(next?);
                    Some(joined)
                })
            });
            has_own = if unit.set == 0 { joined.is_some() } else { has_own };
            let own = all.last_mut().filter(|_| has_own);
            let Some(record) = joined else {
                own.into_iter().for_each(|own| own.failed_sets.push(unit.set));
                continue;
            };
            work = work.plus(record.work);
            let estimate = Estimate::of(record.costs.iter().copied()).overlapping(point.overlap);
            if unit.set == 0 {
                let sorted = Sorted::new(record.costs.iter().copied());
                all.push(MethodRuns {
                    point: unit.point,
                    method: design.method(unit),
                    segments: design.variant(unit).segments,
                    risk: point.risk.map(|risk| sorted.risk(risk)),
                    sorted,
                    record,
                    estimate,
                    replications: Vec::new(),
                    failed_sets: Vec::new(),
                    overlap: point.overlap,
                });
            } else if let Some(own) = own {
                let mean = record.weighted_mean(point).filter(|mean| !mean.is_nan()).unwrap_or(estimate.mean);
                let mean =
                    point.risk.map_or(mean, |risk| Sorted::new(record.costs.iter().copied()).risk(risk));
                let planned = record.planned_overall(point);
                let planned_held =
                    (!planned.is_nan()).then_some(mean <= planned + tolerance::SAME_COST * planned.abs());
                own.replications.push(Replication {
                    set: unit.set,
                    estimate,
                    planned,
                    planned_held,
                    counts: record.counts(),
                });
            }
        }
        Self {
            summaries: all
                .iter()
                .enumerate()
                .flat_map(|(place, runs)| summaries(&design, runs, place))
                .collect(),
            warnings: Vec::new(),
            failures: failure::errors(&finished.failures, &design),
            design,
            identity,
            shard: None,
            runs: all,
            work,
            seconds: 0.0,
            threads: rayon::current_num_threads(),
            items: None,
        }
    }

    pub(crate) fn of_items(design: StudyDesign, identity: Identity, items: ItemResults) -> Result<Self> {
        let total = |unit: WorkUnit| (unit, items.total(&design, unit.variant, design.item_period));
        let finished =
            FinishedUnits { records: design.units().into_iter().map(total).collect(), failures: Vec::new() };
        Ok(Self { failures: items.failures()?, items: Some(items), ..Self::new(design, identity, finished) })
    }

    /// Whether every result is that of one unbroken backtest.
    pub(crate) fn is_unbroken(&self) -> bool {
        !self.runs.is_empty() && self.runs.iter().all(|runs| runs.record.path.is_some())
    }

    /// The runs of each sweep point that has any.
    pub(crate) fn by_point(&self) -> impl Iterator<Item = &[MethodRuns]> {
        self.runs.chunk_by(|a, b| a.point == b.point)
    }

    /// Each method and segment count against each earlier one of its sweep point.
    pub fn comparisons(&self) -> impl Iterator<Item = Comparison> {
        self.runs.iter().enumerate().flat_map(move |(place, runs)| {
            let first = self.runs.partition_point(|other| other.point < runs.point);
            (first..place).map(move |other| Comparison {
                method: runs.method.name.clone(),
                segments: runs.segments,
                baseline_method: self.runs[other].method.name.clone(),
                baseline_segments: self.runs[other].segments,
                point: self.design.point_label(runs.point),
                difference: runs.excess(&self.runs[other]),
                measures: by_measure(&self.design, |place| runs.measure_excess(&self.runs[other], place)),
                runs: place,
                baseline_runs: other,
            })
        })
    }
}

fn by_measure(design: &StudyDesign, estimate: impl Fn(usize) -> Estimate) -> Vec<(String, Estimate)> {
    design.measures.iter().enumerate().map(|(place, column)| (column.name.clone(), estimate(place))).collect()
}

fn summaries(design: &StudyDesign, runs: &MethodRuns, place: usize) -> Vec<Summary> {
    let (point, record) = (&design.points[runs.point], &runs.record);
    let summary = |cost: Estimate, sorted: &Sorted, counts: Counts| Summary {
        method: runs.method.name.clone(),
        segments: runs.segments,
        point: design.point_label(runs.point),
        event: None,
        cost,
        cvar95: sorted.tail_mean(),
        risk: runs.risk,
        planned: record.planned_overall(point),
        violations: counts.violations,
        measures: Vec::new(),
        runs: place,
        quantiles: [0.05, 0.5, 0.95, 1.0].map(|level| sorted.quantile(level)),
        weighted_mean: None,
        convex_costs: record.convex_costs().into(),
        counts,
    };
    let overall = Summary {
        weighted_mean: record.weighted_mean(point),
        measures: by_measure(design, |place| runs.measure(place, None)),
        ..summary(runs.estimate, &runs.sorted, record.counts())
    };
    let events = point.events.iter().zip(&record.by_event).enumerate().map(|(index, (event, own))| {
        let costs = record.costs_of(index);
        Summary {
            event: Some(event.name.clone()),
            planned: own.planned,
            measures: by_measure(design, |place| runs.measure(place, Some(index))),
            convex_costs: own.convex_costs.clone(),
            ..summary(
                Estimate::of(costs.clone()).overlapping(point.overlap),
                &Sorted::new(costs),
                own.counts.clone(),
            )
        }
    });
    std::iter::once(overall).chain(events).collect()
}
