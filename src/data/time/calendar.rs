//! When the stages of a series are: their cadence, the clock that they keep to, and the closed dates.

use std::ops::Range;
use std::sync::Arc;

use super::cadence::Cadence;
use super::moment::LocalMoment;
use super::zone::Zone;

/// `data.closed`, as spans of the local clock that rise and do not touch.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ClosedDates(Arc<[Range<i64>]>);

impl ClosedDates {
    pub fn new(mut spans: Vec<Range<i64>>) -> Self {
        spans.sort_by_key(|span| span.start);
        spans.dedup_by(|later, earlier| {
            let touches = later.start <= earlier.end;
            earlier.end = earlier.end.max(if touches { later.end } else { i64::MIN });
            touches
        });
        Self(spans.into())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn holds(&self, moment: LocalMoment) -> bool {
        self.cover(moment.clock..moment.clock + 1)
    }

    /// The end of the last.
    pub fn end(&self) -> i64 {
        self.0.last().map_or(i64::MIN, |span| span.end)
    }

    fn cover(&self, extent: Range<i64>) -> bool {
        let first = self.0.partition_point(|span| span.end <= extent.start);
        self.0.get(first).is_some_and(|span| span.start <= extent.start && extent.end <= span.end)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Calendar {
    pub cadence: Cadence,
    /// `None` if the times have no offsets.
    pub zone: Option<Zone>,
    pub closed: ClosedDates,
}

impl Calendar {
    /// Whether all of the stage at this time is closed.
    pub fn is_closed(&self, moment: LocalMoment) -> bool {
        !self.closed.is_empty() && self.closed.cover(self.cadence.extent(moment))
    }

    /// Whether a stage's time is before `limit`, which may be written in another zone.
    pub fn is_before(&self, moment: LocalMoment, limit: LocalMoment) -> bool {
        let zone = self.zone.as_ref().filter(|_| limit.offset.is_some());
        moment.until(zone.map_or(limit, |zone| zone.show(limit))) > 0
    }

    pub fn is_within(&self, moment: LocalMoment, span: &Range<LocalMoment>) -> bool {
        !self.is_before(moment, span.start) && self.is_before(moment, span.end)
    }

    /// The time `count` steps after `from`, closed or not.
    pub fn shift(&self, from: LocalMoment, count: i64) -> LocalMoment {
        let moment = self.cadence.after(from, count);
        match self.zone.as_ref().filter(|_| count != 0 && moment.offset.is_some()) {
            None => moment,
            Some(zone) if matches!(self.cadence, Cadence::Elapsed(_)) => zone.show(moment),
            Some(zone) => {
                let offset = zone.offsets(moment).map_or_else(|before| before, |[first, _]| first);
                LocalMoment { offset: Some(offset), ..moment }
            }
        }
    }

    /// The open stages after `from`, or for a `direction` of −1 before it, each with its distance in steps.
    pub fn walk(&self, from: LocalMoment, direction: i64) -> impl Iterator<Item = (usize, LocalMoment)> {
        (1..)
            .map(move |steps| (steps, self.shift(from, direction * steps as i64)))
            .filter(|&(_, moment)| !self.is_closed(moment))
    }

    /// The time `count` open stages after `from`.
    pub fn after(&self, from: LocalMoment, count: i64) -> LocalMoment {
        if self.closed.is_empty() || count == 0 {
            return self.shift(from, count);
        }
        let mut stages = self.walk(from, count.signum());
        stages.nth(count.unsigned_abs() as usize - 1).map_or(from, |(_, moment)| moment)
    }

    /// How many closed stages lie between two times, of which `from` is the earlier.
    pub fn closed_between(&self, from: LocalMoment, to: LocalMoment) -> usize {
        let steps = if self.closed.is_empty() { None } else { self.cadence.steps(from, to) };
        (1..steps.unwrap_or(0)).filter(|&count| self.is_closed(self.shift(from, count))).count()
    }

    /// How many open stages `to` is after `from`, if that is a whole number.
    pub fn stages(&self, from: LocalMoment, to: LocalMoment) -> Option<i64> {
        let closed = self.closed_between(from, to) as i64 - self.closed_between(to, from) as i64;
        Some(self.cadence.steps(from, to)? - closed)
    }
}
