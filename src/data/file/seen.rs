//! A file of what has happened so far: a row a stage, with its disturbances and maybe its controls
//! and states.

use std::collections::BTreeSet;

use super::cell_checks::check_cells;
use super::decode;
use super::dialect::Dialect;
use super::notation::NumberReader;
use super::number::whole_number;
use super::row::TableRow;
use super::seen_columns::SeenColumns;
use super::selection::{empty_rows_note, row_of_totals};
use super::table::DataTable;
use crate::error::{Result, refuse};

use crate::system::{Domain, System};
use crate::text::{counted, excerpt};

/// By stage, and then by variable.
#[derive(Debug, Default)]
pub struct Seen {
    pub disturbances: Vec<Vec<f64>>,
    /// `None` where the file does not say what was applied.
    pub controls: Vec<Vec<Option<f64>>>,
    /// The level measured at the end of the stage, or `None` where the file gives none.
    pub states: Vec<Vec<Option<f64>>>,
}

/// Reads the file as the training file is read, whose dialect is `training`, as far as that fits it.
/// A disturbance's column has its alias from the training file, or else its own name.
pub fn read(
    name: &str,
    bytes: &[u8],
    system: &System,
    aliases: &[Option<String>],
    training: &Dialect,
    notes: &mut Vec<String>,
) -> Result<Seen> {
    let own: Vec<String> = system.disturbance_names().map(Into::into).collect();
    let aliased: Vec<String> =
        own.iter().zip(aliases).map(|(own, alias)| alias.as_ref().unwrap_or(own).clone()).collect();
    // The training file's notation is only a precedent: a program may have written this one.
    let dialect = Dialect { decimal: None, thousands: None, ..training.clone() };
    let mut table = open(name, bytes, &dialect, &own, &aliased)?;
    let columns = SeenColumns::find(&table, system, &aliased)?;
    let expected = columns.expected_ranges(system);
    table.drop_blank_rows(&Vec::from_iter(expected.columns()));
    notes.extend(columns.unread_notes(&table, system));
    notes.extend(empty_rows_note(&table, &table.rows));
    let numbers = NumberReader::new(&table, &dialect, &expected, "data", notes)?;
    if let Some(row) = row_of_totals(&table.rows) {
        refuse!("{}, row {}: this looks like a row of totals; delete it", table.name, row.line);
    }
    if table.rows.len() > system.horizon {
        let stages = counted(table.rows.len(), "stage");
        refuse!("{} has {stages}, more than the horizon of {}", table.name, system.horizon);
    }
    let mut seen = Seen::default();
    for row in in_order(&table, notes)? {
        let required = |&column: &usize| match numbers.read(row, column)? {
            Some(value) => Ok(value),
            None => refuse!(
                "{}: the value is missing; a stage gets its row once its disturbances are known",
                table.place(row, column)
            ),
        };
        let optional = |column: &Option<usize>| column.map_or(Ok(None), |column| numbers.read(row, column));
        seen.disturbances.push(columns.disturbances.iter().map(required).collect::<Result<_>>()?);
        seen.states.push(columns.states.iter().map(optional).collect::<Result<_>>()?);
        let applied = columns.controls.iter().map(optional).collect::<Result<Vec<_>>>()?;
        for ((control, column), value) in system.controls.iter().zip(&columns.controls).zip(&applied) {
            if let (Domain::Integer, Some(column), Some(value)) = (control.domain, *column, value)
                && value.fract() != 0.0
            {
                let place = table.place(row, column);
                refuse!("{place}: `{}` is an integer control, and cannot be {value}", control.name);
            }
        }
        seen.controls.push(applied);
    }
    let quantities: Vec<_> = expected.columns().map(|column| BTreeSet::from([column])).collect();
    check_cells(&table, &Vec::from_iter(&table.rows), &quantities, &dialect, "data", notes)?;
    Ok(seen)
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

/// The rows as they stand, or by their `stage` column if there is one.
fn in_order<'a>(table: &'a DataTable, notes: &mut Vec<String>) -> Result<Vec<&'a TableRow>> {
    let mut rows: Vec<&TableRow> = table.rows.iter().collect();
    let Some(column) = table.optional_column("stage")? else {
        return Ok(rows);
    };
    let stage = |row: &TableRow| whole_number(row.cell(column));
    rows.sort_by_key(|row| stage(row));
    let first = usize::from(rows.first().is_none_or(|row| stage(row) != Some(0)));
    for (expected, row) in (first..).zip(&rows) {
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
    Ok(rows)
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
                &[None],
                &Dialect::default(),
                &mut Vec::new(),
            )
            .unwrap()
        };
        let measured = seen("stage,demand,Q\n2,5,-2.5\n1,4,\n");
        assert_eq!(measured.states, [[None], [Some(-2.5)]]);
        assert_eq!(measured.controls, [[None], [None]]);
        assert_eq!(seen("demand,q\n4,7\n").states, [[None]]);
    }
}
