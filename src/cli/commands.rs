//! Parses the arguments, hands them to a command, and turns its outcome into an exit code.

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use drlcp::{Error, Result};

use super::arguments::count;
use super::console::{self, Console};
use super::{check, init, merge, run, solve, step, tune};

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
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    /// Worker threads [default: one for each core]. Results do not depend on it
    #[arg(long, global = true, value_name = "N", value_parser = count, display_order = 100)]
    threads: Option<usize>,
}

#[derive(Debug, Subcommand)]
enum Command {
    Init(init::InitCommand),
    Check(check::CheckCommand),
    Solve(solve::SolveCommand),
    Run(run::RunCommand),
    Tune(tune::TuneCommand),
    Step(step::StepCommand),
    Merge(merge::MergeCommand),
    /// Print a completion script for a shell
    #[command(
        after_help = "Examples:\n  source <(drlcp completions bash)\n  drlcp completions fish > ~/.config/fish/completions/drlcp.fish"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Returns the failures of a command that did part of its work.
fn execute(CommandLine { command, threads }: CommandLine) -> Result<Vec<Error>> {
    if threads.is_some() && matches!(command, Command::Init(_) | Command::Completions { .. }) {
        console::warn("--threads has no effect: this command solves nothing");
    }
    let console = Console::new(threads, matches!(command, Command::Run(_) | Command::Tune(_)))?;
    match command {
        Command::Solve(command) => return command.execute(&console),
        Command::Run(command) => return command.execute(&console),
        Command::Merge(command) => return command.execute(&console),
        Command::Init(command) => command.execute()?,
        Command::Check(command) => return command.execute(&console),
        Command::Tune(command) => command.execute(&console)?,
        Command::Step(command) => return command.execute(&console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut CommandLine::command(), "drlcp", &mut script);
            console::print(String::from_utf8_lossy(&script))?;
        }
    }
    Ok(Vec::new())
}

/// Runs the `drlcp` command on this process's arguments.
pub fn command_line() -> ExitCode {
    command_line_with(std::env::args_os()).into()
}

/// Runs the `drlcp` command on these arguments, of which the first is its name, and gives its exit code.
/// It takes over Ctrl-C, and may end the process.
pub fn command_line_with(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let failures = execute(CommandLine::parse_from(arguments)).unwrap_or_else(|error| vec![error]);
    // Ctrl-C has had its own message.
    for failure in failures.iter().filter(|failure| !matches!(failure, Error::Cancelled(_))) {
        console::tell(format!("error: {failure}"));
    }
    failures.first().map_or(0, Error::exit_code)
}
