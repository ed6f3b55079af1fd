//! The items that stay in the transparent phase, and their order among the layers.
//!
//! The scene is told where these items are, and splits the sorted triangles into layers around
//! them. Once Bevy has sorted the phase, the items and the layers are put in the scene's order.

use bevy::{
    core_pipeline::core_3d::{Transparent3d, TransparentSortingInfo3d},
    ecs::system::SystemParam,
    math::FloatOrd,
    prelude::*,
    render::{mesh::RenderMesh, render_asset::RenderAssets, sync_world::MainEntity},
};
use rustc_hash::FxHashMap;

use super::{
    layer_items::{TransparentPhase, layer_of},
    properties::PropertyReader,
};
use crate::{render::extract::AabbRequests, scene::ExternalItem};

type ItemKey = (Entity, MainEntity);

#[derive(Clone, Copy)]
pub enum ItemLocation {
    /// Only the item's own sorting data is known.
    AsQueued,
    /// A mesh's bounding box in this frame. The half axes are zero if its size is unknown.
    Box { centre: Vec3, half_axes: Mat3 },
    /// It lies on a solid mesh, and so is behind every transparent thing that can be seen.
    OnSolidSurface,
}

#[derive(SystemParam)]
pub struct ItemLocator<'w> {
    reader: PropertyReader<'w>,
    meshes: Res<'w, RenderAssets<RenderMesh>>,
    aabb_requests: ResMut<'w, AabbRequests>,
}

impl ItemLocator<'_> {
    /// Where a mesh is now. Its phase item only says where it was when it was queued.
    pub fn locate_mesh(&mut self, entity: MainEntity) -> Option<ItemLocation> {
        self.aabb_requests.0.push(*entity);
        let mesh = (self.meshes).get(self.reader.instances.mesh_asset_id(entity)?)?;
        let transform = self.reader.transform(entity)?;
        let aabb = self.reader.components.aabb(*entity);
        let half_size = aabb.map_or(Vec3::ZERO, |aabb| aabb.half_extents.into());
        Some(ItemLocation::Box {
            centre: transform.transform_point3(mesh.aabb_center),
            half_axes: Mat3::from(transform.matrix3) * Mat3::from_diagonal(half_size),
        })
    }
}

/// Orders the items at one distance. Those without a rank, such as gizmos, come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    OnSolidSurface,
    /// `2 * n` for layer `n`, and `2 * n + 1` for the external item that follows it.
    Sorted(usize),
}

/// The items that stay in one camera's phase in this frame.
#[derive(Default)]
pub struct ExternalItems {
    /// Those at a finite depth. The rest are drawn before or after everything else.
    pub items: Vec<ExternalItem>,
    /// For each of `items`.
    keys: Vec<ItemKey>,
    /// The distances that Bevy would sort `items` by, ascending.
    distances: Vec<f32>,
    ranks: FxHashMap<ItemKey, Rank>,
}

impl ExternalItems {
    pub fn clear(&mut self) {
        self.items.clear();
        self.keys.clear();
        self.distances.clear();
        self.ranks.clear();
    }

    pub fn add(&mut self, item: &Transparent3d, location: ItemLocation) {
        let TransparentSortingInfo3d::Sorted {
            mesh_center,
            depth_bias,
        } = item.sorting_info
        else {
            return;
        };
        let (centre, half_axes) = match location {
            ItemLocation::AsQueued => (mesh_center, Mat3::ZERO),
            ItemLocation::Box { centre, half_axes } => (centre, half_axes),
            ItemLocation::OnSolidSurface => {
                self.ranks.insert(item.entity, Rank::OnSolidSurface);
                return;
            }
        };
        if centre.is_finite() && half_axes.is_finite() && depth_bias.is_finite() {
            self.keys.push(item.entity);
            self.items.push(ExternalItem {
                centre,
                half_axes,
                depth_bias,
            });
        }
    }

    /// `order` holds indices into `items`, back to front.
    pub fn set_order(&mut self, order: &[u32], depth_plane: Vec4) {
        let distance =
            |item: &ExternalItem| depth_plane.dot(item.centre.extend(1.0)) + item.depth_bias;
        self.distances.extend(self.items.iter().map(distance));
        self.distances
            .sort_unstable_by_key(|&distance| FloatOrd(distance));
        for (n, &item) in order.iter().enumerate() {
            (self.ranks).insert(self.keys[item as usize], Rank::Sorted(2 * n + 1));
        }
    }

    /// Corrects Bevy's sort. The ranked items take the sorted distances in their new order, so an
    /// item that was queued too late to be ranked still fits in by its own distance.
    pub fn reorder_phase(&self, phase: &mut TransparentPhase) {
        if self.ranks.is_empty() {
            return;
        }
        phase.items.sort_by_cached_key(|key, item| {
            let layer = layer_of(item.entity.1).map(|layer| Rank::Sorted(2 * layer));
            let rank = layer.or_else(|| self.ranks.get(key).copied());
            let distance = match rank {
                None => item.distance,
                Some(Rank::OnSolidSurface | Rank::Sorted(0)) => f32::NEG_INFINITY,
                Some(Rank::Sorted(rank)) => self.distances[(rank - 1) / 2],
            };
            (FloatOrd(distance), rank)
        });
    }
}
