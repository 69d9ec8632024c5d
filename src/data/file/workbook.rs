//! The cells of an .xlsx workbook.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx};

use super::row::TableRow;
use crate::error::{Error, Result, refuse};
use crate::{limits, text};

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

pub fn is_old_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::Input(format!("not a readable .xlsx workbook: {cause}"))
}

/// A workbook is a zip file, so its size on disk says little about its size in memory.
fn check_unpacked_size(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut room = limits::DATA_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        let size = std::io::copy(&mut std::io::Read::take(part, room + 1), &mut std::io::sink());
        let Some(left) = room.checked_sub(size.map_err(unreadable)?) else {
            refuse!("the workbook unpacks to more than the limit of {} MiB", limits::DATA_BYTES >> 20);
        };
        room = left;
    }
    Ok(())
}

/// The name and rows of the `chosen` sheet, or of every sheet.
pub fn sheets(bytes: &[u8], chosen: Option<&str>) -> Result<Vec<(String, Vec<TableRow>)>> {
    check_unpacked_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut names = workbook.sheet_names();
    if let Some(chosen) = chosen {
        if !names.iter().any(|name| name == chosen) {
            refuse!("there is no sheet `{}`{}", text::excerpt(chosen), text::suggestion(chosen, &names));
        }
        names = vec![chosen.into()];
    }
    let (mut sheets, mut size) = (Vec::new(), 0);
    for name in names {
        let mut reader = match workbook.worksheet_cells_reader(&name) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => continue,
            reader => reader.map_err(unreadable)?,
        };
        // Cell by cell, since two far corners would make a whole range enormous.
        let mut rows: BTreeMap<u32, Vec<(String, bool)>> = BTreeMap::new();
        while let Some(cell) = reader.next_cell().map_err(unreadable)? {
            let content = match cell.get_value() {
                DataRef::Empty => continue,
                DataRef::Int(value) => (value.to_string(), true),
                DataRef::Float(value) => (text::exact(*value), true),
                DataRef::DateTime(date) => (format!("the date {date}"), false),
                other => (calamine::Data::from(other.clone()).to_string(), false),
            };
            let (row, column) =
                (rows.entry(cell.get_position().0).or_default(), cell.get_position().1 as usize);
            size += (column + 1).saturating_sub(row.len()) + content.0.len() / 16;
            if size > limits::SHEET_CELLS {
                refuse!("the workbook has more than the limit of {} cells", limits::SHEET_CELLS);
            }
            row.resize(row.len().max(column + 1), (String::new(), false));
            row[column] = content;
        }
        let rows = rows.into_iter().filter_map(|(index, cells)| {
            let typed = cells.iter().map(|cell| cell.1).collect();
            TableRow::new(index as usize + 1, cells.iter().map(|cell| cell.0.as_str()), typed)
        });
        sheets.push((name, rows.collect()));
    }
    Ok(sheets)
}
