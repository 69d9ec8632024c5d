//! The threads on which solves run, and the way to stop them.
//!
//! They are drlcp's own for two reasons. Deep search trees need more than a thread's usual stack.
//! And HiGHS keeps one scheduler for each thread, which refuses to solve if the host program has
//! set it up with another thread count.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

pub(crate) const STACK_BYTES: usize = 32 << 20;

/// Stops a call from another thread, within about a second. Clones share their state.
#[derive(Debug, Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Makes every call that was given this token end with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Whether any clone is left. A solver that is slow to stop keeps one after its cancelled call has
    /// returned, and a process that exits meanwhile would run C++ destructors under it.
    pub fn has_clones(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }
}

thread_local! {
    /// Set on drlcp's workers alone: the token of the call that they serve.
    static TOKEN: OnceCell<Cancel> = const { OnceCell::new() };
}

fn pool(threads: usize, cancel: Cancel) -> Result<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    (builder.start_handler(move |_| TOKEN.with(|token| _ = token.set(cancel.clone()))).build())
        .map_err(|cause| Error::Failure(format!("cannot start the worker threads: {cause}")))
}

/// Does `work` on new workers, by default one for each core, which all heed `cancel`.
///
/// A cancelled solve can look like one that failed, so a cancel outranks whatever `work` returns.
pub(crate) fn install<T: Send>(
    threads: Option<usize>,
    cancel: &Cancel,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    pool(threads.unwrap_or(0), cancel.clone())?.install(|| {
        let outcome = work();
        check_cancelled().and(outcome)
    })
}

/// Does `work` here if this is a worker, and else on as many workers as rayon's current pool has.
pub(crate) fn ensure<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    /// By process and thread count: a forked child inherits the pools, but not their threads.
    type Pools = HashMap<(u32, usize), Arc<ThreadPool>>;
    static POOLS: LazyLock<Mutex<Pools>> = LazyLock::new(Mutex::default);
    if TOKEN.with(|token| token.get().is_some()) {
        return work();
    }
    let (threads, mut pools) =
        (rayon::current_num_threads(), POOLS.lock().unwrap_or_else(PoisonError::into_inner));
    let key = (std::process::id(), threads);
    let shared = match pools.get(&key) {
        Some(shared) => Arc::clone(shared),
        None => Arc::new(pool(threads, Cancel::default())?),
    };
    pools.insert(key, Arc::clone(&shared));
    drop(pools);
    if rayon::current_thread_index().is_none() {
        return shared.install(work);
    }
    // A worker of the host's pool would take on more of the host's jobs while it waits, without end.
    std::thread::scope(|scope| scope.spawn(|| shared.install(work)).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Parallel work on elements of uneven cost, one at a time. Rayon's long runs would leave a worker idle at the end.
pub(crate) fn balanced<I: IntoParallelIterator<Iter: IndexedParallelIterator>>(
    elements: I,
) -> impl IndexedParallelIterator<Item = I::Item> {
    elements.into_par_iter().with_max_len(1)
}

/// The token of the call that this thread serves.
pub(crate) fn token() -> Cancel {
    TOKEN.with(|token| token.get().cloned().unwrap_or_default())
}

/// Whether the call that this thread serves has been cancelled.
pub(crate) fn is_cancelled() -> bool {
    TOKEN.with(|token| token.get().is_some_and(Cancel::is_cancelled))
}

pub(crate) fn check_cancelled() -> Result<()> {
    if is_cancelled() { Err(Error::Cancelled("interrupted".into())) } else { Ok(()) }
}
