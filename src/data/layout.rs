//! From a file's rows to trajectories, in the `long`, `wide` or `series` layout.

use std::collections::BTreeMap;

use super::cells::Cells;
use super::number::is_number;
use super::sheet::{Dialect, Row, Sheet, fold};
use super::{Trajectories, wide};
use crate::error::{Error, Result, refuse};
use crate::system::Interval;
use crate::text::{counted, excerpt, listed, number, suggestion};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    Long,
    Wide,
    Series,
}

/// One disturbance that is to be read.
#[derive(Debug, Clone)]
pub struct Wanted {
    pub name: String,
    /// Its column, or for `wide` one a stage, if the scenario names them.
    pub columns: Option<Vec<String>>,
    /// By stage, as far as the scenario gives it.
    pub support: Vec<Interval>,
}

/// The rows of one event.
#[derive(Debug, Clone)]
pub struct EventFilter {
    pub column: String,
    pub label: String,
    /// The labels of all the events.
    pub labels: Vec<String>,
}

#[derive(Debug, Clone)]
pub struct Request {
    /// The scenario's table that this comes from, for messages.
    pub key: String,
    pub horizon: usize,
    pub disturbances: Vec<Wanted>,
    pub layout: Option<Layout>,
    pub dialect: Dialect,
    /// The names of the `long` layout's columns `sample` and `stage`.
    pub index_columns: [String; 2],
    /// First and last, from 1.
    pub rows: Option<[usize; 2]>,
    pub stride: Option<usize>,
    pub event: Option<EventFilter>,
    pub skip_missing: bool,
    /// Training samples must lie in the support. Replayed ones need not.
    pub must_fit: bool,
}

/// Reads the trajectories in a file's bytes, and adds to `notes` what the user should know.
pub fn read(name: &str, bytes: &[u8], request: &Request, notes: &mut Vec<String>) -> Result<Trajectories> {
    let lists = (request.disturbances.iter())
        .any(|each| each.columns.as_ref().is_some_and(|columns| columns.len() > 1));
    let is_wide = request.layout.map_or(lists, |layout| layout == Layout::Wide);
    let first_column = |each: &Wanted| match &each.columns {
        Some(columns) => columns.first().cloned(),
        None => (!is_wide).then(|| each.name.clone()),
    };
    let wanted: Vec<String> = request.disturbances.iter().filter_map(first_column).collect();
    let sheet = Sheet::parse(name, bytes, &request.dialect, &wanted)?;
    let indexed = request.index_columns.iter().all(|name| !sheet.header.find(name).is_empty());
    let layout = request.layout.unwrap_or(match (is_wide, indexed) {
        (true, _) => Layout::Wide,
        (false, true) => Layout::Long,
        (false, false) => Layout::Series,
    });
    if request.layout.is_none() && layout == Layout::Series {
        notes.push(format!(
            "{} was read as a series, a row a stage; `{}.layout` says otherwise",
            sheet.name, request.key
        ));
    }
    if request.stride.is_some() && layout != Layout::Series {
        refuse!("`{}.stride` only applies to the `series` layout", request.key);
    }
    let columns = columns(&sheet, request, layout, notes)?;
    let mut expected: BTreeMap<usize, Interval> = BTreeMap::new();
    for (slot, &column) in columns.iter().enumerate() {
        let support = request.support(slot);
        let range = expected.entry(column).or_insert(support);
        *range = Interval::around([range.min, range.max, support.min, support.max]);
    }
    let cells = Cells::new(&sheet, &request.dialect, &Vec::from_iter(expected), &request.key, notes)?;
    let rows = chosen_rows(&sheet, request, notes)?;
    let mut reader = Reader {
        sheet: &sheet,
        request,
        cells,
        columns,
        trajectories: Trajectories::empty(request.horizon, request.disturbances.len()),
        skipped: Vec::new(),
    };
    match layout {
        Layout::Long => reader.read_long(&rows)?,
        Layout::Wide => rows.iter().try_for_each(|&row| reader.add(|_| row))?,
        Layout::Series => reader.read_series(&rows, notes)?,
    }
    if let Some(first) = reader.skipped.first() {
        let count = counted(reader.skipped.len(), "trajectory");
        notes.push(format!("skipped {count} with missing values, the first at {first}"));
    }
    Ok(reader.trajectories)
}

impl Request {
    /// The support of a trajectory's value at this place.
    fn support(&self, slot: usize) -> Interval {
        let width = self.disturbances.len();
        self.disturbances[slot % width].support[slot / width]
    }
}

