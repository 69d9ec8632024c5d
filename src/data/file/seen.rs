//! A file of what has happened so far: a row a stage, with its disturbances and maybe its controls
//! and states.

use std::ops::Range;
use std::sync::Arc;

use super::columns::single_column;
use super::decode;
use super::dialect::Dialect;
use super::gaps::GapLog;
use super::number::integer_in;
use super::request::{ColumnRequest, FileRequest, Kind, MissingRule, TimeChoice};
use super::row::TableRow;
use super::seen_columns::SeenColumns;
use super::series::{ClockChange, SeriesReader};
use super::table::DataTable;
use crate::data::time::StageTime;
use crate::data::{Observation, Series, SeriesColumn};
use crate::error::{Result, refuse};
use crate::system::{Domain, System};
use crate::text::{counted, excerpt};

#[derive(Debug, Default)]
pub struct Seen {
    pub stages: Vec<Observation>,
    /// What the file records before stage 1. A disturbance that it lacks is NaN there.
    pub earlier: Vec<Observation>,
    /// The same stages with their times and inputs. Those go on through the rows to come, which have no
    /// disturbances yet. An input that the file lacks has no values.
    pub series: Series,
}

/// How the scenario's own data are read, which is how a `--seen` file is.
#[derive(Debug, Clone, Default)]
pub struct SeenFormat {
    pub request: FileRequest,
    /// The horizon, unless it is infinite.
    pub most_stages: Option<usize>,
    /// The time of the horizon's first stage: the replay's first, or else the one after the training rows.
    pub start: Option<StageTime>,
    /// A time whose phase is that of the horizon's first stage.
    pub phase_origin: Option<StageTime>,
    /// The training series, and how many rows of its file come before the horizon.
    pub earlier: Option<(Arc<Series>, usize)>,
}

impl SeenFormat {
    /// For a table from memory, which this crate has written as text.
    pub fn plain(&self) -> Self {
        let dialect =
            Dialect { missing_values: self.request.dialect.missing_values.clone(), ..Dialect::plain() };
        Self { request: FileRequest { dialect, ..self.request.clone() }, ..self.clone() }
    }
}

/// Reads the file as the training file is read, as far as that fits it. A disturbance's column is as
/// in the training file, or else has its own name.
pub fn read(
    name: &str,
    bytes: &[u8],
    system: &System,
    format: &SeenFormat,
    notes: &mut Vec<String>,
) -> Result<Seen> {
    let training = &format.request;
    let here = || training.disturbances.iter().filter(|wanted| wanted.file.is_none());
    let own: Vec<String> = here().map(|wanted| wanted.name.clone()).collect();
    let aliased: Vec<String> = here().map(|wanted| wanted.label().clone()).collect();
    // The training file's notation is only a precedent: a program may have written this one.
    let dialect = Dialect { decimal: None, thousands: None, ..training.dialect.clone() };
    let mut table = open(name, bytes, &dialect, &own, &aliased)?;
    let mut request = fitted_request(&table, training, dialect)?;
    let find = |wanted: &ColumnRequest| single_column(&table, &request, wanted);
    let given =
        request.quantities().filter(|wanted| wanted.file.is_none()).map(find).collect::<Result<Vec<_>>>()?;
    let columns = SeenColumns::find(&table, &request.records, given)?;
    let expected = columns.expected_ranges(system);
    table.drop_blank_rows(&Vec::from_iter(expected.columns().chain(columns.given.iter().copied())));
    let has_stages = order_by_stage(&mut table, notes)?;
    if has_stages && request.time_precedent.is_none() {
        request.time = TimeChoice::Ignored;
    }
    let mut reader = SeriesReader::new(&table, &request, expected, notes)?;
    notes.extend(columns.unread_notes(&table, system, &request));
    choose_stages(&mut reader, &columns, format, format.most_stages.unwrap_or(usize::MAX), notes)?;

    let mut log = GapLog::new(&request);
    let mut series = reader.read(&vec![true; reader.chosen().len()], &mut log, notes)?;
    log.report(notes);
    if let Some(gap) = series
        .disturbances
        .iter()
        .find_map(|column| Some(series.gap(column, column.values.iter().position(Option::is_none)?)))
    {
        refuse!(
            "{gap}; every stage so far needs its disturbances, unless `data.missing` is \"zero\" or \"interpolate\""
        );
    }
    let chosen = reader.stages.chosen.clone();
    let records = read_records(&reader, &request, &columns, chosen.clone(), true, notes)?;
    check_integers(system, &series, &records)?;
    let stages = observations(&reader, system, &request, chosen.clone(), &series.disturbances, &records);
    // Whatever is wrong with the rows before stage 1 only means that they say less.
    let (before, unused) = (0..chosen.start, &mut Vec::new());
    let read = |(wanted, &column)| {
        reader.read_column(wanted, column, before.clone(), &[], &mut GapLog::new(&request), &mut Vec::new())
    };
    let disturbances =
        request.disturbances.iter().zip(&reader.columns).map(read).collect::<Result<Vec<_>>>()?;
    let records = read_records(&reader, &request, &columns, before.clone(), false, unused)?;
    let earlier = observations(&reader, system, &request, before, &disturbances, &records);
    for (index, wanted) in training.inputs.iter().enumerate() {
        if request.inputs.iter().all(|found| found.name != wanted.name) {
            series.inputs.insert(
                index,
                SeriesColumn {
                    file: table.name.clone(),
                    label: format!("`{}`", wanted.name),
                    ..SeriesColumn::default()
                },
            );
        }
    }
    notes.extend(phase_note(&table, &series, format));
    Ok(Seen { stages, earlier, series })
}

