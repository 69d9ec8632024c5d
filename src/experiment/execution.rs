//! What a caller hands in: threads, cancelling, progress, and where to save.

use std::fmt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::folder::OutputFolder;
use super::identity::Identity;
use super::shard::Shard;
use crate::error::{Result, refuse};
use crate::limits;
use crate::workers::{self, Cancel};

/// What a call tells its observer while it works.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice<'a> {
    /// How far it has come.
    Progress {
        /// Steps done.
        done: u64,
        /// Steps in all. It can grow, and a call can end short of it.
        total: u64,
    },
    /// A warning that is known before the work is done. These are the first of the results' warnings.
    Warning(&'a str),
    /// Saved work is reused.
    Resuming(&'a str),
}

type Observer = dyn Fn(Notice) + Send + Sync;

/// How a call is carried out. By default it uses every core, writes nothing and tells nothing.
#[derive(Clone, Default)]
#[must_use]
pub struct Execution {
    threads: Option<usize>,
    cancel: Cancel,
    observer: Option<Arc<Observer>>,
    pub(crate) out: Option<PathBuf>,
    pub(crate) cache: Option<PathBuf>,
    pub(crate) force: bool,
    pub(crate) solve_each: bool,
    pub(crate) shard: Option<Shard>,
    command: Option<String>,
}

impl Execution {
    /// The number of worker threads. Results do not depend on it.
    pub fn threads(self, count: impl Into<Option<usize>>) -> Self {
        Self { threads: count.into(), ..self }
    }

    /// A token that stops the call from another thread.
    pub fn cancel(self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    /// A function that is given each [`Notice`], on any worker thread.
    pub fn observer(self, observer: impl Fn(Notice) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// A folder for the results. `run` and `tune` also save their work there, and resume from it.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// A folder in which `step` and `controller` keep what `auto` has chosen and learnt. Another call with the
    /// same scenario and training data then starts at once, and gives the same controls.
    pub fn cache(self, folder: impl Into<Option<PathBuf>>) -> Self {
        Self { cache: folder.into(), ..self }
    }

    /// A folder in which to keep that for this user: `DRLCP_CACHE` if it is set, and else `drlcp` in the
    /// system's folder for caches. An empty `DRLCP_CACHE` asks for none.
    pub fn user_cache() -> Option<PathBuf> {
        let folder = |name: &str| std::env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from);
        let caches = || {
            folder("XDG_CACHE_HOME")
                .or(folder("LOCALAPPDATA"))
                .or(folder("HOME").map(|home| home.join(".cache")))
        };
        if std::env::var_os("DRLCP_CACHE").is_some() {
            folder("DRLCP_CACHE")
        } else {
            Some(caches()?.join("drlcp"))
        }
    }

    /// Whether to write even if the folder holds another study's results, or other files.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Whether `run` solves one program for every simulation and stage: the plain, slow way.
    pub fn solve_each(self, solve_each: bool) -> Self {
        Self { solve_each, ..self }
    }

    /// Makes `run` do only this share of the work, for [`merge`](crate::merge) to join. It needs `out`.
    pub fn shard(self, shard: impl Into<Option<Shard>>) -> Self {
        Self { shard: shard.into(), ..self }
    }

    /// The command that `run.json` and the report record as the results' origin.
    pub fn command(self, command: &str) -> Self {
        Self { command: Some(command.into()), ..self }
    }

    /// Does the work of the call named `call` on its own workers.
    pub(crate) fn install<T: Send>(
        &self,
        call: &str,
        work: impl FnOnce(&Monitor) -> Result<T> + Send,
    ) -> Result<T> {
        if self.threads.is_some_and(|count| !(1..=limits::THREADS).contains(&count)) {
            refuse!("--threads: it must be from 1 to the limit of {}", limits::THREADS);
        }
        let monitor = Monitor {
            execution: self,
            command: self.command.clone().unwrap_or_else(|| format!("drlcp::{call}")),
            done: AtomicU64::new(0),
            total: AtomicU64::new(0),
            warnings: Mutex::default(),
        };
        if self.force && self.out.is_none() {
            monitor.warn("--force has no effect without --out: nothing is written");
        }
        for (flag, is_idle) in [
            ("--solve-each", self.solve_each && call != "run"),
            ("--shard", self.shard.is_some() && call != "run"),
            ("--out", self.out.is_some() && ["check", "step"].contains(&call)),
        ] {
            if is_idle {
                monitor.warn(format!("{flag} has no effect on `{call}`"));
            }
        }
        workers::install(self.threads, &self.cancel, || {
            workers::check_cancelled().and_then(|()| work(&monitor))
        })
    }
}

impl fmt::Debug for Execution {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Execution");
        fields.field("threads", &self.threads).field("out", &self.out).finish_non_exhaustive()
    }
}

/// The progress and warnings of one call.
pub struct Monitor<'a> {
    pub execution: &'a Execution,
    pub command: String,
    done: AtomicU64,
    total: AtomicU64,
    warnings: Mutex<Vec<String>>,
}

impl Monitor<'_> {
    pub fn tell(&self, notice: Notice) {
        self.execution.observer.iter().for_each(|observer| observer(notice));
    }

    pub fn expect_steps(&self, steps: usize) {
        self.total.fetch_add(steps as u64, Ordering::Relaxed);
        self.advance(0);
    }

    pub fn advance(&self, steps: usize) {
        let done = self.done.fetch_add(steps as u64, Ordering::Relaxed) + steps as u64;
        self.tell(Notice::Progress { done, total: self.total.load(Ordering::Relaxed) });
    }

    /// Each warning is told once.
    pub fn warn(&self, warning: impl Into<String>) {
        let (warning, mut warnings) =
            (warning.into(), self.warnings.lock().unwrap_or_else(PoisonError::into_inner));
        if !warnings.contains(&warning) {
            self.tell(Notice::Warning(&warning));
            warnings.push(warning);
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Takes the output folder, if there is one, for a study or a shard of it.
    pub fn claim(&self, identity: &Identity, shard: Option<Shard>) -> Result<Option<OutputFolder>> {
        let Some(path) = &self.execution.out else { return Ok(None) };
        let folder =
            OutputFolder::claim(path, identity, shard.map(|shard| shard.to_string()), self.execution.force)?;
        folder.warnings.iter().for_each(|warning| self.warn(warning));
        Ok(Some(folder))
    }
}