/// The column of each of a trajectory's values.
fn columns(sheet: &Sheet, request: &Request, layout: Layout, notes: &mut Vec<String>) -> Result<Vec<usize>> {
    let (horizon, alone) = (request.horizon, request.disturbances.len() == 1);
    let mut by_disturbance = Vec::new();
    for Wanted { name, columns, .. } in &request.disturbances {
        let key = format!("{}.columns.{name}", request.key);
        let find = |column: &String| sheet.column(column, &format!("`{key}` names the column"));
        by_disturbance.push(match (layout, columns.as_deref()) {
            (Layout::Wide, Some(names)) if names.len() < horizon => {
                refuse!("`{key}` lists {}, and the horizon is {horizon}", counted(names.len(), "column"))
            }
            (Layout::Wide, Some(names)) => names[..horizon].iter().map(find).collect::<Result<_>>()?,
            (Layout::Wide, None) => match wide::numbered(sheet, name, horizon) {
                Some(columns) => columns,
                None if alone => {
                    let event =
                        request.event.as_ref().and_then(|event| sheet.header.find(&event.column).pop());
                    let unclear = |why| Error::Input(format!("{} {why}; list them in `{key}`", sheet.name));
                    let columns = wide::unnamed(sheet, horizon, event).map_err(unclear)?;
                    let label = |&column: &usize| match sheet.header.cell(column) {
                        "" => (column + 1).to_string(),
                        name => name.into(),
                    };
                    notes.push(format!(
                        "{}: the stages of `{name}` are taken from the columns {}",
                        sheet.name,
                        listed(columns.iter().map(label))
                    ));
                    columns
                }
                None => refuse!(
                    "{} has no columns `{name}_1` to `{name}_{horizon}`; list others in `{key}`",
                    sheet.name
                ),
            },
            (_, Some([column])) => vec![find(column)?; horizon],
            (_, Some(_)) => {
                refuse!("`{key}` must name one column; only the `wide` layout takes a list")
            }
            (_, None) if alone && sheet.width() == 1 && sheet.header.cells().next().is_none() => {
                vec![0; horizon]
            }
            (_, None) => vec![find(name)?; horizon],
        });
    }
    Ok((0..horizon)
        .flat_map(|stage| by_disturbance.iter().map(move |columns: &Vec<usize>| columns[stage]))
        .collect())
}

fn chosen_rows<'a>(sheet: &'a Sheet, request: &Request, notes: &mut Vec<String>) -> Result<Vec<&'a Row>> {
    let (key, count) = (&request.key, sheet.rows.len());
    if count == 0 {
        refuse!("{} has a header but no rows of data", sheet.name);
    }
    let [first, last] = request.rows.unwrap_or([1, count]);
    if last > count {
        refuse!("`{key}.rows` goes to {last}, but {} has {} of data", sheet.name, counted(count, "row"));
    }
    let rows = &sheet.rows[first - 1..last];
    let is_total = |cell: &str| {
        ["total", "totals", "grandtotal", "sum", "summe", "gesamt", "average"]
            .contains(&fold(cell).trim_end_matches(':'))
    };
    if request.rows.is_none()
        && let [.., above, row] = rows
        && row.cells().any(is_total)
        && !above.cells().any(is_total)
    {
        refuse!(
            "{}, row {}: this looks like a row of totals; set `{key}.rows = [1, {}]` to leave it out",
            sheet.name,
            row.line,
            count - 1
        );
    }
    if sheet.width() == 1
        && let Some(pair) = rows.windows(2).find(|pair| pair[1].line > pair[0].line + 1)
    {
        notes.push(format!(
            "{}: empty rows, the first at row {}, are passed over; write NA for a missing value",
            sheet.name,
            pair[0].line + 1
        ));
    }
    let Some(event) = &request.event else {
        return Ok(rows.iter().collect());
    };
    let column = sheet.column(&event.column, &format!("`{key}.event_column` names it"))?;
    let mut chosen = Vec::new();
    for row in rows {
        let cell = row.cell(column);
        let is_near = |label: &&String| match (label.parse::<f64>(), cell.parse::<f64>()) {
            (Ok(label), Ok(cell)) => label == cell,
            _ => fold(label) == fold(cell),
        };
        let Some(label) =
            (event.labels.iter().find(|label| *label == cell)).or_else(|| event.labels.iter().find(is_near))
        else {
            let (place, nearest) = (sheet.place(row, column), suggestion(cell, &event.labels));
            refuse!("{place}: `{}` is not the name or the `label` of an event{nearest}", excerpt(cell));
        };
        chosen.extend((*label == event.label).then_some(row));
    }
    Ok(chosen)
}

struct Reader<'a> {
    sheet: &'a Sheet,
    request: &'a Request,
    cells: Cells<'a>,
    columns: Vec<usize>,
    trajectories: Trajectories,
    /// Where each skipped trajectory has its first gap.
    skipped: Vec<String>,
}

