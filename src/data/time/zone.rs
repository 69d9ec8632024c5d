//! Which offset from UTC the clocks of a place show at each instant.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::{self, AmbiguousOffset, Offset, TimeZone};

use super::cadence::WEEK;
use super::moment::LocalMoment;
use super::written::zone_offset;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Zone {
    Named(TimeZone),
    /// Known only by the offsets in a file: its times on both sides of each change, and one a week
    /// between them. Never empty.
    Observed(Arc<[LocalMoment]>),
}

impl Zone {
    /// A name such as `Europe/Berlin` or `UTC`, or an offset such as `+01:00`.
    pub fn read(text: &str) -> Option<Self> {
        let is_name = !text.contains(',') && (text.contains('/') || !text.contains(char::is_numeric));
        let zone = DateTimeParser::new().parse_time_zone(text).ok();
        // A POSIX rule such as `UTC+1` would mean an hour behind UTC.
        zone.filter(|_| is_name || text.starts_with(['+', '-'])).map(Self::Named)
    }

    /// The one that a cell or a header names, as `2025-03-31T18:30+02:00[Europe/Berlin]` and `Time (UTC)` do.
    pub fn named_in(text: &str) -> Option<Self> {
        text.split(['[', ']', '(', ')', '!', ' ']).find_map(|word| {
            let utc = word
                .split('_')
                .find(|part| matches!(part.get(..3).map(str::to_lowercase).as_deref(), Some("utc" | "gmt")));
            match utc {
                Some(utc) => {
                    Some(Self::Named(TimeZone::fixed(Offset::from_seconds(zone_offset(utc)??).ok()?)))
                }
                None => {
                    (word.starts_with(char::is_alphabetic) && word.contains('/')).then(|| Self::read(word))?
                }
            }
        })
    }

    /// `None` unless all of the times have offsets.
    pub fn observed(moments: &[LocalMoment]) -> Option<Self> {
        if moments.is_empty() || moments.iter().any(|moment| moment.offset.is_none()) {
            return None;
        }
        let mut rising = moments.to_vec();
        rising.sort_by_key(|moment| moment.instant());
        let runs = rising.chunk_by(|a, b| a.offset == b.offset && a.clock / WEEK == b.clock / WEEK);
        Some(Self::Observed(runs.flat_map(|run| [run[0], run[run.len() - 1]]).collect()))
    }

    /// The same instant on this zone's clock. An observed zone keeps its last offset.
    pub fn show(&self, moment: LocalMoment) -> LocalMoment {
        let instant = moment.instant();
        let offset = match self {
            Self::Named(zone) => Some(offset_at(zone, instant)),
            Self::Observed(known) => {
                known[known.partition_point(|each| each.instant() <= instant).saturating_sub(1)].offset
            }
        };
        LocalMoment { clock: instant + i64::from(offset.unwrap_or(0)), offset }
    }

    /// The offsets with which the clocks show a time first and last. They differ in an hour that is
    /// repeated. The error has the offset before an hour that is skipped.
    pub fn offsets(&self, moment: LocalMoment) -> Result<[i32; 2], i32> {
        match self {
            Self::Named(zone) => match zone.to_ambiguous_timestamp(moment.civil()).offset() {
                AmbiguousOffset::Unambiguous { offset } => Ok([offset.seconds(); 2]),
                AmbiguousOffset::Fold { before, after } => Ok([before.seconds(), after.seconds()]),
                AmbiguousOffset::Gap { before, .. } => Err(before.seconds()),
            },
            Self::Observed(known) => {
                let place = known.partition_point(|each| each.clock <= moment.clock).saturating_sub(1);
                Ok([known[place].offset.unwrap_or(0); 2])
            }
        }
    }

    /// Whether one place's clocks could show both these offsets and those of `other`, as they do for a
    /// summer's file and a winter's.
    pub fn may_be(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Observed(own), Self::Observed(theirs)) => {
                // Most files in UTC say nothing of where they are from, and some zone fits almost anything.
                let is_likely = |zone: &TimeZone| {
                    !(is_utc(own) || is_utc(theirs)) || zone.iana_name() == Some("Europe/London")
                };
                theirs.iter().all(|&moment| self.show(moment) == moment)
                    || possible_zones(own).any(|zone| is_likely(&zone) && fits(&zone, theirs))
            }
            _ => self == other,
        }
    }

    /// Whether the clocks may have changed since they were last observed, before `moment`.
    pub fn is_in_doubt_at(&self, moment: LocalMoment) -> bool {
        let Self::Observed(known) = self else {
            return false;
        };
        !is_utc(known) && possible_zones(known).any(|zone| !fits(&zone, &[self.show(moment)]))
    }
}

fn is_utc(moments: &[LocalMoment]) -> bool {
    moments.iter().all(|moment| moment.offset == Some(0))
}

fn offset_at(zone: &TimeZone, instant: i64) -> i32 {
    zone.to_offset(Timestamp::from_second(instant).unwrap_or(Timestamp::MAX)).seconds()
}

fn fits(zone: &TimeZone, moments: &[LocalMoment]) -> bool {
    moments.iter().all(|moment| moment.offset == Some(offset_at(zone, moment.instant())))
}

fn possible_zones(known: &[LocalMoment]) -> impl Iterator<Item = TimeZone> {
    let zones = tz::db().available().filter_map(|name| TimeZone::get(name.as_str()).ok());
    zones.filter(|zone| fits(zone, known))
}
