//! The arguments that several commands share.

use std::path::PathBuf;

use clap::{Args, ValueHint};
use drlcp::ScenarioBuilder;

/// The library knows each count's limit.
pub fn count(text: &str) -> Result<usize, &'static str> {
    match text.replace('_', "").parse::<u128>() {
        Ok(count) if count > u32::MAX.into() => Err("that is past the limit"),
        Ok(count) if count > 0 => Ok(count as usize),
        _ => Err("it must be a whole number from 1"),
    }
}

/// The scenario that a command reads.
#[derive(Debug, Args)]
pub struct ScenarioArguments {
    /// The scenario file
    #[arg(value_hint = ValueHint::FilePath)]
    scenario: PathBuf,
    /// Replace a key of the scenario; VALUE is TOML, or else a bare string. Can be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
}

impl ScenarioArguments {
    pub fn builder(&self) -> ScenarioBuilder {
        self.settings
            .iter()
            .fold(ScenarioBuilder::file(&self.scenario), |builder, setting| builder.set(setting))
    }

    /// The command as a shell would take it.
    pub fn command(&self, name: &str, flags: &[String]) -> String {
        let quoted = |word: &str| match word
            .chars()
            .all(|letter| letter.is_alphanumeric() || "-_./=:,+".contains(letter))
        {
            true => word.to_string(),
            false => format!("'{}'", word.replace('\'', r"'\''")),
        };
        let settings = self.settings.iter().map(|setting| format!("--set {}", quoted(setting)));
        let words = ["drlcp".into(), name.into(), quoted(&self.scenario.to_string_lossy())].into_iter();
        words.chain(settings).chain(flags.iter().cloned()).collect::<Vec<_>>().join(" ")
    }

    /// Where results go if no folder is given.
    pub fn default_folder(&self, suffix: &str) -> PathBuf {
        PathBuf::from("out")
            .join(format!("{}{suffix}", self.scenario.file_stem().unwrap_or_default().to_string_lossy()))
    }
}