impl<'a> Reader<'a> {
    /// Adds the trajectory whose stages are in the rows `row_of(stage)`.
    fn add(&mut self, row_of: impl Fn(usize) -> &'a Row) -> Result<()> {
        let width = self.request.disturbances.len();
        Trajectories::check_size(self.trajectories.len() + 1, self.columns.len())?;
        let (mut values, mut gap) = (Vec::with_capacity(self.columns.len()), None);
        for (slot, &column) in self.columns.iter().enumerate() {
            let row = row_of(slot / width);
            match self.cells.read(row, column)? {
                Some(value) => values.push(value),
                None => gap = gap.or_else(|| Some(self.sheet.place(row, column))),
            }
        }
        if let Some(place) = gap {
            return self.skip(place, "the value is missing");
        }
        let is_outside =
            |&slot: &usize| self.request.must_fit && !self.request.support(slot).holds(values[slot]);
        if let Some(slot) = (0..values.len()).find(is_outside) {
            let (name, support) = (&self.request.disturbances[slot % width].name, self.request.support(slot));
            refuse!(
                "{}: the training sample {} is outside the support of `{name}` at stage {}, {} to {}; widen \
                 `disturbances.{name}.min` and `max`, or leave them out",
                self.sheet.place(row_of(slot / width), self.columns[slot]),
                values[slot],
                slot / width + 1,
                number(support.min),
                number(support.max),
            );
        }
        self.trajectories.push(&values);
        Ok(())
    }

    fn skip(&mut self, place: String, why: &str) -> Result<()> {
        if !self.request.skip_missing {
            refuse!("{place}: {why}; `{}.missing = \"skip\"` drops such trajectories", self.request.key);
        }
        self.skipped.push(place);
        Ok(())
    }

    fn read_series(&mut self, rows: &[&'a Row], notes: &mut Vec<String>) -> Result<()> {
        let (horizon, name) = (self.request.horizon, &self.sheet.name);
        let stride = self.request.stride.unwrap_or(horizon);
        let of_event = (self.request.event.as_ref())
            .map_or(String::new(), |event| format!(" of the event `{}`", excerpt(&event.label)));
        let Some(spare) = rows.len().checked_sub(horizon) else {
            if rows.is_empty() {
                return Ok(());
            }
            refuse!(
                "{name} has {}{of_event}, too few for one window of {horizon} stages",
                counted(rows.len(), "row")
            );
        };
        Trajectories::check_size(spare / stride + 1, self.columns.len())?;
        let mut joined = 0;
        for window in rows.windows(horizon).step_by(stride) {
            self.add(|stage| window[stage])?;
            let place = |row: &Row| self.sheet.rows.partition_point(|other| other.line < row.line);
            joined += usize::from(place(window[horizon - 1]) - place(window[0]) >= horizon);
        }
        if spare % stride > 0 {
            notes.push(format!(
                "{name}: left out the last {}{of_event}, short of a window of {horizon}",
                counted(spare % stride, "row")
            ));
        }
        if joined > 0 {
            notes.push(format!(
                "{name}: rows that are not neighbours in the file are joined in {}{of_event}",
                counted(joined, "window")
            ));
        }
        Ok(())
    }

    fn read_long(&mut self, rows: &[&'a Row]) -> Result<()> {
        let (sheet, request) = (self.sheet, self.request);
        let find = |place: usize, key: &str| {
            let remedy = format!("the `long` layout needs it; `{}.columns.{key}` names another", request.key);
            sheet.column(&request.index_columns[place], &remedy)
        };
        let (sample_column, stage_column) = (find(0, "sample")?, find(1, "stage")?);
        // Sorted by name, so that the order of the rows does not matter.
        let mut samples: BTreeMap<(usize, String), BTreeMap<usize, &Row>> = BTreeMap::new();
        for &row in rows {
            let (name, stage) = (row.cell(sample_column), row.cell(stage_column));
            if name.is_empty() {
                refuse!("{}: the sample has no name or number", sheet.place(row, sample_column));
            }
            let Some(stage) = whole_number(stage).filter(|&stage| stage >= 1) else {
                refuse!(
                    "{}: `{}` is not a stage, which is a whole number from 1",
                    sheet.place(row, stage_column),
                    excerpt(stage)
                );
            };
            let name = whole_number(name).map_or_else(|| name.to_string(), |number| number.to_string());
            if let Some(earlier) = samples.entry((name.len(), name.clone())).or_default().insert(stage, row) {
                let (place, name) = (sheet.place(row, stage_column), excerpt(&name));
                refuse!("{place}: sample `{name}` already has stage {stage}, in row {}", earlier.line);
            }
        }
        let last = samples.values().filter_map(|stages| stages.keys().last().copied()).max();
        if let Some(last) = last.filter(|&last| last < request.horizon) {
            refuse!("{} has {}, and the horizon is {}", sheet.name, counted(last, "stage"), request.horizon);
        }
        for ((_, name), stages) in samples {
            match (1..=request.horizon).find(|stage| !stages.contains_key(stage)) {
                Some(stage) => self.skip(
                    format!("{}, sample `{}`", sheet.name, excerpt(&name)),
                    &format!("stage {stage} is missing"),
                )?,
                None => self.add(|stage| stages[&(stage + 1)])?,
            }
        }
        Ok(())
    }
}

/// `3`, or the `3.0` and `3,00` that a column of decimals makes of it.
pub fn whole_number(cell: &str) -> Option<usize> {
    let whole = match cell.split_once(['.', ',']) {
        Some((whole, zeros))
            if is_number(cell) && zeros.len() != 3 && zeros.bytes().all(|byte| byte == b'0') =>
        {
            whole
        }
        _ => cell,
    };
    whole.parse().ok()
}
