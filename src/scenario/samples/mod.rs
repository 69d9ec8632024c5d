//! The trajectories of a `data` table: drawn, written inline, or in a file.

mod file_keys;
mod format;
mod inline;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

pub use self::file_keys::dialect;
pub use self::format::TrajectoryFormat;
use super::item::Item;
use crate::data::file::{self, FileDetails};
use crate::data::{Laws, Observations, Purpose, Stretch, Trajectories, decode};
use crate::error::Result;
use crate::limits;

pub const SOURCES: [&str; 3] = ["samples", "values", "file"];
pub const FILE_KEYS: [&str; 12] = [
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
    "hidden",
];

/// The data files of a scenario, each read once.
#[derive(Debug, Clone, Default)]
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

/// How trajectories are drawn: their purpose, and the laws or why there are none.
pub struct Drawing<'a> {
    pub laws: &'a dyn Fn() -> Result<Laws>,
    pub purpose: Purpose,
}

pub struct SampleSet {
    pub observations: Observations,
    /// The whole horizons among them.
    pub trajectories: Trajectories,
    pub origin: SampleOrigin,
}

pub enum SampleOrigin {
    Drawn,
    Inline,
    File { bytes: Arc<Vec<u8>>, details: Box<FileDetails> },
}

impl SampleSet {
    fn new(stretches: Vec<Stretch>, format: &TrajectoryFormat, origin: SampleOrigin) -> Self {
        let (width, period) = (format.names.len(), format.period.unwrap_or(format.horizon));
        let observations = Observations { width, period, stretches };
        Self { trajectories: observations.whole_horizons(format.horizon), observations, origin }
    }

    pub fn file(&self) -> Option<&FileDetails> {
        match &self.origin {
            SampleOrigin::File { details, .. } => Some(details),
            _ => None,
        }
    }

    pub fn is_drawn(&self) -> bool {
        matches!(self.origin, SampleOrigin::Drawn)
    }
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
) -> Result<SampleSet> {
    let training_keys: &[&str] = if format.must_fit { &["period"] } else { &[] };
    data.allow(&[&SOURCES[..], &["seed"], training_keys, &FILE_KEYS].concat())?;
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
            let trajectories = (drawing.laws)()?.draw_for(seed, drawing.purpose, 0..count);
            let observations =
                Observations { period: format.period.unwrap_or(format.horizon), ..(&trajectories).into() };
            Ok(SampleSet { observations, trajectories, origin: SampleOrigin::Drawn })
        }
        "values" => Ok(SampleSet::new(inline::read(source, format)?, format, SampleOrigin::Inline)),
        _ => {
            let request = file_keys::request(data, format)?;
            let (path, bytes) = files.read(source)?;
            let (stretches, details) = file::read(&path.display().to_string(), &bytes, &request, notes)?;
            Ok(SampleSet::new(stretches, format, SampleOrigin::File { bytes, details: Box::new(details) }))
        }
    }
}