/// Each control and state at some stages. One that has no column has no values.
fn read_records(
    reader: &SeriesReader,
    request: &FileRequest,
    columns: &SeenColumns,
    stages: Range<usize>,
    is_used: bool,
    notes: &mut Vec<String>,
) -> Result<Vec<SeriesColumn>> {
    let (is_used, log) = (vec![is_used; stages.len()], &mut GapLog::new(request));
    let read = |(wanted, column): (&ColumnRequest, &Option<usize>)| match column {
        Some(_) => reader.read_column(wanted, *column, stages.clone(), &is_used, log, notes),
        None => Ok(SeriesColumn::default()),
    };
    request.records.iter().zip(&columns.records).map(read).collect()
}

fn check_integers(system: &System, series: &Series, records: &[SeriesColumn]) -> Result<()> {
    for (control, column) in
        system.controls.iter().zip(records).filter(|(each, _)| each.domain == Domain::Integer)
    {
        for (stage, value) in column.values.iter().enumerate() {
            if let Some(value) = value.filter(|value| value.fract() != 0.0) {
                refuse!(
                    "{}: `{}` is an integer control, and cannot be {value}",
                    series.place(column, stage),
                    control.name
                );
            }
        }
    }
    Ok(())
}

fn observations(
    reader: &SeriesReader,
    system: &System,
    request: &FileRequest,
    stages: Range<usize>,
    disturbances: &[SeriesColumn],
    records: &[SeriesColumn],
) -> Vec<Observation> {
    let observation = |(stage, change): (usize, Option<ClockChange>)| {
        let value = |column: &SeriesColumn| *column.values.get(stage)?;
        // Nothing is applied in an hour that the clocks skip.
        let is_idle =
            |wanted: &ColumnRequest| change == Some(ClockChange::Skipped) && wanted.kind == Kind::Amount;
        let recorded = request.records.iter().zip(records);
        let mut controls: Vec<_> =
            recorded.map(|(wanted, column)| value(column).or(is_idle(wanted).then_some(0.0))).collect();
        Observation {
            disturbances: disturbances.iter().map(|column| value(column).unwrap_or(f64::NAN)).collect(),
            states: controls.split_off(system.controls.len()),
            controls,
            is_clock_change: change.is_some(),
        }
    };
    reader.stages.list[stages].iter().map(|stage| stage.clock_change).enumerate().map(observation).collect()
}

