//! The records of an .xls workbook's stream (BIFF), as far as calamine does not report or check them.
//!
//! A record is its type, its length and its data, with all numbers in little-endian order.

use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};

use super::grid::CellAddress;
use crate::error::{Result, refuse};
use crate::limits;

const BEGIN: usize = 0x0809;
const END: usize = 0x000A;
const PASSWORD: usize = 0x002F;
const SHEET: usize = 0x0085;
const DIMENSIONS: usize = 0x0200;
const UNCALCULATED: usize = 0x005E;
const ROW: usize = 0x0208;
const COLUMN: usize = 0x007D;
const FORMULA: usize = 0x0006;
/// Several numbers of one row, six bytes each.
const NUMBERS: usize = 0x00BD;
/// The records that start with a cell's row and column.
const CELLS: [usize; 8] = [FORMULA, NUMBERS, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E];
const HIDDEN_ROW_FLAG: usize = 0x20;
const HIDDEN_COLUMN_FLAG: usize = 0x01;

#[derive(Debug, Default)]
pub struct SheetRecords {
    pub hidden_rows: BTreeSet<usize>,
    pub hidden_columns: Vec<RangeInclusive<usize>>,
    pub formulas: BTreeSet<CellAddress>,
    /// Whether the sheet was saved without being recalculated.
    pub is_uncalculated: bool,
}

struct BiffRecord {
    kind: usize,
    data: Range<usize>,
}

impl BiffRecord {
    fn at(stream: &[u8], start: usize) -> Result<Self> {
        let data = start + 4..start + 4 + word(stream, start + 2)?;
        if data.end > stream.len() {
            refuse!("it breaks off");
        }
        Ok(Self { kind: word(stream, start)?, data })
    }
}

fn word(bytes: &[u8], at: usize) -> Result<usize> {
    match bytes.get(at..at + 2) {
        Some(&[low, high]) => Ok(u16::from_le_bytes([low, high]).into()),
        _ => refuse!("one of its records breaks off"),
    }
}

/// The records of each sheet, in the workbook's order. Calamine reserves whatever a sheet's
/// dimensions claim and then fills the rectangle round its cells, so this blanks the first and limits
/// the second.
pub fn survey(stream: &mut [u8]) -> Result<Vec<SheetRecords>> {
    let (mut sheets, mut next, mut size) = (Vec::new(), 0, 0);
    loop {
        let record = BiffRecord::at(stream, next)?;
        match record.kind {
            END => return Ok(sheets),
            PASSWORD => refuse!("it is protected by a password; save a copy without one"),
            SHEET => {
                let start = word(stream, record.data.start)? + (word(stream, record.data.start + 2)? << 16);
                sheets.push(survey_sheet(stream, start, &mut size)?);
            }
            _ => {}
        }
        if size > limits::SHEET_CELLS {
            refuse!("it has more than the limit of {} cells", limits::SHEET_CELLS);
        }
        next = record.data.end;
    }
}

fn survey_sheet(stream: &mut [u8], start: usize, size: &mut usize) -> Result<SheetRecords> {
    let (mut sheet, mut last, mut count) = (SheetRecords::default(), CellAddress::default(), 0);
    // A chart on the sheet has records of its own, between another beginning and end.
    let (mut next, mut depth) = (start, 0);
    loop {
        let record = BiffRecord::at(stream, next)?;
        let field = |offset: usize| word(&stream[record.data.clone()], offset);
        match record.kind {
            BEGIN => depth += 1,
            END if depth > 1 => depth -= 1,
            END => break,
            _ if depth > 1 => {}
            DIMENSIONS => stream[next..next + 2].fill(0xFF),
            UNCALCULATED => sheet.is_uncalculated = true,
            ROW if field(12)? & HIDDEN_ROW_FLAG != 0 => sheet.hidden_rows.extend([field(0)?]),
            COLUMN if field(8)? & HIDDEN_COLUMN_FLAG != 0 || field(4)? == 0 => {
                sheet.hidden_columns.push(field(0)?..=field(2)?)
            }
            kind if CELLS.contains(&kind) => {
                let cell = CellAddress { row: field(0)?, column: field(2)? };
                let width = if kind == NUMBERS { record.data.len() / 6 } else { 0 };
                last =
                    CellAddress { row: last.row.max(cell.row), column: last.column.max(cell.column + width) };
                sheet.formulas.extend((kind == FORMULA).then_some(cell));
            }
            _ => {}
        }
        (next, count) = (record.data.end, count + 1);
    }
    *size += ((last.row + 1) * (last.column + 1)).max(count);
    Ok(sheet)
}
