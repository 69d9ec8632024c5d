//! From a file's bytes to trajectories, in the `long`, `wide` or `series` layout.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::asides::{asides_note, split_undated};
use super::cell_checks::check_cells;
use super::collector::Collector;
use super::columns::{columns, own_columns};
use super::detection::ExpectedRanges;
use super::dialect::Precedent;
use super::header::starts_with_numeric_header;
use super::long::{self, IndexColumns};
use super::notation::NumberReader;
use super::number::is_number;
use super::request::{ColumnRequest, FileLayout, FileRequest, TimePrecedent};
use super::row::TableRow;
use super::selection::{EventRows, NumberedRow, matching_rows, picked_numbers};
use super::series::{self, SeriesReader};
use super::table::DataTable;
use super::unread::{IdleKey, idle_keys, unread_columns};
use super::wide;
use crate::data::time::is_date;
use crate::data::{Series, Stretch};
use crate::error::{Result, refuse};

/// What there is to know about a file beside its trajectories.
#[derive(Default)]
pub struct FileDetails {
    /// The most following trajectories with which one shares rows.
    pub overlap: usize,
    pub rows: RowsRead,
    pub precedent: Option<Precedent>,
    pub time_precedent: Option<TimePrecedent>,
    pub idle_keys: Vec<IdleKey>,
    /// For the `series` layout.
    pub series: Option<Arc<Series>>,
}

/// The part of a file that the trajectories hold.
#[derive(Default)]
pub struct RowsRead {
    /// The file and its sheet, for messages.
    pub name: String,
    pub sheet: Option<String>,
    pub columns: BTreeSet<usize>,
    /// In the file's order.
    pub rows: Vec<RowRead>,
}

#[derive(Debug, Clone, Copy)]
pub struct RowRead {
    /// As an editor or a spreadsheet numbers it.
    pub line: usize,
    /// As the key `rows` counts it.
    pub number: usize,
}

/// Reads the trajectories in a file's bytes, and adds to `notes` what the user should know.
pub fn read(
    name: &str,
    bytes: &[u8],
    request: &FileRequest,
    notes: &mut Vec<String>,
) -> Result<(Vec<Stretch>, FileDetails)> {
    let (mut table, layout) = open(name, bytes, request, notes)?;
    let mut details = FileDetails::default();
    let (stretches, mut used) = match layout {
        FileLayout::Series => read_series(&mut table, request, &mut details, notes)?,
        _ => read_trajectories(&mut table, request, layout, &mut details, notes)?,
    };
    let labels = request
        .conditions()
        .map(|condition| &condition.column)
        .chain(request.event.iter().map(|event| &event.column));
    used.extend(labels.filter_map(|label| table.column_or_number(label, "").ok()));
    notes.extend(unread_columns(&table, request, layout, &used));
    details.idle_keys = idle_keys(&table, bytes, request, layout, &details.rows.columns);
    (details.rows.name, details.rows.sheet) = (table.name, table.sheet);
    Ok((stretches, details))
}

/// The stretches, and the columns that were used.
fn read_series(
    table: &mut DataTable,
    request: &FileRequest,
    details: &mut FileDetails,
    notes: &mut Vec<String>,
) -> Result<(Vec<Stretch>, BTreeSet<usize>)> {
    let columns = own_columns(table, request)?;
    table.drop_blank_rows(&columns);
    table.require_rows()?;
    let mut reader = SeriesReader::new(table, request, ExpectedRanges::default(), notes)?;
    let cut = series::read(&mut reader, request, notes)?;
    let used = reader.chosen().iter().zip(&cut.is_used).filter(|(_, is_used)| **is_used);
    details.rows.rows = used
        .filter_map(|(stage, _)| Some(RowRead { line: stage.line? as usize, number: stage.number? as usize }))
        .collect();
    details.rows.rows.sort_by_key(|row| row.line);
    details.rows.columns = reader.columns[..request.disturbances.len()].iter().flatten().copied().collect();
    (details.overlap, details.series) = (cut.overlap, Some(Arc::new(cut.series)));
    (details.precedent, details.time_precedent) = (reader.numbers.precedent, reader.precedent());
    Ok((cut.stretches, columns.into_iter().collect()))
}

/// Likewise for the `long` and `wide` layouts.
fn read_trajectories(
    table: &mut DataTable,
    request: &FileRequest,
    layout: FileLayout,
    details: &mut FileDetails,
    notes: &mut Vec<String>,
) -> Result<(Vec<Stretch>, BTreeSet<usize>)> {
    let columns = columns(table, request, layout, notes)?;
    let index = (layout == FileLayout::Long).then(|| IndexColumns::find(table, request)).transpose()?;
    table.drop_blank_rows(&columns);
    table.require_rows()?;
    let width = request.disturbances.len();
    let (mut expected, mut quantities) = (ExpectedRanges::default(), vec![BTreeSet::new(); width]);
    for (slot, &column) in columns.iter().enumerate() {
        let wanted = &request.disturbances[slot % width];
        let own = wanted.support.get(slot / width).filter(|_| layout == FileLayout::Wide);
        expected.add(column, own.copied().unwrap_or_else(|| wanted.expected_range()));
        quantities[slot % width].insert(column);
    }
    let numbers = NumberReader::new(table, &request.dialect, &expected, &request.key, notes)?;
    details.precedent = numbers.precedent;
    let chosen = chosen_rows(table, request, &columns, notes)?;
    let rows: Vec<&TableRow> = chosen.iter().map(|each| each.row).collect();
    let mut collector = Collector::new(table, request, numbers, columns);
    match index {
        Some(index) => long::read(&mut collector, &rows, index, notes)?,
        None => wide::read(&mut collector, &rows, notes)?,
    }
    let (stretches, lines) = collector.finish(notes);
    let used = || chosen.iter().filter(|each| lines.binary_search(&each.row.line).is_ok());
    check_cells(
        table,
        &Vec::from_iter(used().map(|each| each.row)),
        &quantities,
        &request.dialect,
        &request.key,
        notes,
    )?;
    details.rows.rows = used().map(|each| RowRead { line: each.row.line, number: each.number }).collect();
    details.rows.columns = expected.columns().collect();
    Ok((
        stretches,
        expected.columns().chain(index.iter().flat_map(|index| [index.sample, index.stage])).collect(),
    ))
}

