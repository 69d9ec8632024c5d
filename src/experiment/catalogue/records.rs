//! What a backtest came to for each item, and the totals over the items.

use serde::{Deserialize, Serialize};

use super::plant::Track;
use crate::control::rule::fraction;
use crate::experiment::design::StudyDesign;
use crate::experiment::path::{ObservedSeries, PathRecord};
use crate::experiment::record::{Counts, EventRecord, UnitRecord};
use crate::scenario::catalogue::Trouble;
use crate::simulate::formula::Formula;
use crate::simulate::{Evaluator, Measure, Simulation, StageResult};
use crate::solve::Status;
use crate::system::{Domain, System};

/// One item, or what is shared, under one method.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ItemRecord {
    /// Its rows and measures have the design's columns, with NaN in those that it lacks.
    pub unit: UnitRecord,
    /// For each measure that divides by a sum, such as a fill rate: that sum.
    weights: Vec<Option<f64>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ItemRuns {
    /// Among the catalogue's members.
    pub place: usize,
    pub key: Vec<String>,
    pub by_method: Vec<ItemRecord>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ItemResults {
    pub items: Vec<ItemRuns>,
    /// By method. Empty if nothing is shared.
    pub shared: Vec<ItemRecord>,
    /// The places of the measures that each item has.
    pub measures: Vec<usize>,
    pub troubles: Vec<Trouble>,
}

fn has_aggregate(formula: &Formula) -> bool {
    match formula {
        Formula::Aggregate(_) => true,
        Formula::Sum(terms) => terms.iter().any(|(_, term)| has_aggregate(term)),
        Formula::Product(factors) => factors.iter().any(|(_, factor)| has_aggregate(factor)),
        Formula::Extreme(_, arguments) => arguments.iter().any(has_aggregate),
        _ => false,
    }
}

/// The first divisor that depends on the run.
fn divisor(formula: &Formula) -> Option<&Formula> {
    match formula {
        Formula::Sum(terms) => terms.iter().find_map(|(_, term)| divisor(term)),
        Formula::Product(factors) => factors.iter().find_map(|(divides, factor)| {
            if *divides && has_aggregate(factor) { Some(factor) } else { divisor(factor) }
        }),
        Formula::Extreme(_, arguments) => arguments.iter().find_map(divisor),
        Formula::If(_, parts) => parts[2..].iter().find_map(divisor),
        _ => None,
    }
}

impl ItemRecord {
    /// `system` ends with the run. `is_shown` says which of its variables go into the rows.
    pub fn new(
        design: &StudyDesign,
        system: &System,
        measures: &[Measure],
        track: Track,
        is_shown: impl Fn(&str) -> bool,
    ) -> Self {
        let status = |stage: usize| {
            track.statuses[stage + 1].max(if stage == 0 { track.statuses[0] } else { Status::Ok })
        };
        let stages = (0..system.horizon)
            .map(|stage| StageResult { status: status(stage), ..StageResult::BLANK })
            .collect();
        let mut simulation = Simulation::new(&Evaluator::new(system), track.history, stages);
        for (index, control) in
            system.controls.iter().enumerate().filter(|(_, each)| each.domain == Domain::Integer)
        {
            for stage in 0..system.horizon {
                if let Some(amount) = fraction(simulation.history.controls(stage)[index]) {
                    simulation.add_violation(format!("controls.{}.type", control.name), stage, amount);
                }
            }
        }
        let is_outside = system.slots().any(|(stage, index)| {
            !system.support(stage, index).holds(simulation.history.disturbances(stage)[index])
        });
        let mut unit = UnitRecord::default();
        unit.add(&simulation, 0, true);
        unit.by_event
            .push(EventRecord { counts: Counts::of(&simulation, is_outside), ..EventRecord::default() });
        let own: Vec<&str> =
            system.disturbance_names().chain(system.control_names()).chain(system.state_names()).collect();
        let columns = design.disturbances.iter().chain(&design.controls).chain(&design.states);
        let places = columns.map(|name| own.iter().position(|own| own == name).filter(|_| is_shown(name)));
        let places: Vec<Option<usize>> = places.chain([Some(own.len()), Some(own.len() + 1)]).collect();
        let rows = unit
            .rows
            .chunks(own.len() + 2)
            .flat_map(|row| places.iter().map(|place| place.map_or(f64::NAN, |place| row[place])));
        unit.rows = rows.collect();
        let mut weights = Vec::new();
        for column in &design.measures {
            let measure = measures.iter().find(|measure| measure.name == column.name);
            let weight = measure
                .and_then(|own| Some(Measure { formula: divisor(&own.formula)?.clone(), ..own.clone() }));
            unit.measures.push(measure.map_or(f64::NAN, |measure| measure.of(system, &simulation)));
            weights.push(weight.map(|weight| weight.of(system, &simulation)));
        }
        Self { unit, weights }
    }

    pub fn cost(&self) -> f64 {
        self.unit.costs[0]
    }

    /// A row for what has no system of its own: the shared disturbances.
    pub fn of_rows(design: &StudyDesign, rows: Vec<f64>) -> Self {
        let statuses = vec![Status::Ok; rows.len() / design.row_length()];
        let measures = vec![f64::NAN; design.measures.len()];
        let unit = UnitRecord { costs: vec![0.0], measures, rows, statuses, ..UnitRecord::default() };
        Self { unit, weights: vec![None; design.measures.len()] }
    }
}

impl ItemResults {
    /// Each item's record under a method with its key, and then the shared one with none.
    pub fn records(&self, method: usize) -> impl Iterator<Item = (Option<&[String]>, &ItemRecord)> + Clone {
        let items = self.items.iter().map(move |item| (Some(&item.key[..]), &item.by_method[method]));
        items.chain(self.shared.get(method).map(|record| (None, record)))
    }

    /// The whole catalogue under a method, as one path. `period` is that of its shortest cycle.
    pub fn total(&self, design: &StudyDesign, method: usize, period: usize) -> UnitRecord {
        let (records, length, stages) =
            (self.records(method).map(|(_, record)| record), design.row_length(), design.points[0].horizon);
        let (mut rows, mut statuses) = (vec![0.0; stages * length], vec![Status::Ok; stages]);
        for unit in records.clone().map(|record| &record.unit) {
            for (place, (total, &own)) in
                rows.iter_mut().zip(&unit.rows).enumerate().filter(|(_, pair)| !pair.1.is_nan())
            {
                *total = if place % length + 1 == length { own.max(*total) } else { *total + own };
            }
            statuses.iter_mut().zip(&unit.statuses).for_each(|(status, own)| *status = (*own).max(*status));
        }
        let measure = |place: usize| {
            let known = records
                .clone()
                .map(|record| (record.unit.measures[place], record.weights[place]))
                .filter(|own| !own.0.is_nan());
            let sum = known
                .clone()
                .map(|(value, weight)| value * weight.unwrap_or(1.0))
                .reduce(|a, b| a + b)
                .unwrap_or(f64::NAN);
            sum / known.filter_map(|(_, weight)| weight).reduce(|a, b| a + b).unwrap_or(1.0)
        };
        // The catalogue is one simulation, however many of its items break a constraint.
        let all: Counts = records.clone().map(|record| record.unit.counts()).sum();
        let count = |status| statuses.iter().filter(|&&own| own == status).count();
        let (relaxed, unproven) = (count(Status::Relaxed), count(Status::Unproven));
        let mut counts = Counts {
            violations: all.violations.min(1),
            outside: all.outside.min(1),
            relaxed,
            unproven,
            ..all
        };
        counts.broken.iter_mut().for_each(|broken| broken.simulations = 1);
        let column = |place: usize| rows.iter().skip(place).step_by(length).copied().collect::<Vec<f64>>();
        let series = (0..design.disturbances.len())
            .map(|place| ObservedSeries { values: column(place), bands: Vec::new() });
        UnitRecord {
            by_event: vec![EventRecord { planned: f64::NAN, convex_costs: "exact".into(), counts }],
            costs: vec![records.clone().map(ItemRecord::cost).sum()],
            events: vec![0],
            measures: (0..design.measures.len()).map(measure).collect(),
            path: (stages > 1).then(|| PathRecord {
                period,
                costs: column(length - 2),
                series: series.collect(),
            }),
            rows,
            statuses,
            ..UnitRecord::default()
        }
    }
}
