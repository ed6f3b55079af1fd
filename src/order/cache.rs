//! Remembers the orders of the last few views.

use std::collections::VecDeque;

/// Enough for a game that snaps between the eight compass directions.
const MOST_ENTRIES: usize = 8;
/// The newest entry is kept whatever its size.
const MOST_BYTES: usize = 32 << 20;

/// Serves an order only for the very view that it was made for, so a hit is as exact as a miss.
#[derive(Debug)]
pub(crate) struct ViewCache<K, T> {
    /// Most recently used first, each with its size in bytes.
    entries: VecDeque<(K, T, usize)>,
}

impl<K, T> Default for ViewCache<K, T> {
    fn default() -> Self {
        Self {
            entries: VecDeque::new(),
        }
    }
}

impl<K: PartialEq, T> ViewCache<K, T> {
    /// Makes the entry for `key` the newest, if there is one.
    pub(crate) fn touch(&mut self, key: &K) -> bool {
        let found = self.entries.iter().position(|entry| entry.0 == *key);
        if let Some(entry) = found.and_then(|at| self.entries.remove(at)) {
            self.entries.push_front(entry);
        }
        found.is_some()
    }

    pub(crate) fn newest(&self) -> Option<&T> {
        self.entries.front().map(|entry| &entry.1)
    }

    pub(crate) fn insert(&mut self, key: K, value: T, bytes: usize) {
        self.entries.push_front((key, value, bytes));
        while self.entries.len() > MOST_ENTRIES
            || self.entries.len() > 1 && self.memory_bytes() > MOST_BYTES
        {
            self.entries.pop_back();
        }
    }

    /// The entry for `key`. On a miss, `make` gives it and its size.
    pub(crate) fn get_or_try_insert<E>(
        &mut self,
        key: K,
        make: impl FnOnce() -> Result<(T, usize), E>,
    ) -> Result<&T, E> {
        if !self.touch(&key) {
            let (value, bytes) = make()?;
            self.insert(key, value, bytes);
        }
        Ok(&self.entries[0].1)
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.entries.iter().map(|entry| entry.2).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drops_the_least_recently_used_entry() {
        let mut cache = ViewCache::default();
        for key in 0..=MOST_ENTRIES {
            cache.touch(&0);
            cache.insert(key, key, 1);
        }
        assert!(!cache.touch(&1));
        assert!(cache.touch(&0));
        assert_eq!(cache.newest(), Some(&0));
    }

    #[test]
    fn keeps_only_the_newest_when_entries_are_huge() {
        let mut cache = ViewCache::default();
        cache.insert(0, (), MOST_BYTES);
        cache.insert(1, (), 2 * MOST_BYTES);
        assert_eq!(cache.memory_bytes(), 2 * MOST_BYTES);
    }
}
