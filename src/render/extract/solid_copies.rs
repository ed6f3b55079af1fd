//! Finds transparent meshes that repeat the triangles of a solid one, as a tint or a wet layer
//! does.
//!
//! Such a copy passes the depth test only because the GPU computes exactly the same depths for
//! both. Cutting it, or posing it on the CPU, would change those depths, so it is left to Bevy.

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
    materials::PreparedMaterials,
    meshes::{Candidates, MainWorldMeshes},
    settings::ExtractedSettings,
    timer::TrackingTimer,
    tracked::TrackedMeshes,
};
use crate::render::mesh::MeshStore;

/// Enough for levels of detail. The limit is for pools of meshes that wait at one position.
const MAX_ORIGINALS: usize = 8;

/// A solid mesh that has the same transform as a transparent one, and all its triangles.
#[derive(Clone, Copy)]
pub struct Original {
    pub entity: Entity,
    /// Its back faces cannot be seen from outside.
    pub is_closed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TransformHash(u64);

#[derive(Clone, Copy, PartialEq)]
struct PlacedMesh {
    mesh: AssetId<Mesh>,
    transform: TransformHash,
}

/// The transparent and the solid meshes that share a transform. It is kept for a frame, so that a
/// pair is compared only once.
#[derive(Resource, Default)]
pub struct SolidCopies {
    transparent: EntityHashMap<(PlacedMesh, SmallVec<[Original; 1]>)>,
    solid: EntityHashMap<PlacedMesh>,
    originals: EntityHashSet,
}

impl SolidCopies {
    /// The solid meshes that `entity` is a copy of. They may be hidden, or in another pose.
    pub fn originals_of(&self, entity: Entity) -> &[Original] {
        (self.transparent.get(&entity)).map_or(&[], |(_, originals)| originals)
    }

    pub fn is_original(&self, entity: Entity) -> bool {
        self.originals.contains(&entity)
    }

    fn copies(&self) -> impl Iterator<Item = Entity> {
        (self.transparent.iter())
            .filter(|(_, (_, originals))| !originals.is_empty())
            .map(|(&entity, _)| entity)
    }
}

/// The meshes that have one transform.
#[derive(Default)]
pub struct Bucket {
    transparent: SmallVec<[Entity; 1]>,
    solid: Vec<(Entity, AssetId<Mesh>)>,
}

type MeshEntity = (
    Entity,
    &'static Mesh3d,
    &'static GlobalTransform,
    Option<&'static SkinnedMesh>,
);

#[derive(SystemParam)]
pub struct MeshTransforms<'w, 's> {
    meshes: Query<'w, 's, MeshEntity>,
    joints: Query<'w, 's, &'static GlobalTransform>,
    aabbs: Query<'w, 's, &'static Aabb, Without<SkinnedMesh>>,
}

impl MeshTransforms<'_, '_> {
    /// A skinned mesh ignores its own transform, so that of its first joint is used.
    fn hash(&self, transform: &GlobalTransform, skin: Option<&SkinnedMesh>) -> TransformHash {
        let joint = skin.and_then(|skin| self.joints.get(*skin.joints.first()?).ok());
        let numbers = joint.unwrap_or(transform).affine().to_cols_array();
        // Adding zero turns -0.0 into 0.0.
        TransformHash(FxBuildHasher.hash_one(numbers.map(|number| (number + 0.0).to_bits())))
    }

    fn may_contain(&self, outer: Entity, inner: Entity) -> bool {
        let Ok([outer, inner]) = self.aabbs.get_many([outer, inner]) else {
            return true;
        };
        let slack = 1e-4 * (outer.center.abs() + outer.half_extents).max_element();
        let extents = (inner.center - outer.center).abs() + inner.half_extents;
        extents.cmple(outer.half_extents + slack).all()
    }
}

#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub fn find_solid_copies(
    mut copies: ResMut<SolidCopies>,
    tracked: Res<TrackedMeshes>,
    candidates: Res<Candidates>,
    settings: Res<ExtractedSettings>,
    store: Res<MeshStore>,
    extracted: Res<ExtractedAssets<RenderMesh>>,
    materials: PreparedMaterials,
    main: Extract<MainWorldMeshes>,
    transforms: Extract<MeshTransforms>,
    mut buckets: Local<FxHashMap<TransformHash, Bucket>>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    let previous = std::mem::take(&mut *copies);
    if !settings.global.enabled {
        return;
    }
    // Known copies are included, since one that stays visible to a light does not become a
    // candidate when it comes back into a camera's view.
    let transparent =
        (tracked.entities().chain(previous.copies())).chain(candidates.0.iter().copied());
    for (entity, _, transform, skin) in transforms.meshes.iter_many(transparent) {
        let bucket = buckets.entry(transforms.hash(transform, skin)).or_default();
        bucket.transparent.push(entity);
    }
    if buckets.is_empty() {
        return;
    }
    for (entity, mesh, transform, skin) in &transforms.meshes {
        if let Some(bucket) = buckets.get_mut(&transforms.hash(transform, skin))
            && bucket.transparent[..] != [entity]
            && main.is_solid(entity, &materials) != Some(false)
        {
            bucket.solid.push((entity, mesh.id()));
        }
    }

