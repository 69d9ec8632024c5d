//! Saved work of format 1. Its fields are read by position, so these types must never change.

use serde::Deserialize;

use super::record::{EventRecord, Record, Tally, Work};
use crate::Status;

#[derive(Deserialize)]
struct FormerTally {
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
    tallies: Vec<FormerTally>,
    costs: Vec<f64>,
    events: Vec<u16>,
    rows: Vec<f64>,
    statuses: Vec<Status>,
    mip_solves: usize,
    lp_solves: usize,
    seconds: f64,
}

impl From<FormerRecord> for Record {
    fn from(former: FormerRecord) -> Self {
        let FormerRecord {
            planned,
            bounded,
            tallies,
            costs,
            events,
            rows,
            statuses,
            mip_solves,
            lp_solves,
            seconds,
        } = former;
        let event = |((planned, bounded), tally)| {
            let FormerTally { violations, outside, time_limits, fallbacks, relaxed, worst_violation } = tally;
            let tally = Tally {
                violations,
                outside,
                time_limits,
                fallbacks,
                relaxed,
                worst_violation,
                ..Tally::default()
            };
            EventRecord { planned, bounded, tally }
        };
        let by_event = planned.into_iter().zip(bounded).zip(tallies).map(event).collect();
        let work = Work { mip_solves, lp_solves, seconds };
        Self { by_event, costs, events, rows, statuses, work, ..Self::default() }
    }
}
