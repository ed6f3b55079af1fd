//! Keeps a copy of each mesh asset for as long as it is likely to be needed.

use std::sync::Arc;

use bevy::{asset::RenderAssetUsages, prelude::*};
use rustc_hash::FxHashMap;

use super::{cpu_mesh::CpuMesh, triangles::MeshTriangles};
use crate::{Reason, geometry::Shape};

/// How long an unused copy is kept if it can be copied from the main world again.
const IDLE_FRAMES: u64 = 120;

/// The memory for copies that may never be needed: of meshes whose material is not known yet, and of
/// `RENDER_WORLD`-only meshes that nothing uses yet.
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
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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

    /// Returns whether that was still to do.
    fn convert(&mut self, id: AssetId<Mesh>) -> bool {
        let Contents::Raw(mesh) = &self.contents else {
            return false;
        };
        self.contents = Contents::converted(id, mesh, &mut self.shape);
        true
    }

    fn is_speculative(&self) -> bool {
        matches!(self.contents, Contents::Raw(_))
    }

    fn bytes(&self) -> usize {
        match &self.contents {
            Contents::Raw(mesh) => bytes_of(mesh),
            _ => self.cpu_mesh().map_or(0, |cpu_mesh| cpu_mesh.bytes()),
        }
    }
}

pub fn bytes_of(mesh: &Mesh) -> usize {
    let attributes = mesh.attributes().map(|(_, data)| data.get_bytes().len());
    attributes.sum::<usize>()
        + mesh.get_morph_targets().map_or(0, size_of_val)
        + mesh.get_index_buffer_bytes().map_or(0, <[u8]>::len)
}

#[derive(Resource, Default)]
pub struct MeshStore {
    entries: FxHashMap<AssetId<Mesh>, Entry>,
    requests: Vec<Entity>,
    /// Dropped at the end of the frame.
    unwanted: Vec<AssetId<Mesh>>,
    frame: u64,
    bytes: usize,
    speculative_bytes: usize,
    changed: bool,
}

impl MeshStore {
    /// `mesh` must still have its data. One that may not be needed is copied only if there is room.
    pub fn insert(&mut self, id: AssetId<Mesh>, mesh: &Mesh, need: Need) {
        let has_room = || self.speculative_bytes + bytes_of(mesh) <= MAX_SPECULATIVE_BYTES;
        if need == Need::Possible && !has_room() {
            return self.remove(id);
        }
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
        if entry.is_speculative() {
            self.speculative_bytes += entry.bytes();
        }
        self.entries.insert(id, entry);
        self.changed = true;
    }

    /// Drops a speculative copy, but only after this frame has compared other meshes with it.
    pub fn discard(&mut self, id: AssetId<Mesh>) {
        self.unwanted.push(id);
    }

    /// Copies a mesh unless there is a current copy.
    pub fn fetch(&mut self, id: AssetId<Mesh>, assets: &Assets<Mesh>, need: Need) {
        if let Some(entry) = self.entries.get_mut(&id)
            && !matches!(entry.contents, Contents::Outdated)
        {
            entry.last_used = self.frame;
            self.changed |= need == Need::Likely && entry.convert(id);
        } else if let Some(mesh) = assets.get(id).filter(|mesh| mesh.try_attributes().is_ok()) {
            self.insert(id, mesh, need);
        }
    }

    pub fn has_speculative_copies(&self) -> bool {
        self.speculative_bytes > 0
    }

    /// Whether a mesh has left the main world, and its copy has not been needed yet.
    pub fn is_only_speculative_copy(&self, id: AssetId<Mesh>) -> bool {
        (self.entries.get(&id)).is_some_and(|entry| entry.is_speculative() && !entry.in_main_world)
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
        self.changed |= entry.convert(id);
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

    pub fn converted(&self, id: AssetId<Mesh>) -> Option<&Arc<CpuMesh>> {
        self.entries.get(&id)?.cpu_mesh()
    }

    pub fn is_current(&self, cpu_mesh: &CpuMesh) -> bool {
        (self.converted(cpu_mesh.asset)).is_some_and(|current| current.id == cpu_mesh.id)
    }

    /// The copies that some camera draws, or has drawn before it turned away.
    pub fn in_use(&self) -> impl Iterator<Item = &Arc<CpuMesh>> + Clone {
        let converted = self.entries.values().filter_map(Entry::cpu_mesh);
        converted.filter(|cpu_mesh| Arc::strong_count(cpu_mesh) > 1)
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
        while let Some(id) = self.unwanted.pop() {
            if self.is_only_speculative_copy(id) {
                self.remove(id);
            }
        }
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

    /// Drops the oldest until half of the room is free for new ones.
    fn limit_speculative(&mut self) {
        let speculative = self
            .entries
            .iter()
            .filter(|(_, entry)| entry.is_speculative());
        let mut speculative: Vec<_> = speculative
            .map(|(&id, entry)| (entry.last_used, id, entry.bytes()))
            .collect();
        self.speculative_bytes = speculative.iter().map(|&(.., bytes)| bytes).sum();
        speculative.sort_unstable();
        for (last_used, id, bytes) in speculative {
            let has_room = self.speculative_bytes <= MAX_SPECULATIVE_BYTES / 2;
            if has_room || self.frame - last_used < IDLE_FRAMES {
                break;
            }
            self.entries.remove(&id);
            self.speculative_bytes -= bytes;
        }
    }
}

#[cfg(test)]
mod tests {
    use bevy::{asset::uuid::Uuid, mesh::PrimitiveTopology};

    use super::*;

    #[test]
    fn copies_that_may_not_be_needed_never_pass_their_limit() {
        let positions = vec![Vec3::ZERO; MAX_SPECULATIVE_BYTES / 30];
        let mesh = Mesh::new(
            PrimitiveTopology::PointList,
            RenderAssetUsages::RENDER_WORLD,
        )
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions);
        let mut store = MeshStore::default();
        for number in 0..4 {
            store.insert(Uuid::from_u128(number).into(), &mesh, Need::Possible);
        }
        store.end_frame();
        assert_eq!(store.bytes(), 2 * bytes_of(&mesh));
    }
}
