//! Finds transparent meshes that repeat the triangles of a solid one, as a tint or a wet layer does.
//!
//! Such a copy passes the depth test only because the GPU gives both the very same depths. Cutting
//! it or posing it on the CPU would change those.

use std::hash::BuildHasher;

use bevy::{
    camera::primitives::Aabb,
    ecs::{
        entity::{EntityHashMap, EntityHashSet},
        system::SystemParam,
    },
    mesh::skinning::SkinnedMesh,
    prelude::*,
    render::{Extract, mesh::RenderMesh, render_asset::ExtractedAssets},
};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{
    Choices, Stopwatch,
    meshes::{MainMeshes, Suspects},
};
use crate::render::{bodies::Bodies, mesh::MeshStore, phase::Materials};

/// Enough for levels of detail, and few enough for a pool of meshes that are parked in one place.
const MOST_ORIGINALS: usize = 8;

/// A solid mesh in the same place as a transparent one, with all its triangles.
#[derive(Clone, Copy)]
pub(in crate::render) struct Original {
    pub entity: Entity,
    /// Its back faces cannot be seen from outside.
    pub is_closed: bool,
}

/// A mesh asset, and the key of the place where it is shown.
type Shown = (AssetId<Mesh>, u64);

/// The transparent and the solid meshes that share a place.
#[derive(Resource, Default)]
pub(in crate::render) struct Copies {
    transparent: EntityHashMap<(Shown, SmallVec<[Original; 1]>)>,
    solid: EntityHashMap<Shown>,
    originals: EntityHashSet,
}

impl Copies {
    /// They may be hidden or posed otherwise.
    pub fn originals_of(&self, entity: Entity) -> &[Original] {
        (self.transparent.get(&entity)).map_or(&[], |(_, originals)| originals)
    }

    pub fn is_original(&self, entity: Entity) -> bool {
        self.originals.contains(&entity)
    }

    fn all(&self) -> impl Iterator<Item = Entity> {
        let found = self
            .transparent
            .iter()
            .filter(|(_, (_, originals))| !originals.is_empty());
        found.map(|(&entity, _)| entity)
    }
}

/// The meshes in one place.
#[derive(Default)]
pub(super) struct Spot {
    transparent: SmallVec<[Entity; 1]>,
    solid: Vec<(Entity, AssetId<Mesh>)>,
}

type Placed = (
    Entity,
    &'static Mesh3d,
    &'static GlobalTransform,
    Option<&'static SkinnedMesh>,
);

#[derive(SystemParam)]
pub(super) struct Places<'w, 's> {
    meshes: Query<'w, 's, Placed>,
    joints: Query<'w, 's, &'static GlobalTransform>,
    boxes: Query<'w, 's, &'static Aabb, Without<SkinnedMesh>>,
}

impl Places<'_, '_> {
    /// A skinned mesh is where its joints are, whatever its own transform.
    fn key(&self, transform: &GlobalTransform, skin: Option<&SkinnedMesh>) -> u64 {
        let joint = skin.and_then(|skin| self.joints.get(*skin.joints.first()?).ok());
        let numbers = joint.unwrap_or(transform).affine().to_cols_array();
        // Adding zero makes both zeros alike.
        FxBuildHasher.hash_one(numbers.map(|number| (number + 0.0).to_bits()))
    }

    fn may_contain(&self, outer: Entity, inner: Entity) -> bool {
        let Ok([outer, inner]) = self.boxes.get_many([outer, inner]) else {
            return true;
        };
        let slack = 1e-4 * (outer.center.abs() + outer.half_extents).max_element();
        let reach = (inner.center - outer.center).abs() + inner.half_extents;
        reach.cmple(outer.half_extents + slack).all()
    }
}

#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub(super) fn find_copies(
    mut copies: ResMut<Copies>,
    (bodies, suspects, choices): (Res<Bodies>, Res<Suspects>, Res<Choices>),
    store: Res<MeshStore>,
    extracted: Res<ExtractedAssets<RenderMesh>>,
    materials: Materials,
    (main, places): (Extract<MainMeshes>, Extract<Places>),
    mut spots: Local<FxHashMap<u64, Spot>>,
    mut stopwatch: ResMut<Stopwatch>,
) {
    let _lap = stopwatch.lap();
    let mut earlier = std::mem::take(&mut *copies);
    if !choices.settings.enabled {
        return;
    }
    // A copy that only a light sees does not turn up as a suspect when a camera finds it again.
    let candidates = (bodies.entities().chain(earlier.all())).chain(suspects.0.iter().copied());
    for (entity, _, transform, skin) in places.meshes.iter_many(candidates) {
        let spot = spots.entry(places.key(transform, skin)).or_default();
        spot.transparent.push(entity);
    }
    if spots.is_empty() {
        return;
    }
    for (entity, mesh, transform, skin) in &places.meshes {
        if let Some(spot) = spots.get_mut(&places.key(transform, skin))
            && spot.transparent[..] != [entity]
            && main.is_solid(entity, &materials) != Some(false)
        {
            spot.solid.push((entity, mesh.id()));
        }
    }

    let edited: FxHashSet<_> = extracted.extracted.iter().map(|&(id, _)| id).collect();
    let surface = |id| store.surface(id, &main.assets);
    for (place, spot) in spots.drain().filter(|(_, spot)| !spot.solid.is_empty()) {
        (copies.solid).extend(
            spot.solid
                .iter()
                .map(|&(solid, mesh)| (solid, (mesh, place))),
        );
        // For each place that transparent meshes come from, the solids that they have not met.
        let mut strangers = FxHashMap::default();
        for (entity, mesh, ..) in places.meshes.iter_many(&spot.transparent) {
            if copies.transparent.contains_key(&entity)
                || main.is_solid(entity, &materials) == Some(true)
            {
                continue;
            }
            let (from, mut originals) = match earlier.transparent.remove(&entity) {
                Some(((old, from), found)) if old == mesh.id() && !edited.contains(&old) => {
                    (Some(from), found)
                }
                _ => default(),
            };
            let has_met = |solid: Entity| {
                let shown = copies
                    .solid
                    .get(&solid)
                    .filter(|(mesh, now)| *now == place && !edited.contains(mesh));
                shown.zip(from).is_some_and(|(&(mesh, _), from)| {
                    earlier.solid.get(&solid) == Some(&(mesh, from))
                })
            };
            let strangers: &Vec<_> = strangers.entry(from).or_insert_with(|| {
                spot.solid
                    .iter()
                    .filter(|&&(solid, _)| !has_met(solid))
                    .collect()
            });
            let original = |&&(solid, solid_mesh): &&(Entity, AssetId<Mesh>)| {
                let is_same = solid_mesh == mesh.id();
                let may_hold = solid != entity && (is_same || places.may_contain(solid, entity));
                let whole = may_hold.then(|| surface(solid_mesh))??;
                (is_same || whole.has_all_of(&surface(mesh.id())?)).then(|| Original {
                    entity: solid,
                    is_closed: whole.is_closed(),
                })
            };
            originals.retain(|original| has_met(original.entity));
            let room = MOST_ORIGINALS - originals.len();
            originals.extend(strangers.iter().filter_map(original).take(room));
            copies
                .originals
                .extend(originals.iter().map(|original| original.entity));
            copies
                .transparent
                .insert(entity, ((mesh.id(), place), originals));
        }
    }
}
