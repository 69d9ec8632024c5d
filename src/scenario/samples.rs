//! The trajectories of a `data` table: drawn, written inline, or in a file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::Encoding;
use indexmap::IndexMap;

use super::item::Item;
use crate::data::file::{self, DisturbanceColumns, EventFilter, FileLayout, FileRequest};
use crate::data::sheet::Dialect;
use crate::data::{Laws, Purpose, Trajectories, decode};
use crate::error::Result;
use crate::limits;
use crate::system::Interval;
use crate::text::{counted, number};

pub const SOURCES: [&str; 3] = ["samples", "values", "file"];
pub const FILE_KEYS: [&str; 11] = [
    "layout",
    "columns",
    "rows",
    "stride",
    "event_column",
    "missing",
    "delimiter",
    "decimal",
    "thousands",
    "encoding",
    "sheet",
];

/// The data files of a scenario, each read once.
#[derive(Debug, Default)]
pub struct Files {
    folder: PathBuf,
    pub contents: IndexMap<PathBuf, Arc<Vec<u8>>>,
}

impl Files {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.into(), contents: IndexMap::new() }
    }

    /// A path is relative to the scenario. One from `--set` may also be so to the current folder.
    pub fn locate(&self, item: &Item) -> Result<PathBuf> {
        let written = item.text()?;
        let path = self.folder.join(written);
        let from_shell =
            item.node.place.source.name == "--set" && !path.exists() && Path::new(written).exists();
        Ok(if from_shell { written.into() } else { path })
    }

    fn read(&mut self, item: &Item) -> Result<(PathBuf, Arc<Vec<u8>>)> {
        let path = self.locate(item)?;
        if !self.contents.contains_key(&path) {
            let bytes = decode::read(&path, limits::DATA_BYTES).map_err(|error| item.error(error))?;
            self.contents.insert(path.clone(), Arc::new(bytes));
        }
        let bytes = Arc::clone(&self.contents[&path]);
        Ok((path, bytes))
    }
}

/// What the trajectories are to be like.
pub struct TrajectoryFormat<'a> {
    pub horizon: usize,
    pub names: &'a [&'a str],
    /// By disturbance and stage, as far as it is known.
    pub supports: &'a [Vec<Interval>],
    pub must_fit: bool,
    /// This event's place among the labels of all, if there are events.
    pub event: Option<(usize, &'a [String])>,
}

/// How trajectories are drawn: their purpose, and the laws or why there are none.
pub struct Drawing<'a> {
    pub laws: &'a dyn Fn() -> Result<Laws>,
    pub purpose: Purpose,
}

pub fn seed(data: &Item) -> Result<u64> {
    Ok(data.optional("seed", Item::seed)?.unwrap_or(0))
}

pub fn read(
    data: &Item,
    format: &TrajectoryFormat,
    drawing: &Drawing,
    files: &mut Files,
    notes: &mut Vec<String>,
) -> Result<Trajectories> {
    data.allow(&[&SOURCES[..], &["seed"], &FILE_KEYS].concat())?;
    let sources: Vec<Item> = SOURCES.iter().filter_map(|key| data.get(key)).collect();
    let source = match &sources[..] {
        [source] => source,
        [] => return Err(data.key_error("needs one of `samples`, `values` and `file`")),
        [first, second, ..] => {
            return Err(
                second.key_error(format!("only one of `{}` and `{}` can be given", first.key, second.key))
            );
        }
    };
    if let Some(stray) = FILE_KEYS.iter().find_map(|key| data.get(key)).filter(|_| source.key != "file") {
        return Err(stray.key_error(format!("this only applies to a `file`, not to `{}`", source.key)));
    }
    let seed = seed(data)?;
    match source.key {
        "samples" => {
            let count = source.whole(1..=limits::TRAJECTORY_VALUES)?;
            Trajectories::check_size(count, format.horizon * format.names.len())
                .map_err(|error| source.error(error))?;
            Ok((drawing.laws)()?.draw_for(seed, drawing.purpose, 0..count))
        }
        "values" => inline(source, format),
        _ => {
            let request = request(data, format)?;
            let (path, bytes) = files.read(source)?;
            file::read(&path.display().to_string(), &bytes, &request, notes)
        }
    }
}

