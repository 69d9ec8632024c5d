//! Which cadence a column of times has.

use std::collections::BTreeSet;

use super::cadence::{Cadence, WEEK};
use super::moment::{DAY, HOUR, LocalMoment};

/// The commonest value, and the least of those that tie.
fn mode(values: impl Iterator<Item = i64>) -> Option<i64> {
    let mut values: Vec<i64> = values.collect();
    values.sort_unstable();
    values.chunk_by(|a, b| a == b).rev().max_by_key(|run| run.len()).map(|run| run[0])
}

/// The commonest distance between rising times, by some measure of them.
pub fn usual_distance(moments: &[LocalMoment], measure: fn(LocalMoment) -> i64) -> Option<i64> {
    mode(moments.windows(2).map(|pair| measure(pair[1]) - measure(pair[0])).filter(|&distance| distance > 0))
}

/// The cadences that rising dates may have, the likeliest first. `cycle` is the stages after which the
/// user says that the series repeats.
pub fn of_dates(dates: &[LocalMoment], cycle: Option<usize>) -> Vec<Cadence> {
    let step = usual_distance(dates, |date| date.clock / DAY).unwrap_or(1);
    let distances = || dates.windows(2).map(|pair| (pair[1].clock - pair[0].clock) / DAY);
    let is_even = distances().all(|days| days % step == 0);
    if step >= 28 && !(is_even && step % 7 == 0 && dates.len() > 2) {
        let day = |date: &LocalMoment| match date.civil() {
            civil if civil.day() == civil.days_in_month() => 31,
            civil => civil.day().into(),
        };
        let months = Cadence::Months {
            step: usual_distance(dates, LocalMoment::month_number).unwrap_or(1),
            day: mode(dates.iter().map(day)).unwrap_or(1) as i8,
        };
        return vec![months, Cadence::Days(step)];
    }
    // Sales of a slow item come at any distance, and are still counted by the day.
    let is_usual = 2 * distances().filter(|&days| days == step).count() >= dates.len();
    if step > 1 && (is_even || (step >= 7 && is_usual)) {
        return vec![Cadence::Days(step)];
    }
    vec![with_opening_times(&Cadence::Days(1), dates, cycle)]
}

/// Likewise for times of day that are `step` apart. They keep to the local clock, unless they have offsets
/// and the stages follow the time that passes.
pub fn of_times(moments: &[LocalMoment], step: i64, cycle: Option<usize>, is_elapsed: bool) -> Vec<Cadence> {
    let clock = with_opening_times(&Cadence::Clock(step), moments, cycle);
    let offsets = BTreeSet::from_iter(moments.iter().filter_map(|moment| moment.offset));
    match offsets.last().zip(offsets.first()).map(|(most, least)| i64::from(most - least)) {
        None => vec![clock],
        Some(..=HOUR) if !is_elapsed || matches!(clock, Cadence::Open { .. }) => {
            vec![clock, Cadence::Elapsed(step)]
        }
        _ => vec![Cadence::Elapsed(step), clock],
    }
}

/// The cadence without the weekdays and times of day that rising `moments` never have.
pub fn with_opening_times(cadence: &Cadence, moments: &[LocalMoment], cycle: Option<usize>) -> Cadence {
    opening_times(moments, cadence.step(), cycle).unwrap_or_else(|| cadence.clone())
}

/// The weekdays and times of day that have rows, if some never do. One that is passed over only once
/// may be a gap, unless it is a whole weekend.
fn opening_times(moments: &[LocalMoment], step: i64, cycle: Option<usize>) -> Option<Cadence> {
    let (first, last) = (moments.first()?.since_monday(), moments.last()?.since_monday());
    if DAY % step != 0 {
        return None;
    }
    let (mut has_weekday, mut has_time) = ([false; 7], vec![false; (DAY / step) as usize]);
    for moment in moments {
        has_weekday[(moment.since_monday().rem_euclid(WEEK) / DAY) as usize] = true;
        has_time[(moment.clock.rem_euclid(DAY) / step) as usize] = true;
    }
    let passes =
        |slot: i64, length: i64| (last - slot).div_euclid(length) - (first - slot).div_euclid(length);
    let lacks_weekend = !has_weekday[5] && !has_weekday[6] && passes(5 * DAY, WEEK) > 0;
    let is_open = |&day: &i64| {
        has_weekday[day as usize] || (passes(day * DAY, WEEK) < 2 && !(day >= 5 && lacks_weekend))
    };
    let mut weekdays: Vec<i64> = (0..7).filter(is_open).collect();
    let all_times: Vec<i64> = (first.rem_euclid(step)..DAY).step_by(step as usize).collect();
    let is_open = |&time: &i64| has_time[(time / step) as usize] || passes(time, DAY) < 2;
    let mut times: Vec<i64> = all_times.iter().copied().filter(is_open).collect();
    // A cycle of 7 days or 24 hours counts the closed ones too.
    let counts_all =
        |all: usize, open: usize| cycle.is_some_and(|cycle| cycle % all == 0 && cycle % open != 0);
    if counts_all(all_times.len(), times.len()) {
        times.clone_from(&all_times);
    }
    if counts_all(7 * times.len(), weekdays.len() * times.len()) {
        weekdays = (0..7).collect();
    }
    let slots = weekdays.iter().flat_map(|day| times.iter().map(move |time| day * DAY + time));
    (weekdays.len() < 7 || times.len() < all_times.len())
        .then(|| Cadence::Open { slots: slots.collect(), step })
}
