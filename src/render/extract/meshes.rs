//! Copies the meshes that may be painted in this frame.
//!
//! Bevy prepares materials after extraction, so the copy has to be made on suspicion. Waiting to
//! see the mesh in the transparent phase would show Bevy's order for a frame.

use bevy::{
    asset::RenderAssetUsages,
    ecs::system::SystemParam,
    prelude::*,
    render::{
        Extract, camera::DirtySpecializations, mesh::RenderMesh, render_asset::ExtractedAssets,
        sync_world::MainEntity,
    },
};

use super::{Choices, Mark, Stopwatch};
use crate::render::{mesh::MeshStore, phase::Materials};

/// Runs even while the plugin is off, since it is the only chance to see a mesh that leaves the
/// main world.
pub(super) fn extract_changed_meshes(
    mut store: ResMut<MeshStore>,
    extracted: Res<ExtractedAssets<RenderMesh>>,
    mut stopwatch: ResMut<Stopwatch>,
) {
    let _lap = stopwatch.lap();
    for &id in &extracted.removed {
        store.remove(id);
    }
    for (id, mesh) in &extracted.extracted {
        if mesh.asset_usage.contains(RenderAssetUsages::MAIN_WORLD) {
            store.outdate(*id);
        } else {
            store.insert(*id, mesh.clone());
        }
    }
}

/// The meshes that may be painted in this frame although they were not in the last.
#[derive(Resource, Default)]
pub(super) struct Suspects(pub Vec<Entity>);

type MeshEntity = (
    &'static Mesh3d,
    &'static ViewVisibility,
    Option<&'static MeshMaterial3d<StandardMaterial>>,
);

#[derive(SystemParam)]
pub(super) struct MainMeshes<'w, 's> {
    pub assets: Res<'w, Assets<Mesh>>,
    standard_materials: Option<Res<'w, Assets<StandardMaterial>>>,
    entities: Query<'w, 's, MeshEntity>,
    all: Query<'w, 's, Entity, With<Mesh3d>>,
    shown_or_hidden: Query<'w, 's, Entity, (With<Mesh3d>, Changed<ViewVisibility>)>,
}

impl MainMeshes<'_, '_> {
    fn blends(&self, material: &MeshMaterial3d<StandardMaterial>) -> bool {
        (self.standard_materials.as_ref())
            .and_then(|materials| materials.get(material))
            .is_some_and(blends)
    }

    /// `None` for a material of another type than Bevy's own until it has been prepared.
    pub fn is_solid(&self, entity: Entity, materials: &Materials) -> Option<bool> {
        match self.entities.get(entity) {
            Ok((.., Some(standard))) => Some(!self.blends(standard)),
            _ => materials.is_solid(entity.into()),
        }
    }
}

pub(super) fn blends(material: &StandardMaterial) -> bool {
    use AlphaMode::{Add, Blend, Multiply, Premultiplied};
    matches!(material.alpha_mode, Blend | Premultiplied | Add | Multiply)
}

#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub(super) fn fetch_needed_meshes(
    (mut store, mut found): (ResMut<MeshStore>, ResMut<Suspects>),
    choices: Res<Choices>,
    requeued: Res<DirtySpecializations>,
    extracted: Res<ExtractedAssets<RenderMesh>>,
    materials: Materials,
    main: Extract<MainMeshes>,
    mut was_enabled: Local<bool>,
    mut stopwatch: ResMut<Stopwatch>,
) {
    let _lap = stopwatch.lap();
    let enabled = choices.settings.enabled;
    let just_enabled = !std::mem::replace(&mut *was_enabled, enabled);
    found.0.clear();
    if !enabled {
        return;
    }

    let needed_mesh = |entity: Entity| {
        let (mesh, visibility, standard) = main.entities.get(entity).ok()?;
        if !visibility.get() || choices.exclusion(entity).is_some() {
            return None;
        }
        let mark = choices.mark(entity);
        let may_be_painted = match standard {
            Some(material) => main.blends(material) || mark == Some(Mark::OptedIn),
            None => {
                // An edit of the mesh explains the requeueing, and may come every frame.
                let entity = MainEntity::from(entity);
                let material_changed = requeued.changed_renderables.contains(&entity)
                    && !extracted.modified.contains(&mesh.id());
                material_changed || mark.is_some() || materials.is_solid(entity) != Some(true)
            }
        };
        may_be_painted.then(|| (entity, mesh.id()))
    };

    let waiting = store.take_waiting();
    let marked = choices
        .opted_in()
        .filter(|&(_, mark)| mark == Mark::OptedIn);
    let suspects = (requeued.changed_renderables.iter().map(MainEntity::id))
        .chain(&main.shown_or_hidden)
        .chain(waiting)
        .chain(marked.map(|(entity, _)| entity))
        .chain(just_enabled.then(|| main.all.iter()).into_iter().flatten());
    for (entity, id) in suspects.filter_map(needed_mesh) {
        found.0.push(entity);
        store.fetch(id, &main.assets);
    }
}
