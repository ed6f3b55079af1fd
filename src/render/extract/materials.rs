//! Copies the blending `StandardMaterial`s that change. Bevy keeps only their bind groups.

use bevy::{prelude::*, render::erased_render_asset::ExtractedAssets};
use rustc_hash::FxHashMap;

use super::{Stopwatch, meshes::blends};

/// `None` for one that is gone or does not blend.
#[derive(Resource, Default)]
pub(in crate::render) struct ChangedMaterials(
    pub FxHashMap<AssetId<StandardMaterial>, Option<StandardMaterial>>,
);

pub(super) fn extract_changed_materials(
    mut changed: ResMut<ChangedMaterials>,
    extracted: Option<Res<ExtractedAssets<MeshMaterial3d<StandardMaterial>>>>,
    mut stopwatch: ResMut<Stopwatch>,
) {
    let _lap = stopwatch.lap();
    let Some(assets) = extracted else { return };
    (changed.0).extend(assets.removed.iter().map(|&id| (id, None)));
    for (id, material) in &assets.extracted {
        (changed.0).insert(*id, blends(material).then(|| material.clone()));
    }
}
