//! The sheets of an .xlsx workbook. Calamine gives the values, but neither what is hidden nor whether
//! the formulas were calculated, so those come from the XML.

use std::io::Cursor;

use calamine::{Data, Reader, Xlsx, XlsxError};

use super::damage::{catching_panics, damaged};
use super::grid::{CellAddress, CellGrid, MergedRange, SheetFilter, Worksheet};
use super::package::ZipPackage;
use super::xml::{Markup, StartTag, scan};
use crate::data::time::SERIAL_EPOCH_1904;
use crate::error::{Result, refuse};
use crate::limits;
use crate::text::excerpt;

const YES: &[&str] = &["1", "true"];
const NO: &[&str] = &["0", "false"];

struct Relationship {
    id: String,
    kind: String,
    part: String,
}

struct CellMarkup {
    address: CellAddress,
    is_formula: bool,
}

pub fn read<'a>(bytes: &[u8], package: &ZipPackage, filter: &'a SheetFilter) -> Result<Vec<Worksheet<'a>>> {
    package.parts_named("sharedStrings.xml").try_for_each(check_string_count)?;
    let mut workbook = catching_panics(|| Xlsx::new(Cursor::new(bytes)).map_err(damaged))?;
    let main = relationships(package, "")
        .unwrap_or_default()
        .into_iter()
        .find(|link| link.kind.ends_with("/officeDocument"));
    let main = main.map_or("xl/workbook.xml".into(), |link| link.part);
    let links = relationships(package, &main)?;
    let (mut sheets, mut asks_recalculation) = (Vec::new(), false);
    scan(package.part(&main)?, |markup| {
        match markup {
            Markup::Start(tag) if tag.name() == "calcPr" => {
                asks_recalculation =
                    tag.is("fullCalcOnLoad", YES) || tag.is("calcCompleted", NO) || tag.is("calcOnSave", NO);
            }
            Markup::Start(tag) if tag.name() == "sheet" => {
                let (name, id) = (tag.attribute("name").unwrap_or_default(), tag.attribute("id"));
                let is_hidden = tag.is("state", &["hidden", "veryHidden"]);
                if let Some(link) = links
                    .iter()
                    .find(|link| Some(&link.id) == id.as_ref() && link.kind.ends_with("/worksheet"))
                {
                    let grid = (filter.grid(&name, is_hidden))
                        .map(|grid| read_sheet(&mut workbook, &name, package.part(&link.part)?, grid));
                    sheets.push(Worksheet { name, is_hidden, grid });
                }
            }
            _ => {}
        }
        Ok(())
    })?;
    for grid in sheets.iter_mut().filter_map(|sheet| sheet.grid.as_mut()).flatten() {
        grid.asks_recalculation = asks_recalculation;
        grid.epoch = workbook.has_1904_epoch().then_some(SERIAL_EPOCH_1904);
    }
    Ok(sheets)
}

/// Calamine reserves memory for as many strings as the file claims to have.
fn check_string_count(xml: &[u8]) -> Result<()> {
    scan(xml, |markup| {
        if let Markup::Start(tag) = markup
            && let Some(Ok(count)) = tag.attribute("uniqueCount").map(|count| count.parse::<usize>())
            && count > limits::SHEET_CELLS
        {
            refuse!("it claims {count} texts, more than the limit of {} cells", limits::SHEET_CELLS);
        }
        Ok(())
    })
}

/// The links from a part, or from the package itself if `source` is empty.
fn relationships(package: &ZipPackage, source: &str) -> Result<Vec<Relationship>> {
    let (folder, file) = source.split_at(source.rfind('/').map_or(0, |slash| slash + 1));
    let mut links = Vec::new();
    scan(package.part(&format!("{folder}_rels/{file}.rels"))?, |markup| {
        if let Markup::Start(tag) = markup
            && let [Some(id), Some(kind), Some(target)] =
                ["Id", "Type", "Target"].map(|name| tag.attribute(name))
        {
            let part = if target.starts_with('/') { target } else { format!("{folder}{target}") };
            links.push(Relationship { id, kind, part });
        }
        Ok(())
    })?;
    Ok(links)
}

fn read_sheet<'a>(
    workbook: &mut Xlsx<Cursor<&[u8]>>,
    name: &str,
    xml: &[u8],
    mut grid: CellGrid<'a>,
) -> Result<CellGrid<'a>> {
    let cells = read_markup(xml, &mut grid)?;
    let mut reader = match workbook.worksheet_cells_reader(name) {
        Err(XlsxError::NotAWorksheet(_)) => return Ok(grid),
        reader => reader.map_err(damaged)?,
    };
    // Calamine answers once for each `c` element, and can go on after an error value that it does
    // not know, such as #SPILL!.
    for cell in cells {
        let value = match reader.next_cell() {
            Ok(Some(cell)) => cell.get_value().clone().into(),
            Ok(None) => break,
            Err(XlsxError::CellError(text)) => Data::String(text),
            Err(cause) => return Err(damaged(cause)),
        };
        grid.set(cell.address, &value, cell.is_formula)?;
    }
    Ok(grid)
}

/// Lists the cells, and notes in `grid` what is hidden or merged.
fn read_markup(xml: &[u8], grid: &mut CellGrid) -> Result<Vec<CellMarkup>> {
    let (mut cells, mut next, mut is_in_data) = (Vec::<CellMarkup>::new(), CellAddress::default(), false);
    let is_hidden = |tag: &StartTag, size: &str| tag.is("hidden", YES) || tag.is(size, &["0", "0.0"]);
    scan(xml, |markup| {
        match markup {
            Markup::Start(tag) => match tag.name() {
                "sheetData" => is_in_data = true,
                "col" if is_hidden(&tag, "width") => {
                    let first = tag.count("min")?.unwrap_or(1);
                    grid.hide_columns(first - 1..=tag.count("max")?.unwrap_or(first) - 1);
                }
                "row" if is_in_data => {
                    next.row = tag.count("r")?.map_or(next.row, |number| number - 1);
                    grid.hidden_rows.extend(is_hidden(&tag, "ht").then_some(next.row));
                }
                "c" if is_in_data => {
                    let address = tag.attribute("r").map_or(Ok(next), |text| address(&text))?;
                    cells.push(CellMarkup { address, is_formula: false });
                    next.column = address.column + 1;
                }
                "f" if is_in_data => cells.last_mut().into_iter().for_each(|cell| cell.is_formula = true),
                "mergeCell" => {
                    if let Some((first, last)) = tag.attribute("ref").unwrap_or_default().split_once(':') {
                        grid.merged.push(MergedRange { first: address(first)?, last: address(last)? });
                    }
                }
                _ => {}
            },
            Markup::End("row") if is_in_data => next = CellAddress { row: next.row + 1, column: 0 },
            Markup::End("sheetData") => is_in_data = false,
            _ => {}
        }
        Ok(())
    })?;
    Ok(cells)
}

/// Reads `B7`.
fn address(text: &str) -> Result<CellAddress> {
    let plain = text.replace('$', "").to_ascii_uppercase();
    let (letters, digits) = plain.split_at(plain.bytes().take_while(u8::is_ascii_uppercase).count());
    match digits.parse::<u32>() {
        Ok(row) if row > 0 && (1..=3).contains(&letters.len()) => {
            let column =
                letters.bytes().fold(0, |number, letter| 26 * number + usize::from(letter - b'A') + 1);
            Ok(CellAddress { row: row as usize - 1, column: column - 1 })
        }
        _ => refuse!("`{}` is not a cell's address", excerpt(text)),
    }
}
