//! A scenario with its data files, in a form that can be stored and read back anywhere.

use std::path::PathBuf;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::builder::ScenarioBuilder;
use super::resolved::Scenario;
use super::samples::Files;
use crate::error::{Error, Result, refuse};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct SavedFile {
    pub name: String,
    base64: String,
}

impl SavedFile {
    pub fn new(name: String, bytes: &[u8]) -> Self {
        Self { name, base64: STANDARD.encode(bytes) }
    }

    pub fn bytes(&self) -> Result<Arc<Vec<u8>>> {
        let damaged = |cause| Error::Input(format!("the saved copy of {} is damaged: {cause}", self.name));
        STANDARD.decode(&self.base64).map(Arc::new).map_err(damaged)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedScenario {
    /// TOML, with the settings laid over it.
    text: String,
    /// The one to which its paths are relative.
    folder: String,
    files: Vec<SavedFile>,
}

impl SavedScenario {
    pub fn new(scenario: &Scenario) -> Result<Self> {
        if scenario.given_system.is_some() {
            refuse!("a system that was built in code cannot be saved; state it as a scenario's keys");
        }
        let files = scenario
            .files
            .contents
            .iter()
            .map(|(path, bytes)| SavedFile::new(path.display().to_string(), bytes));
        Ok(Self {
            text: ScenarioBuilder::text_of(&scenario.document.to_toml()),
            folder: scenario.files.folder.display().to_string(),
            files: files.collect(),
        })
    }

    pub fn build(&self) -> Result<Scenario> {
        let entry = |file: &SavedFile| Ok((PathBuf::from(&file.name), file.bytes()?));
        let contents = self.files.iter().map(entry).collect::<Result<IndexMap<_, _>>>()?;
        ScenarioBuilder::text(&self.text)
            .with_files(Files { folder: (&self.folder).into(), contents })
            .build()
    }
}
