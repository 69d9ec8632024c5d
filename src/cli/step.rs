//! `drlcp step`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use drlcp::{Error, Execution, Result, StepInput};

use super::arguments::{ScenarioArguments, count};
use super::console::{self, Console};

const EXAMPLES: &str = "\
Examples:
  drlcp step shop/scenario.toml                         before anything has happened
  drlcp step shop/scenario.toml --seen shop/seen.csv    after the stages in the file

The file has a row for each stage so far, a column for each disturbance, and optionally one for
each control. A control that it leaves out or empty is taken to be what drlcp would have advised.
A state's column is the level measured at the end of that stage. Rows at the end that have no
disturbances give the inputs to come.";

/// Print the controls to apply now, given the disturbances seen so far
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct StepCommand {
    #[command(flatten)]
    source: ScenarioArguments,
    /// What has happened so far, as CSV or a workbook
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    seen: Option<PathBuf>,
    /// The event that has come about, if the scenario has events
    #[arg(long, value_name = "NAME")]
    event: Option<String>,
    /// The method or rule, as in `policy.methods` [default: dr if the scenario lists it, or else its first]
    #[arg(long)]
    method: Option<String>,
    /// The number of segments [default: the scenario's largest]
    #[arg(long, value_name = "N", value_parser = count)]
    segments: Option<usize>,
    /// Write the controls to this CSV file, with a row for each item
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    out: Option<PathBuf>,
    /// Print JSON in place of a table
    #[arg(long)]
    json: bool,
}

impl StepCommand {
    pub fn execute(self, console: &Console) -> Result<Vec<Error>> {
        let method = self.method.map(|method| format!("policy.methods={method}"));
        let settings =
            method.into_iter().chain(self.segments.map(|count| format!("policy.segments={count}")));
        let scenario =
            settings.fold(self.source.builder(), |builder, setting| builder.set(&setting)).build()?;
        let input = self.seen.into_iter().fold(StepInput::default(), StepInput::file);
        let input = self.event.as_deref().into_iter().fold(input, StepInput::event);
        let results =
            drlcp::step(&scenario, &input, &console.execution("solving").cache(Execution::user_cache()))?;
        if let Some(out) = &self.out {
            results.write(out)?;
            console::tell(format!("The order list is in {}.", out.display()));
        }
        console::print(if self.json { results.to_json() } else { results.to_string() })?;
        Ok(results.failures)
    }
}
