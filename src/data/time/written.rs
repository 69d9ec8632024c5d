//! A date and a time of day, in the words and numbers that people and programs write.

use std::ops::Range;

use jiff::civil::{Date, ISOWeekDate, Weekday};
use jiff::{Span, ToSpan};

use super::moment::{DAY, HOUR, LocalMoment};
use super::words::DateWord;

/// Two-digit years from here on are in the twentieth century.
const CENTURY_PIVOT: i64 = 50;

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

impl WrittenTime {
    fn known(first: Date, extent: Extent) -> Self {
        Self { date: WrittenDate::Known { first, extent }, seconds: None, offset: None, is_doubtful: false }
    }

    pub(super) fn year(value: i64) -> Option<Self> {
        Digits { value, length: 4 }.is_year().then(|| Some(Self::known(date(value, 1, 1)?, Extent::Year)))?
    }

    pub(super) fn at(moment: LocalMoment) -> Self {
        let seconds = Some(moment.clock.rem_euclid(DAY) as i32).filter(|&seconds| seconds > 0);
        Self { seconds, offset: moment.offset, ..Self::known(moment.civil().date(), Extent::Day) }
    }

    pub(super) fn doubtful(self) -> Self {
        Self { is_doubtful: true, ..self }
    }

    pub(super) fn read_date(cell: &str) -> Option<Self> {
        Self::read_words(cell).or_else(|| {
            let (first, rest) = cell.split_once(|letter: char| !letter.is_alphabetic())?;
            Self::read_words(rest).filter(|time| DateWord::may_be_weekday(first) && time.is_day())
        })
    }

    fn is_day(self) -> bool {
        matches!(self.date, WrittenDate::Unordered { .. } | WrittenDate::Known { extent: Extent::Day, .. })
    }

    fn read_words(cell: &str) -> Option<Self> {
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
                (letter.is_whitespace() || "-/.,'’_–()°".contains(letter)).then(|| letter.len_utf8())?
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

    pub fn has_offset(self) -> bool {
        self.offset.is_some()
    }

    pub fn has_time_of_day(self) -> bool {
        self.seconds.is_some()
    }

    pub fn with_time_of_day(self, seconds: i32) -> Self {
        Self { seconds: Some(seconds), offset: None, ..self }
    }

    pub(super) fn at_time(self, seconds: i32, offset: Option<i32>) -> Self {
        Self { seconds: Some(seconds), offset, is_doubtful: false, ..self }
    }

    /// With the time of day, and any offset, of a cell that has no date.
    pub fn with_time_of(self, cell: &str) -> Option<Self> {
        let (seconds, offset) = time_and_offset(cell)?;
        Some(Self { seconds: Some(seconds), offset, ..self })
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

    /// The time that it covers, such as a whole month, if it needs no order.
    pub fn span(self) -> Option<Range<LocalMoment>> {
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
        let start = self.moment(DateOrder::Year)?;
        let is_instant = self.has_time_of_day() || self.offset.is_some();
        Some(start..if is_instant { start.plus(1) } else { first.saturating_add(length).into() })
    }
}

/// 24:00 is the end of the day.
pub(super) fn seconds_of(hour: i64, minute: i64, second: i64) -> Option<i32> {
    let seconds = hour * HOUR + minute * 60 + second;
    (minute < 60 && second < 60 && seconds <= DAY).then_some(seconds as i32)
}

/// The seconds from midnight of a cell that has no date, such as `6:30`, `06:30-07:00` or `PT06H30M00S`.
pub fn time_of_day(cell: &str) -> Option<i32> {
    time_and_offset(cell).map(|(seconds, _)| seconds)
}

fn time_and_offset(cell: &str) -> Option<(i32, Option<i32>)> {
    if let Some(duration) = cell.strip_prefix("PT").and_then(|rest| rest.strip_suffix('S')) {
        return split_time(&duration.replace(['H', 'M'], ":")).map(|(seconds, _)| (seconds, None));
    }
    let (seconds, rest) = split_time(cell)?;
    // `06:30-07:00` is a range, and `06:30:00-07:00` a time with an offset.
    let is_range = rest.starts_with(['-', '–']) && (cell.matches(':').count() != 3 || rest.contains(' '));
    Some((seconds, if is_range { None } else { zone_offset(rest)? }))
}

/// The seconds from midnight of the time with which `text` starts, and the rest of it.
pub(super) fn split_time(text: &str) -> Option<(i32, &str)> {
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
    for (mark, shift) in [("am", 0), ("a.m.", 0), ("a. m.", 0), ("pm", 12), ("p.m.", 12), ("p. m.", 12)] {
        if rest.get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark)) && hour <= 12 {
            (hour, rest) = (hour % 12 + shift, rest[mark.len()..].trim_start());
        }
    }
    Some((seconds_of(hour, minute, second)?, rest))
}

/// The outer `None` is for text that is no time zone. A zone's name alone gives no offset.
pub(super) fn zone_offset(text: &str) -> Option<Option<i32>> {
    let text = text.split(['[', '(']).next()?.trim();
    let is_utc = |name: &str| ["z", "ut", "utc", "gmt"].contains(&name.to_lowercase().as_str());
    if is_utc(text.strip_prefix("Etc/").unwrap_or(text)) {
        return Some(Some(0));
    }
    let text = text.split(' ').filter(|word| !word.contains('/')).collect::<String>();
    let signed = text.trim_start_matches(char::is_alphabetic).trim_end_matches(char::is_alphabetic).trim();
    if signed.is_empty() {
        return (text.len() <= 4).then_some(None);
    }
    let digits = signed.strip_prefix(['+', '-', '−'])?;
    let (hours, minutes) =
        digits.split_once(':').or_else(|| digits.split_at_checked(2)).unwrap_or((digits, ""));
    let minutes = if minutes.is_empty() { 0 } else { minutes.parse::<u8>().ok()? };
    let seconds = seconds_of(hours.parse::<u8>().ok()?.into(), minutes.into(), 0)?;
    Some(Some(if signed.starts_with('+') { seconds } else { -seconds }))
}
