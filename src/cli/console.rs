//! Results on standard output; progress, warnings and Ctrl-C on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use drlcp::{Cancel, Error, Execution, Notice, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A reader that has gone, as `head` does, is no failure.
pub fn print(text: impl Display) -> Result<()> {
    match writeln!(io::stdout().lock(), "{text}") {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Failure(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Without the control characters that a terminal would act on.
pub fn tell(text: impl Display) {
    let lines: Vec<String> =
        text.to_string().lines().map(|line| line.replace(char::is_control, " ")).collect();
    // With standard error gone there is no one left to tell.
    let _ = writeln!(io::stderr().lock(), "{}", lines.join("\n"));
}

pub fn warn(text: impl Display) {
    tell(format!("warning: {text}"));
}

pub struct Console {
    execution: Execution,
    /// How many warnings were told while the work went on.
    told: Arc<AtomicUsize>,
}

impl Console {
    pub fn new(threads: Option<usize>, resumable: bool) -> Result<Self> {
        let cancel = Cancel::default();
        stop_on_interrupt(cancel.clone(), resumable)
            .map_err(|cause| Error::Failure(format!("cannot listen for Ctrl-C: {cause}")))?;
        Ok(Self { execution: Execution::default().threads(threads).cancel(&cancel), told: Arc::default() })
    }

    /// An execution that tells its warnings at once. It has a bar that shows only on a terminal, and
    /// clears itself when the execution is dropped.
    pub fn execution(&self, activity: &'static str) -> Execution {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {elapsed}");
        let bar = ProgressBar::no_length().with_message(activity).with_finish(ProgressFinish::AndClear);
        bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        let told = Arc::clone(&self.told);
        self.execution.clone().observer(move |notice| match notice {
            Notice::Progress { done, total } => {
                if bar.length().is_none() && !bar.is_hidden() {
                    bar.enable_steady_tick(Duration::from_millis(200));
                }
                bar.set_length(total);
                bar.set_position(done);
            }
            Notice::Warning(warning) => {
                told.fetch_add(1, Ordering::Relaxed);
                warn(warning);
            }
            Notice::Resuming(saved) => tell(format!("resuming: {saved}")),
            #[allow(unreachable_patterns, reason = "from outside the crate, `Notice` is not exhaustive")]
            _ => {}
        })
    }

    /// Tells the results' warnings that came after the work.
    pub fn warn_of_rest(&self, warnings: &[String]) {
        warnings.iter().skip(self.told.load(Ordering::Relaxed)).for_each(warn);
    }
}

/// Makes Ctrl-C cancel the call, and end the process if that takes long. All that is finished is on disk.
#[cfg(unix)]
fn stop_on_interrupt(cancel: Cancel, resumable: bool) -> io::Result<()> {
    /// Enough for results that are being moved into place, which a cancel does not stop.
    const GRACE: Duration = Duration::from_secs(1);
    let mut signals = signal_hook::iterator::Signals::new([signal_hook::consts::SIGINT])?;
    std::thread::spawn(move || {
        if signals.forever().next().is_some() {
            tell(if resumable {
                "\ninterrupted; finished work is saved, and the same command resumes from it"
            } else {
                "\ninterrupted"
            });
            cancel.cancel();
            std::thread::sleep(GRACE);
            // Not `process::exit`, which would run C++ destructors under solvers that are at work.
            signal_hook::low_level::exit(130);
        }
    });
    Ok(())
}

#[cfg(not(unix))]
fn stop_on_interrupt(_: Cancel, _: bool) -> io::Result<()> {
    signal_hook::flag::register_conditional_shutdown(signal_hook::consts::SIGINT, 130, Arc::new(true.into()))
        .map(drop)
}
