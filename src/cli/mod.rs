//! The command line: a file for each command.

mod check;
mod console;
mod init;
mod merge;
mod run;
mod solve;
mod step;
mod tune;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::RangedU64ValueParser;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueHint};

use crate::diagnose::scaling;
use crate::error::{Error, Result};
use crate::limits;
use crate::scenario::Scenario;

const EXAMPLES: &str = "\
Examples:
  drlcp init shop                      write a scenario and sample data to start from
  drlcp check shop/scenario.toml       see the model as it is understood
  drlcp run shop/scenario.toml         simulate it; results go to out/scenario
  drlcp help run                       more about one command

Exit codes: 0 done, 1 another failure, 2 bad input, 3 infeasible or unbounded,
4 time ran out with no policy, 130 interrupted.";

/// Distributionally robust mixed-integer control with lifted control policies.
#[derive(Debug, Parser)]
#[command(name = "drlcp", version, after_help = EXAMPLES, max_term_width = 100)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Worker threads [default: one for each core]. Results do not depend on it
    #[arg(long, global = true, value_name = "N", value_parser = count(limits::THREADS), display_order = 100)]
    threads: Option<usize>,
}

#[derive(Debug, Subcommand)]
enum Command {
    Init(init::Init),
    Check(check::Check),
    Solve(solve::Solve),
    Run(run::Run),
    Tune(tune::Tune),
    Step(step::Step),
    Merge(merge::Merge),
    /// Print a completion script for a shell
    #[command(
        after_help = "Examples:\n  source <(drlcp completions bash)\n  drlcp completions fish > ~/.config/fish/completions/drlcp.fish"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn count(most: usize) -> impl clap::builder::TypedValueParser<Value = usize> {
    move |text: &str| match text.replace('_', "").parse::<u128>() {
        Ok(count) if count > most as u128 => Err(format!("that is past the limit of {most}")),
        Ok(count) if count > 0 => Ok(count as usize),
        _ => Err("it must be a whole number from 1".to_string()),
    }
}

fn seed() -> RangedU64ValueParser {
    clap::value_parser!(u64).range(..=i64::MAX as u64)
}

/// The keys that neither `solve` nor `step` reads.
const UNREAD: [&str; 6] = [
    "tune",
    "simulation.count",
    "simulation.seed",
    "simulation.data",
    "simulation.keep_trajectories",
    "simulation.training_sets",
];

/// The scenario that a command reads.
#[derive(Debug, Args)]
struct Source {
    /// The scenario file
    #[arg(value_hint = ValueHint::FilePath)]
    scenario: PathBuf,
    /// Replace a key of the scenario; VALUE is TOML, or else a bare string. Can be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
}

impl Source {
    /// Loads the scenario with `more` settings on top, and prints its warnings, which it also returns.
    /// `unread` has the keys that `command` does not read.
    fn load(&self, command: &str, unread: &[&str], more: &[String]) -> Result<(Scenario, Vec<String>)> {
        let settings: Vec<&str> = self.settings.iter().chain(more).map(String::as_str).collect();
        let scenario = Scenario::load(&self.scenario, &settings)?;
        let mut warnings = [scenario.warnings(), &scenario.unread_keys(command, unread)].concat();
        match crate::tune::Settings::read(&scenario) {
            Err(error) if !["check", "tune"].contains(&command) => warnings.push(error.to_string()),
            Ok(settings) => warnings.extend(settings.warning),
            Err(_) => {}
        }
        for case in scenario.settings.iter().flat_map(|setting| &setting.cases) {
            for warning in scaling::warnings(&case.system)? {
                warnings.extend((!warnings.contains(&warning)).then_some(warning));
            }
        }
        warnings.iter().for_each(console::warn);
        Ok((scenario, warnings))
    }

    /// The command as a shell would take it.
    fn command(&self, name: &str, flags: &[String]) -> String {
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
    fn default_folder(&self, suffix: &str) -> PathBuf {
        PathBuf::from("out")
            .join(format!("{}{suffix}", self.scenario.file_stem().unwrap_or_default().to_string_lossy()))
    }
}

/// One error that tells of all the failures, with the first one's exit code.
fn conclude(failures: Vec<Error>) -> Result<()> {
    let Some(first) = failures.first() else {
        return Ok(());
    };
    let messages: Vec<String> = failures.iter().map(Error::to_string).collect();
    Err(Error::with_code(first.exit_code(), messages.join("\nerror: ")))
}

fn execute(Arguments { command, threads }: Arguments) -> Result<()> {
    if threads.is_some() && matches!(command, Command::Init(_) | Command::Completions { .. }) {
        console::warn("--threads has no effect: this command solves nothing");
    }
    console::stop_on_interrupt(matches!(command, Command::Run(_) | Command::Tune(_)))?;
    crate::workers::install(threads, &crate::Cancel::default(), || match command {
        Command::Init(command) => command.execute(),
        Command::Check(command) => command.execute(),
        Command::Solve(command) => command.execute(),
        Command::Run(command) => command.execute(),
        Command::Tune(command) => command.execute(),
        Command::Step(command) => command.execute(),
        Command::Merge(command) => command.execute(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "drlcp", &mut script);
            console::print(String::from_utf8_lossy(&script))
        }
    })
}

/// Runs the `drlcp` command on this process's arguments.
pub fn command_line() -> ExitCode {
    match execute(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::tell(format!("error: {error}"));
            ExitCode::from(error.exit_code())
        }
    }
}
