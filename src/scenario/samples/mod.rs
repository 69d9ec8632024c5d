//! The trajectories of a `data` table: drawn, written inline, or in a file.

mod calendar_keys;
mod column_keys;
mod file_keys;
mod files;
mod format;
mod inline;

use std::sync::Arc;

pub use self::calendar_keys::dates;
pub use self::column_keys::conditions;
pub use self::file_keys::{dialect, request as file_request};
pub use self::files::Files;
pub use self::format::TrajectoryFormat;
use super::item::Item;
use crate::data::file::{self, FileDetails, FileRequest};
use crate::data::{Laws, Observations, Phases, Purpose, Series, Stretch, Trajectories};
use crate::error::Result;
use crate::limits;

pub const SOURCES: [&str; 3] = ["samples", "values", "file"];
pub const FILE_KEYS: [&str; 20] = [
    "layout",
    "columns",
    "rows",
    "dates",
    "time",
    "date_order",
    "zone",
    "step",
    "closed",
    "where",
    "missing_values",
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

/// How trajectories are drawn: their purpose, and the distributions or why there are none.
pub struct Drawing<'a> {
    pub distributions: &'a dyn Fn() -> Result<Laws>,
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
    File { bytes: Arc<Vec<u8>>, request: Box<FileRequest>, details: Box<FileDetails> },
}

impl SampleSet {
    fn new(stretches: Vec<Stretch>, format: &TrajectoryFormat, origin: SampleOrigin) -> Self {
        let (width, period) = (format.names.len(), format.training_period().unwrap_or(format.horizon));
        let observations =
            Observations { width, period, stretches: stretches.into(), phases: Phases::default() };
        Self { trajectories: observations.whole_horizons(format.horizon), observations, origin }
    }

    pub fn file(&self) -> Option<&FileDetails> {
        match &self.origin {
            SampleOrigin::File { details, .. } => Some(details),
            _ => None,
        }
    }

    pub fn request(&self) -> Option<&FileRequest> {
        match &self.origin {
            SampleOrigin::File { request, .. } => Some(request),
            _ => None,
        }
    }

    pub fn series(&self) -> Option<&Arc<Series>> {
        self.file()?.series.as_ref()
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
    let training_keys: &[&str] = if format.is_training { &["period", "recent"] } else { &[] };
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
            let count = source.integer(1..=limits::TRAJECTORY_VALUES)?;
            Trajectories::check_size(count, format.horizon * format.names.len())
                .map_err(|error| source.error(error))?;
            let trajectories = (drawing.distributions)()?.draw_for(seed, drawing.purpose, 0..count);
            let observations = Observations {
                period: format.training_period().unwrap_or(format.horizon),
                ..(&trajectories).into()
            };
            Ok(SampleSet { observations, trajectories, origin: SampleOrigin::Drawn })
        }
        "values" => Ok(SampleSet::new(inline::read(source, format)?, format, SampleOrigin::Inline)),
        _ => {
            let request = file_request(data, format, files)?;
            let file = files.read(source)?;
            let (stretches, details) = file::read(&file.name, &file.bytes, &request, notes)?;
            Ok(SampleSet::new(
                stretches,
                format,
                SampleOrigin::File {
                    bytes: file.bytes,
                    request: Box::new(request),
                    details: Box::new(details),
                },
            ))
        }
    }
}
