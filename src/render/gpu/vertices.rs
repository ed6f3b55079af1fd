//! Vertex blocks: a mesh's own vertices followed by those of one set of cuts, all in mesh space.
//!
//! For a merged pipeline each vertex ends in a seat. Layouts of one stride share a buffer, since only the pipeline gives the bytes a meaning.

use std::{
    ops::Range,
    sync::{Arc, Weak},
};

use bevy::render::render_resource::{Buffer, BufferUsages};
use rustc_hash::FxHashMap;

use super::{Gpu, Seat, TooLarge, arena::Arena};
use crate::{
    render::{
        mesh::{MeshSource, SourceId, Stretch},
        phase::Held,
    },
    scene::{Cuts, Stamp},
};

/// Spare vertices in a block. Most of a large set of cuts is the same in every view.
const MOST_SLACK: usize = 1024;
/// This many bytes are quicker to send than a write is to issue.
const MOST_PADDING: usize = 4096;

pub(in crate::render) const SEAT_BYTES: usize = size_of::<u32>();
/// The shader has the same number.
const SEAT_OF_INSTANCE: u32 = u32::MAX;

/// How vertices find their entity's seat.
#[derive(Clone, Copy)]
pub(in crate::render) enum Seating<'a> {
    /// Their pipeline is not merged.
    None,
    ByInstance,
    Own(&'a Seat),
}

impl Seating<'_> {
    /// The one that lets instances share their vertices.
    pub fn shared_by(held: &Held) -> Seating<'static> {
        (held.merge.as_ref()).map_or(Seating::None, |_| Seating::ByInstance)
    }

    pub fn stride(self, source: &MeshSource) -> usize {
        source.stride + self.number().map_or(0, |_| SEAT_BYTES)
    }

    fn number(self) -> Option<u32> {
        match self {
            Self::None => None,
            Self::ByInstance => Some(SEAT_OF_INSTANCE),
            Self::Own(seat) => Some(**seat),
        }
    }
}

/// What a block holds.
type Contents<'a> = (&'a Arc<MeshSource>, &'a Arc<Cuts>, Stretch, Seating<'a>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    source: SourceId,
    /// `None` when the cuts add no vertex, so that all uncut instances share a block.
    cuts: Option<(Stamp, Stretch)>,
    seat: Option<u32>,
}

/// Keeps a block from being freed or rewritten.
#[derive(Clone)]
pub(in crate::render) struct VertexLease {
    key: Key,
    range: Arc<Range<u32>>,
}

impl VertexLease {
    pub fn first_vertex(&self) -> u32 {
        self.range.start
    }
}

struct Block {
    range: Arc<Range<u32>>,
    stride: usize,
    source: Weak<MeshSource>,
    cuts: Option<Weak<Cuts>>,
    seat: Option<Weak<u32>>,
}

impl Block {
    fn is_leased(&self) -> bool {
        Arc::strong_count(&self.range) > 1
    }

    /// A culled mesh keeps its block, so that turning the camera uploads no vertices.
    fn may_be_drawn_again(&self) -> bool {
        self.source.strong_count() > 0
            && self
                .cuts
                .as_ref()
                .is_none_or(|cuts| cuts.strong_count() > 0)
            && self
                .seat
                .as_ref()
                .is_none_or(|seat| seat.strong_count() > 0)
    }
}

#[derive(Default)]
pub(in crate::render) struct VertexPool {
    arenas: FxHashMap<usize, Arena>,
    blocks: FxHashMap<Key, Block>,
}

impl VertexPool {
    /// Makes `lease` one on the block with these contents, and returns a second one.
    pub fn renew(
        &mut self,
        gpu: &Gpu,
        lease: &mut Option<VertexLease>,
        contents @ (source, cuts, stretch, seating): Contents,
    ) -> Result<VertexLease, TooLarge> {
        let key = Key {
            source: source.id,
            cuts: (!cuts.vertices.is_empty()).then_some((cuts.stamp, stretch)),
            seat: seating.number(),
        };
        if let Some(current) = lease.as_ref().filter(|lease| lease.key == key) {
            return Ok(current.clone());
        }

        let has_same_seat = lease.as_ref().is_some_and(|old| old.key.seat == key.seat);
        let mut vacated = lease.take().and_then(|old| self.vacate(old));
        vacated
            .take_if(|_| !has_same_seat)
            .inspect(|block| self.free(block));
        if !self.blocks.contains_key(&key) {
            let range = self.fill(gpu, vacated, contents)?;
            let block = Block {
                range: Arc::new(range),
                stride: seating.stride(source),
                source: Arc::downgrade(source),
                cuts: key.cuts.map(|_| Arc::downgrade(cuts)),
                seat: match seating {
                    Seating::Own(seat) => Some(Arc::downgrade(seat)),
                    _ => None,
                },
            };
            self.blocks.insert(key, block);
        } else if let Some(vacated) = vacated {
            self.free(&vacated);
        }
        let range = self.blocks[&key].range.clone();
        Ok(lease.insert(VertexLease { key, range }).clone())
    }

