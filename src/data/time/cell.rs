//! The time in one cell of a file: a date, a bare number, or either with a time of day.

use super::numbers::NumberForm;
use super::written::{WrittenTime, split_time, zone_offset};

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
            .filter(|start| !start.is_doubtful && (start.has_time_of_day() || !cell.contains(':')))
            .or_else(|| Self::read_point(cell))
    }

    fn read_point(cell: &str) -> Option<Self> {
        let Some(colon) = cell.find(':') else {
            return NumberForm::guess(cell).or_else(|| Self::read_date(cell));
        };
        let (day, time) =
            cell.split_at(cell[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit()).len());
        let (seconds, zone) = split_time(time)?;
        let day = day.trim_end_matches(['T', ' ']);
        let day = day.strip_suffix('t').filter(|rest| rest.ends_with(char::is_numeric)).unwrap_or(day);
        let day = Self::read_date(day).or_else(|| NumberForm::guess(day))?;
        Some(day.at_time(seconds, zone_offset(zone)?))
    }
}

impl NumberForm {
    /// A cell of a column in this form. It may be any other date, too.
    pub fn read(self, cell: &str) -> Option<WrittenTime> {
        let cell = cell.trim_start_matches('\'');
        let is_number =
            cell.strip_prefix('-').unwrap_or(cell).replace([',', '.'], "").parse::<u128>().is_ok();
        let (letter, digits) = match self {
            Self::Week => ('W', 2),
            Self::Quarter => ('Q', 1),
            _ if is_number && cell.matches(['.', ',']).count() < 2 => {
                let is_calendar = matches!(self, Self::Calendar(_));
                return self
                    .read_number(cell)
                    .or_else(|| WrittenTime::read_date(cell).filter(|_| is_calendar));
            }
            _ => return WrittenTime::read(cell),
        };
        let parts: Vec<&str> =
            cell.split(['-', '/', '.', ' ', '_']).filter(|part| !part.is_empty()).collect();
        let (year, number) = match parts[..] {
            [joined] if is_number && (5..=4 + digits).contains(&joined.len()) => {
                joined.split_at_checked(4)?
            }
            [number, year] if year.len() == 4 && number.len() <= digits => (year, number),
            [year, number] if number.len() <= digits => (year, number),
            _ => return WrittenTime::read(cell),
        };
        WrittenTime::read_date(&format!("{letter}{number} {year}")).or_else(|| WrittenTime::read_date(cell))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::time::DateOrder;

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
                 lun. 3 mars 2025|lunedì 3 marzo 2025|maandag 3 maart 2025|segunda-feira, 3 de março de 2025|\
                 semaine 10 2025|1740960000000000000|2025-03-02 24:00|3/3/2025 12:00:00 AM|2025-03-03 - 2025-03-09",
            ),
            (
                "2025-03-03T18:30:00",
                "2025-03-03T18:30:00.000Z|2025-03-03 18:30+01:00|2025-03-03 18:30:00 -0500|3/3/25 6:30 pm|\
                 45719.7708333|202503031830|03.03.2025 18:30 - 03.03.2025 19:00|2025-03-03 18:30 CET",
            ),
            (
                "2025-03-04T00:00:00",
                "mar. 4 mars 2025|mar 4 mar 2025|mar. 04/03/2025|Mar 4 2025|di 4 mrt 2025",
            ),
            ("1999-09-04T00:00:00", "936403200|936403200000"),
            ("2030-03-19T00:00:00", "1900108800"),
            (
                "2025-04-01T00:00:00",
                "T2 2025|2025-04|04/2025|Apr 2025|Apr-25|2025M04|202504|2025-Q2|Q2 2025|2Q25",
            ),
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
            ("GMT", Some(0)),
            ("gmt+2", Some(7_200)),
            ("+02:00[Europe/Berlin]", Some(7_200)),
            ("Europe/Berlin", None),
        ] {
            assert_eq!(zone_offset(zone), Some(offset), "{zone}");
        }
    }
}
