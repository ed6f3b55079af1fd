//! Tells which materials are transparent, and extracts those that change.

use bevy::{
    asset::UntypedAssetId,
    ecs::system::SystemParam,
    pbr::{PreparedMaterial, RenderMaterialInstances},
    prelude::*,
    render::{
        erased_render_asset::{ErasedRenderAssets, ExtractedAssets},
        sync_world::MainEntity,
    },
};
use rustc_hash::FxHashMap;

use super::timer::TrackingTimer;

pub fn blends(mode: AlphaMode) -> bool {
    use AlphaMode::{Add, Blend, Multiply, Premultiplied};
    matches!(mode, Blend | Premultiplied | Add | Multiply)
}

/// Each entity's material, of any type, once Bevy has prepared it.
#[derive(SystemParam)]
pub struct PreparedMaterials<'w> {
    instances: Res<'w, RenderMaterialInstances>,
    prepared: Res<'w, ErasedRenderAssets<PreparedMaterial>>,
}

impl PreparedMaterials<'_> {
    pub fn get(&self, entity: MainEntity) -> Option<(UntypedAssetId, &PreparedMaterial)> {
        let id = self.instances.instances.get(&entity)?.asset_id;
        Some((id, self.prepared.get(id)?))
    }

    /// Whether the entity is drawn before the transparent phase. `None` until that is known.
    pub fn is_solid(&self, entity: MainEntity) -> Option<bool> {
        Some(!blends(self.get(entity)?.1.properties.alpha_mode))
    }
}

/// Copies of the `StandardMaterial`s that changed, since Bevy keeps only their bind groups. `None`
/// stands for one that was removed or does not blend.
#[derive(Resource, Default)]
pub struct ChangedMaterials(pub FxHashMap<AssetId<StandardMaterial>, Option<StandardMaterial>>);

pub fn extract_changed_materials(
    mut changed: ResMut<ChangedMaterials>,
    extracted: Option<Res<ExtractedAssets<MeshMaterial3d<StandardMaterial>>>>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    let Some(assets) = extracted else { return };
    (changed.0).extend(assets.removed.iter().map(|&id| (id, None)));
    for (id, material) in &assets.extracted {
        (changed.0).insert(*id, blends(material.alpha_mode).then(|| material.clone()));
    }
}
