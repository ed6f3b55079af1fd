//! The phase items through which Bevy calls the plugin's draw functions.
//!
//! There is one transparent item for each layer, and at most one masked item for all solid meshes.
//!
//! Bevy keeps its items from frame to frame, and a game may edit them in any frame. So the phase that Bevy
//! has sorted is only set aside while the frame is drawn, and another with the layers stands in for it.

use bevy::{
    core_pipeline::{
        core_3d::{AlphaMask3d, Transparent3d, TransparentSortingInfo3d},
        prepass::{OpaqueNoLightmap3dBatchSetKey, OpaqueNoLightmap3dBinKey},
    },
    ecs::{
        entity::{EntityGeneration, EntityIndex},
        system::SystemParam,
    },
    prelude::*,
    render::{
        render_phase::{
            BinnedRenderPhaseType, DrawFunctionId, InputUniformIndex, PhaseItemExtraIndex,
            SortedRenderPhase, ViewBinnedRenderPhases, ViewSortedRenderPhases,
        },
        render_resource::CachedRenderPipelineId,
        sync_world::MainEntity,
        view::RetainedViewEntity,
    },
};

use super::external::ExternalItems;

pub type TransparentPhase = SortedRenderPhase<Transparent3d>;

/// Phase items are keyed by entity, so these need entities that no mesh has. Bevy would reach
/// this generation only by reusing one index four billion times.
const LAYER_GENERATION: EntityGeneration = EntityGeneration::from_bits(u32::MAX);

fn layer_entity(layer: usize) -> MainEntity {
    let index = EntityIndex::from_raw_u32(layer as u32).expect("fewer layers than entities");
    Entity::from_index_and_generation(index, LAYER_GENERATION).into()
}

/// The layer that a phase item with this entity draws, if it is the plugin's.
pub fn layer_of(entity: MainEntity) -> Option<usize> {
    (entity.generation() == LAYER_GENERATION).then(|| entity.index_u32() as usize)
}

/// The render phases that the plugin changes.
#[derive(SystemParam)]
pub struct Phases<'w> {
    pub transparent: ResMut<'w, ViewSortedRenderPhases<Transparent3d>>,
    masked: ResMut<'w, ViewBinnedRenderPhases<AlphaMask3d>>,
}

impl Phases<'_> {
    /// Replaces a view's phase by its external items and its `layers`, and returns Bevy's own. `order` has
    /// the places in [`ExternalItems::items`], back to front, and layer `n` comes after `n` of those.
    pub fn stand_in(
        &mut self,
        view: RetainedViewEntity,
        external: &ExternalItems,
        order: &[u32],
        layers: impl Iterator<Item = usize>,
        draw_layer: DrawFunctionId,
    ) -> Option<TransparentPhase> {
        let phase = self.transparent.get_mut(&view)?;
        let original = std::mem::take(phase);
        let copy = |&index: &usize| {
            let item = &original.items[index];
            Transparent3d {
                batch_range: item.batch_range.clone(),
                extra_index: item.extra_index.clone(),
                ..*item
            }
        };
        let (mut layers, mut ordered) = (layers.peekable(), order.iter());
        (external.first.iter().chain(&external.on_solids))
            .for_each(|index| phase.add_retained(copy(index)));
        for number in 0..=order.len() {
            if layers.next_if_eq(&number).is_some() {
                phase.add_retained(layer_item(number, draw_layer));
            }
            if let Some(&item) = ordered.next() {
                phase.add_retained(copy(&external.indices[item as usize]));
            }
        }
        (external.last.iter()).for_each(|index| phase.add_retained(copy(index)));
        Some(original)
    }

    /// This item is drawn at the very end of the opaque pass: the masked phase is the last of that
    /// pass, and non-mesh items are the last of their phase.
    pub fn add_solids_item(&mut self, view: RetainedViewEntity, draw_function: DrawFunctionId) {
        let Some(phase) = self.masked.get_mut(&view) else {
            return;
        };
        phase.add(
            OpaqueNoLightmap3dBatchSetKey {
                pipeline: CachedRenderPipelineId::INVALID,
                draw_function,
                material_bind_group_index: None,
                slabs: default(),
            },
            OpaqueNoLightmap3dBinKey {
                asset_id: AssetId::<Mesh>::default().untyped(),
            },
            (Entity::PLACEHOLDER, layer_entity(0)),
            InputUniformIndex::default(),
            BinnedRenderPhaseType::NonMesh,
        );
    }

    /// Puts Bevy's own phase back, with whatever has happened to the external items meanwhile.
    pub fn restore(&mut self, view: RetainedViewEntity, original: TransparentPhase) {
        if let Some(phase) = self.masked.get_mut(&view) {
            phase.remove(layer_entity(0));
        }
        if let Some(phase) = self.transparent.get_mut(&view) {
            let drawn = std::mem::replace(phase, original);
            (phase.items).extend(
                drawn
                    .items
                    .into_iter()
                    .filter(|(key, _)| layer_of(key.1).is_none()),
            );
            phase.transient_items.extend(drawn.transient_items);
        }
    }
}

fn layer_item(layer: usize, draw_function: DrawFunctionId) -> Transparent3d {
    Transparent3d {
        sorting_info: TransparentSortingInfo3d::AlwaysOnTop,
        distance: 0.0,
        pipeline: CachedRenderPipelineId::INVALID,
        entity: (Entity::PLACEHOLDER, layer_entity(layer)),
        draw_function,
        batch_range: 0..1,
        extra_index: PhaseItemExtraIndex::None,
        indexed: true,
    }
}
