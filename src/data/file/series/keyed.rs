//! A file with the series of many items: a row for each item and time, or a column for each date.
//!
//! Its distinct times are laid on stages as one series' are, so dates, steps and holidays mean the same.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::dating::FileRole;
use super::slots::Slots;
use super::stages::Stages;
use super::time_column::TimeColumn;
use crate::data::file::detection::ExpectedRanges;
use crate::data::file::header::PREVIEW;
use crate::data::file::item_table::{ItemKey, key_cells, key_columns};
use crate::data::file::notation::NumberReader;
use crate::data::file::request::{FileRequest, Kind, MissingRule, NamedBytes, TimeChoice, TimePrecedent};
use crate::data::file::row::TableRow;
use crate::data::file::selection::{NumberedRow, matching_rows};
use crate::data::file::table::DataTable;
use crate::data::time::{StageTime, is_date};
use crate::error::{Error, Result, refuse};
use crate::limits;
use crate::system::Interval;
use crate::text::excerpt;

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cells {
    Numbers(Kind),
    /// True or false, as 1 or 0. A stage is true if all its rows are.
    Flags,
}

enum Layout {
    /// The time of each row that is read.
    Series(Vec<usize>),
    /// The column of each time.
    Panel(Vec<usize>),
}

pub struct KeyedFile {
    table: DataTable,
    request: FileRequest,
    layout: Layout,
    /// For each item, its rows: their places in the table, and among those that are read.
    rows: IndexMap<ItemKey, Vec<(usize, usize)>>,
    /// By time. A closed date has none, and nor has a stage that the file covers only in part.
    stage_of: Vec<Option<usize>>,
    pub times: Vec<StageTime>,
    pub precedent: TimePrecedent,
    /// The columns that have been read, since training and replay ask for the same.
    read: RefCell<HashMap<String, ItemValues>>,
}

/// Each item's values by stage, with NaN where it has none, or what is wrong with its rows.
type ItemValues = Rc<IndexMap<ItemKey, Result<Vec<f64>>>>;

/// A table of nothing but times, each with a number beside it, so that none passes for a remark.
fn table_of_times(source: &DataTable, header: Vec<&str>, times: Vec<(usize, Vec<&str>)>) -> DataTable {
    let row =
        |line, cells: &[&str], last| TableRow::new(line, cells.iter().copied().chain([last]), Vec::new());
    let mut table = DataTable::default();
    (table.name, table.epoch) = (source.name.clone(), source.epoch);
    table.header = row(source.header.line, &header, "count").unwrap_or_default();
    table.rows = times.iter().filter_map(|(line, cells)| row(*line, cells, "1")).collect();
    table
}

impl KeyedFile {
    /// Without `keys` the file has one series, in the column `label`. `is_panel` is `None` if the header is to tell.
    pub fn open(
        file: &NamedBytes,
        keys: &[String],
        label: &String,
        is_panel: Option<bool>,
        request: &FileRequest,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let wanted = if keys.is_empty() { std::slice::from_ref(label) } else { keys };
        let mut table = DataTable::parse(&file.name, &file.bytes, &request.dialect, wanted)?;
        let keys = key_columns(&table, keys)?;
        table.drop_blank_rows(&keys);
        table.require_rows()?;
        let picked = matching_rows(&table, &request.filter, notes)?;
        let dated: Vec<usize> =
            (0..table.header.width()).filter(|&column| is_date(table.header.cell(column))).collect();
        let (layout, times) = match is_panel.unwrap_or(!dated.is_empty() && !table.has_column(label)) {
            true if dated.is_empty() => {
                refuse!("{}: no column is named by a date, as those of the `panel` layout are", table.name)
            }
            true => {
                let times = dated.iter().map(|&column| (table.header.line, vec![table.header.cell(column)]));
                let times = table_of_times(&table, vec!["date"], times.collect());
                (Layout::Panel(dated), times)
            }
            false => distinct_times(&table, &picked, &keys, request, notes)?,
        };
        let mut rows: IndexMap<Vec<&str>, Vec<(usize, usize)>> = IndexMap::new();
        let mut place = 0;
        for (number, each) in picked.iter().enumerate() {
            place += table.rows[place..].iter().take_while(|row| !std::ptr::eq(*row, each.row)).count();
            rows.entry(key_cells(&table, each.row, &keys)?).or_default().push((place, number));
        }
        let rows: IndexMap<ItemKey, _> =
            rows.into_iter().map(|(key, rows)| (key.into_iter().map(String::from).collect(), rows)).collect();
        let (stage_of, times, precedent) = lay_on_stages(&times, request, notes)?;
        if rows.len().saturating_mul(times.len()) > limits::TRAJECTORY_VALUES {
            refuse!(
                "{}: its items times its stages pass the limit of {}",
                table.name,
                limits::TRAJECTORY_VALUES
            );
        }
        Ok(Self {
            table,
            request: request.clone(),
            layout,
            rows,
            stage_of,
            times,
            precedent,
            read: RefCell::default(),
        })
    }

