//! Which columns give a row's time.

use std::borrow::Cow;

use crate::data::file::header::PREVIEW;
use crate::data::file::number::whole_number;
use crate::data::file::request::{FileRequest, TimeChoice};
use crate::data::file::row::{TableRow, fold};
use crate::data::file::selection::NumberedRow;
use crate::data::file::table::DataTable;
use crate::data::time::{DAY, DateOrder, HOUR, WrittenTime, is_date, time_of_day};
use crate::error::Result;
use crate::text::listed;

/// Under these names, folded, a number such as 45719 or 20250303 is taken for a date.
const DATE_NAMES: [&str; 7] = ["date", "datum", "fecha", "month", "monat", "timestamp", "zeitstempel"];
const PERIOD_NAMES: &str = "day tag time period year jahr ds";
/// Under these, whole numbers count the parts of a day.
const DAY_PART_NAMES: &str =
    "hour hr h he hourending hourofday stunde heure hora period settlementperiod halfhour interval slot";

fn is_among(header: &str, names: &str) -> bool {
    let name = fold(header);
    names.split(' ').any(|known| known == name)
}

/// A column that gives the time of day apart from the date.
#[derive(Debug, Clone, Copy)]
enum DayPart {
    Clock {
        column: usize,
    },
    /// Hours, half-hours or quarter-hours, numbered from `first`.
    Counted {
        column: usize,
        first: usize,
        seconds: usize,
    },
}

impl DayPart {
    fn of_column(rows: &[NumberedRow], column: usize, may_count: bool) -> Option<Self> {
        let cells = || rows.iter().map(|each| each.row.cell(column));
        if is_mostly(rows, |row| time_of_day(row.cell(column)).is_some()) {
            return Some(Self::Clock { column });
        }
        if !may_count || !is_mostly(rows, |row| whole_number(row.cell(column)).is_some()) {
            return None;
        }
        let (least, most) =
            (cells().filter_map(whole_number).min()?, cells().filter_map(whole_number).max()?);
        // A day on which the clocks go back has an hour's parts more.
        let parts = [24, 48, 96].into_iter().find(|parts| most <= parts + parts / 24)?;
        Some(Self::Counted {
            column,
            first: usize::from(least > 0 && most >= parts),
            seconds: DAY as usize / parts,
        })
    }

    fn seconds(self, row: &TableRow) -> Option<i32> {
        match self {
            Self::Clock { column } => time_of_day(row.cell(column)),
            Self::Counted { column, first, seconds } => {
                let seconds = whole_number(row.cell(column))?.checked_sub(first)?.checked_mul(seconds)?;
                (seconds as i64 <= DAY + HOUR).then_some(seconds as i32)
            }
        }
    }
}

fn is_mostly(rows: &[NumberedRow], holds: impl Fn(&TableRow) -> bool) -> bool {
    let preview = &rows[..rows.len().min(PREVIEW)];
    2 * preview.iter().filter(|each| holds(each.row)).count() > preview.len()
}

#[derive(Debug, Clone)]
pub struct TimeColumn {
    /// One column, or those of the year, the month and so on.
    date: Vec<usize>,
    day_part: Option<DayPart>,
    /// Whether it may not be a time at all, so that it is dropped in silence if it does not behave as one.
    pub is_doubtful: bool,
}

impl TimeColumn {
    /// `numbers` are the columns that hold disturbances and inputs.
    pub fn find(
        table: &DataTable,
        rows: &[NumberedRow],
        numbers: &[usize],
        request: &FileRequest,
        notes: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        let others: Vec<usize> = (0..table.width()).filter(|column| !numbers.contains(column)).collect();
        let mut found = match &request.time {
            TimeChoice::Ignored => None,
            TimeChoice::Detected => Self::detect(table, rows, &others, &request.key, notes),
            TimeChoice::Named(labels) => {
                let find = |label: &String| {
                    table.column_or_number(label, &format!("`{}.time` names it", request.key))
                };
                let mut time = Self::new(labels.iter().map(find).collect::<Result<_>>()?, false);
                if let [ref date @ .., last] = time.date[..]
                    && !date.is_empty()
                    && !is_mostly(rows, |row| time.read(row).is_some())
                {
                    time = Self {
                        day_part: DayPart::of_column(rows, last, true),
                        ..Self::new(date.into(), false)
                    };
                    time.date.extend(time.day_part.is_none().then_some(last));
                }
                Some(time)
            }
        };
        if let Some(time) = found.as_mut().filter(|time| time.day_part.is_none() && time.repeats_dates(rows))
        {
            let is_part = |column: usize| is_among(table.header.cell(column), DAY_PART_NAMES);
            time.day_part =
                others.iter().find_map(|&column| DayPart::of_column(rows, column, is_part(column)));
        }
        Ok(found)
    }

