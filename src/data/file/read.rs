//! From a file's bytes to trajectories, in the `long`, `wide` or `series` layout.

use std::collections::BTreeMap;

use super::collector::Collector;
use super::columns::columns;
use super::notation::NumberReader;
use super::request::{DisturbanceColumns, FileLayout, FileRequest};
use super::selection::chosen_rows;
use super::table::DataTable;
use super::{long, series};
use crate::data::Trajectories;
use crate::error::{Result, refuse};
use crate::system::Interval;
use crate::text::counted;

/// Reads the trajectories in a file's bytes, and adds to `notes` what the user should know.
pub fn read(
    name: &str,
    bytes: &[u8],
    request: &FileRequest,
    notes: &mut Vec<String>,
) -> Result<Trajectories> {
    let lists = (request.disturbances.iter())
        .any(|each| each.columns.as_ref().is_some_and(|columns| columns.len() > 1));
    let is_wide = request.layout.map_or(lists, |layout| layout == FileLayout::Wide);
    let first_column = |each: &DisturbanceColumns| match &each.columns {
        Some(columns) => columns.first().cloned(),
        None => (!is_wide).then(|| each.name.clone()),
    };
    let wanted: Vec<String> = request.disturbances.iter().filter_map(first_column).collect();
    let table = DataTable::parse(name, bytes, &request.dialect, &wanted)?;
    let indexed = request.index_columns.iter().all(|name| !table.header.find(name).is_empty());
    let layout = request.layout.unwrap_or(match (is_wide, indexed) {
        (true, _) => FileLayout::Wide,
        (false, true) => FileLayout::Long,
        (false, false) => FileLayout::Series,
    });
    if request.layout.is_none() && layout == FileLayout::Series {
        notes.push(format!(
            "{} was read as a series, a row a stage; `{}.layout` says otherwise",
            table.name, request.key
        ));
    }
    if request.stride.is_some() && layout != FileLayout::Series {
        refuse!("`{}.stride` only applies to the `series` layout", request.key);
    }
    let columns = columns(&table, request, layout, notes)?;
    let mut expected: BTreeMap<usize, Interval> = BTreeMap::new();
    for (slot, &column) in columns.iter().enumerate() {
        let support = request.support(slot);
        let range = expected.entry(column).or_insert(support);
        *range = Interval::around([range.min, range.max, support.min, support.max]);
    }
    let numbers =
        NumberReader::new(&table, &request.dialect, &Vec::from_iter(expected), &request.key, notes)?;
    let rows = chosen_rows(&table, request, notes)?;
    let mut collector = Collector {
        table: &table,
        request,
        numbers,
        columns,
        trajectories: Trajectories::empty(request.horizon, request.disturbances.len()),
        skipped: Vec::new(),
    };
    match layout {
        FileLayout::Long => long::read(&mut collector, &rows)?,
        FileLayout::Wide => rows.iter().try_for_each(|&row| collector.add(|_| row))?,
        FileLayout::Series => series::read(&mut collector, &rows, notes)?,
    }
    if let Some(first) = collector.skipped.first() {
        let count = counted(collector.skipped.len(), "trajectory");
        notes.push(format!("skipped {count} with missing values, the first at {first}"));
    }
    Ok(collector.trajectories)
}