fn inline(values: &Item, format: &TrajectoryFormat) -> Result<Trajectories> {
    values.allow(format.names)?;
    let (mut rows, width): (Vec<Vec<f64>>, _) = (Vec::new(), format.names.len());
    for (index, name) in format.names.iter().enumerate() {
        let item = values.require(name)?;
        let trajectories = item.list()?;
        if trajectories.is_empty() {
            return Err(item.error("the list is empty"));
        }
        if index > 0 && trajectories.len() != rows.len() {
            let (count, first) = (counted(trajectories.len(), "trajectory"), format.names[0]);
            return Err(item.error(format!("has {count}, and `{first}` has {}", rows.len())));
        }
        Trajectories::check_size(trajectories.len(), format.horizon * width)
            .map_err(|error| item.error(error))?;
        rows.resize(trajectories.len(), vec![0.0; format.horizon * width]);
        for (row, trajectory) in rows.iter_mut().zip(trajectories) {
            let cells =
                trajectory.list().map_err(|_| trajectory.mismatch("a list with a number for each stage"))?;
            if cells.len() < format.horizon {
                return Err(trajectory.error(format!(
                    "this trajectory has {}, and the horizon is {}",
                    counted(cells.len(), "stage"),
                    format.horizon
                )));
            }
            for (stage, (cell, support)) in cells.iter().zip(&format.supports[index]).enumerate() {
                let value = cell.number()?;
                if format.must_fit && !support.holds(value) {
                    let (min, max) = (number(support.min), number(support.max));
                    return Err(cell.error(format!(
                        "the training sample {value} is outside the support at stage {}, {min} to {max}",
                        stage + 1
                    )));
                }
                row[stage * width + index] = value;
            }
        }
    }
    let mut trajectories = Trajectories::empty(format.horizon, width);
    rows.iter().for_each(|row| trajectories.push(row));
    Ok(trajectories)
}

fn request(data: &Item, format: &TrajectoryFormat) -> Result<FileRequest> {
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
            Ok([first, last.whole(first..=usize::MAX)?])
        }
        _ => Err(item.error("must be [first, last], counted from 1")),
    };
    let event = |item: &Item| match format.event {
        Some((index, labels)) => {
            Ok(EventFilter { column: item.label()?, label: labels[index].clone(), labels: labels.to_vec() })
        }
        None => Err(item.key_error("the scenario has no `events` among which to split the rows")),
    };
    Ok(FileRequest {
        key: data.path.clone(),
        horizon: format.horizon,
        disturbances: format.names.iter().zip(format.supports).map(wanted).collect::<Result<_>>()?,
        layout: data.optional("layout", |item| item.choice(&layouts))?,
        dialect: dialect(data)?,
        index_columns: [index_column("sample")?, index_column("stage")?],
        rows: data.optional("rows", rows)?,
        stride: data.optional("stride", |item| item.whole(1..=usize::MAX))?,
        event: data.optional("event_column", event)?,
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
        let label = item.text()?.to_lowercase();
        let spellings = [
            label.clone(),
            label.replace(['-', '_'], ""),
            label.replace("utf16", "utf-16"),
            label.replace("-sig", ""),
        ];
        (spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())))
            .ok_or_else(|| item.mismatch("an encoding such as \"utf-8\", \"utf-16le\" or \"windows-1252\""))
    };
    let dialect = Dialect {
        delimiter: data.optional("delimiter", delimiter)?,
        decimal: data.optional("decimal", |item| item.choice(&[(".", '.'), (",", ',')]))?,
        thousands: data.optional("thousands", thousands)?,
        encoding: data.optional("encoding", encoding)?,
        sheet: data.optional("sheet", Item::label)?,
    };
    if dialect.decimal.is_some() && dialect.decimal.map(String::from) == dialect.thousands {
        return Err(data.require("thousands")?.error("must differ from `decimal`"));
    }
    Ok(dialect)
}
