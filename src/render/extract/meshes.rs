//! Copies the data of the meshes that may be managed in this frame.
//!
//! Bevy prepares materials after extraction, so it is not yet certain which meshes are transparent.
//! Waiting until a mesh appears in the transparent phase would show Bevy's order for one frame.

use bevy::{
    asset::RenderAssetUsages,
    ecs::system::SystemParam,
    prelude::*,
    render::{
        Extract, camera::DirtySpecializations, mesh::RenderMesh, render_asset::ExtractedAssets,
        sync_world::MainEntity,
    },
};

use super::{
    materials::{PreparedMaterials, blends},
    settings::{ExtractedSettings, Marker},
    timer::TrackingTimer,
};
use crate::render::mesh::{MeshStore, Need};

/// Runs even while the plugin is off, since it is the only chance to see a mesh that leaves the
/// main world.
pub fn extract_changed_meshes(
    mut store: ResMut<MeshStore>,
    extracted: Res<ExtractedAssets<RenderMesh>>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    for &id in &extracted.removed {
        store.remove(id);
    }
    for (id, mesh) in &extracted.extracted {
        if mesh.asset_usage.contains(RenderAssetUsages::MAIN_WORLD) {
            store.mark_outdated(*id);
        } else {
            store.insert(*id, mesh, Need::Possible);
        }
    }
}

/// The meshes that may be managed in this frame although they were not in the last.
#[derive(Resource, Default)]
pub struct Candidates(pub Vec<Entity>);

type MeshEntity = (
    &'static Mesh3d,
    &'static ViewVisibility,
    Option<&'static MeshMaterial3d<StandardMaterial>>,
);

#[derive(SystemParam)]
pub struct MainWorldMeshes<'w, 's> {
    pub assets: Res<'w, Assets<Mesh>>,
    standard_materials: Option<Res<'w, Assets<StandardMaterial>>>,
    entities: Query<'w, 's, MeshEntity>,
    all: Query<'w, 's, Entity, With<Mesh3d>>,
    shown_or_hidden: Query<'w, 's, Entity, (With<Mesh3d>, Changed<ViewVisibility>)>,
}

impl MainWorldMeshes<'_, '_> {
    fn blends(&self, material: &MeshMaterial3d<StandardMaterial>) -> bool {
        (self.standard_materials.as_ref())
            .and_then(|materials| materials.get(material))
            .is_some_and(blends)
    }

    /// `None` for a custom material that has not been prepared yet.
    pub fn is_solid(&self, entity: Entity, materials: &PreparedMaterials) -> Option<bool> {
        match self.entities.get(entity) {
            Ok((.., Some(standard))) => Some(!self.blends(standard)),
            _ => materials.is_solid(entity.into()),
        }
    }
}

#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub fn extract_candidate_meshes(
    mut store: ResMut<MeshStore>,
    mut candidates: ResMut<Candidates>,
    settings: Res<ExtractedSettings>,
    requeued: Res<DirtySpecializations>,
    extracted: Res<ExtractedAssets<RenderMesh>>,
    materials: PreparedMaterials,
    main: Extract<MainWorldMeshes>,
    mut was_enabled: Local<bool>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    let enabled = settings.global.enabled;
    let just_enabled = !std::mem::replace(&mut *was_enabled, enabled);
    candidates.0.clear();
    if !enabled {
        return;
    }

    let needed_mesh = |entity: Entity| {
        let (mesh, visibility, standard) = main.entities.get(entity).ok()?;
        if !visibility.get() || settings.exclusion(entity).is_some() {
            return None;
        }
        let marker = settings.marker(entity);
        let may_be_managed = match standard {
            Some(material) => main.blends(material) || marker == Some(Marker::OptedIn),
            None => {
                // A custom material that changed may have become transparent. Bevy also requeues
                // an entity whose mesh was edited, which may happen in every frame.
                let entity = MainEntity::from(entity);
                let material_changed = requeued.changed_renderables.contains(&entity)
                    && !extracted.modified.contains(&mesh.id());
                material_changed || marker.is_some() || materials.is_solid(entity) != Some(true)
            }
        };
        let need = standard.map_or(Need::Possible, |_| Need::Likely);
        may_be_managed.then(|| (entity, mesh.id(), need))
    };

    let requested = store.take_requests();
    let marked = settings
        .opted_in()
        .filter(|&(_, marker)| marker == Marker::OptedIn);
    let changed = (requeued.changed_renderables.iter().map(MainEntity::id))
        .chain(&main.shown_or_hidden)
        .chain(requested)
        .chain(marked.map(|(entity, _)| entity))
        .chain(just_enabled.then(|| main.all.iter()).into_iter().flatten());
    for (entity, id, need) in changed.filter_map(needed_mesh) {
        candidates.0.push(entity);
        store.fetch(id, &main.assets, need);
    }
}
