//! A study's saved units, joined into one series of simulations for each method and sweep point.

use super::outline::{Outline, Point, Unit, variant_label};
use super::record::{Record, Tally, Work};
use super::store::Store;
use crate::scenario::Method;
use crate::simulate::statistics::{Estimate, Sorted};

/// How a method did after training on one fresh draw.
pub struct Repeat {
    pub set: usize,
    pub estimate: Estimate,
    /// The mean that the plan is about: see [`Record::weighted_mean`].
    pub expected: f64,
    pub planned: f64,
    pub tally: Tally,
}

impl Repeat {
    /// Whether the planned objective bounded the mean cost, if there was a plan.
    pub fn kept_promise(&self) -> Option<bool> {
        (!self.planned.is_nan()).then_some(self.expected <= self.planned + 1e-9 * self.planned.abs())
    }
}

/// One method and segment count at one sweep point.
pub struct Series {
    pub point: usize,
    pub method: Method,
    pub segments: usize,
    pub record: Record,
    pub estimate: Estimate,
    pub sorted: Sorted,
    pub repeats: Vec<Repeat>,
    /// The fresh training sets that have no result.
    pub failed_sets: Vec<usize>,
    pub overlap: usize,
}

impl Series {
    pub fn label(&self) -> String {
        variant_label(self.method, self.segments)
    }
}

impl Record {
    /// The open-loop objective over all events.
    pub fn planned_overall(&self, point: &Point) -> f64 {
        match &point.events[..] {
            [] => self.by_event[0].planned,
            events => events.iter().zip(&self.by_event).map(|(event, own)| event.1 * own.planned).sum(),
        }
    }

    /// The events' means weighted by their probabilities, if events are replayed: the recorded
    /// trajectories then set each one's share of the plain mean. NaN if a possible event has none.
    pub fn weighted_mean(&self, point: &Point) -> Option<f64> {
        let possible = point.events.iter().enumerate().filter(|(_, event)| event.1 > 0.0);
        let parts = possible.map(|(index, event)| event.1 * Estimate::of(self.costs_of(index)).mean);
        (point.replayed && !point.events.is_empty()).then(|| parts.sum())
    }
}

/// One series against an earlier one of the same sweep point, simulation by simulation.
pub struct Comparison<'a> {
    pub series: &'a Series,
    pub baseline: &'a Series,
    pub difference: Estimate,
}

impl<'a> Comparison<'a> {
    pub fn new(series: &'a Series, baseline: &'a Series) -> Self {
        let difference = Estimate::of_differences(&series.record.costs, &baseline.record.costs)
            .overlapping(series.overlap);
        Self { series, baseline, difference }
    }
}

pub struct Results<'a> {
    pub outline: &'a Outline,
    /// Those whose own simulations all finished.
    pub series: Vec<Series>,
    pub work: Work,
}

impl<'a> Results<'a> {
    pub fn gather(outline: &'a Outline, store: &Store) -> Self {
        let (mut series, mut work): (Vec<Series>, _) = (Vec::new(), Work::default());
        let mut has_own = false;
        for blocks in outline.units().chunk_by(|a, b| Unit { block: b.block, ..*a } == *b) {
            let (unit, point) = (blocks[0], &outline.points[blocks[0].point]);
            let joined = blocks[1..].iter().fold(store.load::<Record>(&unit.name()), |joined, block| {
                let mut joined = joined?;
                joined.append(store.load(&block.name())?);
                Some(joined)
            });
            has_own = if unit.set == 0 { joined.is_some() } else { has_own };
            let Some(record) = joined else {
                series
                    .last_mut()
                    .filter(|_| has_own)
                    .into_iter()
                    .for_each(|own| own.failed_sets.push(unit.set));
                continue;
            };
            work = work.plus(record.work);
            let estimate = Estimate::of(record.costs.iter().copied()).overlapping(point.overlap);
            let (method, segments) = point.variants[unit.variant];
            if unit.set == 0 {
                let sorted = Sorted::new(record.costs.iter().copied());
                series.push(Series {
                    point: unit.point,
                    method,
                    segments,
                    record,
                    estimate,
                    sorted,
                    repeats: Vec::new(),
                    failed_sets: Vec::new(),
                    overlap: point.overlap,
                });
            } else if let Some(own) = series.last_mut().filter(|_| has_own) {
                own.repeats.push(Repeat {
                    set: unit.set,
                    estimate,
                    expected: record
                        .weighted_mean(point)
                        .filter(|mean| !mean.is_nan())
                        .unwrap_or(estimate.mean),
                    planned: record.planned_overall(point),
                    tally: record.tally(),
                });
            }
        }
        Self { outline, series, work }
    }

    /// The series of each sweep point that has any.
    pub fn by_point(&self) -> impl Iterator<Item = &[Series]> {
        self.series.chunk_by(|a, b| a.point == b.point)
    }

    pub fn comparisons(&self) -> impl Iterator<Item = Comparison<'_>> {
        self.by_point().flat_map(|all| {
            (all.iter().enumerate()).flat_map(move |(place, series)| {
                all[..place].iter().map(move |baseline| Comparison::new(series, baseline))
            })
        })
    }
}
