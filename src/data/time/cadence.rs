//! The rule by which one stage's time follows another's.

use std::ops::Range;
use std::sync::Arc;

use jiff::Span;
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
    /// A length such as `15 minutes`, `1 week` or `1 quarter`.
    pub fn read(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase();
        let quarters = text.trim_end_matches('s').strip_suffix("quarter");
        let span: Span = quarters.map_or(text.clone(), |count| format!("{count}months")).parse().ok()?;
        let months = i64::from(12 * i32::from(span.get_years()) + span.get_months())
            * if quarters.is_some() { 3 } else { 1 };
        let days = 7 * i64::from(span.get_weeks()) + i64::from(span.get_days());
        let seconds =
            days * DAY + 3_600 * i64::from(span.get_hours()) + 60 * span.get_minutes() + span.get_seconds();
        let has_fraction = span.get_milliseconds() + span.get_microseconds() + span.get_nanoseconds() != 0;
        match (months, seconds) {
            _ if has_fraction => None,
            (1..=120, 0) => Some(Self::Months { step: months, day: 1 }),
            (0, 1..DAY) if DAY % seconds == 0 => Some(Self::Clock(seconds)),
            (0, DAY..) if seconds % DAY == 0 && seconds <= 520 * WEEK => Some(Self::Days(seconds / DAY)),
            _ => None,
        }
    }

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
            Self::Elapsed(step) => exactly(from.until(to), step),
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

    /// The seconds on the clock of the stage at this time. Months that are dated on their last day end there.
    pub fn extent(&self, moment: LocalMoment) -> Range<i64> {
        let Self::Months { step, day } = *self else {
            return moment.clock..moment.clock + self.step();
        };
        let first = moment.month_number() - if day == 31 { step - 1 } else { 0 };
        month_start(first).clock..month_start(first + step).clock
    }

    /// The start of the stage that holds `moment`, if one starts at `origin`. Closed times count as open.
    pub fn floor(&self, origin: LocalMoment, moment: LocalMoment) -> LocalMoment {
        if let Self::Months { step, .. } = *self {
            let month = moment.month_number();
            return month_start(month - (month - origin.month_number()).rem_euclid(step));
        }
        let start = moment.plus(-(moment.clock - origin.clock).rem_euclid(self.step()));
        if self.has_time_of_day() { start } else { start.midnight() }
    }

    /// The time `count` stages after `from`, with the same offset.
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
                let first = month_start(from.month_number() + count * step);
                first.plus(i64::from(day.min(first.civil().days_in_month()) - 1) * DAY)
            }
            _ => from.plus(count.saturating_mul(self.step())),
        }
    }

    /// "a row every 30 minutes", for messages.
    pub fn describe(&self) -> String {
        let length = self.length();
        format!("a row every {}", length.strip_prefix("1 ").unwrap_or(&length))
    }

    /// "30 minutes", as `data.step` has it.
    pub fn length(&self) -> String {
        let (count, unit) = match (self, self.step()) {
            (Self::Months { step, .. }, _) => (*step, "month"),
            (_, step) => {
                let units = [(WEEK, "week"), (DAY, "day"), (3_600, "hour"), (60, "minute")];
                let (length, unit) =
                    units.into_iter().find(|(length, _)| step % length == 0).unwrap_or((1, "second"));
                (step / length, unit)
            }
        };
        format!("{count} {unit}{}", if count == 1 { "" } else { "s" })
    }
}

fn month_start(month_number: i64) -> LocalMoment {
    let year = month_number.div_euclid(12).try_into().unwrap_or(i16::MAX);
    Date::new(year, month_number.rem_euclid(12) as i8 + 1, 1).unwrap_or(Date::MAX).into()
}

/// Counts open slots through the weeks. The error has the next one, for a time that is closed.
fn slot_number(slots: &[i64], moment: LocalMoment) -> Result<i64, i64> {
    let number = |slot: usize| moment.since_monday().div_euclid(WEEK) * slots.len() as i64 + slot as i64;
    slots.binary_search(&moment.since_monday().rem_euclid(WEEK)).map(number).map_err(number)
}
