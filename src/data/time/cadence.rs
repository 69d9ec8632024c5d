//! The rule by which one stage's time follows another's.

use std::sync::Arc;

use jiff::civil::Date;

use super::moment::{DAY, LocalMoment};

pub const WEEK: i64 = 7 * DAY;
/// The days by which a holiday may move a weekly row.
const WEEKLY_SLACK: i64 = 2;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Cadence {
    /// Every so many seconds on the local clock.
    Clock(i64),
    /// Every so many seconds, whatever the clocks do.
    Elapsed(i64),
    Days(i64),
    /// Working days or opening hours: these seconds from the start of each week, `step` apart while open.
    Open {
        slots: Arc<[i64]>,
        step: i64,
    },
    /// On any day of the month. Further stages fall on `day`, or on the last of a shorter month.
    Months {
        step: i64,
        day: i8,
    },
}

impl Cadence {
    /// The usual seconds from one stage to the next.
    pub fn step(&self) -> i64 {
        match *self {
            Self::Clock(step) | Self::Elapsed(step) | Self::Open { step, .. } => step,
            Self::Days(step) => step * DAY,
            Self::Months { step, .. } => step * 30 * DAY,
        }
    }

    pub fn has_time_of_day(&self) -> bool {
        matches!(self, Self::Clock(_) | Self::Elapsed(_)) || self.step() < DAY
    }

    /// The first of Monday to Friday that never has a row, if any.
    pub fn closed_working_day(&self) -> Option<&'static str> {
        let Self::Open { slots, .. } = self else {
            return None;
        };
        let names = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday"];
        (0..).zip(names).find(|&(day, _)| slots.iter().all(|slot| slot / DAY != day)).map(|(_, name)| name)
    }

    /// How many stages `to` is after `from`, if that is a whole number.
    pub fn steps(&self, from: LocalMoment, to: LocalMoment) -> Option<i64> {
        let exactly = |distance: i64, step: i64| (distance % step == 0).then_some(distance / step);
        match *self {
            Self::Clock(step) => exactly(to.clock - from.clock, step),
            Self::Elapsed(step) => exactly(to.instant() - from.instant(), step),
            Self::Days(step) => {
                let days = exactly(to.clock - from.clock, DAY)?;
                let steps = (days + step / 2).div_euclid(step);
                let slack = if step % 7 == 0 && steps != 0 { WEEKLY_SLACK } else { 0 };
                ((days - steps * step).abs() <= slack).then_some(steps)
            }
            Self::Open { ref slots, .. } => {
                Some(slot_number(slots, to).ok()? - slot_number(slots, from).ok()?)
            }
            Self::Months { step, .. } => exactly(to.month_number() - from.month_number(), step),
        }
    }

    /// The time `count` stages after `from`. It keeps the offset, since later changes of the clocks are
    /// not known.
    pub fn after(&self, from: LocalMoment, count: i64) -> LocalMoment {
        match *self {
            _ if count == 0 => from,
            Self::Open { ref slots, .. } => {
                let number =
                    slot_number(slots, from).unwrap_or_else(|next| next - i64::from(count > 0)) + count;
                let length = slots.len() as i64;
                from.plus(
                    number.div_euclid(length) * WEEK + slots[number.rem_euclid(length) as usize]
                        - from.since_monday(),
                )
            }
            Self::Months { step, day } => {
                let month = from.month_number() + count * step;
                let year = month.div_euclid(12).try_into().unwrap_or(i16::MAX);
                let first = Date::new(year, month.rem_euclid(12) as i8 + 1, 1).unwrap_or(Date::MAX);
                LocalMoment::from(first).plus(i64::from(day.min(first.days_in_month()) - 1) * DAY)
            }
            _ => from.plus(count.saturating_mul(self.step())),
        }
    }

    /// "a row every 30 minutes", for messages.
    pub fn describe(&self) -> String {
        let (count, unit) = match (self, self.step()) {
            (Self::Months { step, .. }, _) => (*step, "month"),
            (_, step) => {
                let units = [(WEEK, "week"), (DAY, "day"), (3_600, "hour"), (60, "minute")];
                let (length, unit) =
                    units.into_iter().find(|(length, _)| step % length == 0).unwrap_or((1, "second"));
                (step / length, unit)
            }
        };
        if count == 1 { format!("a row every {unit}") } else { format!("a row every {count} {unit}s") }
    }
}

/// Counts open slots through the weeks. The error has the next one, for a time that is closed.
fn slot_number(slots: &[i64], moment: LocalMoment) -> Result<i64, i64> {
    let number = |slot: usize| moment.since_monday().div_euclid(WEEK) * slots.len() as i64 + slot as i64;
    slots.binary_search(&moment.since_monday().rem_euclid(WEEK)).map(number).map_err(number)
}
