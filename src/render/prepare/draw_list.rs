//! The draws of one camera, back to front. The list only describes them: `draw` issues them.

use std::ops::Range;

use bevy::render::render_resource::{CachedRenderPipelineId, DrawIndexedIndirectArgs};
use rustc_hash::FxHashMap;

use crate::render::queue::{Bindings, UniformSlot};

/// A pipeline with more draws than this is worth merging.
const MANY_DRAWS: usize = 16;

/// Stands for one [`Bindings`] of a list, and is quicker to compare.
#[derive(Clone, Copy, PartialEq)]
pub struct BindingsId(u32);

/// What must be bound for a draw.
#[derive(Clone, Copy, PartialEq)]
pub struct DrawState {
    pub bindings: BindingsId,
    /// The dynamic offset of the mesh uniforms, on devices without storage buffers.
    pub uniform_offset: Option<u32>,
    /// That of the joints, which is zero on other devices.
    pub joint_offset: u32,
    /// The vertex at which the vertex buffer is bound.
    pub first_vertex: u32,
}

/// Consecutive draws with the same state. One multi-draw can issue them all.
pub struct DrawGroup {
    pub state: DrawState,
    /// A range of [`DrawList::draws`].
    pub draws: Range<usize>,
}

pub struct Layer {
    /// How many external items come before it.
    pub number: usize,
    /// A range of [`DrawList::groups`].
    pub groups: Range<usize>,
    /// The positions of its fragments in the whole order.
    pub fragments: Range<u32>,
}

#[derive(Default)]
pub struct DrawList {
    /// By ascending number. Empty layers are left out.
    pub layers: Vec<Layer>,
    pub groups: Vec<DrawGroup>,
    pub draws: Vec<DrawIndexedIndirectArgs>,
    /// The meshes in instanced draws, in drawing order. Those draws use copies of their uniforms.
    pub instanced: Vec<UniformSlot>,
    pub run_count: usize,
    bindings: Vec<Bindings>,
    bindings_ids: FxHashMap<Bindings, BindingsId>,
}

impl DrawList {
    pub fn clear(&mut self) {
        self.layers.clear();
        clear_and_shrink(&mut self.groups);
        clear_and_shrink(&mut self.draws);
        clear_and_shrink(&mut self.instanced);
        self.run_count = 0;
        self.bindings.clear();
        self.bindings_ids.clear();
    }

    pub fn layer(&self, number: usize) -> Option<&Layer> {
        let found = self
            .layers
            .binary_search_by_key(&number, |layer| layer.number);
        found.ok().map(|index| &self.layers[index])
    }

    pub fn bindings(&self, id: BindingsId) -> &Bindings {
        &self.bindings[id.0 as usize]
    }

    pub fn intern_bindings(&mut self, bindings: Bindings) -> BindingsId {
        if self.bindings.last() == Some(&bindings) {
            return BindingsId(self.bindings.len() as u32 - 1);
        }
        *self.bindings_ids.entry(bindings).or_insert_with(|| {
            self.bindings.push(bindings);
            BindingsId(self.bindings.len() as u32 - 1)
        })
    }

    /// Appends a draw of one instance, or adds that instance to the last draw.
    #[inline]
    pub fn push(&mut self, layer_number: usize, state: DrawState, draw: DrawIndexedIndirectArgs) {
        let layer = match self.layers.last_mut() {
            Some(layer) if layer.number == layer_number => layer,
            last => {
                let first_fragment = last.map_or(0, |layer| layer.fragments.end);
                self.layers.push_mut(Layer {
                    number: layer_number,
                    groups: self.groups.len()..self.groups.len(),
                    fragments: first_fragment..first_fragment,
                })
            }
        };
        layer.fragments.end += draw.index_count / 3;

        match self.groups[layer.groups.clone()].last_mut() {
            Some(group) if group.state == state => {
                if let Some(last) = self.draws.last_mut()
                    && is_next_instance(last, &draw)
                {
                    last.instance_count += 1;
                    return;
                }
                group.draws.end += 1;
            }
            _ => {
                let draws = self.draws.len()..self.draws.len() + 1;
                self.groups.push(DrawGroup { state, draws });
                layer.groups.end += 1;
            }
        }
        self.draws.push(draw);
    }

    pub fn pipelines_with_many_draws(&self) -> Vec<CachedRenderPipelineId> {
        let mut counts: Vec<_> = (self.bindings.iter())
            .map(|bindings| (bindings.pipeline, 0))
            .collect();
        for group in &self.groups {
            counts[group.state.bindings.0 as usize].1 += group.draws.len();
        }
        counts.sort_unstable();
        (counts.chunk_by(|a, b| a.0 == b.0))
            .filter(|same| same.iter().map(|&(_, draws)| draws).sum::<usize>() > MANY_DRAWS)
            .map(|same| same[0].0)
            .collect()
    }

    pub fn bytes(&self) -> usize {
        self.draws.capacity() * size_of::<DrawIndexedIndirectArgs>()
            + self.groups.capacity() * size_of::<DrawGroup>()
    }
}

fn is_next_instance(last: &DrawIndexedIndirectArgs, next: &DrawIndexedIndirectArgs) -> bool {
    let geometry = |d: &DrawIndexedIndirectArgs| (d.first_index, d.index_count, d.base_vertex);
    geometry(last) == geometry(next)
        && last.first_instance + last.instance_count == next.first_instance
}

/// Frees capacity far beyond what was last used, as when many draws have been merged into one.
pub fn clear_and_shrink<T>(list: &mut Vec<T>) {
    const MIN_CAPACITY: usize = 256;
    let used = list.len();
    list.clear();
    list.shrink_to(MIN_CAPACITY.max(4 * used));
}
