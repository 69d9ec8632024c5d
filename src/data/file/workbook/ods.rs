//! The sheets of an .ods workbook, straight from its XML.
//!
//! Calamine 0.38 reports neither merged nor hidden cells for this format, and never returns from a
//! file whose XML breaks off inside a table.

use std::collections::HashSet;

use calamine::Data;

use super::grid::{CellAddress, CellGrid, MergedRange, SheetFilter, Worksheet};
use super::package::ZipPackage;
use super::xml::{Markup, StartTag, scan};
use crate::error::{Result, refuse};
use crate::limits;

pub fn read<'a>(package: &ZipPackage, filter: &'a SheetFilter) -> Result<Vec<Worksheet<'a>>> {
    let manifest = package.part("META-INF/manifest.xml").unwrap_or_default();
    if String::from_utf8_lossy(manifest).contains("encryption-data") {
        refuse!("it is protected by a password; save a copy without one");
    }
    let (mut sheets, mut hidden_styles, mut style) = (Vec::new(), HashSet::new(), None);
    let (mut cursor, mut epoch) = (None::<SheetCursor>, None);
    scan(package.part("content.xml")?, |markup| {
        match (markup, &mut cursor) {
            (Markup::End("table"), Some(open)) if open.cell.is_none() => cursor = None,
            (markup, Some(open)) => {
                if let Some(Worksheet { grid: Some(contents), .. }) = sheets.last_mut()
                    && let Ok(grid) = contents
                    && let Err(error) = open.visit(markup, grid)
                {
                    (*contents, open.cell) = (Err(error), None);
                }
            }
            (Markup::Start(tag), None) => match (tag.name(), tag.attribute("name")) {
                ("style", name) => style = name,
                ("null-date", _) => epoch = tag.attribute("date-value").and_then(|text| text.parse().ok()),
                ("table-properties", _) if tag.is("display", &["false"]) => {
                    hidden_styles.extend(style.clone())
                }
                ("table", Some(name)) => {
                    let is_hidden =
                        tag.attribute("style-name").is_some_and(|style| hidden_styles.contains(&style));
                    sheets.push(Worksheet { grid: filter.grid(&name, is_hidden).map(Ok), name, is_hidden });
                    cursor = Some(SheetCursor::default());
                }
                _ => {}
            },
            _ => {}
        }
        Ok(())
    })?;
    sheets.iter_mut().filter_map(|sheet| sheet.grid.as_mut()).flatten().for_each(|grid| grid.epoch = epoch);
    Ok(sheets)
}

/// How far a sheet has been read.
#[derive(Default)]
struct SheetCursor {
    next: CellAddress,
    declared_columns: usize,
    row_repeats: usize,
    is_row_hidden: bool,
    cell: Option<OpenCell>,
}

impl SheetCursor {
    fn visit(&mut self, markup: Markup, grid: &mut CellGrid) -> Result<()> {
        let is_hidden = |tag: &StartTag| tag.is("visibility", &["collapse", "filter"]);
        match (markup, &mut self.cell) {
            (Markup::End(_), Some(cell)) if cell.depth == 0 => self.close_cell(grid)?,
            (markup, Some(cell)) => cell.visit(markup),
            (Markup::Start(tag), None) => match tag.name() {
                "table-column" => {
                    let first = self.declared_columns;
                    self.declared_columns += tag.count("number-columns-repeated")?.unwrap_or(1);
                    if is_hidden(&tag) {
                        grid.hide_columns(first..=self.declared_columns - 1);
                    }
                }
                "table-row" => {
                    self.row_repeats = tag.count("number-rows-repeated")?.unwrap_or(1);
                    self.is_row_hidden = is_hidden(&tag);
                }
                "table-cell" | "covered-table-cell" => self.cell = Some(OpenCell::new(&tag)?),
                _ => {}
            },
            (Markup::End("table-row"), None) => {
                self.next = CellAddress { row: self.next.row + self.row_repeats, column: 0 }
            }
            _ => {}
        }
        Ok(())
    }

