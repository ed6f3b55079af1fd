//! Meshes as they once stood to each other, and which of them still do.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use crate::{
    geometry::{Part, Stamp, triangles_in},
    scene::{
        input::{MeshId, SceneMesh, invert},
        meshes::{MeshEntry, MeshTable},
    },
};

pub(super) struct RigidGroup {
    /// Ascending.
    ids: Vec<MeshId>,
    /// The meshes as they were. The world of that moment is the group's space.
    pub parts: Arc<[Part]>,
    pub triangles: usize,
    pub fit: Fit,
}

/// How a group's parts compare with the meshes of the present.
pub(super) struct Fit {
    pub group_from_world: DAffine3,
    /// For each part whose mesh is in place, the stamp that the mesh has.
    in_place: Vec<Option<Stamp>>,
    pub triangles_in_place: usize,
    /// Of the meshes that are in the scene and not in place.
    pub triangles_moved: usize,
    /// The largest of those that have only moved, and kept their shape.
    largest_moved: Option<usize>,
}

impl RigidGroup {
    /// The meshes come by ascending id.
    pub(super) fn new<'a>(meshes: impl Iterator<Item = &'a MeshEntry> + Clone) -> Self {
        let parts: Arc<[Part]> = meshes.clone().map(|entry| entry.mesh.in_world()).collect();
        Self {
            ids: meshes.clone().map(|entry| entry.id).collect(),
            triangles: triangles_in(&parts),
            fit: Fit {
                group_from_world: DAffine3::IDENTITY,
                in_place: meshes.map(|entry| Some(entry.stamp)).collect(),
                triangles_in_place: triangles_in(&parts),
                triangles_moved: 0,
                largest_moved: None,
            },
            parts,
        }
    }

    /// For each part, its mesh if that is in place.
    pub(super) fn in_place(&self) -> impl Iterator<Item = Option<MeshId>> + Clone {
        self.ids
            .iter()
            .zip(&self.fit.in_place)
            .map(|(&id, stamp)| stamp.and(Some(id)))
    }

    /// Finds the meshes that are in place. If most have moved, the group's space follows the
    /// largest of them, so that a rigid move of the whole is only a move of the eye.
    pub(super) fn refit(&mut self, meshes: &MeshTable) {
        self.fit = self.fit_in(self.fit.group_from_world, &self.fit.in_place, meshes);
        if self.fit.triangles_moved > self.fit.triangles_in_place
            && let Some(largest) = self.fit.largest_moved
            && let Some(local_from_world) = meshes
                .get(self.ids[largest])
                .and_then(|entry| entry.mesh.local_from_world())
            && let group_from_world = self.parts[largest].transform * local_from_world
            && invert(&group_from_world).is_some()
            && let moved = self.fit_in(group_from_world, &[], meshes)
            && moved.triangles_in_place > self.fit.triangles_in_place
        {
            self.fit = moved;
        }
    }

    /// `known` has stamps of meshes that were found in place in this space before.
    fn fit_in(
        &self,
        group_from_world: DAffine3,
        known: &[Option<Stamp>],
        meshes: &MeshTable,
    ) -> Fit {
        let mut fit = Fit {
            group_from_world,
            in_place: vec![None; self.parts.len()],
            triangles_in_place: 0,
            triangles_moved: 0,
            largest_moved: None,
        };
        for (index, (part, &id)) in self.parts.iter().zip(&self.ids).enumerate() {
            let Some(entry @ MeshEntry { mesh, stamp, .. }) = meshes.get(id) else {
                continue;
            };
            if entry.is_layer {
                fit.triangles_moved += part.triangle_count();
                continue;
            }
            let is_alike = Arc::ptr_eq(&mesh.shape, &part.shape)
                && (mesh.depth_bias, mesh.cut_policy) == (part.depth_bias, part.cut_policy);
            if known.get(index) == Some(&Some(*stamp))
                || is_alike && is_in_place(part, mesh, &group_from_world)
            {
                fit.in_place[index] = Some(*stamp);
                fit.triangles_in_place += part.triangle_count();
                continue;
            }
            fit.triangles_moved += part.triangle_count();
            // Rounding turns the group's space about this one. From the middle, that moves the others least.
            let rank = |part: &Part| (part.triangle_count(), -part.tolerance());
            let is_smaller = |other: usize| rank(&self.parts[other]) < rank(part);
            if is_alike && fit.largest_moved.is_none_or(is_smaller) {
                fit.largest_moved = Some(index);
            }
        }
        fit
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.parts.len() * size_of::<(MeshId, Part, Option<Stamp>)>()
    }
}

/// Whether a mesh is where its part is, to within half the tolerance for ties.
fn is_in_place(part: &Part, mesh: &SceneMesh, group_from_world: &DAffine3) -> bool {
    let now = *group_from_world * mesh.world_from_local();
    let scale = (group_from_world.matrix3.abs() * DVec3::ONE).min_element();
    part.farthest_move_to(&now).max_element()
        <= 0.5 * scale * mesh.shape.tolerance(&mesh.world_from_local())
}
