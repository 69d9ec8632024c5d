//! A file of what has happened so far: a row a stage, with its disturbances and maybe its controls.

use std::path::Path;

use super::decode;
use super::dialect::Dialect;
use super::notation::NumberReader;
use super::number::whole_number;
use super::row::{TableRow, fold};
use super::table::DataTable;
use crate::error::{Result, refuse};
use crate::limits;
use crate::system::{Domain, Interval, System};
use crate::text::{counted, excerpt};

/// By stage.
#[derive(Debug, Default)]
pub struct Seen {
    pub disturbances: Vec<Vec<f64>>,
    /// `None` where the file does not say what was applied.
    pub controls: Vec<Vec<Option<f64>>>,
}

/// A disturbance's column has its own name, or its `alias` from the training file. That file's
/// `dialect` settles the notation of numbers if this one leaves it open.
pub fn read(
    path: &Path,
    system: &System,
    aliases: &[Option<String>],
    dialect: &Dialect,
    notes: &mut Vec<String>,
) -> Result<Seen> {
    let (bytes, name) = (decode::read(path, limits::DATA_BYTES)?, path.display().to_string());
    let own: Vec<String> = system.disturbance_names().map(Into::into).collect();
    let aliased: Vec<String> =
        own.iter().zip(aliases).map(|(own, alias)| alias.as_ref().unwrap_or(own).clone()).collect();
    let detected = Dialect::default();
    let table = match DataTable::parse(&name, &bytes, &detected, &own) {
        Ok(table) if own.iter().all(|name| !table.header.find(name).is_empty()) => table,
        _ => DataTable::parse(&name, &bytes, &detected, &aliased)?,
    };
    let find = |(own, alias): (&String, &String)| {
        table
            .optional_column(alias)?
            .map_or_else(|| table.column(own, "--seen needs one for each disturbance"), Ok)
    };
    let disturbances = own.iter().zip(&aliased).map(find).collect::<Result<Vec<usize>>>()?;
    let controls =
        system.control_names().map(|name| table.optional_column(name)).collect::<Result<Vec<_>>>()?;
    warn_of_near_misses(&table, system, &controls, &disturbances, notes);
    let hull = |ranges: &[Interval]| Interval::around(ranges.iter().flat_map(|range| [range.min, range.max]));
    let mut expected: Vec<(usize, Interval)> = disturbances
        .iter()
        .zip(&system.disturbances)
        .map(|(&column, each)| (column, hull(&each.support)))
        .collect();
    expected.extend(
        controls
            .iter()
            .zip(&system.controls)
            .filter_map(|(column, each)| Some(((*column)?, hull(&each.bounds)))),
    );
    let numbers = NumberReader::new(&table, &detected, &expected, "data", notes)
        .or_else(|_| NumberReader::new(&table, dialect, &expected, "data", notes))?;
    if table.rows.len() > system.horizon {
        refuse!(
            "{name} has {}, more than the horizon of {}",
            counted(table.rows.len(), "stage"),
            system.horizon
        );
    }
    let mut seen = Seen::default();
    for row in in_order(&table)? {
        let disturbance = |&column: &usize| match numbers.read(row, column)? {
            Some(value) => Ok(value),
            None => refuse!(
                "{}: the value is missing; a stage gets its row once its disturbances are known",
                table.place(row, column)
            ),
        };
        seen.disturbances.push(disturbances.iter().map(disturbance).collect::<Result<_>>()?);
        let control = |(column, control): (&Option<usize>, &crate::system::Control)| {
            let Some(column) = *column else {
                return Ok(None);
            };
            match numbers.read(row, column)? {
                Some(value) if control.domain == Domain::Integer && value.fract() != 0.0 => {
                    refuse!(
                        "{}: `{}` is an integer control, and cannot be {value}",
                        table.place(row, column),
                        control.name
                    )
                }
                value => Ok(value),
            }
        };
        seen.controls.push(controls.iter().zip(&system.controls).map(control).collect::<Result<_>>()?);
    }
    Ok(seen)
}

/// A misspelt control would silently be replaced by the advice for it.
fn warn_of_near_misses(
    table: &DataTable,
    system: &System,
    controls: &[Option<usize>],
    disturbances: &[usize],
    notes: &mut Vec<String>,
) {
    let is_unused = |column: &usize| !controls.contains(&Some(*column)) && !disturbances.contains(column);
    for (name, _) in system.control_names().zip(controls).filter(|control| control.1.is_none()) {
        let mut unused =
            table.header.cells().enumerate().filter(|cell| is_unused(&cell.0)).map(|cell| excerpt(cell.1));
        if let Some(near) = unused.find(|cell| strsim::jaro_winkler(&fold(cell), &fold(name)) >= 0.85) {
            notes.push(format!(
                "{}: the column `{near}` is not used; did you mean the control `{name}`?",
                table.name
            ));
        }
    }
}

/// The rows as they stand, or by their `stage` column if there is one.
fn in_order(table: &DataTable) -> Result<Vec<&TableRow>> {
    let mut rows: Vec<&TableRow> = table.rows.iter().collect();
    if let Some(column) = table.optional_column("stage")? {
        rows.sort_by_key(|row| whole_number(row.cell(column)));
        if let Some((index, row)) =
            rows.iter().enumerate().find(|(index, row)| whole_number(row.cell(column)) != Some(index + 1))
        {
            refuse!(
                "{}: expected stage {}, not `{}`; each stage from 1 needs one row",
                table.place(row, column),
                index + 1,
                excerpt(row.cell(column))
            );
        }
    }
    Ok(rows)
}