    fn close_cell(&mut self, grid: &mut CellGrid) -> Result<()> {
        let Some(cell) = self.cell.take() else {
            return Ok(());
        };
        let (start, value) = (self.next, cell.shown());
        self.next.column += cell.repeats;
        // Empty cells are repeated to the sheet's last row and column.
        if value == Data::Empty && !cell.is_formula {
            return Ok(());
        }
        if self.row_repeats.saturating_mul(cell.repeats) > limits::SHEET_CELLS {
            refuse!("a cell is repeated past the limit of {} cells", limits::SHEET_CELLS);
        }
        for row in start.row..start.row + self.row_repeats {
            grid.hidden_rows.extend(self.is_row_hidden.then_some(row));
            for column in start.column..self.next.column {
                let first = CellAddress { row, column };
                grid.set(first, &value, cell.is_formula)?;
                let last = CellAddress {
                    row: row + cell.rows_spanned - 1,
                    column: column + cell.columns_spanned - 1,
                };
                grid.merged.extend((last != first).then_some(MergedRange { first, last }));
            }
        }
        Ok(())
    }
}

struct OpenCell {
    value: Option<Data>,
    is_formula: bool,
    repeats: usize,
    rows_spanned: usize,
    columns_spanned: usize,
    /// `None` until a paragraph starts.
    text: Option<String>,
    /// How many elements are open inside it.
    depth: usize,
    /// Whether the outermost of those is a paragraph, and not a comment or a drawing.
    is_in_paragraph: bool,
}

impl OpenCell {
    fn new(tag: &StartTag) -> Result<Self> {
        let number = tag.attribute("value").map(|text| text.parse().map_or(Data::String(text), Data::Float));
        let flag =
            || tag.attribute("boolean-value").map(|text| Data::Bool(text.eq_ignore_ascii_case("true")));
        let text = |name: &str| tag.attribute(name).filter(|text| !text.is_empty());
        let time = || text("date-value").or_else(|| text("time-value")).map(Data::DateTimeIso);
        Ok(Self {
            value: (flag().or(number.filter(|_| !tag.is("office:value-type", &["string", "date", "time"]))))
                .or_else(time)
                .or_else(|| text("string-value").map(Data::String)),
            is_formula: tag.attribute("formula").is_some(),
            repeats: tag.count("number-columns-repeated")?.unwrap_or(1),
            rows_spanned: tag.count("number-rows-spanned")?.unwrap_or(1),
            columns_spanned: tag.count("number-columns-spanned")?.unwrap_or(1),
            text: None,
            depth: 0,
            is_in_paragraph: false,
        })
    }

    fn visit(&mut self, markup: Markup) {
        let piece = match markup {
            Markup::Start(tag) => {
                if self.depth == 0 {
                    self.is_in_paragraph = tag.name() == "p";
                }
                self.depth += 1;
                match tag.name() {
                    "p" if self.text.is_some() => "\n",
                    "line-break" => "\n",
                    "s" | "tab" => " ",
                    _ => "",
                }
            }
            Markup::End(_) => {
                self.depth -= 1;
                ""
            }
            Markup::Text(text) => text,
        };
        if self.is_in_paragraph && self.depth > 0 {
            self.text.get_or_insert_default().push_str(piece);
        }
    }

    /// OpenOffice saves a formula's error as the value 0, with the error as its text.
    fn shown(&self) -> Data {
        let is_error =
            |text: &str| text.starts_with("Err:") || (text.starts_with('#') && !text.starts_with("##"));
        match (&self.value, &self.text) {
            (_, Some(text)) if self.is_formula && is_error(text) => Data::String(text.clone()),
            (Some(value), _) => value.clone(),
            (None, Some(text)) if self.is_formula || !text.is_empty() => Data::String(text.clone()),
            (None, _) => Data::Empty,
        }
    }
}
