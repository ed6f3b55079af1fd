//! Time and threads. It lets one piece of code run within a frame, on a background thread, or in time
//! slices where there are no threads, as on the web.
//!
//! | Type | What it is |
//! |---|---|
//! | [`Deadline`] | a moment by which to stop, or never |
//! | [`Parallelism`] | which threads share a list of tasks |
//! | [`Budget`] | a deadline and a parallelism, which all long work takes as an argument |
//! | [`Job`] | work that outlives a frame, and is cancelled when it is dropped |

mod budget;
mod deadline;
mod frame_pool;
mod job;
mod offers;
mod parallelism;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use budget::{Budget, BudgetCheck, block_on};
#[cfg(test)]
pub(crate) use deadline::use_ticking_clock;
pub(crate) use deadline::{Deadline, Stopwatch};
pub use frame_pool::forgo_threads;
pub(crate) use frame_pool::park_frame_pool;
#[cfg(test)]
pub(crate) use job::sabotage_jobs;
pub(crate) use job::{Job, Queue, jobs_have_threads};
pub(crate) use parallelism::Parallelism;

/// Ignores poisoning, since the data behind these locks is valid at every moment.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The first `count` of some tasks whose buffers are reused.
pub(crate) fn reuse<T: Default>(tasks: &mut Vec<T>, count: usize) -> &mut [T] {
    if tasks.len() < count {
        tasks.resize_with(count, T::default);
    }
    &mut tasks[..count]
}

/// The memory that a buffer holds.
pub(crate) fn bytes_of<T>(buffer: &Vec<T>) -> usize {
    buffer.capacity() * size_of::<T>()
}
