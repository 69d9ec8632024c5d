//! The table of items, and the keys that name an item in every file.

use std::collections::HashSet;

use super::detection::ExpectedRanges;
use super::dialect::Dialect;
use super::notation::NumberReader;
use super::request::{NamedBytes, RowCondition};
use super::row::TableRow;
use super::selection::matching_rows;
use super::table::DataTable;
use crate::error::{Error, Result, refuse};
use crate::system::Interval;

/// An item's cell in each key column. It stays text, so `007` and `7` are two items.
pub type ItemKey = Vec<String>;

pub struct ItemRow {
    pub key: ItemKey,
    /// Its file and row, for messages.
    pub place: String,
    /// Each of the wanted columns, or why the cell cannot serve.
    pub numbers: Vec<Result<f64>>,
    pub groups: Vec<Result<String>>,
}

pub struct ItemTable {
    pub name: String,
    pub rows: Vec<ItemRow>,
    /// Those that `where` leaves out.
    pub excluded: HashSet<ItemKey>,
}

/// What is to be read of the items.
pub struct ItemRequest<'a> {
    pub keys: &'a [String],
    pub numbers: &'a [String],
    pub groups: &'a [String],
    pub filter: &'a [RowCondition],
    pub dialect: &'a Dialect,
    /// Whether this is the data's own file, in which an item has many rows.
    pub has_series: bool,
}

pub(super) fn key_columns(table: &DataTable, keys: &[String]) -> Result<Vec<usize>> {
    keys.iter().map(|key| table.column(key, "`items.key` names it")).collect()
}

/// Refuses a row that names no item.
pub(super) fn key_cells<'a>(table: &DataTable, row: &'a TableRow, columns: &[usize]) -> Result<Vec<&'a str>> {
    let cell = |&column: &usize| match table.text(row, column)? {
        "" => refuse!("{}: the cell is empty, and every row needs its item's key", table.place(row, column)),
        text => Ok(text),
    };
    columns.iter().map(cell).collect()
}

impl ItemTable {
    pub fn read(file: &NamedBytes, request: &ItemRequest, notes: &mut Vec<String>) -> Result<Self> {
        let mut table = DataTable::parse(&file.name, &file.bytes, request.dialect, request.keys)?;
        let keys = key_columns(&table, request.keys)?;
        let find = |labels: &[String]| -> Result<Vec<usize>> {
            labels.iter().map(|label| table.column_or_number(label, "`items.columns` names it")).collect()
        };
        let (numbers, groups) = (find(request.numbers)?, find(request.groups)?);
        table.drop_blank_rows(&keys);
        table.require_rows()?;
        let mut expected = ExpectedRanges::default();
        numbers.iter().for_each(|&column| expected.add(column, Interval::ALL));
        let reader = NumberReader::new(&table, request.dialect, &expected, "items", notes)?;
        let is_text =
            |column: usize| table.rows.iter().all(|row| !matches!(reader.read(row, column), Ok(Some(_))));
        if let Some(&column) = numbers.iter().find(|&&column| is_text(column)) {
            refuse!(
                "{}: the column {} has no numbers, and a column of text can only name a group, as in `total(x, NAME)`",
                table.name,
                table.label(column)
            );
        }
        let key = |row: &TableRow| -> Result<ItemKey> {
            Ok(key_cells(&table, row, &keys)?.into_iter().map(String::from).collect())
        };
        let item = |row: &TableRow| {
            let missing =
                |column| Error::Input(format!("{}: the value is missing", table.place(row, column)));
            let number = |&column: &usize| reader.read(row, column)?.ok_or_else(|| missing(column));
            let group = |&column: &usize| match table.text(row, column)? {
                "" | "NaN" => Err(missing(column)),
                text => Ok(text.to_string()),
            };
            Ok(ItemRow {
                key: key(row)?,
                place: format!("{}, row {}", table.name, row.line),
                numbers: numbers.iter().map(number).collect(),
                groups: groups.iter().map(group).collect(),
            })
        };
        let (mut kept, mut distinct) = (matching_rows(&table, request.filter, notes)?, HashSet::new());
        let mut is_new = |row| key_cells(&table, row, &keys).map_or(true, |cells| distinct.insert(cells));
        kept.retain(|each| is_new(each.row) || !request.has_series);
        let rows = kept.iter().map(|each| item(each.row)).collect::<Result<Vec<ItemRow>>>()?;
        let others = table.rows.iter().filter(|row| !request.filter.is_empty() && is_new(*row));
        let excluded = others.filter_map(|row| key(row).ok()).collect();
        Ok(Self { name: table.name.clone(), rows, excluded })
    }
}
