//! Ticks at round times, for an axis of days since 1970.

use crate::data::time::{Cadence, DAY, HOUR, LocalMoment};
use crate::system::Interval;

const MINUTE: i64 = 60;
const SHORT_STEPS: [i64; 10] =
    [1, 10, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY];
const DAY_STEPS: [i64; 4] = [1, 2, 7, 14];
const MONTH_STEPS: [i64; 13] = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1_200, 6_000, 24_000];

pub fn days(moment: LocalMoment) -> f64 {
    moment.clock as f64 / DAY as f64
}

/// Counted from a Monday's midnight.
fn every(step: i64, first: LocalMoment) -> impl Iterator<Item = (LocalMoment, &'static str)> {
    let start = first.plus(-first.since_monday().rem_euclid(step));
    (0..).map(move |count| start.plus(count * step)).map(move |moment| match moment.clock % DAY {
        0 => (moment, "%-d %b"),
        _ if step < MINUTE => (moment, "%H:%M:%S"),
        _ => (moment, "%H:%M"),
    })
}

/// Counted from a January.
fn every_months(step: i64, first: LocalMoment) -> impl Iterator<Item = (LocalMoment, &'static str)> {
    let (months, behind) = (Cadence::Months { step: 1, day: 1 }, first.month_number().rem_euclid(step));
    // The month after `first` is a detour, since a step of none would stay on its day.
    let next = months.after(first, 1);
    (0..)
        .map(move |count| months.after(next, count * step - behind - 1))
        .map(move |moment| (moment, if step >= 12 || moment.month_number() % 12 == 0 { "%Y" } else { "%b" }))
}

/// The finest ticks of which there are at most `most`, but never fewer than two for want of room.
pub fn ticks(range: Interval, most: usize, whole_days: bool) -> Vec<(f64, String)> {
    let first = LocalMoment { clock: (range.min * DAY as f64) as i64, offset: None };
    let most = most.max(2);
    let within = |moments: &mut dyn Iterator<Item = (LocalMoment, &'static str)>| -> Vec<_> {
        moments
            .take(most + 3)
            .filter(|(moment, _)| (range.min..=range.max).contains(&days(*moment)))
            .collect()
    };
    let short = SHORT_STEPS.into_iter().filter(|_| !whole_days);
    let steps = short.chain(DAY_STEPS.map(|step| step * DAY)).map(|step| within(&mut every(step, first)));
    let mut finer = Vec::new();
    for ticks in steps.chain(MONTH_STEPS.into_iter().map(|step| within(&mut every_months(step, first)))) {
        let fits = ticks.len() <= most;
        if ticks.len() >= 2 || finer.is_empty() {
            finer = ticks;
        }
        if fits {
            break;
        }
    }
    let label =
        |(moment, format): (LocalMoment, &str)| (days(moment), moment.civil().strftime(format).to_string());
    finer.into_iter().map(label).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Day 20,089 is Wednesday, the 1st of January 2025.
    #[test]
    fn ticks_fall_on_round_times_at_every_scale() {
        let labels = |from: f64, to: f64, whole_days: bool| {
            let ticks = ticks(Interval { min: 20_089.0 + from, max: 20_089.0 + to }, 5, whole_days);
            Vec::from_iter(ticks.into_iter().map(|(_, label)| label)).join(", ")
        };
        assert_eq!(labels(-0.1, 0.9, false), "1 Jan, 06:00, 12:00, 18:00");
        assert_eq!(labels(-0.1, 1.1, true), "1 Jan, 2 Jan");
        assert_eq!(labels(0.0, 28.0, true), "6 Jan, 13 Jan, 20 Jan, 27 Jan");
        assert_eq!(labels(-20.0, 340.0, true), "2025, Apr, Jul, Oct");
        assert_eq!(labels(-3_700.0, 100.0, true), "2016, 2018, 2020, 2022, 2024");
    }
}
