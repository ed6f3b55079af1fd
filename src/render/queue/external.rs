//! The items that stay in the transparent phase, and their order among the layers.
//!
//! The scene is told where these items are, and splits the sorted triangles into layers around them.

use bevy::{
    core_pipeline::core_3d::{Transparent3d, TransparentSortingInfo3d},
    ecs::system::SystemParam,
    prelude::*,
    render::{render_phase::ViewRangefinder3d, sync_world::MainEntity},
};

use super::properties::PropertyReader;
use crate::{
    compat::Aabb3d,
    render::extract::AabbRequests,
    scene::{ExternalItem, Placing, SortKey},
};

/// A mesh's bounding box in this frame.
#[derive(Clone, Copy)]
pub struct MeshBox {
    centre: Vec3,
    /// Zero if its size is unknown.
    half_axes: Mat3,
}

impl MeshBox {
    pub fn aligned(self) -> Aabb3d {
        Aabb3d::new(
            self.centre,
            (self.half_axes.abs() * Vec3::ONE).max(Vec3::ZERO),
        )
    }
}

#[derive(SystemParam)]
pub struct ItemLocator<'w> {
    reader: PropertyReader<'w>,
    aabb_requests: ResMut<'w, AabbRequests>,
}

impl ItemLocator<'_> {
    /// Where a mesh is now. Its phase item only says where it was when it was queued.
    pub fn locate_mesh(&mut self, entity: MainEntity) -> Option<MeshBox> {
        self.aabb_requests.0.push(*entity);
        let transform = self.reader.transform(entity)?;
        let aabb = self.reader.components.aabb(*entity);
        let half_size = aabb.map_or(Vec3::ZERO, |aabb| aabb.half_extents.into());
        Some(MeshBox {
            centre: transform.transform_point3(self.reader.local_centre(entity)?),
            half_axes: Mat3::from(transform.matrix3) * Mat3::from_diagonal(half_size),
        })
    }
}

/// The items that stay in one camera's phase in this frame. Each is named by its index in the phase as Bevy
/// sorted it.
#[derive(Default)]
pub struct ExternalItems {
    /// Those at a finite depth, and the index of each.
    pub items: Vec<ExternalItem>,
    pub indices: Vec<usize>,
    /// Those that are drawn before all of that, such as gizmos, and those that are drawn after it.
    pub first: Vec<usize>,
    pub last: Vec<usize>,
    /// They lie on solid meshes, and so are behind every transparent thing that can be seen.
    pub on_solids: Vec<usize>,
    /// How many of `items` have a shape or a size that is not known.
    pub unknown_shapes: usize,
}

impl ExternalItems {
    pub fn clear(&mut self) {
        self.items.clear();
        self.indices.clear();
        self.first.clear();
        self.last.clear();
        self.on_solids.clear();
        self.unknown_shapes = 0;
    }

    /// `mesh` is `None` if only the item's own sorting data is known. `has_own_order` keeps that data in force.
    pub fn add(
        &mut self,
        (index, item): (usize, &Transparent3d),
        mesh: Option<(MeshBox, Placing)>,
        has_own_order: bool,
        rangefinder: &ViewRangefinder3d,
    ) {
        let TransparentSortingInfo3d::Sorted {
            mesh_center,
            depth_bias,
        } = item.sorting_info
        else {
            return self.first.push(index);
        };
        let at_its_centre = MeshBox {
            centre: mesh_center,
            half_axes: Mat3::ZERO,
        };
        let (MeshBox { centre, half_axes }, placing) =
            mesh.unwrap_or((at_its_centre, Placing::ByBox));
        let distance = match has_own_order {
            true => item.distance,
            false => rangefinder.distance(&centre) + depth_bias,
        };
        if distance == f32::INFINITY {
            return self.last.push(index);
        } else if !(distance.is_finite() && centre.is_finite() && half_axes.is_finite()) {
            return self.first.push(index);
        }
        self.unknown_shapes += usize::from(placing == Placing::Unknown || half_axes == Mat3::ZERO);
        self.indices.push(index);
        self.items.push(ExternalItem {
            centre,
            half_axes,
            sort_key: SortKey::new(distance, index as u32),
            placing: placing.with_bias(depth_bias),
        });
    }
}