    fn new(date: Vec<usize>, is_doubtful: bool) -> Self {
        Self { date, day_part: None, is_doubtful }
    }

    fn detect(
        table: &DataTable,
        rows: &[NumberedRow],
        columns: &[usize],
        key: &str,
        notes: &mut Vec<String>,
    ) -> Option<Self> {
        let candidate = |&column: &usize| {
            let header = table.header.cell(column);
            let is_named = DATE_NAMES.iter().any(|name| {
                header.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(|word| word == *name)
                    || fold(header) == format!("{name}time")
            });
            let has_words = |row: &TableRow| row.cell(column).contains(char::is_alphabetic);
            let time =
                Self::new(vec![column], !is_named && !is_mostly(rows, |row| is_date(row.cell(column))));
            let may_be_time =
                !time.is_doubtful || is_among(header, PERIOD_NAMES) || is_mostly(rows, has_words);
            (may_be_time && is_mostly(rows, |row| time.read(row).is_some())).then_some(time)
        };
        let mut found: Vec<Self> = columns.iter().filter_map(candidate).collect();
        if found.iter().all(|time| time.is_doubtful) {
            let named =
                |names| columns.iter().copied().find(|&column| is_among(table.header.cell(column), names));
            let parts: Vec<usize> =
                ["year jahr", "month monat", "day tag"].into_iter().map_while(named).collect();
            let joined = Self::new(parts, false);
            let is_joined = joined.date.len() > 1 && is_mostly(rows, |row| joined.read(row).is_some());
            return if is_joined { Some(joined) } else { found.into_iter().next() };
        }
        found.retain(|time| !time.is_doubtful);
        // The date of an export is the same in every row, and a period's end moves with its start.
        let moves = |time: &Self| {
            let cells = Vec::from_iter(rows.iter().take(PREVIEW).filter_map(|each| time.read(each.row)));
            let clock = |time: WrittenTime| {
                DateOrder::NAMES.iter().find_map(|&(_, order)| Some(time.moment(order)?.clock))
            };
            Vec::from_iter(cells.windows(2).map(|pair| clock(pair[1]).cmp(&clock(pair[0]))))
        };
        if found.len() > 1 {
            let most =
                found.iter().map(|time| moves(time).iter().filter(|order| order.is_ne()).count()).max()?;
            found.retain(|time| 2 * moves(time).iter().filter(|order| order.is_ne()).count() >= most);
        }
        if found.iter().skip(1).any(|other| moves(other) != moves(&found[0])) {
            notes.push(format!(
                "{}: the columns {} all hold dates, so the rows are read in the file's order; `{key}.time` names the one to go by",
                table.name,
                listed(found.iter().map(|time| table.label(time.first()).replace('`', "")))
            ));
            return None;
        }
        found.into_iter().next()
    }

    /// Whether most rows have a date without a time of day, and it is that of the row before.
    fn repeats_dates(&self, rows: &[NumberedRow]) -> bool {
        let preview = &rows[..rows.len().min(PREVIEW)];
        let repeats =
            preview.windows(2).filter(|pair| self.text(pair[0].row) == self.text(pair[1].row)).count();
        3 * repeats > preview.len()
            && is_mostly(rows, |row| self.read(row).is_some_and(|time| !time.has_time_of_day()))
    }

    pub fn first(&self) -> usize {
        self.date[0]
    }

    pub fn holds(&self, column: usize) -> bool {
        self.date.contains(&column)
            || matches!(self.day_part, Some(DayPart::Clock { column: own } | DayPart::Counted { column: own, .. }) if own == column)
    }

    fn text<'a>(&self, row: &'a TableRow) -> Cow<'a, str> {
        match self.date[..] {
            [column] => row.cell(column).into(),
            _ => Vec::from_iter(self.date.iter().map(|&column| row.cell(column))).join(" ").into(),
        }
    }

    /// The row's time as the file has it, for messages.
    pub fn shown(&self, row: &TableRow) -> String {
        Vec::from_iter((0..row.width()).filter(|&column| self.holds(column)).map(|column| row.cell(column)))
            .join(" ")
    }

    pub fn read(&self, row: &TableRow) -> Option<WrittenTime> {
        let date = WrittenTime::read(&self.text(row))?;
        self.day_part.map_or(Some(date), |part| Some(date.with_time_of_day(part.seconds(row)?)))
    }
}
