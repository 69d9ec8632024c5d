//! The stages of a series: its slots, or with `data.step` those of that length that its slots fill.

use std::ops::Range;

use super::clock::ZONE_REMEDY;
use super::slots::{Slot, Slots};
use crate::data::file::request::{FileRequest, MissingRule};
use crate::data::time::{Cadence, Calendar, DAY, HOUR, LocalMoment, StageTime, Timeline, with_opening_times};
use crate::error::{Result, refuse};
use crate::limits;
use crate::text::counted;

pub struct Stages {
    /// Each has the rows of all the slots that it overlaps.
    pub list: Vec<Slot>,
    /// Those that `rows` or `dates` picks.
    pub chosen: Range<usize>,
    /// `None` if the stages have no times.
    pub calendar: Option<Calendar>,
    /// Whether they are other than the slots.
    pub are_resampled: bool,
}

impl Stages {
    pub fn new(slots: &Slots, request: &FileRequest, notes: &mut Vec<String>) -> Result<Self> {
        let mut stages = match (&request.calendar.step, &slots.calendar) {
            (Some(step), Some(own)) if step.step() != own.cadence.step() => {
                Self::resampled(slots, own, step, request, notes)?
            }
            _ => {
                let (list, calendar) = (slots.list.clone(), slots.calendar.clone());
                Self { list, chosen: 0..0, calendar, are_resampled: false }
            }
        };
        stages.choose_rows(request);
        stages.choose_dates(&slots.table.name, request, notes)?;
        notes.extend(stages.gap_note(slots, request));
        Ok(stages)
    }

    fn resampled(
        slots: &Slots,
        own: &Calendar,
        step: &Cadence,
        request: &FileRequest,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let name = &slots.table.name;
        let mut stages = overlapped(slots, own, step, origin(slots, step, request))?;
        let starts: Vec<LocalMoment> = stages.iter().map(|stage| stage.moment).collect();
        let fits = |cadence: &&Cadence| {
            cadence.step() == step.step()
                && starts.iter().all(|&start| cadence.steps(starts[0], start).is_some())
        };
        let precedent =
            request.time_precedent.iter().map(|precedent| &precedent.first_stage.calendar.cadence);
        let cadence = match (precedent.into_iter().find(fits), &own.cadence) {
            (_, Cadence::Elapsed(_)) if step.step() <= HOUR => Cadence::Elapsed(step.step()),
            (Some(precedent), _) => precedent.clone(),
            _ => with_opening_times(step, &starts, request.cycle()),
        };
        let calendar = Calendar { cadence, ..own.clone() };
        let spanned = slots_span(slots, own);
        let is_covered = |stage: &Slot| {
            let extent = step.extent(stage.moment);
            spanned.start <= extent.start && extent.end <= spanned.end
        };
        let is_picked = |moment| request.dates.as_ref().is_none_or(|dates| calendar.is_within(moment, dates));
        for stage in stages.iter().filter(|stage| !is_covered(stage) && is_picked(stage.moment)) {
            notes.push(format!(
                "{name}: the rows cover only part of the stage of {} that starts at {}, so it is left out",
                step.length(),
                stage.moment.iso(step.has_time_of_day()),
            ));
        }
        stages.retain(|stage| is_covered(stage) && !calendar.is_closed(stage.moment));
        if stages.is_empty() && !request.is_seen {
            refuse!("{name}: the rows do not cover one whole stage of `data.step`, {}", step.length());
        }
        if step.step() < own.cadence.step() && request.missing == Some(MissingRule::Zero) {
            notes.push(format!(
                "{name} has {}, and each is spread over its stages of {}",
                own.cadence.describe(),
                step.length()
            ));
        }
        let mut list: Vec<Slot> = Vec::with_capacity(stages.len());
        for stage in stages {
            if let Some(before) = list.last().map(|before| before.moment) {
                let missing =
                    calendar.stages(before, stage.moment).map_or(0, |count| count - 1).max(0) as usize;
                check_count(name, list.len() + missing)?;
                let rows = stage.rows.start..stage.rows.start;
                let empty = |(_, moment)| Slot { rows: rows.clone(), moment, ..Slot::default() };
                list.extend(calendar.walk(before, 1).take(missing).map(empty));
            }
            list.push(stage);
        }
        Ok(Self { list, chosen: 0..0, calendar: Some(calendar), are_resampled: true })
    }

    pub fn time(&self, stage: usize) -> Option<StageTime> {
        Some(StageTime { moment: self.list.get(stage)?.moment, calendar: self.calendar.clone()? })
    }

    fn choose(&mut self, is_picked: impl Fn(&Slot) -> bool) {
        let start = self.list.iter().position(&is_picked).unwrap_or(0);
        self.chosen = start..self.list.iter().rposition(is_picked).map_or(0, |last| last + 1);
    }

    fn choose_rows(&mut self, request: &FileRequest) {
        self.choose(|stage| match &request.rows {
            Some(rows) => stage.number.is_some_and(|number| rows.contains(&(number as usize))),
            None => true,
        });
    }