    pub fn name(&self) -> &str {
        &self.table.name
    }

    pub fn is_panel(&self) -> bool {
        matches!(self.layout, Layout::Panel(_))
    }

    pub fn has_column(&self, label: &str) -> bool {
        self.table.has_column(label)
    }

    pub fn keys(&self) -> impl Iterator<Item = &ItemKey> {
        self.rows.keys()
    }

    pub fn read(&self, label: &str, cells: Cells, notes: &mut Vec<String>) -> Result<ItemValues> {
        let name = format!("{cells:?} {label}");
        if let Some(values) = self.read.borrow().get(&name) {
            return Ok(Rc::clone(values));
        }
        let (table, key) = (&self.table, &self.request.key);
        let columns = match &self.layout {
            Layout::Panel(columns) => columns.clone(),
            Layout::Series(_) => vec![table.column_or_number(label, &format!("`{key}.columns` names it"))?],
        };
        let mut expected = ExpectedRanges::default();
        columns
            .iter()
            .filter(|_| cells != Cells::Flags)
            .for_each(|&column| expected.add(column, Interval::ALL));
        let reader = NumberReader::new(table, &self.request.dialect, &expected, key, notes)?;
        let value = |row: &TableRow, column: usize| match cells {
            Cells::Numbers(_) => reader.read(row, column),
            Cells::Flags => flag(table, &reader, row, column),
        };
        let may_repeat = self.request.calendar.step.is_some() && !self.is_panel();
        let series = |rows: &[(usize, usize)]| {
            let (mut values, mut counts) = (vec![f64::NAN; self.times.len()], vec![0.0; self.times.len()]);
            let (mut lines, mut latest) = (vec![0; self.stage_of.len()], vec![0; self.times.len()]);
            for &(place, number) in rows {
                let row = &table.rows[place];
                for (position, &column) in columns.iter().enumerate() {
                    let time =
                        if let Layout::Series(times) = &self.layout { times[number] } else { position };
                    let earlier = std::mem::replace(&mut lines[time], row.line);
                    if earlier > 0 && !may_repeat {
                        return Err(self.repeated(earlier, row.line));
                    }
                    let Some(stage) = self.stage_of[time] else { continue };
                    let Some(value) = value(row, column)? else { continue };
                    counts[stage] += 1.0;
                    values[stage] = match cells {
                        _ if counts[stage] == 1.0 => value,
                        Cells::Flags => value.min(values[stage]),
                        Cells::Numbers(Kind::Amount) => values[stage] + value,
                        Cells::Numbers(Kind::Level) => {
                            values[stage] + (value - values[stage]) / counts[stage]
                        }
                        Cells::Numbers(Kind::Reading) => {
                            refuse!(
                                "{}: rows {} and {} are both readings of one stage",
                                table.name,
                                latest[stage],
                                row.line
                            )
                        }
                    };
                    latest[stage] = row.line;
                }
            }
            Ok(values)
        };
        let values: ItemValues =
            Rc::new(self.rows.iter().map(|(key, rows)| (key.clone(), series(rows))).collect());
        self.read.borrow_mut().insert(name, Rc::clone(&values));
        Ok(values)
    }

    fn repeated(&self, first: usize, second: usize) -> Error {
        let name = self.name();
        Error::Input(match self.is_panel() {
            true => format!("{name}: rows {first} and {second} have the same key"),
            false => format!(
                "{name}: rows {first} and {second} have the same key and time; `data.step`, such as \"1 day\", adds up \
                 the rows of each stage"
            ),
        })
    }
}

