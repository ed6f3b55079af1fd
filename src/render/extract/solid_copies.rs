//! Finds transparent meshes that repeat the triangles of a solid one, as a tint or a wet layer
//! does.
//!
//! Such a copy passes the depth test only because the GPU computes exactly the same depths for
//! both. Cutting it, or posing it on the CPU, would change those depths, so it is left to Bevy.
//!
//! A level may have very many solid meshes. One is looked at only if it has changed or already shares a
//! transform, or if a transparent mesh near it has just appeared, started to move or stopped.

use std::hash::BuildHasher;

use bevy::{
    camera::primitives::Aabb,
    ecs::{
        entity::{EntityHashMap, EntityHashSet},
        query::ROQueryItem,
        system::SystemParam,
    },
    mesh::skinning::SkinnedMesh,
    prelude::*,
    render::{
        Extract, camera::DirtySpecializations, mesh::RenderMesh, render_asset::ExtractedAssets,
        sync_world::MainEntity,
    },
};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::{
    materials::PreparedMaterials,
    meshes::{Candidates, MainWorldMeshes},
    settings::ExtractedSettings,
    timer::TrackingTimer,
    tracked::TrackedMeshes,
};
use crate::render::mesh::{MeshStore, MeshTriangles};

/// Enough for levels of detail. The limit is for pools of meshes that wait at one position.
const MAX_ORIGINALS: usize = 8;

/// A solid mesh that has the same transform as a transparent one, and all its triangles.
#[derive(Clone, Copy)]
pub struct Original {
    pub entity: Entity,
    /// Its back faces cannot be seen from outside.
    pub is_closed: bool,
    /// Its triangles have left the main world, so all that is known is that the two boxes are equal.
    pub is_assumed: bool,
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
    /// The transform of every transparent mesh, and whether it has just changed.
    motion: EntityHashMap<(TransformHash, bool)>,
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

/// A box around the origins of some meshes.
#[derive(PartialEq)]
struct Region {
    least: Vec3A,
    most: Vec3A,
}

impl Region {
    const EMPTY: Self = Self {
        least: Vec3A::MAX,
        most: Vec3A::MIN,
    };

    fn add(&mut self, point: Vec3A) {
        if point.is_finite() {
            (self.least, self.most) = (self.least.min(point), self.most.max(point));
        }
    }

    fn contains(&self, point: Vec3A) -> bool {
        (self.least.cmple(point) & point.cmple(self.most)).all()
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
    moved: Query<'w, 's, MeshEntity, Changed<GlobalTransform>>,
    skinned: Query<'w, 's, MeshEntity, With<SkinnedMesh>>,
    joints: Query<'w, 's, &'static GlobalTransform>,
    aabbs: Query<'w, 's, &'static Aabb, Without<SkinnedMesh>>,
}

impl MeshTransforms<'_, '_> {
    fn meshes_among(
        &self,
        entities: impl Iterator<Item = Entity>,
    ) -> impl Iterator<Item = ROQueryItem<'_, '_, MeshEntity>> {
        entities.filter_map(|entity| self.meshes.get(entity).ok())
    }

    /// A skinned mesh ignores its own transform, so that of its first joint is used.
    fn placing<'a>(
        &'a self,
        transform: &'a GlobalTransform,
        skin: Option<&SkinnedMesh>,
    ) -> &'a GlobalTransform {
        let joint = skin.and_then(|skin| self.joints.get(*skin.joints.first()?).ok());
        joint.unwrap_or(transform)
    }

    fn hash(&self, transform: &GlobalTransform, skin: Option<&SkinnedMesh>) -> TransformHash {
        let numbers = self.placing(transform, skin).affine().to_cols_array();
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
    requeued: Res<DirtySpecializations>,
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
    let (mut around_all, mut around_changed) = (Region::EMPTY, Region::EMPTY);
    copies.motion.reserve(previous.motion.len());
    for (entity, _, transform, skin) in transforms.meshes_among(transparent) {
        let hash = transforms.hash(transform, skin);
        let last = previous.motion.get(&entity);
        let has_moved = last.is_some_and(|&(own, _)| own != hash);
        let place = transforms.placing(transform, skin).translation_vec3a();
        around_all.add(place);
        if last.is_none_or(|&(_, had_moved)| had_moved != has_moved) {
            around_changed.add(place);
        }
        copies.motion.insert(entity, (hash, has_moved));
    }
    if copies.motion.is_empty() {
        return;
    }
    let mut found = EntityHashSet::default();
    let mut look_at = |(entity, mesh, transform, skin): (Entity, &Mesh3d, _, _)| {
        if !around_all.contains(transforms.placing(transform, skin).translation_vec3a()) {
            return;
        }
        if buckets.is_empty() {
            for (&entity, &(hash, _)) in &copies.motion {
                buckets.entry(hash).or_default().transparent.push(entity);
            }
        }
        if let Some(bucket) = buckets.get_mut(&transforms.hash(transform, skin))
            && bucket.transparent[..] != [entity]
            && main.is_solid(entity, &materials) != Some(false)
            && found.insert(entity)
        {
            bucket.solid.push((entity, mesh.id()));
        }
    };
    let changed = requeued.changed_renderables.iter().map(MainEntity::id);
    let known = transforms.meshes_among(previous.solid.keys().copied().chain(changed));
    known.for_each(&mut look_at);
    let may_be_solid = |entity| !tracked.contains(entity) || settings.is_opted_in(entity);
    let moving = transforms.moved.iter().chain(&transforms.skinned);
    moving
        .filter(|own| may_be_solid(own.0))
        .for_each(&mut look_at);
    if around_changed != Region::EMPTY {
        let is_near = |place: &GlobalTransform| around_changed.contains(place.translation_vec3a());
        let near = transforms
            .meshes
            .iter()
            .filter(|own| is_near(own.2) && may_be_solid(own.0));
        near.for_each(look_at);
    }

    let mut search = Search {
        previous,
        edited: extracted
            .extracted
            .iter()
            .map(|(id, mesh)| (*id, mesh))
            .collect(),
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
    /// The mesh assets that changed in this frame. Some have left the main world, and are not copied.
    edited: FxHashMap<AssetId<Mesh>, &'a Mesh>,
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
        for (entity, mesh, ..) in self
            .transforms
            .meshes_among(bucket.transparent.iter().copied())
        {
            let mesh = mesh.id();
            if copies.transparent.contains_key(&entity)
                || self.main.is_solid(entity, self.materials) == Some(true)
            {
                continue;
            }
            let (last_transform, mut originals) = match self.previous.transparent.remove(&entity) {
                Some((last, originals))
                    if last.mesh == mesh && !self.edited.contains_key(&mesh) =>
                {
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
                        && !self.edited.contains_key(&now.mesh)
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
        let triangles = |id| match self.edited.get(&id) {
            Some(mesh) => Some(MeshTriangles::Asset(mesh)),
            None => self.store.triangles(id, &self.main.assets),
        };
        let Some(whole) = triangles(solid_mesh) else {
            let has_same_box = self.transforms.aabbs.contains(solid)
                && self.transforms.aabbs.contains(copy)
                && self.transforms.may_contain(copy, solid);
            return (has_same_box || is_same_asset).then_some(Original {
                entity: solid,
                is_closed: false,
                is_assumed: true,
            });
        };
        (is_same_asset || whole.contains_all(&triangles(copy_mesh)?)).then(|| Original {
            entity: solid,
            is_closed: whole.is_closed(),
            is_assumed: false,
        })
    }
}
