//! Times that are written as bare numbers. One cell can mean several things, so its column decides.

use std::ops::Range;

use jiff::Timestamp;
use jiff::civil::Date;

use super::moment::{DAY, LocalMoment};
use super::written::{WrittenTime, seconds_of};

/// Day 0 of a spreadsheet's serial numbers, as far as dates after February 1900 go.
pub const SERIAL_EPOCH: Date = Date::constant(1899, 12, 30);
pub const SERIAL_EPOCH_1904: Date = Date::constant(1904, 1, 1);
/// Unix seconds reach this in 2286, so a larger number has a finer unit.
const MOST_UNIX_SECONDS: f64 = 10_000_000_000.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NumberForm {
    /// `2025`, `202503`, `20250331` and so on to the second, or a serial number of days from this epoch.
    Calendar(Date),
    /// `202514`, `2025-14` or `14/2025`.
    Week,
    /// `20251`, `2025-1` or `1/2025`.
    Quarter,
    /// In units of which a second has this many.
    Unix(f64),
}

impl NumberForm {
    /// Seconds, milliseconds, microseconds or nanoseconds, whichever makes `largest` a likely time.
    pub fn unix(largest: f64) -> Self {
        let unit = (0..4).map(|power| 1_000_f64.powi(power)).find(|unit| largest / unit < MOST_UNIX_SECONDS);
        Self::Unix(unit.unwrap_or(1.0))
    }

    /// What a number with nothing round it most likely is.
    pub(super) fn guess(cell: &str) -> Option<WrittenTime> {
        let length = cell.bytes().take_while(u8::is_ascii_digit).count();
        let unix = || Self::unix(cell.parse().ok().filter(|_| length >= 9)?).read_number(cell);
        // The ten digits of a date and an hour start at 1900, and Unix time gets there in 2030.
        match length == 10 && cell < "19" {
            true => unix(),
            false => Self::Calendar(SERIAL_EPOCH).read_number(cell).or_else(unix),
        }
    }

    pub(super) fn read_number(self, cell: &str) -> Option<WrittenTime> {
        let value: f64 = cell.replace(',', ".").parse().ok()?;
        let time = match self {
            Self::Calendar(epoch) => read_digits(cell, value, epoch)?,
            Self::Unix(unit) => {
                let clock = Timestamp::from_second((value / unit).round() as i64).ok()?.as_second();
                WrittenTime::at(LocalMoment { clock, offset: Some(0) })
            }
            Self::Week | Self::Quarter => return None,
        };
        Some(time.doubtful())
    }
}

fn read_digits(cell: &str, value: f64, epoch: Date) -> Option<WrittenTime> {
    let (digits, fraction) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
    if !digits.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let part = |range: Range<usize>| digits.get(range).unwrap_or("0");
    match digits.len() {
        5 => Some(WrittenTime::at(LocalMoment::from(epoch).plus((value * DAY as f64).round() as i64))),
        _ if value.fract() != 0.0 => None,
        4 if fraction.len() < 2 => WrittenTime::year(value as i64),
        6 => WrittenTime::read_date(&format!("{}-{}", part(0..4), part(4..6))),
        8 | 10 | 12 | 14 => {
            let [hour, minute, second] =
                [8..10, 10..12, 12..14].map(|range| part(range).parse().unwrap_or(0));
            let day = WrittenTime::read_date(&format!("{}-{}-{}", part(0..4), part(4..6), part(6..8)))?;
            let seconds = seconds_of(hour, minute, second)?;
            Some(if digits.len() > 8 { day.with_time_of_day(seconds) } else { day })
        }
        _ => None,
    }
}
