//! Puts times in order, and counts the stages from each to the next.

use jiff::civil::Weekday;

use super::cadence::Cadence;
use super::inference;
use super::moment::{HOUR, LocalMoment};

/// Rows further apart than this are days, whatever their time of day.
const LONGEST_STEP_WITHIN_DAY: i64 = 20 * HOUR;

#[derive(Clone, Copy)]
pub struct OrderRules<'a> {
    /// The stages after which the series is said to repeat.
    pub cycle: Option<usize>,
    pub horizon: usize,
    /// The training file's, which a short file may not show by itself.
    pub precedent: Option<&'a Cadence>,
}

/// Two times that cannot be neighbouring stages, by their places in the column.
#[derive(Debug, Clone)]
pub struct OrderFault {
    pub earlier: usize,
    pub later: usize,
    /// The cadence that the others have, or `None` if these two are the same stage.
    pub cadence: Option<Cadence>,
}

#[derive(Debug, Clone, Copy)]
pub struct OrderedTime {
    /// Its place in the column.
    pub index: usize,
    pub moment: LocalMoment,
    /// From the one before: 1 unless some are missing, or 0 in an hour that the clocks repeat.
    pub steps: i64,
}

pub struct TimeOrder {
    pub times: Vec<OrderedTime>,
    pub cadence: Cadence,
    /// Whether the column rose or fell throughout.
    pub was_sorted: bool,
}

impl TimeOrder {
    pub fn new(moments: &[LocalMoment], rules: OrderRules) -> Result<Self, OrderFault> {
        let has_offsets = moments.iter().all(|moment| moment.offset.is_some());
        let start = |(index, &moment): (usize, &LocalMoment)| OrderedTime {
            index,
            moment: LocalMoment { offset: moment.offset.filter(|_| has_offsets), ..moment },
            steps: 1,
        };
        let mut times: Vec<OrderedTime> = moments.iter().enumerate().map(start).collect();
        if moments.first().map(|first| first.clock) > moments.last().map(|last| last.clock) {
            times.reverse();
        }
        let was_sorted = times.is_sorted_by(|a, b| {
            a.moment.instant() <= b.moment.instant() || is_clock_change(a.moment, b.moment)
        });
        times.sort_by_key(|time| (time.moment.clock, time.moment.instant()));
        let rising = |times: &[OrderedTime]| Vec::from_iter(times.iter().map(|time| time.moment));
        let has_time_of_day = match inference::usual_distance(&rising(&times), |moment| moment.clock) {
            Some(distance) => distance <= LONGEST_STEP_WITHIN_DAY,
            None => rules.precedent.is_some_and(Cadence::has_time_of_day),
        };
        let own = if has_time_of_day {
            inference::of_times(&rising(&times), rules.cycle, rules.horizon)
        } else {
            keep_dates(&mut times);
            inference::of_dates(&rising(&times), rules.cycle)
        };
        let precedent = rules.precedent.filter(|cadence| cadence.has_time_of_day() == has_time_of_day);
        let fitting =
            precedent.into_iter().chain(&own).find(|cadence| count_steps(&mut times, cadence).is_ok());
        let cadence = match fitting {
            Some(cadence) => cadence.clone(),
            None => count_steps(&mut times, &own[0]).map(|()| own[0].clone())?,
        };
        Ok(Self { times, cadence, was_sorted })
    }

    /// Whether the stages between this time and the one before are an hour that the clocks skipped.
    pub fn follows_skipped_hour(&self, place: usize) -> bool {
        let (time, before) = (self.times[place], self.times[place.saturating_sub(1)]);
        !matches!(self.cadence, Cadence::Elapsed(_))
            && (time.steps - 1) * self.cadence.step() == HOUR
            && is_clock_change(before.moment, time.moment)
    }

    pub fn has_gaps(&self) -> bool {
        (0..self.times.len()).any(|place| self.times[place].steps > 1 && !self.follows_skipped_hour(place))
    }
}

/// Whether the clocks changed between two times. Without offsets, whether they may have: in the small
/// hours of a Sunday in spring or autumn.
fn is_clock_change(before: LocalMoment, after: LocalMoment) -> bool {
    if before.offset.is_some() {
        return before.offset != after.offset;
    }
    let civil = after.civil();
    (after.clock - before.clock).abs() <= 2 * HOUR
        && civil.weekday() == Weekday::Sunday
        && matches!(civil.month(), 3 | 4 | 9 | 10 | 11)
        && (1..=4).contains(&civil.hour())
}

/// Drops the times of day. Local midnights that are written in UTC fall on both sides of midnight.
fn keep_dates(times: &mut [OrderedTime]) {
    let is_near_midnight =
        |time: &OrderedTime| time.moment.plus(HOUR).clock - time.moment.plus(HOUR).midnight().clock <= HOUR;
    let straddles = times.iter().all(is_near_midnight)
        && times.iter().any(|time| time.moment.clock == time.moment.midnight().clock);
    for time in times {
        time.moment = time.moment.plus(if straddles { HOUR } else { 0 }).midnight();
    }
}

fn count_steps(times: &mut [OrderedTime], cadence: &Cadence) -> Result<(), OrderFault> {
    let is_elapsed = matches!(cadence, Cadence::Elapsed(_));
    times.sort_by_key(|time| if is_elapsed { time.moment.instant() } else { time.moment.clock });
    for place in 1..times.len() {
        let (before, time) = (times[place - 1], times[place]);
        let fault = |cadence| OrderFault { earlier: before.index, later: time.index, cadence };
        let is_repeated_hour = || {
            !is_elapsed
                && cadence.step() <= HOUR
                && before.steps > 0
                && is_clock_change(before.moment, time.moment)
        };
        times[place].steps = match cadence.steps(before.moment, time.moment) {
            Some(0) if !is_repeated_hour() => return Err(fault(None)),
            Some(steps) => steps,
            None => return Err(fault(Some(cadence.clone()))),
        };
    }
    Ok(())
}
