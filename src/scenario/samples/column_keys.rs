//! The keys that say where a disturbance or an input is in the files: `columns.NAME` and `where`.

use super::files::Files;
use crate::data::file::{ColumnRequest, Kind, RowCondition};
use crate::error::Result;
use crate::scenario::document::Value;
use crate::scenario::item::Item;

/// `item` is the entry of `columns`: a name, a number, a list of those, or a table. It adds to `plain`.
pub fn column(plain: ColumnRequest, item: Option<Item>, files: &mut Files) -> Result<ColumnRequest> {
    let labels = |item: &Item| item.one_or_more()?.iter().map(Item::label).collect::<Result<Vec<_>>>();
    let Some(table) = item.as_ref().filter(|item| item.node.table().is_some()) else {
        return Ok(ColumnRequest { columns: item.as_ref().map(labels).transpose()?, ..plain });
    };
    table.allow(match (plain.kind, plain.is_optional) {
        (Kind::Reading, _) => &["column"],
        (_, true) => &["column", "kind"],
        (_, false) => &["column", "file", "where", "difference", "kind"],
    })?;
    let kinds = [("amount", Kind::Amount), ("level", Kind::Level)];
    let flag = |item: &Item| match *item.value() {
        Value::Flag(flag) => Ok(flag),
        _ => Err(item.mismatch("true or false")),
    };
    let difference = table.optional("difference", flag)?.unwrap_or(false);
    let kind = table.optional("kind", |item| item.choice(&kinds))?;
    Ok(ColumnRequest {
        columns: table.optional("column", labels)?,
        file: table.optional("file", |file| files.read(file))?,
        filter: conditions(table)?,
        difference,
        kind: kind.unwrap_or(if difference { Kind::Amount } else { plain.kind }),
        ..plain
    })
}

/// The `where` of a table.
pub fn conditions(table: &Item) -> Result<Vec<RowCondition>> {
    let condition = |item: &Item| {
        let values = item.one_or_more()?.iter().map(cell_text).collect::<Result<_>>()?;
        Ok(RowCondition { column: item.key.into(), values, key: item.path.clone() })
    };
    table.entries_of("where")?.iter().map(condition).collect()
}

/// A value as a cell would spell it.
pub fn cell_text(item: &Item) -> Result<String> {
    match *item.value() {
        Value::Float(number) => Ok(number.to_string()),
        Value::Flag(flag) => Ok(flag.to_string()),
        _ => Ok(item.label().map_err(|_| item.mismatch("text or a number"))?.trim().into()),
    }
}
