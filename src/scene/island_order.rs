//! One island's fragments, back to front.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use super::{
    batcher::{FragmentTable, Source, copy_in_order},
    cuts::Cuts,
    drawable::Drawable,
    listing::Listing,
};
use crate::{
    geometry::Stamp,
    work::{Parallelism, bytes_of},
};

#[derive(Default)]
pub struct IslandOrder {
    pub stamp: Stamp,
    /// For each member. Its vertices are those of its mesh, followed by these.
    pub cuts: Vec<Arc<Cuts>>,
    listing: OnceLock<Listing>,
    unlisted: Option<Unlisted>,
}

/// A drawable, and the member that each of its parts is. None is left out.
pub(super) type SharedSource = (Arc<Drawable>, Vec<Option<u32>>);

/// An order as the numbers of its fragments. If one draw paints it all, nothing needs its runs, and
/// its indices are written only once: on their way to the GPU.
struct Unlisted {
    first: SharedSource,
    second: Option<SharedSource>,
    sequence: Vec<u32>,
    run_count: OnceLock<usize>,
}

impl Unlisted {
    fn table(&self) -> FragmentTable<'_> {
        fn source((drawable, members): &SharedSource) -> Source<'_> {
            Source::new(drawable, members)
        }
        FragmentTable {
            first: source(&self.first),
            second: self.second.as_ref().map(source),
        }
    }
}

impl IslandOrder {
    pub(super) fn listed(stamp: Stamp, cuts: Vec<Arc<Cuts>>, listing: Listing) -> Self {
        Self {
            stamp,
            cuts,
            listing: listing.into(),
            unlisted: None,
        }
    }

    pub(super) fn unlisted(
        first: SharedSource,
        second: Option<SharedSource>,
        sequence: Vec<u32>,
    ) -> Self {
        let unlisted = Unlisted {
            first,
            second,
            sequence,
            run_count: OnceLock::new(),
        };
        Self {
            stamp: Stamp::fresh(),
            cuts: unlisted.table().cuts(),
            listing: OnceLock::new(),
            unlisted: Some(unlisted),
        }
    }

    /// The memory of its listing, and that of its sequence.
    pub(super) fn into_memory(self) -> (Listing, Vec<u32>) {
        let sequence = self.unlisted.map(|own| own.sequence);
        (
            self.listing.into_inner().unwrap_or_default(),
            sequence.unwrap_or_default(),
        )
    }

    /// Writes the order out, unless that was done.
    #[inline]
    pub fn listing(&self) -> &Listing {
        self.listing.get_or_init(|| {
            let mut listing = Listing::default();
            if let Some(own) = &self.unlisted {
                copy_in_order(
                    own.table(),
                    &own.sequence,
                    Parallelism::Serial,
                    &mut listing,
                );
            }
            listing
        })
    }

    pub fn index_count(&self) -> usize {
        match &self.unlisted {
            Some(own) => 3 * own.sequence.len(),
            None => self.listing().indices.len(),
        }
    }

    pub fn run_count(&self) -> usize {
        let counted = self.unlisted.as_ref().and_then(|own| own.run_count.get());
        counted
            .copied()
            .unwrap_or_else(|| self.listing().runs.len())
    }

    /// Sends the indices piece by piece, each plus the offset of its member.
    pub fn stream(&self, offsets: &[u32], send: &mut dyn FnMut(&[u32])) {
        match &self.unlisted {
            Some(own) => {
                let runs = own.table().stream(&own.sequence, offsets, send);
                own.run_count.get_or_init(|| runs);
            }
            None => self.listing().stream(offsets, send),
        }
    }

    /// Without the first source, which is a partition's.
    pub(super) fn memory_bytes(&self) -> usize {
        let unlisted = |own: &Unlisted| {
            bytes_of(&own.sequence) + (own.second.as_ref()).map_or(0, |own| own.0.memory_bytes())
        };
        bytes_of(&self.cuts)
            + self.listing.get().map_or(0, Listing::memory_bytes)
            + self.unlisted.as_ref().map_or(0, unlisted)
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
