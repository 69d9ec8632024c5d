//! The command line: a file for each command. It uses the library's public interface alone.

mod arguments;
mod check;
mod commands;
mod console;
mod init;
mod merge;
mod run;
mod solve;
mod step;
mod tune;

pub use commands::{command_line, command_line_with};
