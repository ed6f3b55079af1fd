//! The scene's meshes, and when each last changed.

use std::{ops::Index, sync::Arc};

use rustc_hash::FxHashMap;

use super::input::{MeshId, SceneMesh};
use crate::{geometry::Stamp, work::bytes_of};

/// A mesh's place in the [`MeshTable`]. It holds while [`MeshTable::layout`] stays the same.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot(pub u32);

impl Slot {
    #[inline]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

pub(super) struct MeshEntry {
    pub id: MeshId,
    /// The same, for a range that draws nothing else.
    pub id_list: Arc<[MeshId]>,
    pub mesh: SceneMesh,
    /// Of its id and all of `mesh`, so a mesh that comes back as it was has its old stamp.
    pub stamp: Stamp,
    /// It lies on another mesh, and their order depends on the view. So it stays out of every BSP.
    pub is_layer: bool,
    /// The frames in which it was added, last changed at all, and last got another shape.
    pub added_at: u64,
    pub changed_at: Option<u64>,
    pub reshaped_at: Option<u64>,
    /// For how many frames it had its last shape, if it had one.
    pub last_shape_lasted: Option<u64>,
}

#[derive(Default)]
pub(super) struct MeshTable {
    entries: Vec<MeshEntry>,
    slots: FxHashMap<MeshId, Slot>,
    pub frame: u64,
    /// Grows with every change.
    pub revision: u64,
    /// Grows when meshes come, go, or gain or lose all their area.
    pub layout: u64,
}

impl MeshTable {
    pub(super) fn set(&mut self, id: MeshId, mesh: SceneMesh) {
        let slot = *self
            .slots
            .entry(id)
            .or_insert(Slot(self.entries.len() as u32));
        let Some(entry) = self.entries.get_mut(slot.index()) else {
            (self.revision, self.layout) = (self.revision + 1, self.layout + 1);
            return self.entries.push(MeshEntry {
                id,
                id_list: [id].into(),
                stamp: stamp_of(id, &mesh),
                mesh,
                is_layer: false,
                added_at: self.frame,
                changed_at: None,
                reshaped_at: None,
                last_shape_lasted: None,
            });
        };
        if entry.mesh == mesh {
            return;
        }
        if !Arc::ptr_eq(&entry.mesh.shape, &mesh.shape) {
            self.layout += u64::from(entry.mesh.shape.is_collapsed() != mesh.shape.is_collapsed());
            let since = entry
                .reshaped_at
                .replace(self.frame)
                .unwrap_or(entry.added_at);
            entry.last_shape_lasted = Some(self.frame - since);
        }
        self.revision += 1;
        (entry.stamp, entry.mesh, entry.changed_at) = (stamp_of(id, &mesh), mesh, Some(self.frame));
    }

    pub(super) fn remove(&mut self, id: MeshId) -> Option<SceneMesh> {
        let slot = self.slots.remove(&id)?;
        let removed = self.entries.swap_remove(slot.index());
        if let Some(moved) = self.entries.get(slot.index()) {
            self.slots.insert(moved.id, slot);
        }
        (self.revision, self.layout) = (self.revision + 1, self.layout + 1);
        Some(removed.mesh)
    }

    /// Makes these the only layers.
    pub(super) fn set_layers(&mut self, layers: impl Iterator<Item = Slot>) {
        (self.entries.iter_mut()).for_each(|entry| entry.is_layer = false);
        layers.for_each(|slot| self.entries[slot.index()].is_layer = true);
    }

    pub(super) fn slot_of(&self, id: MeshId) -> Option<Slot> {
        self.slots.get(&id).copied()
    }

    pub(super) fn get(&self, id: MeshId) -> Option<&MeshEntry> {
        Some(&self[self.slot_of(id)?])
    }

    /// By ascending slot.
    pub(super) fn entries(&self) -> &[MeshEntry] {
        &self.entries
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.entries) + self.slots.capacity() * size_of::<(MeshId, Slot)>()
    }
}

impl Index<Slot> for MeshTable {
    type Output = MeshEntry;

    #[inline]
    fn index(&self, slot: Slot) -> &MeshEntry {
        &self.entries[slot.index()]
    }
}

fn stamp_of(id: MeshId, mesh: &SceneMesh) -> Stamp {
    let transform = mesh.transform.to_cols_array().map(f32::to_bits);
    let bias = mesh.depth_bias.to_bits();
    Stamp::of((id, mesh.shape.stamp(), transform, bias, mesh.cut_policy))
}
