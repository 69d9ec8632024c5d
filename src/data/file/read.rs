//! From a file's bytes to trajectories, in the `long`, `wide` or `series` layout.

use std::collections::BTreeSet;

use super::cell_checks::check_cells;
use super::collector::Collector;
use super::columns::columns;
use super::detection::ExpectedRanges;
use super::dialect::Precedent;
use super::header::starts_with_numeric_header;
use super::long::{self, IndexColumns};
use super::notation::NumberReader;
use super::request::{DisturbanceColumns, FileLayout, FileRequest};
use super::row::TableRow;
use super::selection::chosen_rows;
use super::series;
use super::table::DataTable;
use super::unread::{IdleKey, idle_keys, unread_columns};
use super::wide;
use crate::data::{PhaseSupport, Stretch};
use crate::error::{Result, refuse};
use crate::text::counted;

/// What there is to know about a file beside its trajectories.
pub struct FileDetails {
    /// The most following trajectories with which one shares rows.
    pub overlap: usize,
    pub rows: RowsRead,
    pub precedent: Option<Precedent>,
    pub idle_keys: Vec<IdleKey>,
}

/// The part of a file that the trajectories hold.
pub struct RowsRead {
    /// The file and its sheet, for messages.
    pub name: String,
    pub sheet: Option<String>,
    pub columns: BTreeSet<usize>,
    /// As an editor or a spreadsheet numbers the rows.
    pub lines: BTreeSet<usize>,
    /// The same rows, as the key `rows` counts them.
    pub numbers: Vec<usize>,
}

/// Reads the trajectories in a file's bytes, and adds to `notes` what the user should know.
pub fn read(
    name: &str,
    bytes: &[u8],
    request: &FileRequest,
    notes: &mut Vec<String>,
) -> Result<(Vec<Stretch>, FileDetails)> {
    let (mut table, layout) = open(name, bytes, request, notes)?;
    let columns = columns(&table, request, layout, notes)?;
    let index = (layout == FileLayout::Long).then(|| IndexColumns::find(&table, request)).transpose()?;
    table.drop_blank_rows(&columns);
    let (mut expected, mut quantities) =
        (ExpectedRanges::default(), vec![BTreeSet::new(); request.disturbances.len()]);
    for (slot, &column) in columns.iter().enumerate() {
        expected.add(column, request.support(slot));
        quantities[slot % request.disturbances.len()].insert(column);
    }
    let numbers = NumberReader::new(&table, &request.dialect, &expected, &request.key, notes)?;
    let rows = chosen_rows(&table, request, notes)?;
    let mut collector = Collector {
        table: &table,
        request,
        numbers,
        columns,
        supports: (request.disturbances.iter())
            .map(|each| PhaseSupport::new(&each.support, request.period.unwrap_or(request.horizon)))
            .collect(),
        stretches: Vec::new(),
        skipped: Vec::new(),
        lines: BTreeSet::new(),
    };
    let mut overlap = 0;
    match index {
        Some(index) => long::read(&mut collector, &rows, index, notes)?,
        None if layout == FileLayout::Wide => wide::read(&mut collector, &rows, notes)?,
        None => overlap = series::read(&mut collector, &rows, notes)?,
    }
    let Collector { stretches, skipped, lines, numbers, .. } = collector;
    if let Some(first) = skipped.first() {
        let count = counted(skipped.len(), if request.period.is_some() { "stage" } else { "trajectory" });
        notes.push(format!("skipped {count} with missing values, the first at {first}"));
    }
    let (row_numbers, rows): (Vec<usize>, Vec<&TableRow>) =
        (1..).zip(&table.rows).filter(|(_, row)| lines.contains(&row.line)).unzip();
    check_cells(&table, &rows, &quantities, &request.dialect, &request.key, notes)?;
    let columns: BTreeSet<usize> = expected.columns().collect();
    let mut used = columns.clone();
    used.extend(index.iter().flat_map(|index| [index.sample, index.stage]));
    used.extend(request.event.iter().flat_map(|event| table.header.find(&event.column)));
    notes.extend(unread_columns(&table, request, layout, &used));
    let details = FileDetails {
        overlap,
        precedent: numbers.precedent,
        idle_keys: idle_keys(&table, bytes, request, layout, &columns),
        rows: RowsRead {
            name: table.name.clone(),
            sheet: table.sheet.clone(),
            columns,
            lines,
            numbers: row_numbers,
        },
    };
    Ok((stretches, details))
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
    let first_column = |each: &DisturbanceColumns| match &each.columns {
        Some(columns) => columns.first().cloned(),
        None => (!is_wide).then(|| each.name.clone()),
    };
    let wanted: Vec<String> = request.disturbances.iter().filter_map(first_column).collect();
    let mut table = DataTable::parse(name, bytes, &request.dialect, &wanted)?;
    let layout = match request.layout {
        Some(layout) => layout,
        None if is_wide => FileLayout::Wide,
        None if table.has_column(&request.sample_column) && table.has_column(&request.stage_column) => {
            FileLayout::Long
        }
        None => {
            notes.push(format!(
                "{} was read as a series, a row a stage; `{key}.layout` says otherwise",
                table.name
            ));
            FileLayout::Series
        }
    };
    if request.stride.is_some() && layout != FileLayout::Series {
        refuse!("`{key}.stride` only applies to the `series` layout");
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
        None => true,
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
