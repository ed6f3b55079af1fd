//! The phase items through which Bevy calls the plugin's draw functions.
//!
//! There is one transparent item for each layer, and at most one masked item for all solid meshes.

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
    pub fn add_layer_item(
        &mut self,
        view: RetainedViewEntity,
        layer: usize,
        draw_function: DrawFunctionId,
    ) {
        let Some(phase) = self.transparent.get_mut(&view) else {
            return;
        };
        // Not a transient item: Bevy's way of removing those reorders the others, and so their
        // ties.
        phase.add_retained(Transparent3d {
            // Despite its name, this sorts first.
            sorting_info: TransparentSortingInfo3d::AlwaysOnTop,
            distance: 0.0,
            pipeline: CachedRenderPipelineId::INVALID,
            entity: (Entity::PLACEHOLDER, layer_entity(layer)),
            draw_function,
            batch_range: 0..1,
            extra_index: PhaseItemExtraIndex::None,
            indexed: true,
        });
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

    pub fn remove_layer_items(&mut self, view: RetainedViewEntity) {
        if let Some(phase) = self.masked.get_mut(&view) {
            phase.remove(layer_entity(0));
        }
        if let Some(phase) = self.transparent.get_mut(&view) {
            (phase.items).retain(|_, item| layer_of(item.entity.1).is_none());
        }
    }
}