/// The training file's keys, without those that name columns which this file lacks.
fn fitted_request(table: &DataTable, training: &FileRequest, dialect: Dialect) -> Result<FileRequest> {
    let has = |label: &String| {
        table.has_column(label)
            || (label.parse::<usize>().is_ok() && table.column_or_number(label, "").is_ok())
    };
    let fitted = |wanted: &ColumnRequest| {
        let is_as_trained = wanted.file.is_none()
            && has(wanted.label())
            && wanted.filter.iter().all(|condition| has(&condition.column));
        let is_own = table.has_column(&wanted.name) && !(is_as_trained && table.has_column(wanted.label()));
        match is_own {
            true => Some(ColumnRequest { columns: None, file: None, filter: Vec::new(), ..wanted.clone() }),
            // Without dates, nothing says which rows of another file go with these.
            false => (is_as_trained || (wanted.file.is_some() && training.time_precedent.is_some()))
                .then(|| wanted.clone()),
        }
    };
    let required = |wanted: &ColumnRequest| match fitted(wanted) {
        Some(fitted) => Ok(fitted),
        None => table.column(&wanted.name, "--seen needs one for each disturbance").map(|_| wanted.clone()),
    };
    Ok(FileRequest {
        key: "data".into(),
        is_training: false,
        is_seen: true,
        disturbances: training.disturbances.iter().map(required).collect::<Result<_>>()?,
        inputs: training.inputs.iter().filter_map(fitted).collect(),
        dialect,
        filter: training
            .filter
            .iter()
            .filter(|condition| {
                table.has_column(&condition.column) || (!table.has_header() && has(&condition.column))
            })
            .cloned()
            .collect(),
        rows: None,
        dates: None,
        time: match &training.time {
            TimeChoice::Named(labels) if !labels.iter().all(|label| table.has_column(label)) => {
                TimeChoice::Detected
            }
            other => other.clone(),
        },
        event: None,
        // A stage that has happened cannot be skipped.
        missing: match training.missing {
            None if matches!(training.time, TimeChoice::Named(_)) => Some(MissingRule::Error),
            rule => rule,
        },
        ..training.clone()
    })
}

/// Leaves out the rows before the horizon and those to come.
fn choose_stages(
    reader: &mut SeriesReader,
    columns: &SeenColumns,
    format: &SeenFormat,
    horizon: usize,
    notes: &mut Vec<String>,
) -> Result<()> {
    let table = reader.slots.table;
    if reader.stages.calendar.is_none() && reader.columns.contains(&None) {
        refuse!(
            "{} has no dates by which to join the columns of other files; give it a column for each",
            table.name
        );
    }
    reader.end_at_last_revealed();
    for row in
        reader.stages.list[reader.stages.chosen.end..].iter().flat_map(|stage| reader.slots.rows(stage))
    {
        if let Some(&column) = (columns.records.iter().flatten())
            .find(|&&column| matches!(reader.numbers.read(row, column), Ok(Some(_))))
        {
            notes.push(format!(
                "{}: this is not read, since the row has no disturbances yet; if its stage is over, give them, as 0 if need be",
                table.place(row, column)
            ));
            break;
        }
    }
    // A whole export has the training rows too. Without a period, a short file may as well be among them.
    if let Some(start) = &format.start
        && let Some(calendar) = &reader.stages.calendar
        && (format.request.period.is_some() || reader.chosen().len() > horizon)
    {
        // A month may be dated on any of its days.
        let is_earlier = |moment| match start.calendar.cadence.steps(moment, start.moment) {
            Some(steps) => steps > 0,
            None => calendar.is_before(moment, start.moment),
        };
        let earlier = reader.chosen().iter().take_while(|stage| is_earlier(stage.moment)).count();
        let reaches_start =
            reader.chosen().last().is_some_and(|last| !is_earlier(start.calendar.after(last.moment, 1)));
        if earlier > 0 && reaches_start {
            notes.push(format!(
                "{}: stage 1 is {start}, so the {} before it are not stages",
                table.name,
                counted(reader.chosen()[earlier - 1].rows.end, "row")
            ));
            reader.stages.chosen.start += earlier;
        }
    }
    if let Some((training, earlier)) = &format.earlier
        && reader.stages.calendar.is_none()
        && reader.chosen().len() >= *earlier
        && repeats_training(reader, training, &format.request)
    {
        notes.push(format!(
            "{}: the first {} are those of the training file, and not stages",
            table.name,
            counted(*earlier, "row")
        ));
        reader.stages.chosen.start += earlier;
    }
    if reader.starts_with_opening_reading() {
        notes.push(format!(
            "{}: the first row gives the meter's opening reading, and is not a stage",
            table.name
        ));
        reader.stages.chosen.start += 1;
    }
    if reader.chosen().len() > horizon {
        refuse!(
            "{} has {}, more than the horizon of {horizon}; with a window, `horizon = inf` has no end",
            table.name,
            counted(reader.chosen().len(), "stage")
        );
    }
    Ok(())
}

