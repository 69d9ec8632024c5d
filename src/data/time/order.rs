//! Puts times in order, and counts the stages from each to the next.

use jiff::civil::Weekday;

use super::cadence::Cadence;
use super::inference;
use super::moment::{DAY, HOUR, LocalMoment};

/// Rows further apart than this are days, whatever their time of day.
const LONGEST_STEP_WITHIN_DAY: i64 = 20 * HOUR;

#[derive(Clone, Copy)]
pub struct OrderRules<'a> {
    /// The stages after which the series is said to repeat.
    pub cycle: Option<usize>,
    pub horizon: usize,
    /// That of the training file's rows, which a short file may not show by itself.
    pub precedent: Option<&'a Cadence>,
    /// That of the stages, if they are known already or `data.step` gives their length.
    pub stages: Option<&'a Cadence>,
    /// Whether `stages` is only a length.
    pub is_first: bool,
    /// Whether a stage may have several rows.
    pub may_repeat: bool,
}

impl OrderRules<'_> {
    /// The cycle of rows that are `step` apart, if they are stages.
    fn cycle_of(&self, step: i64) -> Option<usize> {
        self.cycle.filter(|_| self.stages.is_none_or(|stages| stages.step() == step))
    }

    /// Whether stages follow the time that passes, and not the local clock, for rows that are `step` apart.
    /// They do if nothing ties them to the hours of the day.
    fn is_elapsed(&self, step: i64) -> bool {
        if !self.is_first {
            return matches!(self.stages, Some(Cadence::Elapsed(_)));
        }
        let stages = self.cycle.unwrap_or(self.horizon) as i64;
        let span = stages * self.stages.map_or(step, Cadence::step);
        let keeps_to_days = stages > 1 && (span % DAY == 0 || DAY % span == 0);
        !keeps_to_days && self.stages.is_none_or(|stages| stages.step() <= HOUR)
    }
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
    /// From the one before: 1 unless some are missing, or 0 if both are in one stage.
    pub steps: i64,
}

pub struct TimeOrder {
    pub times: Vec<OrderedTime>,
    pub cadence: Cadence,
    /// Whether the column rose or fell throughout.
    pub was_sorted: bool,
}

impl TimeOrder {
    /// For times that are regular.
    pub fn new(moments: &[LocalMoment], rules: OrderRules) -> Result<Self, OrderFault> {
        let (mut times, was_sorted) = sorted(moments);
        let distance = inference::usual_distance(&rising(&times), |moment| moment.clock);
        let has_time_of_day = match distance {
            Some(distance) => distance <= LONGEST_STEP_WITHIN_DAY,
            None => rules.precedent.is_some_and(Cadence::has_time_of_day),
        };
        let own = if has_time_of_day {
            let step = distance.unwrap_or(HOUR);
            inference::of_times(&rising(&times), step, rules.cycle_of(step), rules.is_elapsed(step))
        } else {
            keep_dates(&mut times);
            inference::of_dates(&rising(&times), rules.cycle_of(DAY))
        };
        let precedent = rules.precedent.filter(|cadence| cadence.has_time_of_day() == has_time_of_day);
        let cadence = first_fitting(&mut times, precedent, &own, rules.may_repeat)?;
        Ok(Self { times, cadence, was_sorted })
    }

    /// For the times of single transactions, which fall anywhere in slots of this `length`: a day or less.
    pub fn grouped(moments: &[LocalMoment], length: &Cadence, rules: OrderRules) -> Result<Self, OrderFault> {
        let ((mut times, was_sorted), step) = (sorted(moments), length.step());
        times.iter_mut().for_each(|time| time.moment = length.floor(LocalMoment::default(), time.moment));
        let own = match length.has_time_of_day() {
            true => inference::of_times(&rising(&times), step, rules.cycle_of(step), rules.is_elapsed(step)),
            false => vec![inference::with_opening_times(length, &rising(&times), rules.cycle_of(step))],
        };
        let precedent = rules.precedent.filter(|cadence| cadence.step() == step);
        let cadence = first_fitting(&mut times, precedent, &own, true)?;
        let mut order = Self { times, cadence, was_sorted };
        // A slow item misses some weekday by chance.
        if !length.has_time_of_day() && precedent.is_none() && order.coverage() < 0.5 {
            order.cadence = first_fitting(&mut order.times, None, std::slice::from_ref(length), true)?;
        }
        Ok(order)
    }

