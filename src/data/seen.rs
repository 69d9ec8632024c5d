//! A file of what has happened so far: a row a stage, with its disturbances and maybe its controls.

use std::path::Path;

use super::cells::Cells;
use super::decode;
use super::layout::whole_number;
use super::sheet::{Dialect, Row, Sheet, fold};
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
    pub states: Vec<Vec<Option<f64>>>,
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
    let sheet = match Sheet::parse(&name, &bytes, &detected, &own) {
        Ok(sheet) if own.iter().all(|name| !sheet.header.find(name).is_empty()) => sheet,
        _ => Sheet::parse(&name, &bytes, &detected, &aliased)?,
    };
    let find = |(own, alias): (&String, &String)| {
        sheet
            .optional_column(alias)?
            .map_or_else(|| sheet.column(own, "--seen needs one for each disturbance"), Ok)
    };
    let disturbances = own.iter().zip(&aliased).map(find).collect::<Result<Vec<usize>>>()?;
    let controls =
        system.control_names().map(|name| sheet.optional_column(name)).collect::<Result<Vec<_>>>()?;
    warn_of_near_misses(&sheet, system, &controls, &disturbances, notes);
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
    let cells = Cells::new(&sheet, &detected, &expected, "data", notes)
        .or_else(|_| Cells::new(&sheet, dialect, &expected, "data", notes))?;
    if sheet.rows.len() > system.horizon {
        refuse!(
            "{name} has {}, more than the horizon of {}",
            counted(sheet.rows.len(), "stage"),
            system.horizon
        );
    }
    let mut seen = Seen::default();
    for row in in_order(&sheet)? {
        let disturbance = |&column: &usize| match cells.read(row, column)? {
            Some(value) => Ok(value),
            None => refuse!(
                "{}: the value is missing; a stage gets its row once its disturbances are known",
                sheet.place(row, column)
            ),
        };
        seen.disturbances.push(disturbances.iter().map(disturbance).collect::<Result<_>>()?);
        seen.states.push(Vec::new());
        let control = |(column, control): (&Option<usize>, &crate::system::Control)| {
            let Some(column) = *column else {
                return Ok(None);
            };
            match cells.read(row, column)? {
                Some(value) if control.domain == Domain::Integer && value.fract() != 0.0 => {
                    refuse!(
                        "{}: `{}` is an integer control, and cannot be {value}",
                        sheet.place(row, column),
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
    sheet: &Sheet,
    system: &System,
    controls: &[Option<usize>],
    disturbances: &[usize],
    notes: &mut Vec<String>,
) {
    let is_unused = |column: &usize| !controls.contains(&Some(*column)) && !disturbances.contains(column);
    for (name, _) in system.control_names().zip(controls).filter(|control| control.1.is_none()) {
        let mut unused =
            sheet.header.cells().enumerate().filter(|cell| is_unused(&cell.0)).map(|cell| excerpt(cell.1));
        if let Some(near) = unused.find(|cell| strsim::jaro_winkler(&fold(cell), &fold(name)) >= 0.85) {
            notes.push(format!(
                "{}: the column `{near}` is not used; did you mean the control `{name}`?",
                sheet.name
            ));
        }
    }
}

/// The rows as they stand, or by their `stage` column if there is one.
fn in_order(sheet: &Sheet) -> Result<Vec<&Row>> {
    let mut rows: Vec<&Row> = sheet.rows.iter().collect();
    if let Some(column) = sheet.optional_column("stage")? {
        rows.sort_by_key(|row| whole_number(row.cell(column)));
        if let Some((index, row)) =
            rows.iter().enumerate().find(|(index, row)| whole_number(row.cell(column)) != Some(index + 1))
        {
            refuse!(
                "{}: expected stage {}, not `{}`; each stage from 1 needs one row",
                sheet.place(row, column),
                index + 1,
                excerpt(row.cell(column))
            );
        }
    }
    Ok(rows)
}
