//! Which slots of a file make each stage, and how their values are combined or spread.

use std::collections::HashMap;
use std::ops::Range;

use super::slots::{Slot, Slots};
use super::spacing::Spacing;
use super::stages::{Stages, slots_span};
use crate::data::file::request::{FileRequest, Kind};
use crate::data::time::{Cadence, Calendar, LocalMoment};
use crate::error::{Result, refuse};
use crate::limits;

/// What a slot and a stage have in common.
#[derive(Clone, Copy)]
pub struct Overlap {
    pub slot: usize,
    /// The share of the slot's amount that falls to the stage.
    share: f64,
    /// The weight of the slot's level in the stage's.
    seconds: f64,
    is_slots_end: bool,
}

/// The overlaps of each stage, and of further stages as far as the slots go.
#[derive(Default)]
pub struct Resampling {
    overlaps: Vec<Overlap>,
    ends: Vec<usize>,
}

impl Resampling {
    /// For the file that makes the stages.
    pub fn of_leading(stages: &Stages, slots: &Slots) -> Self {
        match (&stages.calendar, &slots.calendar) {
            (Some(calendar), Some(own)) if stages.are_resampled => {
                Self::by_overlap(stages, calendar, slots, own)
            }
            _ => Self::one_to_one((0..slots.list.len()).map(Some)),
        }
    }

    /// For another file, or other rows of the same one.
    pub fn of_joined(
        stages: &Stages,
        leading: &Slots,
        slots: &Slots,
        request: &FileRequest,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let (name, other) = (&leading.table.name, &slots.table.name);
        let (Some(calendar), Some(own)) = (&stages.calendar, &slots.calendar) else {
            if stages.are_resampled || leading.spacing == Spacing::Transactions {
                refuse!(
                    "{other} has no dates, and `data.step` leaves no rows of {name} to join it to one by one"
                );
            }
            return Ok(Self::by_row(leading, slots, notes));
        };
        let number = |moment: LocalMoment| own.cadence.steps(slots.list[0].moment, moment);
        let is_alike = calendar.cadence.step() == own.cadence.step();
        if !is_alike && request.calendar.step.is_none() {
            refuse!(
                "{name} has {}, and {other} has {}; to combine or spread the rows, give the length of a stage, \
                 such as `data.step = \"{}\"`",
                calendar.cadence.describe(),
                own.cadence.describe(),
                calendar.cadence.length()
            );
        }
        let is_aligned = || stages.list.iter().any(|stage| number(stage.moment).is_some());
        if !is_alike || (request.calendar.step.is_some() && !is_aligned()) {
            return Ok(Self::by_overlap(stages, calendar, slots, own));
        }
        let places = slots.list.iter().enumerate().map(|(place, slot)| (number(slot.moment), place));
        let places: HashMap<Option<i64>, usize> = places.collect();
        let moments = moments_through(stages, calendar, slots_span(slots, own).end);
        Ok(Self::one_to_one(moments.map(|moment| places.get(&Some(number(moment)?)).copied())))
    }

    fn one_to_one(slots: impl Iterator<Item = Option<usize>>) -> Self {
        let mut this = Self::default();
        for slot in slots {
            this.overlaps.extend(slot.map(|slot| Overlap {
                slot,
                share: 1.0,
                seconds: 1.0,
                is_slots_end: true,
            }));
            this.ends.push(this.overlaps.len());
        }
        this
    }

    fn by_row(leading: &Slots, other: &Slots, notes: &mut Vec<String>) -> Self {
        // Each row counts: an empty one, and the second of a repeated hour.
        let rows = |slot: &Slot| slot.rows.len().max(usize::from(slot.line.is_some()));
        let (own, count) =
            (leading.list.iter().map(rows).sum::<usize>() + leading.passed_over, other.list.len());
        if own != count && leading.passed_over == 0 {
            notes.push(format!(
                "{} has {own} rows of data and {} has {count}; they are joined row by row from the first, since they do not both have dates",
                leading.table.name, other.table.name,
            ));
        }
        let find =
            |slot: &Slot| Some(leading.passed_over + slot.position? as usize).filter(|&row| row < count);
        Self::one_to_one(leading.list.iter().map(find).chain((own..count).map(Some)))
    }

