//! The keys that say how to read a data file.

use super::calendar_keys::{calendar, dates, first_day};
use super::column_keys::{cell_text, column, conditions};
use super::files::Files;
use super::format::TrajectoryFormat;
use crate::data::decode::named_encoding;
use crate::data::file::{
    ColumnRequest, Dialect, EventFilter, FileLayout, FileRequest, MissingRule, TimeChoice,
};
use crate::data::time::DateOrder;
use crate::error::Result;
use crate::scenario::document::Value;
use crate::scenario::item::Item;

const MISSING_RULES: [(&str, MissingRule); 4] = [
    ("error", MissingRule::Error),
    ("skip", MissingRule::Skip),
    ("zero", MissingRule::Zero),
    ("interpolate", MissingRule::Interpolate),
];

pub fn request(data: &Item, format: &TrajectoryFormat, files: &mut Files) -> Result<FileRequest> {
    let records = [format.controls, format.states].concat();
    let columns =
        data.section("columns", &[format.names, format.inputs, &records, &["sample", "stage"]].concat())?;
    let entry = |name: &str| columns.as_ref().and_then(|columns| columns.get(name));
    let mut read = |names: &[&str]| -> Result<Vec<ColumnRequest>> {
        names.iter().map(|name| column(format.plain_column(name), entry(name), files)).collect()
    };
    let mut disturbances = read(format.names)?;
    disturbances.iter_mut().zip(format.supports).for_each(|(each, support)| each.support.clone_from(support));
    if let (Some(dates), Some(_)) = (data.get("dates"), data.get("rows")) {
        return Err(dates.key_error("only one of `rows` and `dates` can be given"));
    }
    let index_column = |name: &str| entry(name).map_or(Ok(name.to_string()), |item| item.label());
    let layouts = [("long", FileLayout::Long), ("wide", FileLayout::Wide), ("series", FileLayout::Series)];
    let rows = |item: &Item| match &item.list()?[..] {
        [first, last] => {
            let first = first.integer(1..=usize::MAX)?;
            Ok(first..=last.integer(first..=usize::MAX)?)
        }
        _ => Err(item.error("must be [first, last], counted from 1")),
    };
    let event = |item: &Item| match format.event {
        Some(index) => Ok(EventFilter { column: item.label()?, label: format.event_labels[index].clone() }),
        None => Err(item.key_error("the scenario has no `events` among which to split the rows")),
    };
    Ok(FileRequest {
        key: data.path.clone(),
        horizon: format.horizon,
        period: format.period,
        disturbances,
        inputs: read(format.inputs)?,
        records: read(&records)?,
        layout: data.optional("layout", |item| item.choice(&layouts))?,
        dialect: Dialect { precedent: format.precedent, ..dialect(data)? },
        sample_column: index_column("sample")?,
        stage_column: index_column("stage")?,
        rows: data.optional("rows", rows)?,
        filter: conditions(data)?,
        dates: data.optional("dates", dates)?,
        first_day: data.get("dates").as_ref().and_then(first_day),
        calendar: calendar(data, format.trained.as_ref().map(|trained| &trained.calendar))?,
        is_seen: false,
        time: data.optional("time", time)?.unwrap_or_default(),
        date_order: data.optional("date_order", |item| item.choice(&DateOrder::NAMES))?,
        time_precedent: format.time_precedent.clone(),
        stride: data.optional("stride", |item| item.integer(1..=usize::MAX))?,
        event: data.optional("event_column", event)?,
        event_labels: format.event_labels.to_vec(),
        other_names: format.parameters.iter().chain(&records).map(|name| name.to_string()).collect(),
        missing: data.optional("missing", |item| item.choice(&MISSING_RULES))?,
        is_training: format.is_training,
    })
}

fn time(item: &Item) -> Result<TimeChoice> {
    match item.value() {
        Value::Flag(false) => Ok(TimeChoice::Ignored),
        Value::Flag(true) => Err(item.mismatch("a column's name or number, or false for none")),
        _ => item.one_or_more()?.iter().map(Item::label).collect::<Result<_>>().map(TimeChoice::Named),
    }
}

pub fn dialect(data: &Item) -> Result<Dialect> {
    let delimiter = |item: &Item| match item.text()?.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err(item.mismatch("one character, such as \",\", \";\" or \"\\t\"")),
    };
    let thousands = |item: &Item| match item.text()? {
        mark @ ("" | "." | "," | " " | "'" | "’" | "\u{a0}" | "\u{202f}") => Ok(mark.to_string()),
        _ => Err(item.mismatch("\".\", \",\", \" \", \"'\", or \"\" for none")),
    };
    let encoding = |item: &Item| {
        named_encoding(&item.label()?).ok_or_else(|| {
            item.mismatch("an encoding such as \"utf-8\", \"utf-16le\", \"windows-1252\" or \"cp932\"")
        })
    };
    let dialect = Dialect {
        delimiter: data.optional("delimiter", delimiter)?,
        decimal: data.optional("decimal", |item| item.choice(&[(".", '.'), (",", ',')]))?,
        thousands: data.optional("thousands", thousands)?,
        encoding: data.optional("encoding", encoding)?,
        sheet: data.optional("sheet", Item::label)?,
        skips_hidden: data.optional("hidden", |item| item.choice(&[("read", false), ("skip", true)]))?,
        missing_values: data
            .optional("missing_values", |list| {
                list.list().or_else(|_| list.one_or_more())?.iter().map(cell_text).collect()
            })?
            .unwrap_or_default(),
        precedent: None,
    };
    if dialect.decimal.is_some() && dialect.decimal.map(String::from) == dialect.thousands {
        return Err(data.require("thousands")?.error("must differ from `decimal`"));
    }
    Ok(dialect)
}