fn flag(table: &DataTable, reader: &NumberReader, row: &TableRow, column: usize) -> Result<Option<f64>> {
    let cell = table.text(row, column)?;
    let is = |words: [&str; 4]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    match (is(["true", "yes", "y", "wahr"]), is(["false", "no", "n", "falsch"])) {
        (false, false) => match reader.read(row, column) {
            Ok(number) => Ok(number.map(|number| f64::from(number > 0.0))),
            Err(_) => {
                refuse!("{}: `{}` is not true, false or a number", table.place(row, column), excerpt(cell))
            }
        },
        (is_true, _) => Ok(Some(f64::from(is_true))),
    }
}

fn distinct_times(
    table: &DataTable,
    rows: &[NumberedRow],
    keys: &[usize],
    request: &FileRequest,
    notes: &mut Vec<String>,
) -> Result<(Layout, DataTable)> {
    // A later file may call its dates something else.
    let lacks_time = matches!(&request.time, TimeChoice::Named(labels) if labels.iter().any(|label| table.column_or_number(label, "").is_err()));
    let time = if lacks_time && request.time_precedent.is_some() {
        TimeChoice::Detected
    } else {
        request.time.clone()
    };
    let request = &FileRequest { time, ..request.clone() };
    let quantities = request.quantities().filter_map(|wanted| table.optional_column(wanted.label()).ok()?);
    let others: Vec<usize> = keys.iter().copied().chain(quantities).collect();
    let sample: Vec<NumberedRow> = rows.iter().step_by(1 + rows.len() / PREVIEW).copied().collect();
    let Some(time) = TimeColumn::find(table, &sample, &others, request, notes)? else {
        refuse!(
            "{}: items need a column of dates, and none was found; `{}.time` names it",
            table.name,
            request.key
        );
    };
    let columns = time.columns();
    let (mut distinct, mut lines) = (IndexSet::new(), Vec::new());
    let mut places = Vec::with_capacity(rows.len());
    for each in rows {
        let cells: Vec<&str> = columns.iter().map(|&column| each.row.cell(column)).collect();
        let (place, is_new) = distinct.insert_full(cells);
        lines.extend(is_new.then_some(each.row.line));
        places.push(place);
    }
    let header = columns.iter().map(|&column| table.header.cell(column)).collect();
    Ok((Layout::Series(places), table_of_times(table, header, lines.into_iter().zip(distinct).collect())))
}

/// The stage of each row of `times`, the time of each stage, and what they show about other files' dates.
fn lay_on_stages(
    times: &DataTable,
    request: &FileRequest,
    notes: &mut Vec<String>,
) -> Result<(Vec<Option<usize>>, Vec<StageTime>, TimePrecedent)> {
    let count = times.header.width() - 1;
    let request = &FileRequest {
        time: TimeChoice::Named((1..=count).map(|column| column.to_string()).collect()),
        missing: request.missing.or(Some(MissingRule::Skip)),
        dates: None,
        horizon: 1,
        ..request.clone()
    };
    let mut own_notes = Vec::new();
    let slots =
        Slots::new(times, &[], &[count], request, FileRole::Leading, &mut own_notes).map_err(|error| {
            Error::Input(error.to_string().split(". With `").next().unwrap_or_default().into())
        })?;
    let stages = Stages::new(&slots, request, &mut own_notes)?;
    notes.extend(own_notes.into_iter().filter(|note| !note.ends_with("were put in time order")));
    let (Some(first_stage), Some(own)) = (stages.time(0), &slots.calendar) else {
        refuse!("{} has no whole stage", times.name);
    };
    if first_stage.calendar.cadence.step() < own.cadence.step() {
        refuse!(
            "{} has {}, and with items `data.step` cannot be shorter",
            times.name,
            own.cadence.describe()
        );
    }
    let places: HashMap<*const TableRow, usize> =
        times.rows.iter().map(std::ptr::from_ref).zip(0..).collect();
    let mut stage_of = vec![None; times.rows.len()];
    for (stage, slot) in stages.list.iter().enumerate() {
        for &row in slots.rows(slot) {
            if stage_of[places[&std::ptr::from_ref(row)]].replace(stage).is_some() {
                refuse!("{} has {}, which does not fit into `data.step`", times.name, own.cadence.describe());
            }
        }
    }
    let precedent = TimePrecedent { order: slots.date_order, cadence: own.cadence.clone(), first_stage };
    Ok((stage_of, (0..stages.list.len()).filter_map(|stage| stages.time(stage)).collect(), precedent))
}
