//! A file of what has happened so far: a row a stage, with its disturbances and maybe its controls
//! and states.
//!
//! It is a table like any other, and `SeriesReader` reads it. Only the choice of its `format`, its `columns` and
//! its `stages` is its own.

mod columns;
mod format;
mod stages;

use std::ops::Range;

use self::columns::SeenColumns;
pub use self::format::SeenFormat;
use self::stages::{choose_stages, order_by_stage, phase_note};
use super::columns::own_columns;
use super::gaps::GapLog;
use super::request::{ColumnRequest, FileRequest, Kind, TimeChoice};
use super::series::{ClockChange, SeriesReader};
use crate::data::{Observation, Series, SeriesColumn};
use crate::error::{Result, refuse};
use crate::system::{Domain, System};

#[derive(Debug, Default)]
pub struct Seen {
    pub stages: Vec<Observation>,
    /// What the file records before stage 1. A disturbance that it lacks is NaN there.
    pub earlier: Vec<Observation>,
    /// The same stages with their times and inputs. Those go on through the rows to come, which have no
    /// disturbances yet. An input that the file lacks has no values.
    pub series: Series,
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
    let (mut table, mut request) = format.open(name, bytes)?;
    let columns = SeenColumns::find(&table, &request.records, own_columns(&table, &request)?)?;
    let expected = columns.expected_ranges(system);
    table.drop_blank_rows(&Vec::from_iter(expected.columns().chain(columns.given.iter().copied())));
    let has_stages = order_by_stage(&mut table, notes)?;
    if has_stages && request.time_precedent.is_none() {
        request.time = TimeChoice::Ignored;
    }
    let mut reader = SeriesReader::new(&table, &request, expected, notes)?;
    notes.extend(columns.unread_notes(&table, system, &request));
    choose_stages(&mut reader, &columns, format, notes)?;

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
    for (index, wanted) in format.request.inputs.iter().enumerate() {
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
