//! The `drlcp` command.

fn main() -> std::process::ExitCode {
    drlcp::command_line()
}
