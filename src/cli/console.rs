//! Results on standard output; progress, warnings and Ctrl-C on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::error::{Error, Result};
use crate::text::printable;

/// A reader that has gone, as `head` does, is no failure.
pub fn print(text: impl Display) -> Result<()> {
    match writeln!(io::stdout().lock(), "{text}") {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Failure(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub fn tell(text: impl Display) {
    let lines: Vec<String> = text.to_string().lines().map(printable).collect();
    // With standard error gone there is no one left to tell.
    let _ = writeln!(io::stderr().lock(), "{}", lines.join("\n"));
}

pub fn warn(text: impl Display) {
    tell(format!("warning: {text}"));
}

/// A bar that shows only on a terminal, and clears itself.
pub fn progress(activity: &'static str, length: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {elapsed}");
    let bar = ProgressBar::new(length as u64).with_message(activity).with_finish(ProgressFinish::AndClear);
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

/// Makes Ctrl-C end the process at once, even inside a solve. All that is finished is already on disk.
#[cfg(unix)]
pub fn stop_on_interrupt(resumable: bool) -> Result<()> {
    let signals = signal_hook::iterator::Signals::new([signal_hook::consts::SIGINT]);
    let mut signals =
        signals.map_err(|cause| Error::Failure(format!("cannot listen for Ctrl-C: {cause}")))?;
    std::thread::spawn(move || {
        if signals.forever().next().is_some() {
            let _publishing = crate::study::folder::hold_publishing();
            tell(if resumable {
                "\ninterrupted; finished work is saved, and the same command goes on from it"
            } else {
                "\ninterrupted"
            });
            // Not `process::exit`, which would run C++ destructors under solvers that are at work.
            signal_hook::low_level::exit(130);
        }
    });
    Ok(())
}

#[cfg(not(unix))]
pub fn stop_on_interrupt(_: bool) -> Result<()> {
    let always = std::sync::Arc::new(true.into());
    signal_hook::flag::register_conditional_shutdown(signal_hook::consts::SIGINT, 130, always)
        .map(drop)
        .map_err(|cause| Error::Failure(format!("cannot listen for Ctrl-C: {cause}")))
}
