//! Keeps a copy of each mesh asset for as long as it is likely to be needed.

use std::sync::Arc;

use bevy::{asset::RenderAssetUsages, prelude::*};
use rustc_hash::FxHashMap;

use super::{cpu_mesh::CpuMesh, triangles::MeshTriangles};
use crate::{Reason, geometry::Shape};

/// How long an unused copy is kept if it can be copied from the main world again.
const IDLE_FRAMES: u64 = 120;

/// The memory limit for `RENDER_WORLD`-only meshes that have never been transparent. They cannot be
/// copied later, so they are kept in case they become transparent. The oldest are dropped first.
const MAX_SPECULATIVE_BYTES: usize = 64 << 20;

enum Contents {
    /// Not yet seen in the transparent phase, so not worth converting.
    Raw(Box<Mesh>),
    Converted(Result<Arc<CpuMesh>, Reason>),
    Outdated,
}

impl Contents {
    /// Replaces `shape`, unless the triangles are the same.
    fn converted(id: AssetId<Mesh>, mesh: &Mesh, shape: &mut Option<Arc<Shape>>) -> Self {
        let cpu_mesh = CpuMesh::new(id, mesh, shape.take());
        *shape = cpu_mesh.as_ref().ok().map(|own| own.shape.clone());
        Self::Converted(cpu_mesh.map(Arc::new))
    }
}

/// Whether a mesh will be managed. If that is likely, it is converted without being copied first.
#[derive(Clone, Copy)]
pub enum Need {
    Possible,
    Likely,
}

struct Entry {
    contents: Contents,
    /// From the latest conversion. An edit that moves no vertex keeps the shape, and so its order.
    shape: Option<Arc<Shape>>,
    in_main_world: bool,
    last_used: u64,
}

impl Entry {
    fn cpu_mesh(&self) -> Option<&Arc<CpuMesh>> {
        match &self.contents {
            Contents::Converted(cpu_mesh) => cpu_mesh.as_ref().ok(),
            _ => None,
        }
    }

    fn is_speculative(&self) -> bool {
        !self.in_main_world && matches!(self.contents, Contents::Raw(_))
    }

    fn bytes(&self) -> usize {
        match &self.contents {
            Contents::Raw(mesh) => {
                let attributes = mesh.attributes().map(|(_, data)| data.get_bytes().len());
                attributes.sum::<usize>()
                    + mesh.get_morph_targets().map_or(0, size_of_val)
                    + mesh.get_index_buffer_bytes().map_or(0, <[u8]>::len)
            }
            _ => self.cpu_mesh().map_or(0, |cpu_mesh| cpu_mesh.bytes()),
        }
    }
}

#[derive(Resource, Default)]
pub struct MeshStore {
    entries: FxHashMap<AssetId<Mesh>, Entry>,
    requests: Vec<Entity>,
    frame: u64,
    bytes: usize,
    changed: bool,
}

impl MeshStore {
    /// `mesh` must still have its data.
    pub fn insert(&mut self, id: AssetId<Mesh>, mesh: &Mesh, need: Need) {
        let mut shape = self.entries.remove(&id).and_then(|old| old.shape);
        let entry = Entry {
            contents: match need {
                Need::Possible => Contents::Raw(Box::new(mesh.clone())),
                Need::Likely => Contents::converted(id, mesh, &mut shape),
            },
            shape,
            in_main_world: mesh.asset_usage.contains(RenderAssetUsages::MAIN_WORLD),
            last_used: self.frame,
        };
        self.entries.insert(id, entry);
        self.changed = true;
    }

    /// Copies a mesh unless there is a current copy.
    pub fn fetch(&mut self, id: AssetId<Mesh>, assets: &Assets<Mesh>, need: Need) {
        if let Some(entry) = self.entries.get_mut(&id)
            && !matches!(entry.contents, Contents::Outdated)
        {
            entry.last_used = self.frame;
        } else if let Some(mesh) = assets.get(id).filter(|mesh| mesh.try_attributes().is_ok()) {
            self.insert(id, mesh, need);
        }
    }

