//! Which columns give a row's time.

use std::borrow::Cow;
use std::collections::HashSet;

use crate::data::file::header::PREVIEW;
use crate::data::file::number::{Notation, integer_in};
use crate::data::file::request::{FileRequest, TimeChoice};
use crate::data::file::row::{TableRow, fold};
use crate::data::file::selection::NumberedRow;
use crate::data::file::table::DataTable;
use crate::data::time::{
    DAY, DateOrder, HOUR, NumberForm, SERIAL_EPOCH, WrittenTime, Zone, is_date, time_of_day,
};
use crate::error::Result;
use crate::text::{excerpt, listed};

/// Under a header with one of these words, a number such as 45719 or 20250303 is taken for a date.
const DATE_WORDS: &str = "date datetime datum fecha month monat timestamp zeitstempel unix unixtime epoch";
/// Under these headers it is, if it behaves as one.
const PERIOD_NAMES: &str = "day tag time period year jahr ds ts";
const YEAR_WORDS: &str = "year yr isoyear jahr année annee año anno ano jaar år fy";
const QUARTER_WORDS: &str = "quarter qtr yearquarter quartal trimestre kwartaal";
const MONTH_WORDS: &str = "month monat mois mes mese maand mês";
const WEEK_WORDS: &str = "week wk cw isoweek yearweek yyyyww weeknumber weeknum weekno weeknr weekofyear \
    kw woche kalenderwoche weeknummer vecka fw semaine semana settimana";
const DAY_NAMES: &str = "day tag jour día dia giorno dag dayofmonth";
/// Under these, whole numbers count the parts of a day.
const DAY_PART_NAMES: &str =
    "hour hr h he hourending hourofday stunde heure hora period settlementperiod halfhour interval slot";
/// Smaller numbers more likely count rows or seconds than give Unix time, unless the header says so.
const LEAST_UNIX_TIME: f64 = 100_000_000.0;

