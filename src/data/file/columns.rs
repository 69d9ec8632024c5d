//! Which columns hold the disturbances.

use super::number::is_number;
use super::request::{ColumnRequest, FileLayout, FileRequest};
use super::table::DataTable;
use super::wide;
use crate::data::time::is_date;
use crate::error::{Error, Result, refuse};
use crate::text::{counted, listed};

/// The column of each of a trajectory's values.
pub fn columns(
    table: &DataTable,
    request: &FileRequest,
    layout: FileLayout,
    notes: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let (horizon, alone) = (request.horizon, request.disturbances.len() == 1);
    let limit = request.training_period().is_none().then_some(horizon);
    let mut by_disturbance: Vec<Vec<usize>> = Vec::new();
    for each @ ColumnRequest { name, columns, .. } in &request.disturbances {
        let key = format!("{}.columns.{name}", request.key);
        let find = |column: &String| table.column_or_number(column, &format!("`{key}` names the column"));
        by_disturbance.push(match (layout, columns.as_deref()) {
            (FileLayout::Wide, Some(names)) if names.len() < limit.unwrap_or(1) => {
                refuse!("`{key}` lists {}, and the horizon is {horizon}", counted(names.len(), "column"))
            }
            (FileLayout::Wide, Some(names)) => {
                names[..limit.unwrap_or(names.len())].iter().map(find).collect::<Result<_>>()?
            }
            (FileLayout::Wide, None) => match wide::numbered(table, name, limit) {
                Some(columns) => columns,
                None if alone => {
                    table.require_rows()?;
                    let event =
                        request.event.as_ref().and_then(|event| table.header.find(&event.column).pop());
                    let unclear = |why| Error::Input(format!("{} {why}; list them in `{key}`", table.name));
                    let columns = wide::unnamed(table, name, limit, event).map_err(unclear)?;
                    let label = |&column: &usize| match table.header.cell(column) {
                        "" => (column + 1).to_string(),
                        name => name.into(),
                    };
                    let header = match columns.iter().any(|&column| is_number(table.header.cell(column))) {
                        true => format!("; row {} is taken as their header, not as data", table.header.line),
                        false => String::new(),
                    };
                    notes.push(format!(
                        "{}: the stages of `{name}` are taken from the columns {}{header}",
                        table.name,
                        listed(columns.iter().map(label))
                    ));
                    columns
                }
                None => refuse!(
                    "{} has no columns `{name}_1` to `{name}_{horizon}`; list others in `{key}`",
                    table.name
                ),
            },
            _ => vec![single_column(table, request, each)?],
        });
    }
    let stages = by_disturbance.first().map_or(0, Vec::len);
    if let Some(other) = by_disturbance.iter().position(|columns| columns.len() != stages) {
        refuse!(
            "{} has {} of `{}`, and {} of `{}`",
            table.name,
            counted(stages, "stage"),
            request.disturbances[0].name,
            by_disturbance[other].len(),
            request.disturbances[other].name
        );
    }
    Ok((0..stages)
        .flat_map(|stage| by_disturbance.iter().map(move |columns: &Vec<usize>| columns[stage]))
        .collect())
}

/// The column of each disturbance and input of a series that is not in another file.
pub fn own_columns(table: &DataTable, request: &FileRequest) -> Result<Vec<usize>> {
    let own = request.quantities().filter(|wanted| wanted.file.is_none());
    own.map(|wanted| single_column(table, request, wanted)).collect()
}

/// The one column of a disturbance or an input.
pub fn single_column(table: &DataTable, request: &FileRequest, wanted: &ColumnRequest) -> Result<usize> {
    let key = format!("{}.columns.{}", request.key, wanted.name);
    if wanted.columns.as_ref().is_some_and(|columns| columns.len() > 1) {
        refuse!("`{key}` must name one column; only the `wide` layout takes a list");
    }
    if wanted.columns.is_none() && !table.has_header() && request.quantities().count() == 1 {
        let is_dated = |column: usize| table.rows.first().is_some_and(|row| is_date(row.cell(column)));
        if let [column] = Vec::from_iter((0..table.width()).filter(|&column| !is_dated(column)))[..] {
            return Ok(column);
        }
    }
    table.column_or_number(wanted.label(), &format!("`{key}` names the column, or gives its number from 1"))
}
