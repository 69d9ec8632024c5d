//! The scenario's keys for its own data, as far as they fit a `--seen` file.

use std::sync::Arc;

use crate::data::Series;
use crate::data::file::decode;
use crate::data::file::dialect::Dialect;
use crate::data::file::request::{ColumnRequest, FileRequest, MissingRule, TimeChoice};
use crate::data::file::table::DataTable;
use crate::data::time::StageTime;
use crate::error::Result;

/// How the scenario's own data are read, which is how a `--seen` file is.
#[derive(Debug, Clone, Default)]
pub struct SeenFormat {
    pub request: FileRequest,
    /// The horizon, unless it is infinite.
    pub most_stages: Option<usize>,
    /// The time of the horizon's first stage: the replay's first, or else the one after the training rows.
    pub start: Option<StageTime>,
    /// A time whose phase is that of the horizon's first stage.
    pub phase_origin: Option<StageTime>,
    /// The training series, and how many rows of its file come before the horizon.
    pub earlier: Option<(Arc<Series>, usize)>,
}

impl SeenFormat {
    /// For a table from memory, which this crate has written as text.
    pub fn plain(&self) -> Self {
        let dialect =
            Dialect { missing_values: self.request.dialect.missing_values.clone(), ..Dialect::plain() };
        Self { request: FileRequest { dialect, ..self.request.clone() }, ..self.clone() }
    }

    /// A file's table, and the keys with which to read it.
    pub(super) fn open(&self, name: &str, bytes: &[u8]) -> Result<(DataTable, FileRequest)> {
        let here = || self.request.disturbances.iter().filter(|wanted| wanted.file.is_none());
        let own: Vec<String> = here().map(|wanted| wanted.name.clone()).collect();
        let aliased: Vec<String> = here().map(|wanted| wanted.label().clone()).collect();
        // The training file's notation is only a precedent: a program may have written this one.
        let dialect = Dialect { decimal: None, thousands: None, ..self.request.dialect.clone() };
        let table = parse(name, bytes, &dialect, &own, &aliased)?;
        fitted_request(&table, &self.request, dialect).map(|request| (table, request))
    }
}

/// The training file's keys, without those that name columns which this file lacks.
fn fitted_request(table: &DataTable, training: &FileRequest, dialect: Dialect) -> Result<FileRequest> {
    let has = |label: &String| {
        table.has_column(label)
            || (label.parse::<usize>().is_ok() && table.column_or_number(label, "").is_ok())
    };
    let fitted = |wanted: &ColumnRequest| {
        let is_as_trained = wanted.file.is_none()
            && has(wanted.label())
            && wanted.filter.iter().all(|condition| has(&condition.column));
        let is_own = table.has_column(&wanted.name) && !(is_as_trained && table.has_column(wanted.label()));
        match is_own {
            true => Some(ColumnRequest { columns: None, file: None, filter: Vec::new(), ..wanted.clone() }),
            // Without dates, nothing says which rows of another file go with these.
            false => (is_as_trained || (wanted.file.is_some() && training.time_precedent.is_some()))
                .then(|| wanted.clone()),
        }
    };
    let required = |wanted: &ColumnRequest| match fitted(wanted) {
        Some(fitted) => Ok(fitted),
        None => table.column(&wanted.name, "--seen needs one for each disturbance").map(|_| wanted.clone()),
    };
    Ok(FileRequest {
        key: "data".into(),
        is_training: false,
        is_seen: true,
        disturbances: training.disturbances.iter().map(required).collect::<Result<_>>()?,
        inputs: training.inputs.iter().filter_map(fitted).collect(),
        dialect,
        filter: training
            .filter
            .iter()
            .filter(|condition| {
                table.has_column(&condition.column) || (!table.has_header() && has(&condition.column))
            })
            .cloned()
            .collect(),
        // A stage that has happened cannot be skipped.
        missing: match training.missing {
            None if matches!(training.time, TimeChoice::Named(_)) => Some(MissingRule::Error),
            rule => rule,
        },
        ..training.for_other_file(|label| table.has_column(label))
    })
}

/// The table under the training file's delimiter, code page and sheet, or without those that hide
/// the disturbances' columns.
fn parse(
    name: &str,
    bytes: &[u8],
    training: &Dialect,
    own: &[String],
    aliased: &[String],
) -> Result<DataTable> {
    let encoding = training.encoding.filter(|_| !decode::is_unicode(bytes));
    let same = Dialect { encoding, ..training.clone() };
    let same_encoding = Dialect { delimiter: None, sheet: None, ..same.clone() };
    let detected = Dialect { encoding: None, ..same_encoding.clone() };
    for dialect in [&same, &same_encoding, &detected] {
        for wanted in [own, aliased] {
            if let Ok(table) = DataTable::parse(name, bytes, dialect, wanted)
                && own
                    .iter()
                    .zip(aliased)
                    .all(|(own, alias)| table.has_column(own) || table.has_column(alias))
            {
                return Ok(table);
            }
        }
    }
    DataTable::parse(name, bytes, &same_encoding, aliased)
}
