//! Time and threads: deadlines, sharing steps between cores, and jobs that outlive a frame.

mod budget;
mod deadline;
mod helpers;
mod job;
mod parallelism;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use budget::{Budget, BudgetCheck, block_on};
pub(crate) use deadline::Deadline;
#[cfg(test)]
pub(crate) use deadline::use_ticking_clock;
pub use helpers::forgo_threads;
pub(crate) use helpers::{park_frame_pool, thread_count};
pub(crate) use job::{Job, Progress, Queue, jobs_have_threads};
pub(crate) use parallelism::Parallelism;

/// What these locks guard is whole at every moment, so poison does not matter.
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
