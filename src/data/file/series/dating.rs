//! Reads the time of each row, and settles whether the day or the month comes first.

use super::clock::{self, Clock};
use super::spacing::{self, Spacing};
use super::time_column::TimeColumn;
use crate::data::file::asides::{is_undated_aside, names_total};
use crate::data::file::number::is_number;
use crate::data::file::request::FileRequest;
use crate::data::file::row::TableRow;
use crate::data::file::selection::NumberedRow;
use crate::data::file::table::DataTable;
use crate::data::time::{DAY, DateOrder, LocalMoment, OrderFault, TimeOrder, WrittenTime};
use crate::error::{Error, Result};
use crate::text::excerpt;

/// The part that a file plays.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FileRole {
    /// Its rows make the stages.
    Leading,
    /// Its rows are matched with the stages by their times, so those have to be right.
    JoinedByTime,
    JoinedByRow,
}

pub struct DatedRows<'a> {
    /// In the file's order. The times refer to them by their place.
    pub rows: Vec<NumberedRow<'a>>,
    pub asides: Vec<NumberedRow<'a>>,
    pub order: TimeOrder,
    pub spacing: Spacing,
    pub clock: Clock,
    /// `None` if the dates need none.
    pub date_order: Option<DateOrder>,
    /// Asks which of two readings is meant, where both put the rows in this order with no gap.
    pub doubt: Option<String>,
}

pub struct Dating<'a> {
    pub table: &'a DataTable,
    pub column: &'a TimeColumn,
    /// The columns that hold disturbances and inputs.
    pub numbers: &'a [usize],
    pub request: &'a FileRequest,
    /// Whether its rows are matched with the stages of another file.
    pub is_joined: bool,
}

/// The column under one order of day, month and year.
struct DateReading {
    date_order: DateOrder,
    first: LocalMoment,
    order: Result<(TimeOrder, Spacing, Clock)>,
}

/// What speaks for a reading, the weightiest first.
#[derive(PartialEq, Eq, PartialOrd, Ord, Clone, Copy)]
struct Plausibility {
    follows_precedent: bool,
    is_shorter_than_years: bool,
    is_regular: bool,
    was_sorted: bool,
    is_usual: bool,
}