    fn by_overlap(stages: &Stages, calendar: &Calendar, slots: &Slots, own: &Calendar) -> Self {
        let Some(first) = stages.list.first().map(|stage| stage.moment) else {
            return Self::default();
        };
        let by_instant = [calendar, own].iter().all(|each| matches!(each.cadence, Cadence::Elapsed(_)));
        let extent = |cadence: &Cadence, moment: LocalMoment| {
            cadence.extent(if by_instant {
                LocalMoment { clock: moment.instant(), offset: None }
            } else {
                moment
            })
        };
        let mut extents: Vec<(Range<i64>, usize)> =
            slots.list.iter().map(|slot| extent(&own.cadence, slot.moment)).zip(0..).collect();
        extents.sort_by_key(|(extent, _)| extent.start);
        // A slot's amount is divided among all its open stages, also those before the first.
        let reach = first.clock - 2 * own.cadence.step();
        let earlier: Vec<LocalMoment> = calendar
            .walk(first, -1)
            .map(|(_, moment)| moment)
            .take_while(|moment| moment.clock >= reach)
            .collect();
        let spanned = slots_span(slots, own);
        let (mut this, mut open_seconds) = (Self::default(), vec![0.0; slots.list.len()]);
        for (count, moment) in
            earlier.iter().copied().chain(moments_through(stages, calendar, spanned.end)).enumerate()
        {
            let (stage, on_clock) = (extent(&calendar.cadence, moment), calendar.cadence.extent(moment));
            let is_kept =
                count >= earlier.len() && spanned.start <= on_clock.start && on_clock.end <= spanned.end;
            let from = extents.partition_point(|(extent, _)| extent.end <= stage.start);
            for (extent, slot) in extents[from..].iter().take_while(|(extent, _)| extent.start < stage.end) {
                let seconds = (extent.end.min(stage.end) - extent.start.max(stage.start)) as f64;
                open_seconds[*slot] += seconds;
                let is_slots_end = extent.end <= stage.end;
                this.overlaps.extend(is_kept.then_some(Overlap {
                    slot: *slot,
                    share: 0.0,
                    seconds,
                    is_slots_end,
                }));
            }
            this.ends.extend((count >= earlier.len()).then_some(this.overlaps.len()));
        }
        let is_spread = own.cadence.step() > calendar.cadence.step();
        for overlap in &mut this.overlaps {
            let extent = own.cadence.extent(slots.list[overlap.slot].moment);
            let whole =
                if is_spread { open_seconds[overlap.slot] } else { (extent.end - extent.start) as f64 };
            overlap.share = overlap.seconds / whole;
        }
        this
    }

    pub fn stages(&self) -> usize {
        self.ends.len()
    }

    pub fn overlaps(&self, stage: usize) -> &[Overlap] {
        let start = stage.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.overlaps[start..self.ends[stage]]
    }

    /// A stage's value from the `known` values of its slots, each with how often it counts.
    pub fn combine(
        &self,
        stage: usize,
        kind: Kind,
        known: impl Fn(usize) -> Option<(f64, f64)>,
    ) -> Option<f64> {
        let parts =
            || self.overlaps(stage).iter().filter_map(|overlap| Some((overlap, known(overlap.slot)?)));
        let (_, (first, _)) = parts().next()?;
        match kind {
            Kind::Amount => {
                Some(parts().map(|(overlap, (value, passes))| overlap.share * passes * value).sum())
            }
            Kind::Level => {
                let weight: f64 = parts().map(|(overlap, (_, passes))| overlap.seconds * passes).sum();
                // Measured from the first, a level that is held stays exactly what it is.
                let moves =
                    parts().map(|(overlap, (value, passes))| overlap.seconds * passes * (value - first));
                Some(if weight > 0.0 { first + moves.sum::<f64>() / weight } else { first })
            }
            Kind::Reading => parts().rfind(|(overlap, _)| overlap.is_slots_end).map(|(_, (value, _))| value),
        }
        .filter(|value| value.is_finite())
    }
}

/// The times of the stages, and of further ones that start before `end` on the clock.
fn moments_through<'a>(
    stages: &'a Stages,
    calendar: &'a Calendar,
    end: i64,
) -> impl Iterator<Item = LocalMoment> + 'a {
    let later = stages.list.last().into_iter().flat_map(|last| calendar.walk(last.moment, 1));
    let later = later.map(|(_, moment)| moment).take_while(move |moment| moment.clock < end);
    stages.list.iter().map(|stage| stage.moment).chain(later.take(limits::WINDOWED_HORIZON))
}
