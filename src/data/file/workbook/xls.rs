//! The sheets of an .xls workbook. Calamine gives the values and the merged cells.

use std::io::{Cursor, Read, Write};

use calamine::{Data, Reader, SheetType, SheetVisible, Xls};

use super::biff::{self, SheetRecords};
use super::damage::{catching_panics, damaged};
use super::grid::{CellAddress, CellGrid, MergedRange, SheetFilter, Worksheet};
use crate::data::time::SERIAL_EPOCH_1904;
use crate::error::{Result, refuse};
use crate::limits;

type XlsWorkbook = Xls<Cursor<Vec<u8>>>;

pub fn read<'a>(bytes: &[u8], filter: &'a SheetFilter) -> Result<Vec<Worksheet<'a>>> {
    let (mut workbook, records) = catching_panics(|| open(bytes))?;
    let mut sheets = Vec::new();
    for (sheet, records) in workbook.sheets_metadata().to_vec().into_iter().zip(records) {
        if sheet.typ == SheetType::WorkSheet {
            let is_hidden = sheet.visible != SheetVisible::Visible;
            let grid = filter
                .grid(&sheet.name, is_hidden)
                .map(|grid| read_sheet(&mut workbook, &sheet.name, records, grid));
            sheets.push(Worksheet { name: sheet.name, is_hidden, grid });
        }
    }
    Ok(sheets)
}

fn open(bytes: &[u8]) -> Result<(XlsWorkbook, Vec<SheetRecords>)> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
    if file.exists("EncryptedPackage") {
        refuse!("it is protected by a password; save a copy without one");
    }
    let (name, mut stream) =
        (if file.exists("Book") && !file.exists("Workbook") { "Book" } else { "Workbook" }, Vec::new());
    file.open_stream(name)
        .map_err(damaged)?
        .take(limits::DATA_BYTES)
        .read_to_end(&mut stream)
        .map_err(damaged)?;
    let records = biff::survey(&mut stream)?;
    // Calamine takes only a whole file, and is to see nothing but the stream that was checked.
    let mut checked =
        cfb::CompoundFile::create_with_version(cfb::Version::V3, Cursor::new(Vec::new())).map_err(damaged)?;
    checked
        .create_stream(name)
        .and_then(|mut copy| copy.write_all(&stream).and_then(|()| copy.flush()))
        .map_err(damaged)?;
    Ok((Xls::new(checked.into_inner()).map_err(damaged)?, records))
}

fn read_sheet<'a>(
    workbook: &mut XlsWorkbook,
    name: &str,
    records: SheetRecords,
    mut grid: CellGrid<'a>,
) -> Result<CellGrid<'a>> {
    let address = |(row, column): (u32, u32)| CellAddress { row: row as usize, column: column as usize };
    let values = workbook.worksheet_range(name).map_err(damaged)?;
    let corner = address(values.start().unwrap_or_default());
    // xlwt saves an empty text as the result of every formula.
    let has_no_results = records.formulas.iter().all(|cell| {
        matches!(values.get_value((cell.row as u32, cell.column as u32)), Some(Data::String(text)) if text.is_empty())
    });
    for (row, column, value) in values.used_cells() {
        let cell = CellAddress { row: corner.row + row, column: corner.column + column };
        let is_formula = records.formulas.contains(&cell);
        grid.set(cell, if is_formula && has_no_results { &Data::Empty } else { value }, is_formula)?;
    }
    let merged = workbook.merge_cells_by_sheet_name(name).map_err(damaged)?;
    grid.merged.extend(
        merged.iter().map(|range| MergedRange { first: address(range.start), last: address(range.end) }),
    );
    records.hidden_columns.into_iter().for_each(|columns| grid.hide_columns(columns));
    (grid.hidden_rows, grid.asks_recalculation) = (records.hidden_rows, records.is_uncalculated);
    grid.epoch = workbook.has_1904_epoch().then_some(SERIAL_EPOCH_1904);
    Ok(grid)
}
