//! Finds the flat meshes that overlap in one plane, and orders them for a view.

use glam::{DMat3, DVec3, I16Vec3};

use crate::{
    geometry::{Aabb, BoxTree, Eye, KeySort, Plane, Stamp, box_around, predicates},
    scene::{
        input::{CameraView, MeshId},
        meshes::{MeshEntry, MeshTable, Slot},
        visibility::Visibility,
    },
    work::bytes_of,
};

/// Normals are compared in cells of this many to the unit. The offset keeps round numbers off the cells'
/// borders, and as a direction it tells a normal from its opposite.
const CELLS_PER_UNIT: f64 = 256.0;
const ODD_OFFSET: DVec3 = DVec3::new(0.37, 0.83, 0.59);

/// Flat meshes that overlap, and are so nearly in one plane that they tie.
pub(super) struct Stack {
    plane: Plane,
    /// From the back of the plane to its front. There is a true gap between one level and the next.
    levels: Vec<Vec<Slot>>,
}

impl Stack {
    /// The visible meshes, in the order in which they are drawn where they tie.
    pub(super) fn in_order(
        &self,
        view: &CameraView,
        eye: &Eye,
        meshes: &MeshTable,
        visibility: &Visibility,
    ) -> impl Iterator<Item = MeshId> {
        let mut levels: Vec<_> = self.levels.iter().collect();
        if eye.height_above(&self.plane) < 0.0 {
            levels.reverse();
        }
        levels.into_iter().flat_map(|level| {
            let visible = visibility.among(level).map(|(slot, _)| meshes[slot].id);
            let mut ids: Vec<MeshId> = visible.collect();
            ids.sort_by_cached_key(|&id| (view.sort_key)(id));
            // Each family keeps the places that it has in the default order, and fills them by id.
            let mut places: Vec<_> = (ids.iter().map(|id| id.family()).zip(0..)).collect();
            places.sort_unstable();
            let mut by_id = ids.clone();
            by_id.sort_unstable();
            (places.into_iter().zip(by_id)).for_each(|((_, place), id)| ids[place] = id);
            ids
        })
    }
}

struct FlatMesh {
    slot: Slot,
    cell: I16Vec3,
    plane: Plane,
    tolerance: f64,
}

impl FlatMesh {
    fn new(slot: Slot, entry: &MeshEntry) -> Option<Self> {
        let part = entry.mesh.in_world();
        let (point, normal) = part.plane()?;
        let normal = normal * normal.dot(ODD_OFFSET).signum();
        Some(Self {
            slot,
            cell: (normal * CELLS_PER_UNIT + ODD_OFFSET).floor().as_i16vec3(),
            plane: Plane {
                normal,
                offset: normal.dot(point),
            },
            tolerance: part.tolerance(),
        })
    }

    fn may_tie_with(&self, next: &Self) -> bool {
        // Surfaces twice the tolerance apart never tie. The rest is for the rounding of the normals.
        let slack = 4.0 * self.tolerance.max(next.tolerance);
        self.cell == next.cell && next.plane.offset - self.plane.offset <= slack
    }
}

#[derive(Default)]
pub(super) struct Stacks {
    pub list: Vec<Stack>,
    /// Of the flat meshes that were searched, and their slots.
    searched: Stamp,
}

impl Stacks {
    pub(super) fn update(&mut self, meshes: &MeshTable) {
        let slots = (0..).map(Slot).zip(meshes.entries());
        let flat = slots.filter(|(_, entry)| entry.mesh.shape.is_flat());
        let add = |all, (slot, entry): (Slot, &MeshEntry)| Stamp::of((all, slot.0, entry.stamp));
        let stamp = flat.clone().fold(Stamp::default(), add);
        if std::mem::replace(&mut self.searched, stamp) == stamp {
            return;
        }
        let mut flat: Vec<_> =
            (flat.filter_map(|(slot, entry)| FlatMesh::new(slot, entry))).collect();
        flat.sort_unstable_by(|a, b| {
            (a.cell.to_array().cmp(&b.cell.to_array()))
                .then(a.plane.offset.total_cmp(&b.plane.offset))
        });
        let coplanar = flat
            .chunk_by(FlatMesh::may_tie_with)
            .filter(|all| all.len() > 1);
        self.list = coplanar
            .filter_map(|all| stack_among(all, meshes))
            .collect();
    }

    pub(super) fn slots(&self) -> impl Iterator<Item = Slot> {
        let levels = self.list.iter().flat_map(|stack| &stack.levels);
        levels.flatten().copied()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.list) + self.slots().count() * size_of::<Slot>()
    }
}

/// The stack of those that overlap another, if any do. Tiles and window panes only lie side by side.
fn stack_among(coplanar: &[FlatMesh], meshes: &MeshTable) -> Option<Stack> {
    let plane = coplanar[0].plane;
    let (right, up) = plane.normal.any_orthonormal_pair();
    let to_plane = DMat3::from_cols(right, up, DVec3::ZERO).transpose();
    let in_plane = |flat: &FlatMesh| {
        let mesh = &meshes[flat.slot].mesh;
        let (least, most) = box_around(mesh.in_world().corners_of_box().map(|at| to_plane * at));
        // Only equal biases leave a tie to be settled.
        let (bias, inset) = (mesh.depth_bias.into(), flat.tolerance);
        Aabb::around(
            ((least + inset).with_z(bias), (most - inset).with_z(bias)),
            0.0,
        )
    };
    let boxes: Vec<Aabb> = coplanar.iter().map(in_plane).collect();
    let (mut tree, mut found) = (BoxTree::default(), Vec::new());
    tree.fill(&boxes, &mut KeySort::default());
    let mut overlaps = vec![false; boxes.len()];
    for (at, bounds) in boxes.iter().enumerate() {
        if !overlaps[at] {
            found.clear();
            tree.find(bounds, &mut found);
            (found.iter().filter(|_| found.len() > 1))
                .for_each(|&own| overlaps[own as usize] = true);
        }
    }
    let slots = (coplanar.iter().zip(overlaps)).filter_map(|(flat, is)| is.then_some(flat.slot));
    let levels = levels_along(plane.normal, slots.collect(), meshes);
    (!levels.is_empty()).then_some(Stack { plane, levels })
}

/// Parts the meshes wherever the gap between them is more than rounding.
///
/// Far from the origin, the tolerance is mostly that of the translations. But each of those is within
/// half a step of `f32` along each axis, so a far smaller gap can be told.
fn levels_along(normal: DVec3, slots: Vec<Slot>, meshes: &MeshTable) -> Vec<Vec<Slot>> {
    let parts = slots.iter().map(|&slot| meshes[slot].mesh.in_world());
    let points = parts.clone().flat_map(|part| {
        let reach = part.corners_of_box();
        reach.into_iter().chain([part.transform.translation])
    });
    let (least, most) = box_around(points);
    let steps = least
        .abs()
        .max(most.abs())
        .as_vec3()
        .map(|at| at.next_up() - at);
    let rounding = normal.abs().dot(steps.as_dvec3()) + predicates::tolerance(least.distance(most));

    let mut heights: Vec<(f64, Slot)> = (parts.zip(&slots))
        .filter_map(|(part, &slot)| Some((normal.dot(part.plane()?.0), slot)))
        .collect();
    heights.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    (heights.chunk_by(|a, b| b.0 - a.0 <= rounding))
        .map(|level| level.iter().map(|&(_, slot)| slot).collect())
        .collect()
}
