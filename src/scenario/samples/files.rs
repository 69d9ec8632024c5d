//! The bytes of a scenario's data files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

use crate::data::decode;
use crate::data::file::NamedBytes;
use crate::error::Result;
use crate::limits;
use crate::scenario::item::Item;

/// The data files of a scenario, each read once.
#[derive(Debug, Clone, Default)]
pub struct Files {
    pub folder: PathBuf,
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
        // A saved scenario has its files under the paths at which they were found.
        let is_held = |path: &Path| self.contents.contains_key(path);
        Ok(if from_shell || (is_held(Path::new(written)) && !is_held(&path) && !path.exists()) {
            written.into()
        } else {
            path
        })
    }

    pub fn read(&mut self, item: &Item) -> Result<NamedBytes> {
        let path = self.locate(item)?;
        if !self.contents.contains_key(&path) {
            let bytes = decode::read(&path, limits::DATA_BYTES).map_err(|error| item.error(error))?;
            self.contents.insert(path.clone(), Arc::new(bytes));
        }
        Ok(NamedBytes { name: path.display().to_string(), bytes: Arc::clone(&self.contents[&path]) })
    }
}