fn chosen_rows<'a>(
    table: &'a DataTable,
    request: &FileRequest,
    columns: &[usize],
    notes: &mut Vec<String>,
) -> Result<Vec<NumberedRow<'a>>> {
    let rows = matching_rows(table, &request.filter, notes)?;
    let (picked, events) = (picked_numbers(table, request, rows.len())?, EventRows::new(table, request)?);
    let (data, asides) = split_undated(table, &rows, columns, request)?;
    notes.extend(asides_note(table, &asides, request));
    let mut chosen = Vec::new();
    for each in data.into_iter().filter(|each| picked.contains(&each.number)) {
        if events.as_ref().map_or(Ok(true), |events| events.holds(each.row))? {
            chosen.push(each);
        }
    }
    Ok(chosen)
}

/// A key that is given, and only applies to a series.
fn series_key(request: &FileRequest) -> Option<String> {
    let is_joined = |each: &&ColumnRequest| each.file.is_some() || !each.filter.is_empty() || each.difference;
    let key = request.stride.map(|_| "stride").or(request.time_keys().next());
    let key = key.map(|key| format!("`{}.{key}`", request.key));
    key.or_else(|| {
        Some(format!(
            "a `file`, `where` or `difference` in `{}.columns.{}`",
            request.key,
            request.quantities().find(is_joined)?.name
        ))
    })
}

/// The table, and its layout as given or as its header suggests.
fn open(
    name: &str,
    bytes: &[u8],
    request: &FileRequest,
    notes: &mut Vec<String>,
) -> Result<(DataTable, FileLayout)> {
    let key = &request.key;
    let has_lists = (request.disturbances.iter())
        .any(|each| each.columns.as_ref().is_some_and(|columns| columns.len() > 1));
    let is_wide = request.layout.map_or(has_lists, |layout| layout == FileLayout::Wide);
    let first_column = |each: &ColumnRequest| match &each.columns {
        Some(columns) => columns.first().cloned(),
        None => (!is_wide).then(|| each.name.clone()),
    };
    let wanted: Vec<String> =
        request.disturbances.iter().filter(|each| each.file.is_none()).filter_map(first_column).collect();
    let mut table = DataTable::parse(name, bytes, &request.dialect, &wanted)?;
    let layout = match request.layout {
        Some(layout) => layout,
        None if is_wide => FileLayout::Wide,
        None if table.has_column(&request.sample_column) && table.has_column(&request.stage_column) => {
            FileLayout::Long
        }
        None if series_key(request).is_some() && request.stride.is_none() => FileLayout::Series,
        None => {
            notes.push(format!(
                "{} was read as a series, a row a stage; `{key}.layout` says otherwise",
                table.name
            ));
            FileLayout::Series
        }
    };
    if let Some(key) = series_key(request).filter(|_| layout != FileLayout::Series) {
        refuse!("{key} only applies to the `series` layout");
    }
    if layout == FileLayout::Series && table.has_header() && table.header.cells().all(is_number) {
        notes.push(format!("{}: row {} is taken as the header, not as data", table.name, table.header.line));
    }
    if !table.has_header() {
        settle_first_row(&mut table, request, layout, notes);
    }
    Ok((table, layout))
}

/// A first row of numbers may be a header too. `rows` counts it as data, so that it can pick either reading.
fn settle_first_row(
    table: &mut DataTable,
    request: &FileRequest,
    layout: FileLayout,
    notes: &mut Vec<String>,
) {
    let looks_like_header = layout == FileLayout::Wide && starts_with_numeric_header(&table.rows);
    let is_in_doubt = match &request.rows {
        None if looks_like_header => {
            table.header = table.rows.remove(0);
            false
        }
        None => {
            !table.rows.first().is_some_and(|row| layout == FileLayout::Series && row.cells().any(is_date))
        }
        Some(rows) => looks_like_header && rows.contains(&1),
    };
    if let [first, _, ..] = &table.rows[..]
        && is_in_doubt
    {
        notes.push(format!(
            "{}: no header was found, so the first row, row {}, is taken as data; if it is a header, set \
             `{}.rows = [2, {}]`",
            table.name,
            first.line,
            request.key,
            request.rows.as_ref().map_or(table.rows.len(), |rows| *rows.end()),
        ));
    }
}
