//! One cell's date and time, in the forms that people and programs write.

use std::ops::Range;

use jiff::civil::{Date, ISOWeekDate, Weekday};
use jiff::{Span, ToSpan};

use super::moment::{DAY, HOUR, LocalMoment};
use super::words::DateWord;

/// Two-digit years from here on are in the twentieth century.
const CENTURY_PIVOT: i64 = 50;
/// Day 0 of a spreadsheet's serial numbers, as far as dates after February 1900 go.
const SERIAL_EPOCH: Date = Date::constant(1899, 12, 30);

/// How a date such as `01/02/03` is to be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    Day,
    Month,
    Year,
}

impl DateOrder {
    pub const NAMES: [(&str, Self); 3] =
        [("day-first", Self::Day), ("month-first", Self::Month), ("year-first", Self::Year)];
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Extent {
    Day,
    Week,
    Month,
    Quarter,
    Year,
}

#[derive(Debug, Clone, Copy)]
enum WrittenDate {
    Known {
        first: Date,
        extent: Extent,
    },
    /// Three numbers, of which the last may be a year of four digits.
    Unordered {
        numbers: [i16; 3],
        is_dotted: bool,
    },
}

#[derive(Debug, Clone, Copy)]
pub struct WrittenTime {
    date: WrittenDate,
    /// From midnight.
    seconds: Option<i32>,
    offset: Option<i32>,
    /// Whether it could as well be something else, as `45719` and `Mar-25` could.
    pub is_doubtful: bool,
}

#[derive(Clone, Copy, Default)]
struct Digits {
    value: i64,
    length: usize,
}

impl Digits {
    fn is_year(self) -> bool {
        self.length == 4 && (1600..2400).contains(&self.value)
    }

