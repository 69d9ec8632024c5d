//! A study: every method, segment count, sweep point and training set of a scenario, in units of
//! work that are saved as they finish and can be shared among machines.

pub mod advice;
pub mod failure;
pub mod folder;
mod format_1;
pub mod identity;
pub mod open_loop;
pub mod outline;
pub mod record;
pub mod results;
pub mod runner;
pub mod shard;
pub mod store;
pub mod unit;

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Maps over large jobs, in order of starting, with at most one under way on each worker.
///
/// A parallel iterator would let a worker that waits inside one job start another, and another,
/// each with its memory. Here workers only help within jobs once none is left to start.
pub fn map_jobs<T: Sync, R: Send>(jobs: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let (next, done) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    rayon::broadcast(|_| {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(job) = jobs.get(index) else { break };
            let result = work(job);
            done.lock().unwrap_or_else(std::sync::PoisonError::into_inner).push((index, result));
        }
    });
    let mut done = done.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner);
    done.sort_by_key(|entry| entry.0);
    done.into_iter().map(|entry| entry.1).collect()
}