    let mut search = Search {
        previous,
        edited: extracted.extracted.iter().map(|&(id, _)| id).collect(),
        store: &store,
        materials: &materials,
        main: &main,
        transforms: &transforms,
    };
    for (transform, bucket) in buckets
        .drain()
        .filter(|(_, bucket)| !bucket.solid.is_empty())
    {
        search.compare_bucket(transform, &bucket, &mut copies);
    }
}

/// Compares the triangles of meshes that share a transform.
struct Search<'a, 'w, 's> {
    /// The last frame's results.
    previous: SolidCopies,
    /// The mesh assets that changed in this frame.
    edited: FxHashSet<AssetId<Mesh>>,
    store: &'a MeshStore,
    materials: &'a PreparedMaterials<'w>,
    main: &'a MainWorldMeshes<'w, 's>,
    transforms: &'a MeshTransforms<'w, 's>,
}

impl Search<'_, '_, '_> {
    fn compare_bucket(
        &mut self,
        transform: TransformHash,
        bucket: &Bucket,
        copies: &mut SolidCopies,
    ) {
        for &(solid, mesh) in &bucket.solid {
            copies.solid.insert(solid, PlacedMesh { mesh, transform });
        }
        // Transparent meshes that shared a transform in the last frame have been compared with the
        // same solid ones. This holds the remaining solid meshes, by that transform.
        let mut uncompared = FxHashMap::default();
        for (entity, mesh, ..) in self.transforms.meshes.iter_many(&bucket.transparent) {
            let mesh = mesh.id();
            if copies.transparent.contains_key(&entity)
                || self.main.is_solid(entity, self.materials) == Some(true)
            {
                continue;
            }
            let (last_transform, mut originals) = match self.previous.transparent.remove(&entity) {
                Some((last, originals)) if last.mesh == mesh && !self.edited.contains(&mesh) => {
                    (Some(last.transform), originals)
                }
                _ => default(),
            };
            // Whether a solid mesh is unchanged, and shares the transform in both frames.
            let was_compared = |solid: Entity| {
                let (now, last) = (copies.solid.get(&solid), self.previous.solid.get(&solid));
                now.zip(last).is_some_and(|(now, last)| {
                    now.transform == transform
                        && Some(last.transform) == last_transform
                        && now.mesh == last.mesh
                        && !self.edited.contains(&now.mesh)
                })
            };
            let uncompared: &Vec<_> = uncompared.entry(last_transform).or_insert_with(|| {
                let all = bucket.solid.iter().copied();
                all.filter(|&(solid, _)| !was_compared(solid)).collect()
            });
            originals.retain(|original| was_compared(original.entity));
            let found = (uncompared.iter())
                .filter_map(|&(solid, solid_mesh)| self.compare(entity, mesh, solid, solid_mesh));
            originals.extend(found.take(MAX_ORIGINALS - originals.len()));
            (copies.originals).extend(originals.iter().map(|original| original.entity));
            (copies.transparent).insert(entity, (PlacedMesh { mesh, transform }, originals));
        }
    }

    /// Returns `solid` if it has all the triangles of `copy`.
    fn compare(
        &self,
        copy: Entity,
        copy_mesh: AssetId<Mesh>,
        solid: Entity,
        solid_mesh: AssetId<Mesh>,
    ) -> Option<Original> {
        let is_same_asset = solid_mesh == copy_mesh;
        if solid == copy || !(is_same_asset || self.transforms.may_contain(solid, copy)) {
            return None;
        }
        let triangles = |id| self.store.triangles(id, &self.main.assets);
        let whole = triangles(solid_mesh)?;
        (is_same_asset || whole.contains_all(&triangles(copy_mesh)?)).then(|| Original {
            entity: solid,
            is_closed: whole.is_closed(),
        })
    }
}