    fn year(self) -> Option<i64> {
        (self.is_year() || self.length == 2).then(|| full_year(self.value))
    }
}

fn full_year(year: i64) -> i64 {
    match year {
        ..CENTURY_PIVOT => 2000 + year,
        CENTURY_PIVOT..100 => 1900 + year,
        _ => year,
    }
}

fn date(year: i64, month: i64, day: i64) -> Option<Date> {
    Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// Whether a cell is beyond doubt meant as a date.
pub fn is_date(cell: &str) -> bool {
    WrittenTime::read(cell).is_some_and(|time| !time.is_doubtful)
}

impl WrittenTime {
    pub fn read(cell: &str) -> Option<Self> {
        let cell = cell.trim_start_matches('\'');
        // Of `start - end`, the start.
        let start = cell
            .split_once(" - ")
            .or_else(|| cell.split_once(" – "))
            .and_then(|(start, _)| Self::read_point(start));
        start
            .filter(|start| !start.is_doubtful && (start.seconds.is_some() || !cell.contains(':')))
            .or_else(|| Self::read_point(cell))
    }

    fn read_point(cell: &str) -> Option<Self> {
        let Some(colon) = cell.find(':') else {
            return Self::read_number(cell).or_else(|| Self::read_date(cell));
        };
        let (day, time) =
            cell.split_at(cell[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit()).len());
        let (seconds, zone) = split_time(time)?;
        let day = day.trim_end_matches(['T', ' ']);
        let day = Self::read_date(day).or_else(|| Self::read_number(day))?;
        Some(Self { seconds: Some(seconds), offset: zone_offset(zone)?, is_doubtful: false, ..day })
    }

    fn known(first: Date, extent: Extent) -> Self {
        Self { date: WrittenDate::Known { first, extent }, seconds: None, offset: None, is_doubtful: false }
    }

    /// A year, a serial number, digits without separators, or Unix time.
    fn read_number(cell: &str) -> Option<Self> {
        let (whole, fraction) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
        if !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let (value, is_whole) = (whole.parse::<i64>().ok()?, fraction.bytes().all(|byte| byte == b'0'));
        let part = |range: Range<usize>| whole.get(range).map_or(0, |digits| digits.parse().unwrap_or(0));
        let has_year = Digits { value: part(0..4), length: 4 }.is_year();
        let at = |moment: LocalMoment| Self {
            seconds: Some(moment.clock.rem_euclid(DAY) as i32).filter(|&seconds| seconds > 0),
            ..Self::known(moment.civil().date(), Extent::Day)
        };
        let time = match whole.len() {
            5 => {
                let seconds = format!("0.{fraction}").parse::<f64>().ok()? * DAY as f64;
                at(LocalMoment::from(SERIAL_EPOCH).plus(value * DAY + seconds.round() as i64))
            }
            _ if !is_whole => return None,
            4 if has_year && fraction.len() < 2 => Self::known(date(value, 1, 1)?, Extent::Year),
            6 if has_year => Self::known(date(part(0..4), part(4..6), 1)?, Extent::Month),
            // Unix time reaches 1,900,000,000 only in 2030.
            10 if value < 1_900_000_000 => at(LocalMoment::default().plus(value)),
            13 => at(LocalMoment::default().plus(value / 1_000)),
            8 | 10 | 12 | 14 if has_year => {
                let seconds = seconds_of(part(8..10), part(10..12), part(12..14))?;
                at(LocalMoment::from(date(part(0..4), part(4..6), part(6..8))?).plus(seconds.into()))
            }
            _ => return None,
        };
        Some(Self { is_doubtful: true, ..time })
    }

    fn read_date(cell: &str) -> Option<Self> {
        let (mut numbers, mut count) = ([Digits::default(); 3], 0);
        let (mut word, mut numbers_before_word, mut rest) = (None, 0, cell);
        while let Some(letter) = rest.chars().next() {
            let run = |is_part: fn(char) -> bool| rest.find(|letter| !is_part(letter)).unwrap_or(rest.len());
            let length = if letter.is_ascii_digit() {
                let length = run(|letter| letter.is_ascii_digit());
                *numbers.get_mut(count)? = Digits { value: rest[..length].parse().ok()?, length };
                count += 1;
                (length <= 4).then_some(length)?
            } else if letter.is_alphabetic() {
                let length = run(char::is_alphabetic);
                match DateWord::read(&rest[..length])? {
                    DateWord::Filler => {}
                    _ if word.is_some() => return None,
                    found => (word, numbers_before_word) = (Some(found), count),
                }
                length
            } else {
                (letter.is_whitespace() || "-/.,'’_–()".contains(letter)).then(|| letter.len_utf8())?
            };
            rest = &rest[length..];
        }
        match word {
            Some(word) => Self::with_word(word, &numbers[..count], numbers_before_word),
            None => Self::of_numbers(&numbers[..count], cell.contains('.')),
        }
    }

    fn with_word(word: DateWord, numbers: &[Digits], numbers_before: usize) -> Option<Self> {
        let week = |year: i64, week: i64, day: i64| {
            let weekday = Weekday::from_monday_one_offset(day.try_into().ok()?).ok()?;
            Some(ISOWeekDate::new(year.try_into().ok()?, week.try_into().ok()?, weekday).ok()?.date())
        };
        let (year, number) = match (word, numbers) {
            (DateWord::Month(month), &[year]) if year.is_year() || numbers_before == 0 => {
                let time = Self::known(date(year.year()?, month.into(), 1)?, Extent::Month);
                return Some(Self { is_doubtful: !year.is_year(), ..time });
            }
            (DateWord::Week, &[year, number, day]) if year.is_year() => {
                return Some(Self::known(week(year.value, number.value, day.value)?, Extent::Day));
            }
            (_, &[year, number]) if year.is_year() => (year.value, number.value),
            (_, &[number, year]) => (year.year()?, number.value),
            _ => return None,
        };
        Some(match word {
            DateWord::Month(month) => Self::known(date(year, month.into(), number)?, Extent::Day),
            DateWord::Quarter => Self::known(date(year, 3 * number - 2, 1)?, Extent::Quarter),
            _ => Self::known(week(year, number, 1)?, Extent::Week),
        })
    }

    fn of_numbers(numbers: &[Digits], is_dotted: bool) -> Option<Self> {
        match *numbers {
            [year, month, day] if year.is_year() => {
                Some(Self::known(date(year.value, month.value, day.value)?, Extent::Day))
            }
            [first, second, year] if first.length <= 2 && second.length <= 2 && year.year().is_some() => {
                let numbers = [first, second, year].map(|digits| digits.value as i16);
                Some(Self {
                    date: WrittenDate::Unordered { numbers, is_dotted },
                    seconds: None,
                    offset: None,
                    is_doubtful: false,
                })
            }
            [year, month] | [month, year] if year.is_year() && month.length <= 2 => {
                let time = Self::known(date(year.value, month.value, 1)?, Extent::Month);
                Some(Self { is_doubtful: is_dotted || month.length == 1, ..time })
            }
            _ => None,
        }
    }

    pub fn needs_order(self) -> bool {
        matches!(self.date, WrittenDate::Unordered { .. })
    }

    /// Whether dates of this form are commonly in this order. Those with dots have the day first.
    pub fn is_usual(self, order: DateOrder) -> bool {
        let is_dotted = matches!(self.date, WrittenDate::Unordered { is_dotted: true, .. });
        order == DateOrder::Day || (order == DateOrder::Month && !is_dotted)
    }

    pub fn has_time_of_day(self) -> bool {
        self.seconds.is_some()
    }

    pub fn with_time_of_day(self, seconds: i32) -> Self {
        Self { seconds: Some(seconds), ..self }
    }

    /// Its start, if there is such a date in this order.
    pub fn moment(self, order: DateOrder) -> Option<LocalMoment> {
        let day = match self.date {
            WrittenDate::Known { first, .. } => first,
            WrittenDate::Unordered { numbers, .. } => match (order, numbers.map(i64::from)) {
                (DateOrder::Day, [day, month, year])
                | (DateOrder::Month, [month, day, year])
                | (DateOrder::Year, [year, month, day]) => date(full_year(year), month, day)?,
            },
        };
        Some(LocalMoment {
            offset: self.offset,
            ..LocalMoment::from(day).plus(self.seconds.unwrap_or(0).into())
        })
    }

    /// The seconds on the clock that it covers, such as a whole month's, if it needs no order.
    pub fn span(self) -> Option<Range<i64>> {
        let WrittenDate::Known { first, extent } = self.date else {
            return None;
        };
        let length: Span = match extent {
            Extent::Day => 1.day(),
            Extent::Week => 1.week(),
            Extent::Month => 1.month(),
            Extent::Quarter => 3.months(),
            Extent::Year => 1.year(),
        };
        let start = self.moment(DateOrder::Year)?.clock;
        Some(
            start..if self.has_time_of_day() {
                start + 1
            } else {
                LocalMoment::from(first.saturating_add(length)).clock
            },
        )
    }
}

/// 24:00 is the end of the day.
fn seconds_of(hour: i64, minute: i64, second: i64) -> Option<i32> {
    let seconds = hour * HOUR + minute * 60 + second;
    (minute < 60 && second < 60 && seconds <= DAY).then_some(seconds as i32)
}

/// The seconds from midnight of a cell that has no date, such as `6:30`, `06:30-07:00` or `PT06H30M00S`.
pub fn time_of_day(cell: &str) -> Option<i32> {
    match cell.strip_prefix("PT").and_then(|rest| rest.strip_suffix('S')) {
        Some(duration) => split_time(&duration.replace(['H', 'M'], ":")).map(|(seconds, _)| seconds),
        None => split_time(cell)
            .filter(|(_, rest)| rest.is_empty() || rest.starts_with(['-', '–']))
            .map(|(seconds, _)| seconds),
    }
}

/// The seconds from midnight of the time with which `text` starts, and the rest of it.
fn split_time(text: &str) -> Option<(i32, &str)> {
    fn number(text: &str) -> Option<(i64, &str)> {
        let length = text.bytes().take_while(u8::is_ascii_digit).count();
        Some((text[..length].parse().ok().filter(|_| length <= 2)?, &text[length..]))
    }
    let (mut hour, rest) = number(text)?;
    let (minute, rest) = number(rest.strip_prefix(':')?)?;
    let (second, mut rest) = rest.strip_prefix(':').map_or(Some((0, rest)), number)?;
    if let Some(fraction) = rest.strip_prefix(['.', ',']) {
        rest = fraction.trim_start_matches(|letter: char| letter.is_ascii_digit());
    }
    rest = rest.trim_start();
    for (mark, shift) in [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)] {
        if rest.get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark)) && hour <= 12 {
            (hour, rest) = (hour % 12 + shift, rest[mark.len()..].trim_start());
        }
    }
    Some((seconds_of(hour, minute, second)?, rest))
}

