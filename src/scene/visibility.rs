//! Which of the scene's meshes one camera draws, and how.

use super::{
    input::VisibleMesh,
    meshes::{MeshTable, Slot},
};

#[derive(Default)]
pub(super) struct Visibility {
    /// For each slot. Degenerate meshes are left out, so that no island draws them.
    by_slot: Vec<Option<VisibleMesh>>,
    /// The visible meshes whose triangles have no area, by ascending id.
    pub degenerate: Vec<Slot>,
    /// What the above were made from: the camera's list, and the layout of the table.
    listed: Vec<VisibleMesh>,
    layout: Option<u64>,
}

impl Visibility {
    /// Returns whether anything has changed.
    pub(super) fn update(&mut self, visible: &[VisibleMesh], meshes: &MeshTable) -> bool {
        if self.layout == Some(meshes.layout) && self.listed == visible {
            return false;
        }
        visible.clone_into(&mut self.listed);
        self.layout = Some(meshes.layout);
        self.by_slot.clear();
        self.by_slot.resize(meshes.entries().len(), None);
        self.degenerate.clear();
        for mesh in visible {
            match meshes.slot_of(mesh.id) {
                Some(slot) if meshes[slot].mesh.shape.is_collapsed() => self.degenerate.push(slot),
                Some(slot) => self.by_slot[slot.index()] = Some(*mesh),
                None => {}
            }
        }
        self.degenerate
            .sort_unstable_by_key(|&slot| meshes[slot].id);
        true
    }

    #[inline]
    pub(super) fn get(&self, slot: Slot) -> Option<&VisibleMesh> {
        self.by_slot[slot.index()].as_ref()
    }

    /// The visible ones of some slots.
    pub(super) fn among<'a>(
        &'a self,
        slots: &'a [Slot],
    ) -> impl Iterator<Item = (Slot, &'a VisibleMesh)> + Clone {
        slots
            .iter()
            .filter_map(|&slot| Some((slot, self.get(slot)?)))
    }
}
