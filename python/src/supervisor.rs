//! Does the work on a thread of its own, while the calling thread waits without the GIL.
//!
//! Only the calling thread ever runs Python. So Ctrl-C, warnings and the user's controllers behave as in
//! any Python function, and no worker can be caught inside an interpreter that is shutting down.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;
use std::time::{Duration, Instant};

use drlcp::Cancel;
use pyo3::prelude::*;

use crate::controller::Batch;
use crate::errors::{Error, exception, guarded};

/// How often a waiting thread looks for Ctrl-C or a cancel.
pub const POLL: Duration = Duration::from_millis(50);
/// How long cancelled work is waited for. After that it ends by itself, and saves nothing more.
const GRACE: Duration = Duration::from_millis(500);
/// The same at exit, where C++ destructors must not run under a solver that is at work.
const GRACE_AT_EXIT: Duration = Duration::from_secs(5);
/// As much as the command's main thread has, on which scenarios are read.
const STACK_BYTES: usize = 8 << 20;

/// What the work needs of Python.
pub enum Request {
    Warn(String),
    TellResuming(String),
    Control(Batch),
    Finish,
}

struct Job {
    cancel: Cancel,
    /// Held by the working thread until it ends.
    life: Weak<()>,
    /// A forked child inherits the jobs, but not their threads.
    process: u32,
}

/// Locked only with the GIL, so that no fork can happen meanwhile.
static JOBS: Mutex<Vec<Arc<Job>>> = Mutex::new(Vec::new());

impl Job {
    fn is_running(&self) -> bool {
        self.life.strong_count() > 0
    }

    /// A solver may outlast its call, after a cancel or its deadline. It keeps a clone of the token.
    fn has_threads(&self) -> bool {
        self.process == std::process::id() && (self.is_running() || self.cancel.has_clones())
    }
}

fn unfinished_jobs(_: Python<'_>) -> MutexGuard<'static, Vec<Arc<Job>>> {
    let mut jobs = JOBS.lock().unwrap_or_else(PoisonError::into_inner);
    jobs.retain(|job| job.has_threads());
    jobs
}

fn stop(python: Python<'_>, jobs: &[Arc<Job>], grace: Duration, is_busy: fn(&Job) -> bool) {
    jobs.iter().for_each(|job| job.cancel.cancel());
    let start = Instant::now();
    python.detach(|| {
        while jobs.iter().any(|job| is_busy(job)) && start.elapsed() < grace {
            thread::sleep(Duration::from_millis(2));
        }
    });
}

/// Cancels all work that is still under way, and waits for it.
#[pyfunction]
pub fn stop_all(python: Python<'_>) {
    let jobs = unfinished_jobs(python).clone();
    stop(python, &jobs, GRACE_AT_EXIT, Job::has_threads);
}

/// The next message, or `None` if there is none for a while.
pub fn receive<T: Send>(python: Python<'_>, receiver: &mut Receiver<T>) -> PyResult<Option<T>> {
    let received = python.detach(move || receiver.recv_timeout(POLL));
    python.check_signals()?;
    match received {
        Ok(message) => Ok(Some(message)),
        Err(RecvTimeoutError::Timeout) => Ok(None),
        Err(RecvTimeoutError::Disconnected) => Err(Error::new_err("the work stopped before its end")),
    }
}

/// Gives `attend` each request of `work`, and `None` while there is none. Any exception cancels the work.
pub fn supervise<T: Send + 'static>(
    python: Python<'_>,
    work: impl FnOnce(&Cancel, &Sender<Request>) -> drlcp::Result<T> + Send + 'static,
    mut attend: impl FnMut(Option<Request>) -> PyResult<()>,
) -> PyResult<T> {
    let ((requests, mut inbox), (deliver, outcome)) = (mpsc::channel(), mpsc::channel());
    let (cancel, life) = (Cancel::default(), Arc::new(()));
    let job = Job { cancel: cancel.clone(), life: Arc::downgrade(&life), process: std::process::id() };
    let job = Arc::new(job);
    unfinished_jobs(python).push(Arc::clone(&job));
    let thread = thread::Builder::new().name("drlcp".into()).stack_size(STACK_BYTES).spawn(move || {
        // After a cancel, nobody may be listening.
        _ = deliver.send(guarded(|| work(&cancel, &requests)));
        _ = requests.send(Request::Finish);
        drop(life);
    });
    thread.map_err(|cause| Error::new_err(format!("cannot start a thread: {cause}")))?;
    let mut wait = || loop {
        match receive(python, &mut inbox)? {
            Some(Request::Finish) => return Ok(()),
            request => attend(request)?,
        }
    };
    wait().inspect_err(|_: &PyErr| stop(python, &[job], GRACE, Job::is_running))?;
    outcome.try_recv().map_err(|cause| Error::new_err(cause.to_string()))?.map_err(exception)
}

/// For work that needs nothing of Python, but may be long enough for Ctrl-C to matter.
pub fn in_background<T: Send + 'static>(
    python: Python<'_>,
    work: impl FnOnce() -> drlcp::Result<T> + Send + 'static,
) -> PyResult<T> {
    supervise(python, |_, _| work(), |_| Ok(()))
}
