//! The vertex buffers. A block holds a mesh's own vertices and then those of one set of cuts.
//!
//! Vertices stay in mesh space and in the mesh's own layout, so that any material can draw them.
//! Layouts with the same stride share a buffer, since only the pipeline gives the bytes a meaning.

use std::{
    ops::Range,
    sync::{Arc, Weak},
};

use bevy::render::render_resource::{Buffer, BufferUsages};
use rustc_hash::FxHashMap;

use super::{
    arena::BufferArena,
    device::{BufferTooLarge, Gpu},
    instance_table::InstanceIndex,
};
use crate::{
    geometry::Stamp,
    render::mesh::{CpuMesh, CpuMeshId, DirectionEncoding, DirectionInterpolator},
    scene::Cuts,
};

/// The most spare vertices in a block. Most of a large set of cuts is the same in every view.
const MAX_SLACK: usize = 1024;
/// Sending this many bytes of padding is quicker than issuing another write.
const MAX_PADDING: usize = 4096;

pub const INSTANCE_ATTRIBUTE_BYTES: usize = size_of::<u32>();
/// `instance_table.wgsl` has the same constant.
const INDEX_FROM_UNIFORM: u32 = u32::MAX;

/// The attribute after each vertex that tells a merged pipeline the entity's [`InstanceIndex`].
#[derive(Clone, Copy)]
pub enum InstanceAttribute<'a> {
    /// The pipeline is not merged, so there is no such attribute.
    None,
    /// The shader reads the index from the mesh uniform, so instances can share their vertices.
    FromUniform,
    /// The vertices belong to one entity, so one draw can span several entities.
    Index(&'a InstanceIndex),
}

impl InstanceAttribute<'_> {
    /// The size of a vertex of `mesh` together with this attribute.
    pub fn stride(self, mesh: &CpuMesh) -> usize {
        mesh.stride + self.value().map_or(0, |_| INSTANCE_ATTRIBUTE_BYTES)
    }

    fn value(self) -> Option<u32> {
        match self {
            Self::None => None,
            Self::FromUniform => Some(INDEX_FROM_UNIFORM),
            Self::Index(index) => Some(index.get()),
        }
    }
}

/// Everything that the bytes of a block depend on.
#[derive(Clone, Copy)]
pub struct BlockContents<'a> {
    pub mesh: &'a Arc<CpuMesh>,
    pub cuts: &'a Arc<Cuts>,
    pub directions: DirectionEncoding,
    pub attribute: InstanceAttribute<'a>,
}