/// Without dates, only its values tell a whole export from a file that starts at stage 1.
fn repeats_training(reader: &SeriesReader, training: &Series, request: &FileRequest) -> bool {
    let rows = &reader.chosen()[training.earlier..];
    let columns = request.disturbances.iter().zip(&reader.columns).zip(&training.disturbances);
    let mut compared = 0;
    for ((_, column), trained) in
        columns.filter(|((wanted, _), _)| !wanted.difference && wanted.filter.is_empty())
    {
        for (stage, trained) in rows.iter().zip(&trained.values) {
            let value = reader
                .slots
                .rows(stage)
                .first()
                .zip(*column)
                .and_then(|(row, column)| reader.numbers.read(row, column).ok()?);
            match value.zip(*trained) {
                Some((value, trained)) if value != trained => return false,
                pair => compared += usize::from(pair.is_some()),
            }
        }
    }
    compared > 0
}

fn phase_note(table: &DataTable, series: &Series, format: &SeenFormat) -> Option<String> {
    let (origin, first, period) = (format.phase_origin.as_ref()?, series.time(0)?, format.request.period?);
    let phase = origin.steps_until(&first)?.rem_euclid(period as i64) as usize;
    (phase > 0).then(|| {
        format!(
            "{}: it starts at {first}, {} into the period that starts at {origin}, but is planned as stage 1",
            table.name,
            counted(phase, "stage")
        )
    })
}

/// The table under the training file's delimiter, code page and sheet, or without those that hide
/// the disturbances' columns.
fn open(
    name: &str,
    bytes: &[u8],
    training: &Dialect,
    own: &[String],
    aliased: &[String],
) -> Result<DataTable> {
    let encoding = training.encoding.filter(|_| !decode::is_unicode(bytes));
    let same = Dialect { encoding, ..training.clone() };
    let same_encoding = Dialect { delimiter: None, sheet: None, ..same.clone() };
    let detected = Dialect { encoding: None, ..same_encoding.clone() };
    for dialect in [&same, &same_encoding, &detected] {
        for wanted in [own, aliased] {
            if let Ok(table) = DataTable::parse(name, bytes, dialect, wanted)
                && own
                    .iter()
                    .zip(aliased)
                    .all(|(own, alias)| table.has_column(own) || table.has_column(alias))
            {
                return Ok(table);
            }
        }
    }
    DataTable::parse(name, bytes, &same_encoding, aliased)
}

/// Sorts the rows by their `stage` column, and says whether there is one.
fn order_by_stage(table: &mut DataTable, notes: &mut Vec<String>) -> Result<bool> {
    let Some(column) = table.optional_column("stage")? else {
        return Ok(false);
    };
    let stage = |row: &TableRow| integer_in(row.cell(column));
    table.rows.sort_by_key(stage);
    table.has_numbered_stages = true;
    let rows = &table.rows;
    let first = usize::from(rows.first().is_none_or(|row| stage(row) != Some(0)));
    for (expected, row) in (first..).zip(rows) {
        let cell = table.text(row, column)?;
        if stage(row) != Some(expected) {
            let (place, cell) = (table.place(row, column), excerpt(cell));
            refuse!(
                "{place}: expected stage {expected}, not `{cell}`; each stage from {first} needs one row"
            );
        }
    }
    if first == 0 {
        notes.push(format!(
            "{}: stages are counted from 0, so the file's stage 0 is stage 1 here",
            table.name
        ));
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scenario;

    #[test]
    fn a_states_column_gives_its_measured_levels() {
        let scenario = "horizon = 2\nstates.Q = { initial = 0, next = 'Q + q - demand' }\n\
                        controls.q = { min = 0 }\ndisturbances.demand = { min = 0, max = 9 }\n\
                        cost.stage = 'q'\nambiguity.radius = inf";
        let scenario = Scenario::parse(scenario, &[]).unwrap();
        let seen = |text: &str| {
            read(
                "seen.csv",
                text.as_bytes(),
                scenario.system().unwrap(),
                &scenario.points[0].instances[0].uncertainty.seen_format,
                &mut Vec::new(),
            )
            .unwrap()
        };
        let measured = seen("stage,demand,Q\n2,5,-2.5\n1,4,\n");
        assert_eq!(Vec::from_iter(measured.stages.iter().map(|stage| stage.states[0])), [None, Some(-2.5)]);
        assert!(measured.stages.iter().all(|stage| stage.controls == [None]));
        assert_eq!(seen("demand,q\n4,7\n").stages[0].states, [None]);
    }
}
