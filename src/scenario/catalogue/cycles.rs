//! What may repeat in a catalogue's series, as its calendar suggests.

use crate::data::time::{Cadence, DAY, StageTime};
use crate::forecast::Cycle;

/// For so many `stages` from `first` on, the shortest first. `period` is `data.period`.
pub fn cycles(first: &StageTime, stages: usize, period: Option<usize>) -> Vec<Cycle> {
    let times: Vec<StageTime> =
        std::iter::successors(Some(first.clone()), |time| Some(time.after(1))).take(stages).collect();
    let cycle = |name, length: i64, phase_count: i64, is_smooth, phase: &dyn Fn(&StageTime) -> i64| Cycle {
        name,
        length: length.max(1) as usize,
        phase_count: phase_count as usize,
        phases: times.iter().map(|time| phase(time).min(phase_count - 1).max(0) as usize).collect(),
        is_smooth,
    };
    let (cadence, mut cycles) = (&first.calendar.cadence, Vec::new());
    let step = cadence.step();
    let in_week = if let Cadence::Open { slots, .. } = cadence { slots.len() as i64 } else { 7 * DAY / step };
    if step < DAY {
        cycles.push(cycle("day", DAY / step, DAY / step, false, &|time| {
            time.moment.clock.rem_euclid(DAY) / step
        }));
    }
    if step <= DAY {
        cycles.push(cycle("week", in_week, 7, false, &|time| {
            time.moment.since_monday().div_euclid(DAY).rem_euclid(7)
        }));
    }
    cycles.push(match *cadence {
        Cadence::Months { step, .. } => cycle("year", 12 / step, 12 / step, true, &|time| {
            time.moment.month_number().rem_euclid(12) / step
        }),
        _ => {
            let days = (step / DAY).max(7);
            let length = if step <= DAY { 52 * in_week } else { 365 * DAY / step };
            cycle("year", length, 365 / days, true, &|time| {
                i64::from(time.moment.civil().day_of_year() - 1) / days
            })
        }
    });
    if let Some(period) = period.filter(|&period| cycles.iter().all(|cycle| cycle.length != period)) {
        let phase = |time: &StageTime| first.steps_until(time).unwrap_or(0).rem_euclid(period as i64);
        cycles.push(cycle("period", period as i64, period as i64, false, &phase));
    }
    cycles.retain(|cycle| cycle.phase_count > 1);
    cycles.sort_by_key(|cycle| cycle.length);
    cycles
}
