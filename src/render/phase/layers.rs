//! Fits the painting in between the transparent items that someone else draws.
//!
//! Each layer of the painting becomes one phase item. Once Bevy has sorted the phase, the layers
//! and the other items are put in the order that the painting gives them.

use bevy::{
    core_pipeline::core_3d::{Transparent3d, TransparentSortingInfo3d},
    math::FloatOrd,
    prelude::*,
    render::{
        render_phase::{DrawFunctionId, PhaseItemExtraIndex, SortedRenderPhase},
        render_resource::CachedRenderPipelineId,
        sync_world::MainEntity,
    },
};
use rustc_hash::FxHashMap;

use crate::{
    render::ids::{made_up_entity, made_up_number},
    scene::Item,
};

type Phase = SortedRenderPhase<Transparent3d>;
type ItemKey = (Entity, MainEntity);

/// The layer that an item stands for, if it is one of the painter's.
pub(in crate::render) fn layer_of(item: &Transparent3d) -> Option<usize> {
    made_up_number(item.entity.1)
}

pub(in crate::render) fn layer_item(layer: usize, draw_function: DrawFunctionId) -> Transparent3d {
    Transparent3d {
        // Despite its name this sorts first.
        sorting_info: TransparentSortingInfo3d::AlwaysOnTop,
        distance: 0.0,
        pipeline: CachedRenderPipelineId::INVALID,
        entity: (Entity::PLACEHOLDER, made_up_entity(layer)),
        draw_function,
        batch_range: 0..1,
        extra_index: PhaseItemExtraIndex::None,
        indexed: true,
    }
}

/// Where an item is, as far as the painter knows better than the item's own sorting data.
#[derive(Clone, Copy)]
pub(in crate::render) enum Whereabouts {
    /// A mesh, at present. The half axes are zero if its size is unknown.
    Box { centre: Vec3, half_axes: Mat3 },
    /// It lies on a solid mesh, and so behind every transparent thing that can be seen.
    OnSolid,
}

/// Among items at one distance. Those without a turn, such as gizmos, come before all.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    OnSolid,
    /// Twice a layer's number, or one more for the item that follows that layer.
    Painting(usize),
}

/// The items that stay in one camera's phase.
#[derive(Default)]
pub(in crate::render) struct Others {
    /// Those at a finite depth. The rest go before or after everything.
    pub placed: Vec<Item>,
    keys: Vec<ItemKey>,
    /// Of `placed`, ascending.
    distances: Vec<f32>,
    turns: FxHashMap<ItemKey, Turn>,
}

impl Others {
    pub fn clear(&mut self) {
        self.placed.clear();
        self.keys.clear();
        self.distances.clear();
        self.turns.clear();
    }

    pub fn add(&mut self, item: &Transparent3d, whereabouts: Option<Whereabouts>) {
        let TransparentSortingInfo3d::Sorted {
            mesh_center,
            depth_bias,
        } = item.sorting_info
        else {
            return;
        };
        let (centre, half_axes) = match whereabouts {
            Some(Whereabouts::OnSolid) => {
                self.turns.insert(item.entity, Turn::OnSolid);
                return;
            }
            Some(Whereabouts::Box { centre, half_axes }) => (centre, half_axes),
            None => (mesh_center, Mat3::ZERO),
        };
        if centre.is_finite() && half_axes.is_finite() && depth_bias.is_finite() {
            self.keys.push(item.entity);
            self.placed.push(Item {
                centre,
                half_axes,
                depth_bias,
            });
        }
    }

    /// Notes the order that a painting has given the placed items.
    pub fn take_turns(&mut self, order: &[u32], depth_plane: Vec4) {
        let distance = |item: &Item| depth_plane.dot(item.centre.extend(1.0)) + item.depth_bias;
        self.distances.extend(self.placed.iter().map(distance));
        self.distances.sort_unstable_by_key(|&own| FloatOrd(own));
        let turn = |(rank, &item)| (self.keys[item as usize], Turn::Painting(2 * rank + 1));
        self.turns.extend(order.iter().enumerate().map(turn));
    }

    /// Corrects Bevy's sort. An item that was queued after the painting keeps its own distance.
    pub fn rearrange(&self, phase: &mut Phase) {
        if self.turns.is_empty() {
            return;
        }
        phase.items.sort_by_cached_key(|key, item| {
            let layer = layer_of(item).map(|layer| Turn::Painting(2 * layer));
            let turn = layer.or_else(|| self.turns.get(key).copied());
            let distance = match turn {
                None => item.distance,
                Some(Turn::OnSolid | Turn::Painting(0)) => f32::NEG_INFINITY,
                Some(Turn::Painting(turn)) => self.distances[(turn - 1) / 2],
            };
            (FloatOrd(distance), turn)
        });
    }
}
