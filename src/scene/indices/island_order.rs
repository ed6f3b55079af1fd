//! One island's fragments, back to front, as indices.

use std::{
    collections::BTreeMap,
    fmt,
    sync::{Arc, OnceLock},
};

use super::{
    copy::copy_in_order, cuts::Cuts, fragments::no_cuts, index_list::IndexList,
    table::FragmentTable,
};
use crate::{
    geometry::{Shape, Stamp},
    work::{Parallelism, bytes_of},
};

pub struct IslandOrder {
    pub stamp: Stamp,
    /// For each member. Its vertices are those of its mesh, followed by these.
    pub cuts: Vec<Arc<Cuts>>,
    list: OnceLock<IndexList>,
    deferred: Option<Deferred>,
}

/// An order that is not written out yet. If one draw paints it all, nothing needs its runs, and its
/// indices are written only once: on their way to the GPU.
struct Deferred {
    table: FragmentTable,
    sequence: Vec<u32>,
    run_count: OnceLock<usize>,
}

impl IslandOrder {
    pub(super) fn written(cuts: Vec<Arc<Cuts>>, list: IndexList) -> Self {
        Self {
            stamp: Stamp::fresh(),
            cuts,
            list: list.into(),
            deferred: None,
        }
    }

    /// The table may leave no part out.
    pub(super) fn deferred(table: FragmentTable, sequence: Vec<u32>) -> Self {
        Self {
            stamp: Stamp::fresh(),
            cuts: table.cuts(),
            list: OnceLock::new(),
            deferred: Some(Deferred {
                table,
                sequence,
                run_count: OnceLock::new(),
            }),
        }
    }

    /// The triangles of one shape, in their own order.
    pub(in crate::scene) fn unsorted(shape: &Shape) -> Self {
        Self::written(
            vec![no_cuts()],
            IndexList::of_one(shape.triangles().as_flattened().to_vec()),
        )
    }

    /// The order of some of its members. `kept` gives each its new number, in the same order.
    pub(in crate::scene) fn subset(&self, kept: &[Option<u32>]) -> Self {
        let (whole, mut list) = (self.index_list(), IndexList::default());
        for run in &whole.runs {
            if let Some(member) = kept[run.member as usize] {
                list.push(member, whole.triangles(run).as_flattened().iter().copied());
            }
        }
        let cuts = self
            .cuts
            .iter()
            .zip(kept)
            .filter(|(_, member)| member.is_some());
        Self::written(cuts.map(|(cuts, _)| Arc::clone(cuts)).collect(), list)
    }

    /// The same fragments, with those at the places `moved` taken out and put last, in that order.
    pub(in crate::scene) fn ending_in(&self, moved: &[u32]) -> Self {
        let (whole, mut list) = (self.index_list(), IndexList::default());
        list.indices.reserve_exact(whole.indices.len());
        let (mut gaps, mut start) = (moved.to_vec(), 0);
        gaps.sort_unstable();
        for end in gaps.into_iter().chain([self.index_count() as u32 / 3]) {
            list.extend_from(whole, 3 * start..3 * end);
            start = end + 1;
        }
        for &place in moved {
            list.extend_from(whole, 3 * place..3 * place + 3);
        }
        Self::written(self.cuts.clone(), list)
    }

    /// Deals the fragments out by their `keys`. Gives each key, ascending, with an order of its fragments
    /// and the members that this has.
    pub(in crate::scene) fn partition(
        self: &Arc<Self>,
        keys: &[u32],
    ) -> Vec<(u32, Arc<Self>, Vec<u32>)> {
        if let [first, rest @ ..] = keys
            && rest.iter().all(|key| key == first)
        {
            return vec![(
                *first,
                Arc::clone(self),
                (0..self.cuts.len() as u32).collect(),
            )];
        }
        let (whole, mut lists) = (self.index_list(), BTreeMap::<u32, IndexList>::new());
        let mut start = 0;
        for same in keys.chunk_by(|a, b| a == b) {
            let end = start + 3 * same.len() as u32;
            lists
                .entry(same[0])
                .or_default()
                .extend_from(whole, start..end);
            start = end;
        }
        // While the keys stay the same, so do the stamps, and nothing is uploaded again.
        let stamp = Stamp::of((self.stamp, keys));
        let compact = |(key, mut list): (u32, IndexList)| {
            let mut members: Vec<u32> = list.runs.iter().map(|run| run.member).collect();
            members.sort_unstable();
            members.dedup();
            for run in &mut list.runs {
                run.member = members.partition_point(|&member| member < run.member) as u32;
            }
            let cuts = members
                .iter()
                .map(|&member| Arc::clone(&self.cuts[member as usize]));
            let order = Self {
                stamp: Stamp::of((stamp, key)),
                ..Self::written(cuts.collect(), list)
            };
            (key, Arc::new(order), members)
        };
        lists.into_iter().map(compact).collect()
    }

    pub(super) fn into_buffers(self) -> (Option<(FragmentTable, Vec<u32>)>, Option<IndexList>) {
        (
            self.deferred.map(|own| (own.table, own.sequence)),
            self.list.into_inner(),
        )
    }

    /// Writes the order out, unless that was done.
    #[inline]
    pub fn index_list(&self) -> &IndexList {
        let write = |own: &Deferred| {
            copy_in_order(
                &own.table,
                &own.sequence,
                Parallelism::Serial,
                IndexList::default(),
            )
        };
        self.list
            .get_or_init(|| self.deferred.as_ref().map(write).unwrap_or_default())
    }

    pub fn index_count(&self) -> usize {
        match &self.deferred {
            Some(own) => 3 * own.sequence.len(),
            None => self.index_list().indices.len(),
        }
    }

    pub fn run_count(&self) -> usize {
        let counted = self.deferred.as_ref().and_then(|own| own.run_count.get());
        counted
            .copied()
            .unwrap_or_else(|| self.index_list().runs.len())
    }

    /// Sends the indices piece by piece, each plus the offset of its member.
    pub fn stream(&self, offsets: &[u32], send: &mut dyn FnMut(&[u32])) {
        match (&self.deferred, self.list.get()) {
            (Some(own), None) => {
                let runs = own.table.stream(&own.sequence, offsets, send);
                own.run_count.get_or_init(|| runs);
            }
            _ => self.index_list().stream(offsets, send),
        }
    }

    /// Without what it shares with a BSP.
    pub(in crate::scene) fn memory_bytes(&self) -> usize {
        let deferred = |own: &Deferred| bytes_of(&own.sequence) + own.table.memory_bytes();
        let unshared = self.cuts.iter().filter(|cuts| Arc::strong_count(cuts) == 1);
        bytes_of(&self.cuts)
            + unshared
                .map(|cuts| bytes_of(&cuts.vertices) + bytes_of(&cuts.outline))
                .sum::<usize>()
            + self.list.get().map_or(0, IndexList::memory_bytes)
            + self.deferred.as_ref().map_or(0, deferred)
    }
}

impl fmt::Debug for IslandOrder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("IslandOrder")
            .field("stamp", &self.stamp)
            .field("indices", &self.index_count())
            .finish_non_exhaustive()
    }
}
