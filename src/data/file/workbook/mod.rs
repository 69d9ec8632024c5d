//! The sheet of an .xlsx, .xls or .ods workbook that holds the data.

mod biff;
mod damage;
mod grid;
mod ods;
mod package;
mod xls;
mod xlsx;
mod xml;

use jiff::civil::Date;

use self::grid::{SheetFilter, Worksheet};
use self::package::ZipPackage;
use super::dialect::Dialect;
use super::header::named_header;
use super::row::TableRow;
use crate::error::{Error, Result, refuse};
use crate::text::{excerpt, listed, suggestion};

const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP_SIGNATURE) || bytes.starts_with(COMPOUND_FILE_SIGNATURE)
}

#[derive(Default)]
pub struct DataSheet {
    pub name: String,
    pub rows: Vec<TableRow>,
    pub epoch: Option<Date>,
    /// What to add to an error about the hidden sheets, if there are any.
    pub others: String,
}

/// The sheet that the dialect names, or else the one visible sheet with the `wanted` columns.
pub fn read(bytes: &[u8], dialect: &Dialect, wanted: &[String]) -> Result<DataSheet> {
    let filter = SheetFilter::new(dialect.sheet.as_deref());
    let sheets = worksheets(bytes, &filter)?;
    if let Some(chosen) = &dialect.sheet
        && !sheets.iter().any(|sheet| sheet.name == *chosen)
    {
        refuse!(
            "there is no sheet `{}`{}",
            excerpt(chosen),
            suggestion(chosen, sheets.iter().map(|sheet| &sheet.name))
        );
    }
    let hidden = sheets.iter().filter(|sheet| sheet.is_hidden && dialect.sheet.is_none());
    let others = match listed(hidden.map(|sheet| &sheet.name)) {
        names if names.is_empty() => names,
        names => format!(". A hidden sheet is read only if the key `sheet` names it: {names}"),
    };
    let (mut candidates, mut failure) = (Vec::new(), None);
    for Worksheet { name, grid, .. } in sheets {
        let Some(grid) = grid else { continue };
        let epoch = grid.as_ref().ok().and_then(|grid| grid.epoch);
        match grid.and_then(|grid| grid.into_rows(dialect.skips_hidden == Some(true))) {
            Ok(rows) if rows.is_empty() => {}
            Ok(rows) => candidates.push(DataSheet { name, rows, epoch, others: others.clone() }),
            Err(error) => failure = failure.or(Some(error.within(format!("sheet `{}`", excerpt(&name))))),
        }
    }
    let has_columns = |sheet: &DataSheet| named_header(&sheet.rows, wanted).is_some();
    if candidates.iter().any(has_columns) {
        candidates.retain(has_columns);
    } else if let Some(error) = failure {
        // The data may be on the sheet that could not be read.
        return Err(error);
    }
    if candidates.len() > 1 {
        let names = listed(candidates.iter().map(|sheet| &sheet.name));
        refuse!("the data could be on any of the sheets {names}; name one with the key `sheet`{others}");
    }
    Ok(candidates.pop().unwrap_or(DataSheet { others, ..DataSheet::default() }))
}

fn worksheets<'a>(bytes: &[u8], filter: &'a SheetFilter) -> Result<Vec<Worksheet<'a>>> {
    let unreadable = |kind: &str| {
        let context = format!("not a readable {kind} workbook");
        move |error: Error| error.within(context)
    };
    if bytes.starts_with(COMPOUND_FILE_SIGNATURE) {
        return xls::read(bytes, filter).map_err(unreadable(".xls"));
    }
    let package = ZipPackage::unpack(bytes).map_err(unreadable(".xlsx or .ods"))?;
    if package.part("xl/workbook.bin").is_ok() {
        refuse!("this is an .xlsb workbook; save it as .xlsx or CSV");
    }
    match package.part("content.xml") {
        Ok(_) => ods::read(&package, filter).map_err(unreadable(".ods")),
        Err(_) => xlsx::read(bytes, &package, filter).map_err(unreadable(".xlsx")),
    }
}
