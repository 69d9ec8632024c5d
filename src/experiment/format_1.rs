//! Saved work of format 1. Its fields are read by position, so these types must never change.

use serde::Deserialize;

use super::record::{Counts, EventRecord, SolverWork, UnitRecord};
use crate::solve::Status;

#[derive(Deserialize)]
struct FormerCounts {
    violations: usize,
    outside: usize,
    time_limits: usize,
    fallbacks: usize,
    relaxed: usize,
    worst_violation: f64,
}

#[derive(Deserialize)]
pub struct FormerRecord {
    planned: Vec<f64>,
    bounded: Vec<bool>,
    all_counts: Vec<FormerCounts>,
    costs: Vec<f64>,
    events: Vec<u16>,
    rows: Vec<f64>,
    statuses: Vec<Status>,
    mip_solves: usize,
    lp_solves: usize,
    seconds: f64,
}

impl From<FormerRecord> for UnitRecord {
    fn from(former: FormerRecord) -> Self {
        let FormerRecord {
            planned,
            bounded,
            all_counts,
            costs,
            events,
            rows,
            statuses,
            mip_solves,
            lp_solves,
            seconds,
        } = former;
        let event = |((planned, bounded), counts)| {
            let FormerCounts { violations, outside, time_limits, fallbacks, relaxed, worst_violation } =
                counts;
            let counts = Counts {
                violations,
                outside,
                time_limits,
                fallbacks,
                relaxed,
                worst_violation,
                ..Counts::default()
            };
            EventRecord { planned, convex_costs: if bounded { "bounded" } else { "exact" }.into(), counts }
        };
        let by_event = planned.into_iter().zip(bounded).zip(all_counts).map(event).collect();
        let work = SolverWork { mip_solves, lp_solves, seconds };
        Self { by_event, costs, events, rows, statuses, work, ..Self::default() }
    }
}
