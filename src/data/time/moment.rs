//! A point in time, as a local clock shows it.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

pub const HOUR: i64 = 3_600;
pub const DAY: i64 = 24 * HOUR;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LocalMoment {
    /// Seconds from 1970-01-01 00:00 on the local clock.
    pub clock: i64,
    /// Seconds ahead of UTC, if the file says.
    pub offset: Option<i32>,
}

impl From<Date> for LocalMoment {
    fn from(date: Date) -> Self {
        Self { clock: DateTime::from(date).duration_since(EPOCH).as_secs(), offset: None }
    }
}

impl LocalMoment {
    /// Seconds in UTC. Without an offset, the clock is taken for that.
    pub fn instant(self) -> i64 {
        self.clock - i64::from(self.offset.unwrap_or(0))
    }

    /// The seconds until `later`: between the instants if both times fix one, and else on the clock.
    pub fn until(self, later: Self) -> i64 {
        match self.offset.and(later.offset) {
            Some(_) => later.instant() - self.instant(),
            None => later.clock - self.clock,
        }
    }

    pub fn civil(self) -> DateTime {
        EPOCH.saturating_add(SignedDuration::from_secs(self.clock))
    }

    /// In ISO 8601: the date, and if asked the time with any offset.
    pub fn iso(self, with_time: bool) -> String {
        match self.offset {
            _ if !with_time => self.civil().date().to_string(),
            None => self.civil().to_string(),
            Some(offset) => {
                let (sign, minutes) = (if offset < 0 { '-' } else { '+' }, offset.abs() / 60);
                format!("{}{sign}{:02}:{:02}", self.civil(), minutes / 60, minutes % 60)
            }
        }
    }

    pub fn plus(self, seconds: i64) -> Self {
        Self { clock: self.clock.saturating_add(seconds), ..self }
    }

    pub fn midnight(self) -> Self {
        Self { clock: self.clock - self.clock.rem_euclid(DAY), offset: None }
    }

    pub fn is_midnight(self) -> bool {
        self.clock.rem_euclid(DAY) == 0
    }

    /// Months from the start of the year 0.
    pub fn month_number(self) -> i64 {
        let civil = self.civil();
        12 * i64::from(civil.year()) + i64::from(civil.month() - 1)
    }

    /// Seconds on the clock from the start of a Monday: 1969-12-29.
    pub fn since_monday(self) -> i64 {
        self.clock + 3 * DAY
    }
}