/// Whether a header has one of the `words`, as `Week no.` and `FiscalWeek` have `week`.
fn has_word(header: &str, words: &str) -> bool {
    let mut spaced = String::new();
    for letter in header.chars() {
        let starts_word = letter.is_uppercase() && spaced.ends_with(char::is_lowercase);
        spaced.extend(starts_word.then_some(' ').into_iter().chain([letter]));
    }
    is_among(header, words)
        || spaced.split(|letter: char| !letter.is_alphabetic()).any(|word| is_among(word, words))
}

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
        if !may_count || !is_mostly(rows, |row| integer_in(row.cell(column)).is_some()) {
            return None;
        }
        let (least, most) = (cells().filter_map(integer_in).min()?, cells().filter_map(integer_in).max()?);
        // A day on which the clocks go back has an hour's parts more.
        let parts = [24, 48, 96].into_iter().find(|parts| most <= parts + parts / 24)?;
        Some(Self::Counted {
            column,
            first: usize::from(least > 0 && most >= parts),
            seconds: DAY as usize / parts,
        })
    }

    fn add_to(self, date: WrittenTime, row: &TableRow) -> Option<WrittenTime> {
        match self {
            Self::Clock { column } => date.with_time_of(row.cell(column)),
            Self::Counted { column, first, seconds } => {
                let seconds = integer_in(row.cell(column))?.checked_sub(first)?.checked_mul(seconds)?;
                (seconds as i64 <= DAY + HOUR).then(|| date.with_time_of_day(seconds as i32))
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
    form: NumberForm,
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
                let mut time = Self::new(table, rows, labels.iter().map(find).collect::<Result<_>>()?);
                if let [ref date @ .., last] = time.date[..]
                    && !date.is_empty()
                    && !is_mostly(rows, |row| time.read(row).is_some())
                {
                    time = Self {
                        day_part: DayPart::of_column(rows, last, true),
                        ..Self::new(table, rows, date.into())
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

    /// The headers and the cells together say what bare numbers mean.
    fn new(table: &DataTable, rows: &[NumberedRow], mut date: Vec<usize>) -> Self {
        let names = |column: usize, words| has_word(table.header.cell(column), words);
        let counts = |words| date.len() <= 2 && date.iter().any(|&column| names(column, words));
        let (is_week, is_quarter) = (counts(WEEK_WORDS), counts(QUARTER_WORDS));
        if is_week || is_quarter {
            date.sort_by_key(|&column| !names(column, YEAR_WORDS) || names(column, WEEK_WORDS));
        }
        let calendar = NumberForm::Calendar(table.epoch.unwrap_or(SERIAL_EPOCH));
        let time = Self { date, form: calendar, day_part: None, is_doubtful: false };
        let numbers =
            rows.iter().filter_map(|each| time.text(each.row).replace(',', ".").parse::<f64>().ok());
        let (count, largest) =
            numbers.fold((0, 0.0), |(count, largest), number| (count + 1, number.abs().max(largest)));
        let in_form = |form| Self { form, ..time.clone() };
        let reads = |time: &Self| rows.iter().filter(|each| time.read(each.row).is_some()).count();
        let is_unix = 2 * count > rows.len()
            && (largest >= LEAST_UNIX_TIME
                || (largest >= 100_000.0 && names(time.first(), "timestamp unix epoch")))
            && ((1_000_000_000.0..1_900_000_000.0).contains(&largest) || 2 * reads(&time) <= count);
        let is_short = time.date.len() == 2
            || rows.first().is_some_and(|each| time.text(each.row).trim_end_matches(".0").len() <= 7);
        if is_short && is_week && is_mostly(rows, |row| in_form(NumberForm::Week).read(row).is_some()) {
            in_form(NumberForm::Week)
        } else if is_short
            && is_quarter
            && is_mostly(rows, |row| in_form(NumberForm::Quarter).read(row).is_some())
        {
            in_form(NumberForm::Quarter)
        } else if is_short && time.counts_past_december(rows) {
            in_form(NumberForm::Week)
        } else if is_unix {
            in_form(NumberForm::unix(largest))
        } else {
            time
        }
    }

    /// Whether several cells such as `202514` can be weeks and not months.
    fn counts_past_december(&self, rows: &[NumberedRow]) -> bool {
        let is_week = |each: &&NumberedRow| {
            self.read(each.row).is_none() && NumberForm::Week.read(&self.text(each.row)).is_some()
        };
        rows.iter().filter(is_week).nth(1).is_some()
    }

    /// The columns of the year and its parts that tell the most rows apart.
    fn of_parts(table: &DataTable, rows: &[NumberedRow], columns: &[usize]) -> Option<Self> {
        let header = |column: usize| table.header.cell(column);
        let named = |words, other: Option<usize>| {
            let is_part = |&column: &usize| has_word(header(column), words) && Some(column) != other;
            columns.iter().copied().filter(is_part).min_by_key(|&column| header(column).len())
        };
        let year = named(YEAR_WORDS, None)?;
        let [month, week, quarter] =
            [MONTH_WORDS, WEEK_WORDS, QUARTER_WORDS].map(|words| named(words, Some(year)));
        let day = columns.iter().copied().find(|&column| is_among(header(column), DAY_NAMES));
        let distinct = |time: &Self| {
            HashSet::<Cow<str>>::from_iter(rows.iter().take(PREVIEW).map(|each| time.text(each.row))).len()
        };
        [&[quarter][..], &[week], &[month], &[month, day]]
            .into_iter()
            .filter_map(|parts| [Some(year)].iter().chain(parts).copied().collect())
            .map(|date| Self::new(table, rows, date))
            .filter(|time| is_mostly(rows, |row| time.read(row).is_some()))
            .max_by_key(distinct)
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
            let mut time = Self::new(table, rows, vec![column]);
            let is_named = has_word(header, DATE_WORDS)
                || [(NumberForm::Week, WEEK_WORDS), (NumberForm::Quarter, QUARTER_WORDS)]
                    .iter()
                    .any(|&(form, words)| time.form == form && has_word(header, words));
            time.is_doubtful = !is_named && !is_mostly(rows, |row| is_date(row.cell(column)));
            let has_words = |row: &TableRow| row.cell(column).contains(char::is_alphabetic);
            let may_be_time = !time.is_doubtful
                || is_among(header, PERIOD_NAMES)
                || has_word(header, WEEK_WORDS)
                || is_mostly(rows, has_words);
            (may_be_time && is_mostly(rows, |row| time.read(row).is_some())).then_some(time)
        };
        let mut found: Vec<Self> = columns.iter().filter_map(candidate).collect();
        if found.iter().all(|time| time.is_doubtful) {
            let found = Self::of_parts(table, rows, columns).or_else(|| found.into_iter().next());
            if found.is_none() {
                notes.extend(
                    unread_note(table, rows, columns, key)
                        .or_else(|| countdown_note(table, rows, columns, key)),
                );
            }
            return found;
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

    /// Those of the date, and then that of the time of day.
    pub fn columns(&self) -> Vec<usize> {
        let part = self.day_part.map(|(DayPart::Clock { column } | DayPart::Counted { column, .. })| column);
        self.date.iter().copied().chain(part).collect()
    }

    pub fn holds(&self, column: usize) -> bool {
        self.columns().contains(&column)
    }

    fn text<'a>(&self, row: &'a TableRow) -> Cow<'a, str> {
        // A program may write a week or a year as any other number, such as 12.0.
        let part = |column: usize| {
            let cell = row.cell(column);
            let number = Notation::POINT.read(cell).or_else(|| Notation::COMMA.read(cell));
            let is_plain = cell.bytes().all(|byte| byte.is_ascii_digit());
            number
                .filter(|number| !is_plain && number.fract() == 0.0)
                .map_or(cell.into(), |number| number.to_string().into())
        };
        match self.date[..] {
            [column] if row.cell(column).len() > 7 && !matches!(self.form, NumberForm::Calendar(_)) => {
                part(column)
            }
            [column] => row.cell(column).into(),
            _ => Vec::<Cow<str>>::from_iter(self.date.iter().map(|&column| part(column))).join(" ").into(),
        }
    }

    /// The row's time as the file has it, for messages.
    pub fn shown(&self, row: &TableRow) -> String {
        Vec::from_iter((0..row.width()).filter(|&column| self.holds(column)).map(|column| row.cell(column)))
            .join(" ")
    }

    pub fn read(&self, row: &TableRow) -> Option<WrittenTime> {
        let date = self.form.read(&self.text(row))?;
        self.day_part.map_or(Some(date), |part| part.add_to(date, row))
    }

    /// The zone that the row names after its time, or else the header. A row with an offset of its own
    /// has no need of `UTC`, and `GMT+2` in it holds for that row alone.
    pub fn zone(&self, table: &DataTable, row: &TableRow) -> Option<Zone> {
        let (cell, header) = (self.shown(row), self.shown(&table.header));
        let has_offset = self.read(row).is_some_and(WrittenTime::has_offset);
        let is_place = |text: &&String| {
            !has_offset
                || text.split(' ').any(|word| word.contains('/') && word.contains(char::is_alphabetic))
        };
        [&cell, &header].into_iter().filter(is_place).find_map(|text| Zone::named_in(text))
    }
}

/// A column that is meant for dates, in a form that is not known.
fn unread_note(table: &DataTable, rows: &[NumberedRow], columns: &[usize], key: &str) -> Option<String> {
    let has_year = |cell: &str| {
        cell.split(|letter: char| !letter.is_ascii_digit())
            .any(|digits| digits.len() == 4 && digits.len() < cell.len())
    };
    let is_meant = |&&column: &&usize| {
        has_word(table.header.cell(column), DATE_WORDS) && is_mostly(rows, |row| has_year(row.cell(column)))
    };
    let column = *columns.iter().find(is_meant)?;
    Some(format!(
        "{}: `{}` is not a date such as 2025-03-31, so the rows are read as they stand; `{key}.time = false` confirms that",
        table.place(rows[0].row, column),
        excerpt(rows[0].row.cell(column))
    ))
}

/// Weeks or months with no year are no dates, but they can show that the newest row is first.
fn countdown_note(table: &DataTable, rows: &[NumberedRow], columns: &[usize], key: &str) -> Option<String> {
    let counts_down = |&&column: &&usize| {
        let number = |each: &NumberedRow| integer_in(each.row.cell(column));
        let falls = rows
            .windows(2)
            .filter(|pair| number(&pair[1]).is_some_and(|next| number(&pair[0]) == Some(next + 1)));
        [WEEK_WORDS, MONTH_WORDS, PERIOD_NAMES, "w m"]
            .iter()
            .any(|words| has_word(table.header.cell(column), words))
            && 2 * falls.count() > rows.len()
    };
    Some(format!(
        "{}: the column {} counts down, and the rows are read as they stand, the first as the oldest; name it \
         beside the year in `{key}.time`, or confirm that with `{key}.time = false`",
        table.name,
        table.label(*columns.iter().find(counts_down)?)
    ))
}
