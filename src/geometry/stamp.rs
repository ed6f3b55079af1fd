//! A cheap way to tell whether something is the same as before.

use std::{
    hash::{BuildHasher, Hash},
    sync::atomic::{AtomicU64, Ordering},
};

use rustc_hash::FxBuildHasher;

/// Equal stamps mean equal content.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Stamp(u64);

impl Stamp {
    pub(crate) fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }

    /// The same for equal content, whenever it is made.
    pub(crate) fn of(content: impl Hash) -> Self {
        Self(FxBuildHasher.hash_one(content))
    }
}
