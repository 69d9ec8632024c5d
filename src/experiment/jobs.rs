//! Sharing large jobs among the workers.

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
    done.sort_by_key(|&(index, _)| index);
    done.into_iter().map(|(_, result)| result).collect()
}
