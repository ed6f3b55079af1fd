//! Walks a camera's order, and joins its runs into as few draws as it can.

use std::{ops::Range, ptr};

use bevy::render::render_resource::DrawIndexedIndirectArgs;

use super::{
    draw_list::{DrawList, DrawState},
    indices::PreparedIndices,
    meshes::{PreparedMesh, PreparedMeshes},
    scrub::shown_ranges,
    uniforms::MeshUniforms,
};
use crate::{
    render::{
        gpu::{BufferTooLarge, DrawCommands, Gpu, SharedBuffers},
        queue::{BatchKey, ManagedSet, UniformSlot},
    },
    scene::{DrawRange, SortedDraws},
};

/// A draw without its instance. Equal ones in a row can be instanced.
#[derive(Clone, Copy, PartialEq)]
struct DrawTemplate {
    first_index: u32,
    index_count: u32,
    base_vertex: i32,
    layer: usize,
    state: DrawState,
}

/// A draw that the next run may still extend.
enum PendingDraw {
    /// It grows by instances. They are those of [`DrawList::instanced`] from `first` on.
    Instanced {
        template: DrawTemplate,
        first: usize,
    },
    /// It grows by the indices that follow its own, and uses the uniform of its first mesh.
    Batched {
        template: DrawTemplate,
        key: BatchKey,
        uniform_slot: UniformSlot,
    },
}

/// The island whose meshes were prepared last.
#[derive(Clone, Copy)]
struct Island<'a> {
    range: &'a DrawRange,
    /// Where its own index list starts. `None` if its indices are concatenated instead.
    first_index: Option<u32>,
    /// One draw can span any range of it, so there is no need to look at its runs.
    is_one_draw: bool,
}

impl Island<'_> {
    fn contains(&self, range: &DrawRange) -> bool {
        ptr::eq(&*self.range.order, &*range.order) && ptr::eq(&*self.range.meshes, &*range.meshes)
    }
}

pub struct DrawListBuilder<'a> {
    pub list: &'a mut DrawList,
    pub meshes: &'a mut PreparedMeshes,
    pub indices: &'a mut PreparedIndices,
    pub managed: &'a mut ManagedSet,
    pub buffers: &'a mut SharedBuffers,
    pub uniforms: &'a MeshUniforms,
    pub gpu: &'a Gpu,
    pub commands: DrawCommands,
}

impl DrawListBuilder<'_> {
    pub fn build(mut self, sorted: &SortedDraws, scrub: f32) -> Result<(), BufferTooLarge> {
        self.list.clear();
        self.meshes.clear();
        self.indices.begin(sorted, &mut self.buffers.indices);
        let (mut last_island, mut pending) = (None::<Island>, None);
        for (range, shown) in shown_ranges(sorted, scrub) {
            let island = match last_island {
                Some(island) if island.contains(range) => island,
                _ => *last_island.insert(self.prepare_island(range)?),
            };
            if island.is_one_draw {
                self.list.run_count += if shown.len() == range.order.index_count() {
                    range.order.run_count()
                } else {
                    range.runs_until(shown.end).len()
                };
                self.add_run(&mut pending, island, range.layer, 0, shown);
            } else {
                for run in range.runs_until(shown.end) {
                    self.list.run_count += 1;
                    self.add_run(&mut pending, island, range.layer, run.member, run.indices);
                }
            }
        }
        self.flush(pending);
        (self.indices).finish(&mut self.list.draws, self.gpu, &mut self.buffers.indices)
    }

    fn prepare_island<'a>(&mut self, range: &'a DrawRange) -> Result<Island<'a>, BufferTooLarge> {
        let SharedBuffers {
            vertices, indices, ..
        } = self.buffers;
        (self.meshes).prepare_island(
            range,
            self.managed,
            self.list,
            &self.uniforms.joints,
            self.gpu,
            vertices,
        )?;
        let first_index = if self.meshes.should_concatenate() {
            None
        } else {
            let offsets = self.meshes.index_offsets();
            Some((self.indices).upload_island(&range.order, &offsets, self.gpu, indices)?)
        };
        Ok(Island {
            range,
            first_index,
            is_one_draw: first_index.is_some()
                && (range.meshes.len() == 1 || self.meshes.is_one_batch()),
        })
    }

    /// Adds `indices` of the island, drawn as its mesh number `member` is.
    #[inline]
    fn add_run(
        &mut self,
        pending: &mut Option<PendingDraw>,
        island: Island,
        layer: usize,
        member: u32,
        indices: Range<u32>,
    ) {
        let Some(mesh) = self.meshes.island[member as usize] else {
            return;
        };
        let run = DrawTemplate {
            first_index: match island.first_index {
                Some(first_index) => first_index + indices.start,
                None => {
                    (self.indices).concatenate(&island.range.order, &indices, mesh.index_offset)
                }
            },
            index_count: indices.len() as u32,
            base_vertex: mesh.base_vertex,
            layer,
            state: mesh.state,
        };
        match pending {
            Some(PendingDraw::Batched { template, key, .. })
                if mesh.batch_key == Some(*key)
                    && (template.state, template.layer) == (run.state, run.layer)
                    && template.first_index + template.index_count == run.first_index =>
            {
                template.index_count += run.index_count;
            }
            Some(PendingDraw::Instanced { template, .. })
                if mesh.batch_key.is_none() && *template == run =>
            {
                self.list.instanced.push(mesh.uniform_slot);
            }
            _ => {
                self.flush(pending.take());
                *pending = self.start_draw(run, mesh);
            }
        }
    }

    #[inline]
    fn start_draw(&mut self, template: DrawTemplate, mesh: PreparedMesh) -> Option<PendingDraw> {
        let uniform_slot = mesh.uniform_slot;
        match mesh.batch_key {
            Some(key) => Some(PendingDraw::Batched {
                template,
                key,
                uniform_slot,
            }),
            // A multi-draw already spans entities, and needs no copies of their uniforms.
            None if self.commands == DrawCommands::Indirect => {
                self.push(&template, uniform_slot);
                None
            }
            None => {
                let first = self.list.instanced.len();
                self.list.instanced.push(uniform_slot);
                Some(PendingDraw::Instanced { template, first })
            }
        }
    }

    fn flush(&mut self, pending: Option<PendingDraw>) {
        match pending {
            None => {}
            Some(PendingDraw::Batched {
                template,
                uniform_slot,
                ..
            }) => self.push(&template, uniform_slot),
            // A single instance needs no copy of its uniform.
            Some(PendingDraw::Instanced { template, first })
                if let [only] = self.list.instanced[first..] =>
            {
                self.list.instanced.pop();
                self.push(&template, only);
            }
            Some(PendingDraw::Instanced { template, first }) => {
                for position in first..self.list.instanced.len() {
                    let copy = UniformSlot(self.managed.uniform_slot_count() + position as u32);
                    self.push(&template, copy);
                }
            }
        }
    }

    #[inline]
    fn push(&mut self, template: &DrawTemplate, uniform_slot: UniformSlot) {
        let address = self.uniforms.address(uniform_slot);
        let state = DrawState {
            uniform_offset: address.dynamic_offset,
            ..template.state
        };
        let draw = DrawIndexedIndirectArgs {
            index_count: template.index_count,
            instance_count: 1,
            first_index: template.first_index,
            base_vertex: template.base_vertex,
            first_instance: address.index,
        };
        self.list.push(template.layer, state, draw);
    }
}
