//! The keys that say how to read a data file.

use super::format::TrajectoryFormat;
use crate::data::decode::named_encoding;
use crate::data::file::{DisturbanceColumns, EventFilter, FileLayout, FileRequest};
use crate::data::sheet::Dialect;
use crate::error::Result;
use crate::scenario::item::Item;
use crate::system::Interval;

pub fn request(data: &Item, format: &TrajectoryFormat) -> Result<FileRequest> {
    let columns = data.section("columns", &[format.names, &["sample", "stage"]].concat())?;
    let column = |name: &str| columns.as_ref().and_then(|columns| columns.get(name));
    let wanted = |(name, support): (&&str, &Vec<Interval>)| {
        let labels = |item: Item| item.one_or_more()?.iter().map(Item::label).collect::<Result<Vec<_>>>();
        Ok(DisturbanceColumns {
            name: name.to_string(),
            columns: column(name).map(labels).transpose()?,
            support: support.clone(),
        })
    };
    let index_column = |name: &str| column(name).map_or(Ok(name.to_string()), |item| item.label());
    let layouts = [("long", FileLayout::Long), ("wide", FileLayout::Wide), ("series", FileLayout::Series)];
    let rows = |item: &Item| match &item.list()?[..] {
        [first, last] => {
            let first = first.whole(1..=usize::MAX)?;
            Ok(first..=last.whole(first..=usize::MAX)?)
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
        disturbances: format.names.iter().zip(format.supports).map(wanted).collect::<Result<_>>()?,
        layout: data.optional("layout", |item| item.choice(&layouts))?,
        dialect: Dialect { precedent: format.precedent, ..dialect(data)? },
        sample_column: index_column("sample")?,
        stage_column: index_column("stage")?,
        rows: data.optional("rows", rows)?,
        stride: data.optional("stride", |item| item.whole(1..=usize::MAX))?,
        event: data.optional("event_column", event)?,
        event_labels: format.event_labels.to_vec(),
        other_names: format.other_names.to_vec(),
        skip_missing: data
            .optional("missing", |item| item.choice(&[("error", false), ("skip", true)]))?
            .unwrap_or(false),
        must_fit: format.must_fit,
    })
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
        precedent: None,
    };
    if dialect.decimal.is_some() && dialect.decimal.map(String::from) == dialect.thousands {
        return Err(data.require("thousands")?.error("must differ from `decimal`"));
    }
    Ok(dialect)
}