    /// Ends a lease, and unlists its block if that was the last.
    fn vacate(&mut self, VertexLease { key, range }: VertexLease) -> Option<Block> {
        drop(range);
        if self.blocks.get(&key)?.is_leased() {
            return None;
        }
        self.blocks.remove(&key)
    }

    /// Cuts can change with every view. A `vacated` block of the same mesh then needs only the new
    /// vertices, and blocks have slack so that those usually fit.
    fn fill(
        &mut self,
        gpu: &Gpu,
        vacated: Option<Block>,
        (source, cuts, stretch, seating): Contents,
    ) -> Result<Range<u32>, TooLarge> {
        let (own, added) = (source.vertex_count(), cuts.vertices.len());
        let (stride, seat) = (
            seating.stride(source),
            seating.number().map(u32::to_ne_bytes),
        );
        let reusable = |block: &Block| {
            block.source.as_ptr() == Arc::as_ptr(source) && block.range.len() >= own + added
        };
        let (range, is_new) = match vacated {
            Some(block) if reusable(&block) => (Range::clone(&block.range), false),
            _ => {
                vacated.inspect(|block| self.free(block));
                let slack = if added > 0 {
                    (added / 4 + own / 32 + 8).min(MOST_SLACK)
                } else {
                    0
                };
                let arena = self.arena(stride);
                let range = arena.allocate(gpu, own + added + slack)?;
                match seat {
                    None => arena.copy(gpu, range.start, &source.vertices),
                    Some(seat) => {
                        arena.stream(gpu, range.start..range.start + own as u32, |send| {
                            send_seated(source, seat, send);
                        })
                    }
                }
                (range, true)
            }
        };
        self.arena(stride).write(range.start + own as u32, |out| {
            let metrics = stretch.metrics();
            for vertex in &cuts.vertices {
                source.pack(vertex, metrics.as_ref(), out);
                seat.inspect(|seat| out.extend(seat));
            }
            // Filling a little slack lets blocks that adjoin share one write.
            let slack = (range.len() - own - added) * stride;
            if is_new && slack <= MOST_PADDING {
                out.resize(out.len() + slack, 0);
            }
        });
        Ok(range)
    }

    fn arena(&mut self, stride: usize) -> &mut Arena {
        let create = || Arena::new("depth_cut_vertices", BufferUsages::VERTEX, stride);
        self.arenas.entry(stride).or_insert_with(create)
    }

    fn free(&mut self, block: &Block) {
        self.arena(block.stride).free(Range::clone(&block.range));
    }

    /// Sends new vertices to the GPU, and returns their size.
    pub fn flush(&mut self, gpu: &Gpu) -> usize {
        self.arenas.values_mut().map(|arena| arena.flush(gpu)).sum()
    }

    pub fn buffer(&self, stride: usize) -> Option<&Buffer> {
        self.arenas.get(&stride)?.buffer()
    }

    pub(super) fn sweep(&mut self) {
        let is_dead =
            |_: &Key, block: &mut Block| !block.is_leased() && !block.may_be_drawn_again();
        let dead: Vec<_> = self.blocks.extract_if(is_dead).collect();
        for (_, block) in dead {
            self.free(&block);
        }
        self.arenas.retain(|_, arena| !arena.is_unused());
    }

    pub(super) fn bytes(&self) -> usize {
        self.arenas.values().map(Arena::bytes).sum()
    }
}

/// Sends a mesh's own vertices with `seat` after each, in pieces that stay in the cache.
fn send_seated(source: &MeshSource, seat: [u8; SEAT_BYTES], send: &mut dyn FnMut(&[u8])) {
    const PIECE: usize = 256;
    let stride = source.stride + SEAT_BYTES;
    let mut seated = seat.repeat(source.vertex_count().min(PIECE) * stride / SEAT_BYTES);
    for piece in source.vertices.chunks(PIECE * source.stride) {
        let vertices = piece.chunks_exact(source.stride);
        let length = vertices.len() * stride;
        for (slot, vertex) in seated.chunks_exact_mut(stride).zip(vertices) {
            slot[..source.stride].copy_from_slice(vertex);
        }
        send(&seated[..length]);
    }
}