impl Dating<'_> {
    pub fn read<'a>(&self, rows: &[NumberedRow<'a>]) -> Result<DatedRows<'a>> {
        let (mut dated, mut times, mut asides) =
            (Vec::with_capacity(rows.len()), Vec::with_capacity(rows.len()), Vec::new());
        for (place, &each) in rows.iter().enumerate() {
            // A subtotal may carry the date of the last row that it adds up.
            let repeats = || {
                place > 0
                    && rows[place - 1].row.cell(self.column.first()) == each.row.cell(self.column.first())
            };
            let is_subtotal = || repeats() && names_total(each.row) && !names_total(rows[place - 1].row);
            match self.column.read(each.row) {
                Some(time) if time.has_time_of_day() || !is_subtotal() => {
                    dated.push(each);
                    times.push(time);
                }
                None if !is_undated_aside(each.row, self.numbers) => return Err(self.unreadable(each.row)),
                _ => asides.push(each),
            }
        }
        if let (None, Some(first)) = (dated.first(), asides.first()) {
            return Err(self.unreadable(first.row));
        }
        let mut best = self.best_readings(&dated, &times)?.into_iter();
        let (Some(reading), rival) = (best.next(), best.next()) else {
            return Err(Error::Input(format!("{} has no dates", self.table.name)));
        };
        let doubt =
            rival.as_ref().map(|rival| self.question(&dated, &times, [reading.date_order, rival.date_order]));
        if let (Some(rival), Some(doubt), Ok((order, ..))) = (&rival, &doubt, &reading.order) {
            let places = |order: &TimeOrder| Vec::from_iter(order.times.iter().map(|time| time.index));
            if order.has_gaps()
                || !rival.order.as_ref().is_ok_and(|(other, ..)| places(other) == places(order))
            {
                return Err(Error::Input(doubt.clone()));
            }
        }
        let (order, spacing, clock) = reading.order?;
        let date_order = times.iter().any(|time| time.needs_order()).then_some(reading.date_order);
        Ok(DatedRows { rows: dated, asides, order, spacing, clock, date_order, doubt })
    }

    /// Those readings of the column that make every cell a date, and that nothing else speaks against.
    fn best_readings(&self, rows: &[NumberedRow], times: &[WrittenTime]) -> Result<Vec<DateReading>> {
        let request = self.request;
        let unordered = times.iter().find(|time| time.needs_order());
        let date_orders = match (request.date_order, unordered) {
            (None, Some(_)) => DateOrder::NAMES.map(|(_, order)| order).to_vec(),
            (given, _) => vec![given.unwrap_or(DateOrder::Year)],
        };
        let (mut readings, mut furthest) = (Vec::new(), 0);
        for date_order in date_orders {
            let moments: Vec<LocalMoment> = times.iter().map_while(|time| time.moment(date_order)).collect();
            furthest = furthest.max(moments.len());
            let is_new = |other: &DateReading| {
                times.iter().any(|time| time.moment(other.date_order) != time.moment(date_order))
            };
            if moments.len() == times.len() && readings.iter().all(is_new) {
                let first = moments.first().copied();
                readings.extend(first.map(|first| DateReading {
                    date_order,
                    first,
                    order: self.order(rows, moments),
                }));
            }
        }
        if let Some(each) = rows.get(furthest) {
            return Err(self.unreadable(each.row));
        }
        let precedent = request.time_precedent.as_ref().and_then(|precedent| precedent.order);
        let plausibility = |reading: &DateReading| {
            let order = reading.order.as_ref().ok().map(|(order, ..)| order);
            Plausibility {
                is_regular: order.is_some_and(|order| !order.has_gaps()),
                is_shorter_than_years: order.is_none_or(|order| order.cadence.step() < 360 * DAY),
                follows_precedent: precedent == Some(reading.date_order),
                was_sorted: times.is_sorted_by_key(|time| {
                    time.moment(reading.date_order)
                        .map(|moment| (moment.clock - reading.first.clock).abs() / DAY)
                }),
                is_usual: unordered.is_none_or(|time| time.is_usual(reading.date_order)),
            }
        };
        if readings.len() > 1 {
            let plausibilities: Vec<Plausibility> = readings.iter().map(plausibility).collect();
            let best = plausibilities.iter().max().copied();
            readings = readings
                .into_iter()
                .zip(plausibilities)
                .filter_map(|(reading, plausibility)| (Some(plausibility) == best).then_some(reading))
                .collect();
        }
        Ok(readings)
    }

    fn order(
        &self,
        rows: &[NumberedRow],
        mut moments: Vec<LocalMoment>,
    ) -> Result<(TimeOrder, Spacing, Clock)> {
        let zone = self.column.zone(self.table, rows[0].row);
        let clock = clock::set(&mut moments, zone, self.request, self.is_joined).map_err(|place| {
            Error::Input(format!(
                "{} is a time that the clocks skip; if the file keeps one offset all year, give that as `{}.zone`, \
                 such as \"+01:00\"",
                self.cell(rows[place].row),
                self.request.key
            ))
        })?;
        let (order, spacing) = spacing::find(&moments, self.request, self.is_joined)
            .map_err(|fault| self.disorder(rows, &fault))?;
        Ok((order, spacing, clock))
    }

    fn cell(&self, row: &TableRow) -> String {
        format!("{}: `{}`", self.table.place(row, self.column.first()), excerpt(&self.column.shown(row)))
    }

    fn unreadable(&self, row: &TableRow) -> Error {
        let key = &self.request.key;
        Error::Input(match self.column.read(row) {
            _ if self.column.shown(row).trim().is_empty() => format!(
                "{}: the row has numbers but no date; if it is a total, leave it out with `{key}.rows`",
                self.table.place(row, self.column.first())
            ),
            Some(_) if self.request.date_order.is_some() => {
                format!("{} is not a date in the order of `{key}.date_order`", self.cell(row))
            }
            Some(_) => format!(
                "{} is not a date with its day and month in the order of the rows above",
                self.cell(row)
            ),
            None => format!(
                "{} is not a date such as 2025-03-31 or 31.03.2025 18:30; correct it, or leave it out with `{key}.rows`",
                self.cell(row)
            ),
        })
    }

    fn question(&self, rows: &[NumberedRow], times: &[WrittenTime], orders: [DateOrder; 2]) -> String {
        let place =
            times.iter().position(|time| time.moment(orders[0]) != time.moment(orders[1])).unwrap_or(0);
        let [first, second] = orders.map(|order| {
            let name =
                DateOrder::NAMES.iter().find(|(_, known)| *known == order).map_or("", |(name, _)| name);
            let date = times[place].moment(order).unwrap_or_default().civil().date();
            format!("`{}.date_order = \"{name}\"` if it means {date}", self.request.key)
        });
        format!("{} is ambiguous; set {first}, or {second}", self.cell(rows[place].row))
    }

    fn disorder(&self, rows: &[NumberedRow], fault: &OrderFault) -> Error {
        let (earlier, later, key) = (rows[fault.earlier].row, rows[fault.later].row, &self.request.key);
        let combine =
            "give the length of a stage, such as `data.step = \"1 day\"`, to add up the rows in each";
        if let Some(cadence) = &fault.cadence {
            return Error::Input(format!(
                "{} is out of step after `{}` in row {}, where there is mostly {}; if it is right, {combine}",
                self.cell(later),
                excerpt(&self.column.shown(earlier)),
                earlier.line,
                cadence.describe()
            ));
        }
        let differs = |&column: &usize| {
            !self.numbers.contains(&column)
                && !self.column.holds(column)
                && earlier.cell(column) != later.cell(column)
        };
        let remedy = match (0..earlier.width())
            .filter(differs)
            .min_by_key(|&column| is_number(earlier.cell(column)))
        {
            Some(column) => format!(
                "`{key}.where = {{ \"{}\" = \"{}\" }}` picks one series, or {combine}",
                self.table.label(column).replace('`', ""),
                excerpt(earlier.cell(column))
            ),
            None => format!("{combine}, or pick one series with `{key}.where`"),
        };
        Error::Input(format!("{} is also the time of row {}; {remedy}", self.cell(later), earlier.line))
    }
}