    fn choose_dates(&mut self, name: &str, request: &FileRequest, notes: &mut Vec<String>) -> Result<()> {
        let (Some(dates), Some(first), Some(last)) =
            (&request.dates, self.time(0), self.time(self.list.len().saturating_sub(1)))
        else {
            return Ok(());
        };
        let (calendar, key) = (&first.calendar, &request.key);
        let extent = format!("{name} runs from {first} to {last}");
        self.choose(|stage| calendar.is_within(stage.moment, dates));
        if self.chosen.is_empty() {
            refuse!("`{key}.dates` picks no row: {extent}");
        }
        if !calendar.is_before(calendar.after(first.moment, -1), dates.start)
            || calendar.is_before(calendar.after(last.moment, 1), dates.end)
        {
            let remedy = match request.missing {
                Some(MissingRule::Zero) => {
                    "; to count the stages beyond them as 0, add a row with 0 for the furthest"
                }
                _ => "",
            };
            notes.push(format!("`{key}.dates` reaches past the rows: {extent}{remedy}"));
        }
        let is_unlike = |end: LocalMoment| match (end.offset, &calendar.zone) {
            (Some(_), zone) => zone.is_none(),
            (None, _) => {
                !end.is_midnight() && first.moment.offset.is_some() && request.calendar.zone.is_none()
            }
        };
        if is_unlike(dates.start) || is_unlike(dates.end) {
            notes.push(format!(
                "of the times in `{key}.dates` and in {name}, only some have an offset from UTC, so they are \
                 compared as they are written; {ZONE_REMEDY}"
            ));
        }
        Ok(())
    }

    fn gap_note(&self, slots: &Slots, request: &FileRequest) -> Option<String> {
        let mut gaps =
            slots.after_gaps.iter().filter(|&&stage| self.chosen.start < stage && stage < self.chosen.end);
        let (&stage, key) = (gaps.next()?, &request.key);
        let before = self.time(stage - 1)?;
        let remedy = match before.calendar.cadence.has_time_of_day() {
            true => "`data.step` adds up rows into longer stages",
            false => "`data.closed` lists holidays",
        };
        Some(format!(
            "{}, row {}: there is no row for {} before it ({} in all), so the later rows move up a stage; \
             `{key}.missing` = \"skip\", \"zero\" or \"interpolate\" keeps them in place, {remedy}, and \
             `{key}.time = false` confirms it",
            slots.table.name,
            self.list[stage].line.unwrap_or(0),
            before.after(1),
            counted(1 + gaps.count(), "gap"),
        ))
    }

    /// The times from the first chosen stage on.
    pub fn timeline(&self) -> Option<Timeline> {
        let moments = self.list[self.chosen.start..].iter().map(|stage| stage.moment);
        Timeline::new(moments.collect(), self.calendar.clone()?)
    }
}

/// A time at which a stage starts: the training data's first, or else the first day of `dates`, a Monday
/// for weeks, and the start of a year or of a day for the rest.
fn origin(slots: &Slots, step: &Cadence, request: &FileRequest) -> LocalMoment {
    let first = slots.list[0].moment.midnight();
    if let Some(StageTime { moment, calendar }) =
        request.time_precedent.as_ref().map(|each| &each.first_stage)
    {
        return LocalMoment { clock: calendar.cadence.extent(*moment).start, offset: None };
    }
    match (step, request.first_day) {
        (Cadence::Days(_), Some(day)) => day,
        (Cadence::Days(days), _) if days % 7 == 0 => first.plus(-first.since_monday().rem_euclid(7 * DAY)),
        (Cadence::Months { .. }, _) => first.civil().date().first_of_year().into(),
        _ => first,
    }
}

/// The stages of length `step` that any slot overlaps, in order.
fn overlapped(slots: &Slots, own: &Calendar, step: &Cadence, origin: LocalMoment) -> Result<Vec<Slot>> {
    let (mut stages, is_elapsed) = (Vec::<Slot>::new(), matches!(own.cadence, Cadence::Elapsed(_)));
    for slot in &slots.list {
        let extent = own.cadence.extent(slot.moment);
        let mut moment = step.floor(origin, LocalMoment { clock: extent.start, ..slot.moment });
        while moment.clock < extent.end {
            let is_same = |last: &&mut Slot| match is_elapsed {
                true => last.moment.until(moment) <= 0,
                false => last.moment.clock >= moment.clock,
            };
            match stages.last_mut().filter(is_same) {
                Some(last) => {
                    (last.line, last.number) = (last.line.or(slot.line), last.number.or(slot.number));
                    last.rows.end = slot.rows.end;
                }
                None => {
                    check_count(&slots.table.name, stages.len())?;
                    let clock_change = slot.clock_change.filter(|_| step.step() <= HOUR);
                    stages.push(Slot { moment, clock_change, position: None, ..slot.clone() });
                }
            }
            moment = step.after(moment, 1);
        }
    }
    Ok(stages)
}

fn check_count(name: &str, stages: usize) -> Result<()> {
    if stages > limits::DATA_LINES {
        refuse!("{name}: `data.step` makes more than the limit of {} stages", limits::DATA_LINES);
    }
    Ok(())
}

/// The seconds on the clock of which the file tells: all between the open slots before and after it.
pub fn slots_span(slots: &Slots, calendar: &Calendar) -> Range<i64> {
    let beside = |slot: &Slot, direction| calendar.cadence.extent(calendar.after(slot.moment, direction));
    beside(&slots.list[0], -1).end..beside(&slots.list[slots.list.len() - 1], 1).start
}
