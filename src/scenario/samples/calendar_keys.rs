//! The keys that say when the stages are: `dates`, `zone`, `step` and `closed`.

use std::ops::Range;

use crate::data::file::CalendarKeys;
use crate::data::time::{Cadence, ClosedDates, DAY, LocalMoment, WrittenTime, Zone};
use crate::error::Result;
use crate::scenario::document::Value;
use crate::scenario::item::Item;

/// A replayed file has the `trained` keys, unless it says otherwise.
pub fn calendar(data: &Item, trained: Option<&CalendarKeys>) -> Result<CalendarKeys> {
    let trained = trained.cloned().unwrap_or_default();
    let zone = |item: &Item| {
        Zone::read(item.text()?)
            .ok_or_else(|| item.mismatch("a time zone such as \"Europe/Berlin\", \"UTC\" or \"+01:00\""))
    };
    let step = |item: &Item| {
        item.text().ok().and_then(Cadence::read).ok_or_else(|| {
            item.mismatch(
                "whole days, weeks or months, or an even part of a day, such as \"15 minutes\" or \"1 week\"",
            )
        })
    };
    Ok(CalendarKeys {
        zone: data.optional("zone", zone)?.or(trained.zone),
        step: data.optional("step", step)?.or(trained.step),
        closed: data.optional("closed", closed)?.unwrap_or(trained.closed),
    })
}

fn span(item: &Item) -> Result<Range<LocalMoment>> {
    let span = item.label().ok().and_then(|text| WrittenTime::read(&text)?.span());
    span.ok_or_else(|| item.mismatch("a date such as \"2025-03-31\", \"2025-03\" or \"2025-03-31 18:30\""))
}

/// From the start of the first to the end of the last, which may be a whole month or year.
pub fn dates(item: &Item) -> Result<Range<LocalMoment>> {
    let [first, last] = &item.list()?[..] else {
        return Err(item.error("must be [first, last]"));
    };
    let dates = span(first)?.start..span(last)?.end;
    match dates.start.until(dates.end) {
        1.. => Ok(dates),
        _ => Err(last.error("the last date is before the first")),
    }
}

/// The first of `dates`, if it names one day.
pub fn first_day(dates: &Item) -> Option<LocalMoment> {
    let first = span(dates.list().ok()?.first()?).ok()?;
    (first.start.until(first.end) == DAY).then_some(first.start)
}

/// Each entry is a day, a week or a month, or a list of the first and the last of several.
fn closed(item: &Item) -> Result<ClosedDates> {
    let days = |item: &Item| {
        let span = if matches!(item.value(), Value::List(_)) { dates(item)? } else { span(item)? };
        let (start, end) = (span.start.midnight().clock, span.end.plus(DAY - 1).midnight().clock);
        match end - start {
            _ if !span.start.is_midnight() => Err(item.mismatch("a date with no time of day")),
            length if length > 366 * DAY => {
                Err(item.error("this is more than a year; `dates` picks a part of the file"))
            }
            _ => Ok(start..end),
        }
    };
    Ok(ClosedDates::new(
        item.list().or_else(|_| item.one_or_more())?.iter().map(days).collect::<Result<_>>()?,
    ))
}
