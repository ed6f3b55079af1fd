//! An order written out as indices into the vertices of meshes.

use std::ops::Range;

use crate::work::bytes_of;

#[derive(Debug, Default)]
pub struct IndexList {
    /// A triangle list in the source's winding. Each index is local to the member of its run.
    pub indices: Vec<u32>,
    /// They lie end to end and cover all indices, so that one draw can span them.
    pub runs: Vec<Run>,
}

/// Consecutive fragments of one mesh.
#[derive(Debug, Clone)]
pub struct Run {
    /// Which of the island's visible meshes it is, counted by ascending id.
    pub member: u32,
    pub indices: Range<u32>,
}

impl IndexList {
    /// One run of the only member.
    pub(super) fn of_one(indices: Vec<u32>) -> Self {
        let run = Run {
            member: 0,
            indices: 0..indices.len() as u32,
        };
        Self {
            indices,
            runs: vec![run],
        }
    }

    #[inline]
    pub fn triangles(&self, run: &Run) -> &[[u32; 3]] {
        self.indices[run.indices.start as usize..run.indices.end as usize]
            .as_chunks()
            .0
    }

    /// The parts of its runs that lie in a range of its indices.
    pub(in crate::scene) fn runs_in(
        &self,
        Range { start, end }: Range<u32>,
    ) -> impl ExactSizeIterator<Item = Run> + use<'_> {
        let runs = &self.runs[self.runs.partition_point(|run| run.indices.end <= start)..];
        let count = runs.partition_point(|run| run.indices.start.max(start) < end);
        runs[..count].iter().map(move |run| Run {
            member: run.member,
            indices: run.indices.start.max(start)..run.indices.end.min(end),
        })
    }

    /// Adds a range of another list's indices.
    pub(super) fn extend_from(&mut self, other: &Self, indices: Range<u32>) {
        for run in other.runs_in(indices) {
            let start = (self.runs.pop_if(|last| last.member == run.member))
                .map_or(self.indices.len() as u32, |last| last.indices.start);
            (self.indices).extend_from_slice(other.triangles(&run).as_flattened());
            self.runs.push(Run {
                member: run.member,
                indices: start..self.indices.len() as u32,
            });
        }
    }

    /// Adds a run of these indices.
    pub(super) fn push(&mut self, member: u32, indices: impl IntoIterator<Item = u32>) {
        let start = self.indices.len() as u32;
        self.indices.extend(indices);
        self.runs.push(Run {
            member,
            indices: start..self.indices.len() as u32,
        });
    }

    /// Sends the indices, each plus the offset of its member, in pieces that stay in the cache.
    pub(in crate::scene) fn stream(&self, offsets: &[u32], send: &mut dyn FnMut(&[u32])) {
        const PIECE: usize = 4096;
        /// Runs are short and their lengths unpredictable, so this many are written whatever a run's
        /// length, and the next run writes over the excess.
        const BLOCK: usize = 24;
        if offsets.iter().all(|&offset| offset == 0) {
            return send(&self.indices);
        }
        let (mut written, mut runs) = ([0; PIECE + BLOCK], self.runs.iter().peekable());
        for (start, piece) in (0..).step_by(PIECE).zip(self.indices.chunks(PIECE)) {
            let (end, mut at) = (start + piece.len(), start);
            while let Some(run) = runs.peek().filter(|_| at < end) {
                let (offset, run_end) = (offsets[run.member as usize], run.indices.end as usize);
                let output = &mut written[at - start..][..BLOCK];
                let add = |(slot, index): (&mut u32, &u32)| *slot = index.wrapping_add(offset);
                match self.indices[at..].first_chunk::<BLOCK>() {
                    Some(block) => output.iter_mut().zip(block).for_each(add),
                    None => output.iter_mut().zip(&self.indices[at..]).for_each(add),
                }
                at = run_end.min(end).min(at + BLOCK);
                runs.next_if(|_| at == run_end);
            }
            send(&written[..piece.len()]);
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.indices) + bytes_of(&self.runs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_index_gets_the_offset_of_its_run() {
        let (mut random, offsets) = (fastrand::Rng::with_seed(1), [0, 1_000, 70_000]);
        let (mut list, mut expected) = (IndexList::default(), Vec::new());
        for longest in [2, 12, 3_000].into_iter().cycle().take(60) {
            let (member, length) = (random.u32(..3), 3 * random.usize(1..longest));
            let indices: Vec<u32> = (0..length).map(|_| random.u32(..1_000)).collect();
            expected.extend(indices.iter().map(|own| own + offsets[member as usize]));
            list.push(member, indices);
        }
        let mut sent = Vec::new();
        list.stream(&offsets, &mut |piece| sent.extend_from_slice(piece));
        assert!(sent == expected);
    }
}