/// The outer `None` is for text that is no time zone. A zone's name alone gives no offset.
fn zone_offset(text: &str) -> Option<Option<i32>> {
    let text = text.split(['[', '(']).next()?.trim();
    let signed = text.trim_start_matches(char::is_alphabetic).trim_end_matches(char::is_alphabetic).trim();
    if signed.is_empty() {
        return (text.len() <= 4).then(|| matches!(text, "Z" | "z" | "UTC").then_some(0));
    }
    let digits = signed.strip_prefix(['+', '-', '−'])?;
    let (hours, minutes) =
        digits.split_once(':').or_else(|| digits.split_at_checked(2)).unwrap_or((digits, ""));
    let minutes = if minutes.is_empty() { 0 } else { minutes.parse::<u8>().ok()? };
    let seconds = seconds_of(hours.parse::<u8>().ok()?.into(), minutes.into(), 0)?;
    Some(Some(if signed.starts_with('+') { seconds } else { -seconds }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cell: &str) -> Option<String> {
        Some(WrittenTime::read(cell)?.moment(DateOrder::Day)?.civil().to_string())
    }

    /// 2025-03-03 is the Monday of ISO week 10, day 45,719 of a spreadsheet, and day 20,150 of Unix time.
    #[test]
    fn every_form_gives_its_start() {
        let forms = [
            (
                "2025-03-03T00:00:00",
                "2025-03-03|2025/3/3|3.3.2025|03/03/25|3 March 2025|Mon, Mar 3rd, 2025|03-Mar-25|3. März 2025|\
                 2025年3月3日|20250303|45719|2025-W10|2025-W10-1|KW 10/2025|1740960000|1740960000000|\
                 2025-03-02 24:00|3/3/2025 12:00:00 AM|2025-03-03 - 2025-03-09",
            ),
            (
                "2025-03-03T18:30:00",
                "2025-03-03T18:30:00.000Z|2025-03-03 18:30+01:00|2025-03-03 18:30:00 -0500|3/3/25 6:30 pm|\
                 45719.7708333|202503031830|03.03.2025 18:30 - 03.03.2025 19:00|2025-03-03 18:30 CET",
            ),
            ("2025-04-01T00:00:00", "2025-04|04/2025|Apr 2025|Apr-25|2025M04|202504|2025-Q2|Q2 2025|2Q25"),
        ];
        for (expected, cells) in forms {
            for cell in cells.split('|') {
                assert_eq!(read(cell).as_deref(), Some(expected), "{cell}");
            }
        }
    }

    #[test]
    fn other_text_is_no_date() {
        for cell in
            "|12|1.5|Mon|March|2025-02-30|2025-W54|2025-Q5|March 2025 Total|12:30|1,234,567|2025-03-03 25:00"
                .split('|')
        {
            assert_eq!(read(cell), None, "{cell}");
        }
    }

    #[test]
    fn offsets_are_seconds_ahead_of_utc() {
        for (zone, offset) in [
            ("Z", Some(0)),
            ("+05:30", Some(19_800)),
            ("-0800", Some(-28_800)),
            ("+01", Some(3_600)),
            ("CET", None),
        ] {
            assert_eq!(zone_offset(zone), Some(offset), "{zone}");
        }
    }
}
