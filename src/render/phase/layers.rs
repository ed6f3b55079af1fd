//! Fits the painting in between the transparent items that someone else draws.
//!
//! Each such item breaks the painting at its depth. Every layer between two breaks becomes one
//! phase item, which Bevy's sort then puts in its place.

use bevy::{
    core_pipeline::core_3d::{Transparent3d, TransparentSortingInfo3d},
    ecs::entity::{EntityGeneration, EntityIndex},
    prelude::*,
    render::{
        render_phase::{DrawFunctionId, PhaseItemExtraIndex, SortedRenderPhase},
        render_resource::CachedRenderPipelineId,
        view::ExtractedView,
    },
};

/// Phase items are keyed by entity, so layers need made-up ones. Bevy must not mistake them for
/// meshes, and would reach this generation only by reusing one index four billion times.
const LAYER_GENERATION: EntityGeneration = EntityGeneration::from_bits(u32::MAX);

/// The layer that an item stands for, if it is one of the painter's.
pub(in crate::render) fn layer_of(item: &Transparent3d) -> Option<usize> {
    let entity = item.entity.1;
    (entity.generation() == LAYER_GENERATION).then(|| entity.index_u32() as usize)
}

#[derive(Default)]
pub(in crate::render) struct Breaks {
    /// Ascending and distinct.
    pub depths: Vec<f32>,
    /// For each depth, what makes Bevy compute exactly that depth.
    items: Vec<(f32, TransparentSortingInfo3d)>,
}

impl Breaks {
    /// Items without a finite depth go before or after everything, and break nothing.
    pub fn find(&mut self, phase: &SortedRenderPhase<Transparent3d>, view: &ExtractedView) {
        let rangefinder = view.rangefinder3d();
        let placed = phase.items.values().map(|item| {
            let info = item.sorting_info;
            (info.sort_distance(&rangefinder), info)
        });
        self.items.clear();
        self.items
            .extend(placed.filter(|(depth, _)| depth.is_finite()));
        self.items.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        self.items.dedup_by_key(|&mut (depth, _)| depth);
        self.depths.clear();
        self.depths.extend(self.items.iter().map(|item| item.0));
    }

    /// The item ties with the break behind its layer, and follows it because the sort is stable.
    pub fn item(&self, layer: usize, draw_function: DrawFunctionId) -> Transparent3d {
        let sorting_info = match layer.checked_sub(1) {
            Some(behind) => self.items[behind].1,
            // Despite its name this sorts first.
            None => TransparentSortingInfo3d::AlwaysOnTop,
        };
        let index = EntityIndex::from_raw_u32(layer as u32).expect("fewer layers than entities");
        let entity = Entity::from_index_and_generation(index, LAYER_GENERATION);
        Transparent3d {
            sorting_info,
            distance: 0.0,
            pipeline: CachedRenderPipelineId::INVALID,
            entity: (Entity::PLACEHOLDER, entity.into()),
            draw_function,
            batch_range: 0..1,
            extra_index: PhaseItemExtraIndex::None,
            indexed: true,
        }
    }
}