impl BlockContents<'_> {
    fn key(&self) -> BlockKey {
        BlockKey {
            mesh: self.mesh.id,
            cuts: (!self.cuts.vertices.is_empty()).then_some((self.cuts.stamp, self.directions)),
            attribute: self.attribute.value(),
        }
    }

    fn vertex_count(&self) -> usize {
        self.mesh.vertex_count() + self.cuts.vertices.len()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct BlockKey {
    mesh: CpuMeshId,
    /// `None` when the cuts add no vertex, so that all uncut instances share a block.
    cuts: Option<(Stamp, DirectionEncoding)>,
    attribute: Option<u32>,
}

/// A block is neither freed nor rewritten while a clone of this exists.
#[derive(Clone)]
pub struct VertexAllocation {
    key: BlockKey,
    range: Arc<Range<u32>>,
}

impl VertexAllocation {
    pub fn first_vertex(&self) -> u32 {
        self.range.start
    }
}

struct Block {
    range: Arc<Range<u32>>,
    /// How many of its vertices are uploaded.
    filled: usize,
    stride: usize,
    mesh: Weak<CpuMesh>,
    cuts: Option<Weak<Cuts>>,
    instance: Option<Weak<u32>>,
}

impl Block {
    fn is_in_use(&self) -> bool {
        Arc::strong_count(&self.range) > 1
    }

    /// A culled mesh keeps its block, so that turning the camera uploads no vertices.
    fn may_be_drawn_again(&self) -> bool {
        self.mesh.strong_count() > 0
            && self
                .cuts
                .as_ref()
                .is_none_or(|cuts| cuts.strong_count() > 0)
            && self
                .instance
                .as_ref()
                .is_none_or(|index| index.strong_count() > 0)
    }
}

#[derive(Default)]
pub struct VertexPool {
    arenas: FxHashMap<usize, BufferArena>,
    blocks: FxHashMap<BlockKey, Block>,
}

impl VertexPool {
    /// Points `current` at the block with these contents, and uploads the block if it is new.
    /// Returns a clone of the allocation.
    pub fn update(
        &mut self,
        gpu: &Gpu,
        current: &mut Option<VertexAllocation>,
        contents: BlockContents,
    ) -> Result<VertexAllocation, BufferTooLarge> {
        let key = contents.key();
        if let Some(unchanged) = current.as_ref().filter(|old| old.key == key) {
            return Ok(unchanged.clone());
        }

        let same_attribute = current
            .as_ref()
            .is_some_and(|old| old.key.attribute == key.attribute);
        let mut released = current.take().and_then(|old| self.release(old));
        if let Some(block) = released.take_if(|_| !same_attribute) {
            self.free(&block);
        }
        self.upload(gpu, released, contents, contents.vertex_count())?;
        let range = self.blocks[&key].range.clone();
        Ok(current.insert(VertexAllocation { key, range }).clone())
    }

    /// Uploads a share of a block that a later frame will draw.
    pub fn preload(
        &mut self,
        gpu: &Gpu,
        contents: BlockContents,
        share: f32,
    ) -> Result<(), BufferTooLarge> {
        let count = contents.vertex_count();
        self.upload(
            gpu,
            None,
            contents,
            count.min((f64::from(share) * count as f64) as usize),
        )
    }

    /// Drops an allocation. If it was the last one, returns its block to be reused or freed.
    fn release(&mut self, VertexAllocation { key, range }: VertexAllocation) -> Option<Block> {
        drop(range);
        if self.blocks.get(&key)?.is_in_use() {
            return None;
        }
        self.blocks.remove(&key)
    }

    /// Sees that the block with these contents exists, and has its first `count` vertices.
    fn upload(
        &mut self,
        gpu: &Gpu,
        released: Option<Block>,
        contents: BlockContents,
        count: usize,
    ) -> Result<(), BufferTooLarge> {
        let BlockContents {
            mesh,
            cuts,
            directions,
            attribute,
        } = contents;
        let mut block = match self.blocks.remove(&contents.key()) {
            Some(block) => {
                released.inspect(|released| self.free(released));
                block
            }
            None => self.new_block(gpu, released, contents)?,
        };
        let (own, start, filled) = (mesh.vertex_count(), block.range.start, block.filled);
        let (arena, suffix) = (
            self.arena(block.stride),
            attribute.value().map(u32::to_ne_bytes),
        );
        if filled < count.min(own) {
            let bytes = &mesh.vertices[filled * mesh.stride..count.min(own) * mesh.stride];
            let range = start + filled as u32..start + count.min(own) as u32;
            match suffix {
                None => arena.copy(gpu, range.start, bytes),
                Some(suffix) => arena.stream(gpu, range, |send| {
                    send_with_suffix(bytes, mesh.stride, suffix, send)
                }),
            }
        }
        if filled.max(own) < count {
            arena.write(start + filled.max(own) as u32, |out| {
                let directions = DirectionInterpolator::new(directions);
                for vertex in &cuts.vertices[filled.max(own) - own..count - own] {
                    mesh.pack_cut_vertex(vertex, &directions, out);
                    suffix.inspect(|suffix| out.extend(suffix));
                }
                // Filling a little slack lets adjacent blocks share one write.
                let slack = (block.range.len() - count) * block.stride;
                if filled == 0 && count == contents.vertex_count() && slack <= MAX_PADDING {
                    out.resize(out.len() + slack, 0);
                }
            });
        }
        block.filled = filled.max(count);
        self.blocks.insert(contents.key(), block);
        Ok(())
    }

    /// Cuts can change with every view. A `released` block of the same mesh then needs only the new
    /// vertices, and blocks have slack so that those usually fit.
    fn new_block(
        &mut self,
        gpu: &Gpu,
        released: Option<Block>,
        contents: BlockContents,
    ) -> Result<Block, BufferTooLarge> {
        let BlockContents {
            mesh,
            cuts,
            attribute,
            ..
        } = contents;
        let (own, added, stride) = (
            mesh.vertex_count(),
            cuts.vertices.len(),
            attribute.stride(mesh),
        );
        let is_reusable = |block: &Block| {
            block.mesh.as_ptr() == Arc::as_ptr(mesh) && block.range.len() >= own + added
        };
        let (range, filled) = match released {
            Some(block) if is_reusable(&block) => (Range::clone(&block.range), own),
            _ => {
                released.inspect(|block| self.free(block));
                let slack = if added > 0 {
                    (added / 4 + own / 32 + 8).min(MAX_SLACK)
                } else {
                    0
                };
                (self.arena(stride).allocate(gpu, own + added + slack)?, 0)
            }
        };
        Ok(Block {
            range: Arc::new(range),
            filled,
            stride,
            mesh: Arc::downgrade(mesh),
            cuts: (added > 0).then(|| Arc::downgrade(cuts)),
            instance: match attribute {
                InstanceAttribute::Index(index) => Some(index.downgrade()),
                _ => None,
            },
        })
    }

    fn arena(&mut self, stride: usize) -> &mut BufferArena {
        let create = || BufferArena::new("depth_cut_vertices", BufferUsages::VERTEX, stride);
        self.arenas.entry(stride).or_insert_with(create)
    }

    fn free(&mut self, block: &Block) {
        self.arena(block.stride).free(Range::clone(&block.range));
    }

    /// Sends new vertices to the GPU, and returns their size in bytes.
    pub fn flush(&mut self, gpu: &Gpu) -> usize {
        self.arenas.values_mut().map(|arena| arena.flush(gpu)).sum()
    }

    pub fn buffer(&self, stride: usize) -> Option<&Buffer> {
        self.arenas.get(&stride)?.buffer()
    }

    pub fn free_unused(&mut self) {
        let is_dead =
            |_: &BlockKey, block: &mut Block| !block.is_in_use() && !block.may_be_drawn_again();
        let dead: Vec<_> = self.blocks.extract_if(is_dead).collect();
        for (_, block) in dead {
            self.free(&block);
        }
        self.arenas.retain(|_, arena| !arena.is_unused());
    }

    pub fn bytes(&self) -> usize {
        self.arenas.values().map(BufferArena::bytes).sum()
    }
}

/// Sends vertices of `own_stride` bytes with `suffix` after each, in chunks that fit in the CPU's cache.
fn send_with_suffix(
    vertices: &[u8],
    own_stride: usize,
    suffix: [u8; INSTANCE_ATTRIBUTE_BYTES],
    send: &mut dyn FnMut(&[u8]),
) {
    const CHUNK: usize = 256;
    let stride = own_stride + INSTANCE_ATTRIBUTE_BYTES;
    let mut interleaved =
        suffix.repeat((vertices.len() / own_stride).min(CHUNK) * stride / INSTANCE_ATTRIBUTE_BYTES);
    for chunk in vertices.chunks(CHUNK * own_stride) {
        let vertices = chunk.chunks_exact(own_stride);
        let length = vertices.len() * stride;
        for (slot, vertex) in interleaved.chunks_exact_mut(stride).zip(vertices) {
            slot[..own_stride].copy_from_slice(vertex);
        }
        send(&interleaved[..length]);
    }
}