    /// The times of each stage that has any.
    pub fn groups(&self) -> impl Iterator<Item = &[OrderedTime]> {
        self.times.chunk_by(|_, later| later.steps == 0)
    }

    /// Whether the times of one stage are the two that the clocks show alike.
    pub fn is_repeated_hour(&self, group: &[OrderedTime]) -> bool {
        matches!(group, [first, second] if is_repeated_hour(&self.cadence, first.moment, second.moment))
    }

    /// The share of the stages from the first to the last that have a time.
    pub fn coverage(&self) -> f64 {
        let steps = || self.times.iter().map(|time| time.steps);
        steps().filter(|&steps| steps > 0).count() as f64 / steps().sum::<i64>() as f64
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

/// The times in order, and whether they rose or fell throughout.
fn sorted(moments: &[LocalMoment]) -> (Vec<OrderedTime>, bool) {
    let start = |(index, &moment)| OrderedTime { index, moment, steps: 1 };
    let mut times: Vec<OrderedTime> = moments.iter().enumerate().map(start).collect();
    if moments.first().map(|first| first.instant()) > moments.last().map(|last| last.instant()) {
        times.reverse();
    }
    let was_sorted =
        times.is_sorted_by(|a, b| a.moment.until(b.moment) >= 0 || is_clock_change(a.moment, b.moment));
    times.sort_by_key(|time| (time.moment.clock, time.moment.instant()));
    (times, was_sorted)
}

fn rising(times: &[OrderedTime]) -> Vec<LocalMoment> {
    times.iter().map(|time| time.moment).collect()
}

/// Counts the steps by the first cadence that fits. The fault is that of the likeliest of their `own`.
fn first_fitting(
    times: &mut [OrderedTime],
    precedent: Option<&Cadence>,
    own: &[Cadence],
    may_repeat: bool,
) -> Result<Cadence, OrderFault> {
    match precedent.into_iter().chain(own).find(|cadence| count_steps(times, cadence, may_repeat).is_ok()) {
        Some(cadence) => Ok(cadence.clone()),
        None => count_steps(times, &own[0], may_repeat).map(|()| own[0].clone()),
    }
}

fn is_repeated_hour(cadence: &Cadence, first: LocalMoment, second: LocalMoment) -> bool {
    !matches!(cadence, Cadence::Elapsed(_)) && cadence.step() <= HOUR && is_clock_change(first, second)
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
    let straddles = times.iter().all(is_near_midnight) && times.iter().any(|time| time.moment.is_midnight());
    for time in times {
        time.moment = time.moment.plus(if straddles { HOUR } else { 0 }).midnight();
    }
}

fn count_steps(times: &mut [OrderedTime], cadence: &Cadence, may_repeat: bool) -> Result<(), OrderFault> {
    let is_elapsed = matches!(cadence, Cadence::Elapsed(_));
    times.sort_by_key(|time| if is_elapsed { time.moment.instant() } else { time.moment.clock });
    for place in 1..times.len() {
        let (before, time) = (times[place - 1], times[place]);
        let fault = |cadence| OrderFault { earlier: before.index, later: time.index, cadence };
        let is_repeated_hour = || before.steps > 0 && is_repeated_hour(cadence, before.moment, time.moment);
        times[place].steps = match cadence.steps(before.moment, time.moment) {
            Some(0) if !may_repeat && !is_repeated_hour() => return Err(fault(None)),
            Some(steps) => steps,
            None => return Err(fault(Some(cadence.clone()))),
        };
    }
    Ok(())
}