    /// Notes that the main world has a newer version.
    pub fn mark_outdated(&mut self, id: AssetId<Mesh>) {
        if let Some(entry) = self.entries.get_mut(&id) {
            entry.contents = Contents::Outdated;
            entry.in_main_world = true;
            self.changed = true;
        }
    }

    pub fn remove(&mut self, id: AssetId<Mesh>) {
        self.changed |= self.entries.remove(&id).is_some();
    }

    /// Converts the copy on first use.
    pub fn get(&mut self, id: AssetId<Mesh>) -> Result<Arc<CpuMesh>, Reason> {
        let entry = self.entries.get_mut(&id).ok_or(Reason::MeshUnavailable)?;
        entry.last_used = self.frame;
        if let Contents::Raw(mesh) = &entry.contents {
            entry.contents = Contents::converted(id, mesh, &mut entry.shape);
            self.changed = true;
        }
        match &entry.contents {
            Contents::Converted(cpu_mesh) => cpu_mesh.clone(),
            _ => Err(Reason::MeshUnavailable),
        }
    }

    /// The triangles of a mesh, from here or the main world, without copying or converting it.
    pub fn triangles<'a>(
        &'a self,
        id: AssetId<Mesh>,
        assets: &'a Assets<Mesh>,
    ) -> Option<MeshTriangles<'a>> {
        match self.entries.get(&id).map(|entry| &entry.contents) {
            Some(Contents::Raw(mesh)) => Some(MeshTriangles::Asset(mesh)),
            Some(Contents::Converted(Ok(cpu_mesh))) => Some(MeshTriangles::Shape(&cpu_mesh.shape)),
            _ => (assets.get(id))
                .filter(|mesh| mesh.try_attributes().is_ok())
                .map(MeshTriangles::Asset),
        }
    }

    pub fn is_current(&self, cpu_mesh: &CpuMesh) -> bool {
        let current = self.entries.get(&cpu_mesh.asset).and_then(Entry::cpu_mesh);
        current.is_some_and(|current| current.id == cpu_mesh.id)
    }

    /// Asks the next extraction to copy this entity's mesh, in case it can be managed by then.
    pub fn request(&mut self, entity: Entity) {
        self.requests.push(entity);
    }

    pub fn take_requests(&mut self) -> Vec<Entity> {
        std::mem::take(&mut self.requests)
    }

    /// Whether a mesh was added, edited or removed in this frame.
    pub fn has_changed(&self) -> bool {
        self.changed
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn end_frame(&mut self) {
        self.frame += 1;
        if self.frame.is_multiple_of(IDLE_FRAMES) {
            self.drop_idle();
        }
        if std::mem::take(&mut self.changed) {
            self.limit_speculative();
            self.bytes = self.entries.values().map(Entry::bytes).sum();
        }
    }

    fn drop_idle(&mut self) {
        self.entries.retain(|_, entry| {
            // Beside this entry's two, a BSP may hold the shape. A new copy would not fit that.
            let in_use = entry
                .cpu_mesh()
                .is_some_and(|own| Arc::strong_count(own) > 1 || Arc::strong_count(&own.shape) > 2);
            in_use || !entry.in_main_world || self.frame - entry.last_used < IDLE_FRAMES
        });
        self.changed = true;
    }

    fn limit_speculative(&mut self) {
        let speculative = self
            .entries
            .iter()
            .filter(|(_, entry)| entry.is_speculative());
        let mut speculative: Vec<_> = speculative
            .map(|(&id, entry)| (entry.last_used, id, entry.bytes()))
            .collect();
        let mut total: usize = speculative.iter().map(|&(.., bytes)| bytes).sum();
        if total <= MAX_SPECULATIVE_BYTES {
            return;
        }
        speculative.sort_unstable();
        for (last_used, id, bytes) in speculative {
            // A mesh often arrives a few frames before its material.
            if total <= MAX_SPECULATIVE_BYTES || self.frame - last_used < IDLE_FRAMES {
                break;
            }
            self.entries.remove(&id);
            total -= bytes;
        }
    }
}
