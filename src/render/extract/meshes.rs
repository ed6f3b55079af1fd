//! Copies the data of the meshes that may be managed, and of no others.
//!
//! Bevy prepares materials after extraction, so it is not always certain which meshes are transparent.
//! Waiting until a mesh appears in the transparent phase would show Bevy's order for one frame.

use bevy::{
    asset::RenderAssetUsages,
    ecs::{entity::EntityHashSet, system::SystemParam},
    prelude::*,
    render::{
        Extract, camera::DirtySpecializations, mesh::RenderMesh, render_asset::ExtractedAssets,
        sync_world::MainEntity,
    },
};
use rustc_hash::FxHashMap;

use super::{
    components::AabbRequests,
    materials::{PreparedMaterials, blends},
    settings::{ExtractedSettings, Marker},
    timer::TrackingTimer,
};
use crate::render::mesh::{MeshStore, Need, bytes_of};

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
    /// `None` for a material that has not been loaded or prepared yet.
    pub fn is_solid(&self, entity: Entity, materials: &PreparedMaterials) -> Option<bool> {
        match self.entities.get(entity) {
            Ok((.., Some(standard))) => Some(!blends(
                self.standard_materials.as_ref()?.get(standard)?.alpha_mode,
            )),
            _ => materials.is_solid(entity.into()),
        }
    }

    /// How likely an entity is to be managed, if it is in view and has not opted out.
    fn need(
        &self,
        entity: Entity,
        materials: &PreparedMaterials,
        settings: &ExtractedSettings,
    ) -> Option<Need> {
        let is_custom = || matches!(self.entities.get(entity), Ok((.., None)));
        match (self.is_solid(entity, materials), settings.marker(entity)) {
            (Some(false), _) | (_, Some(Marker::OptedIn)) => Some(Need::Likely),
            (None, _) => Some(Need::Possible),
            // Only a custom material can turn the depth test off.
            (Some(true), Some(Marker::Inherited)) if is_custom() => Some(Need::Possible),
            (Some(true), _) => None,
        }
    }
}

/// Runs even while the plugin is off, since it is the only chance to see a mesh that leaves the
/// main world.
#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub fn extract_changed_meshes(
    mut store: ResMut<MeshStore>,
    extracted: Res<ExtractedAssets<RenderMesh>>,
    requeued: Res<DirtySpecializations>,
    settings: Res<ExtractedSettings>,
    materials: PreparedMaterials,
    main: Extract<MainWorldMeshes>,
    mut undecided: Local<Vec<Entity>>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    for &id in &extracted.removed {
        store.remove(id);
    }
    let mut leaving = FxHashMap::default();
    for (id, mesh) in &extracted.extracted {
        if mesh.asset_usage.contains(RenderAssetUsages::MAIN_WORLD) {
            store.mark_outdated(*id);
        } else {
            leaving.insert(*id, mesh);
        }
    }
    let waiting = std::mem::take(&mut *undecided);
    if leaving.is_empty() && !store.has_speculative_copies() {
        return;
    }

    // Bevy requeues an entity when its mesh arrives, and when it gets another mesh or material.
    let mut needs = FxHashMap::<AssetId<Mesh>, Option<Need>>::default();
    let requeued = &requeued.changed_renderables;
    let waiting = (waiting.into_iter()).filter(|&own| !requeued.contains(&MainEntity::from(own)));
    for entity in requeued.iter().map(MainEntity::id).chain(waiting) {
        if let Ok((mesh, visibility, _)) = main.entities.get(entity)
            && (leaving.contains_key(&mesh.id()) || store.is_only_speculative_copy(mesh.id()))
        {
            let need = main.need(entity, &materials, &settings);
            // Bevy tells nothing about the custom material of a mesh that is out of view.
            undecided.extend((need == Some(Need::Possible) && visibility.get()).then_some(entity));
            let greatest = needs.entry(mesh.id()).or_default();
            *greatest = need.max(*greatest);
        }
    }
    for (&id, &need) in needs.iter().filter(|(id, _)| !leaving.contains_key(*id)) {
        match need {
            Some(need) => store.fetch(id, &main.assets, need),
            None => store.discard(id),
        }
    }
    // The room for what may not be needed holds the most meshes if the smallest come first.
    let mut leaving: Vec<_> = leaving.into_iter().collect();
    leaving.sort_by_cached_key(|&(_, mesh)| bytes_of(mesh));
    for (id, mesh) in leaving {
        // A mesh often arrives before the scene that uses it.
        match needs.get(&id).copied().unwrap_or(Some(Need::Possible)) {
            Some(need) => store.insert(id, mesh, need),
            None => store.remove(id),
        }
    }
}

/// The meshes that may be managed in this frame although they were not in the last.
#[derive(Resource, Default)]
pub struct Candidates(pub Vec<Entity>);

#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub fn extract_candidate_meshes(
    mut store: ResMut<MeshStore>,
    mut candidates: ResMut<Candidates>,
    mut aabb_requests: ResMut<AabbRequests>,
    settings: Res<ExtractedSettings>,
    requeued: Res<DirtySpecializations>,
    extracted: Res<ExtractedAssets<RenderMesh>>,
    materials: PreparedMaterials,
    main: Extract<MainWorldMeshes>,
    mut was_enabled: Local<bool>,
    mut new_entities: Local<EntityHashSet>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    let enabled = settings.global.enabled;
    let just_enabled = !std::mem::replace(&mut *was_enabled, enabled);
    candidates.0.clear();
    if !enabled {
        return;
    }

    let requested = store.take_requests();
    let marked = settings
        .opted_in()
        .filter(|&(_, marker)| marker == Marker::OptedIn);
    let changed = (requeued.changed_renderables.iter().map(MainEntity::id))
        .chain(&main.shown_or_hidden)
        .chain(requested)
        .chain(marked.map(|(entity, _)| entity))
        .chain(just_enabled.then(|| main.all.iter()).into_iter().flatten());
    // An edit may have made a custom material transparent, and is not prepared yet. Bevy requeues an
    // entity for that, but also when its mesh is new, and in the first frame or two of its own.
    let is_requeued = |entity| (requeued.changed_renderables).contains(&MainEntity::from(entity));
    let are_new = (requeued.changed_renderables.iter().map(MainEntity::id))
        .filter(|&entity| main.shown_or_hidden.contains(entity));
    let were_new = std::mem::replace(&mut *new_entities, are_new.collect());
    let may_have_been_edited = |entity: Entity, mesh: &Mesh3d| {
        is_requeued(entity)
            && !new_entities.contains(&entity)
            && !were_new.contains(&entity)
            && !extracted.modified.contains(&mesh.id())
    };
    for entity in changed {
        if let Ok((mesh, visibility, standard)) = main.entities.get(entity)
            && visibility.get()
            && let Some(need) = main.need(entity, &materials, &settings).or_else(|| {
                (standard.is_none() && may_have_been_edited(entity, mesh)).then_some(Need::Possible)
            })
        {
            aabb_requests.0.push(entity);
            if settings.exclusion(entity).is_none() {
                candidates.0.push(entity);
                store.fetch(mesh.id(), &main.assets, need);
            }
        }
    }
}
