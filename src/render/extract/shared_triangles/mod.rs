//! Finds the transparent meshes that have triangles in common with others, as a tint has with its solid, or
//! a ghost with the mask that hides its insides.
//!
//! Such a mesh passes the depth test only because the GPU computes exactly the same depths for both.
//! Cutting either, or posing it on the CPU, would change those depths, so they are left to Bevy.
//!
//! A level may have very many meshes. Only those that change are looked at, with those that [`index`] finds
//! near them. [`matching`] then compares each such neighbourhood in one pass.

mod index;
mod matching;

use std::hash::BuildHasher;

use bevy::{
    camera::primitives::Aabb,
    ecs::{
        entity::{EntityHashMap, EntityHashSet},
        system::SystemParam,
    },
    math::Affine3A,
    mesh::skinning::SkinnedMesh,
    prelude::*,
    render::{
        Extract, camera::DirtySpecializations, mesh::RenderMesh, render_asset::ExtractedAssets,
        sync_world::MainEntity,
    },
};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{
    materials::PreparedMaterials, meshes::MainWorldMeshes, settings::ExtractedSettings,
    timer::TrackingTimer,
};
use crate::{
    compat::Aabb3d,
    render::mesh::{MeshStore, MeshTriangles},
};
use index::{Alignment, MeshIndex};
use matching::{Compared, find_shared_parts};
pub use matching::{SharedPart, Sharer};

#[derive(Resource, Default)]
pub struct SharedTriangles {
    /// Of the transparent meshes that have any.
    parts: EntityHashMap<Vec<SharedPart>>,
    /// All meshes that those name.
    sharers: EntityHashSet,
    /// The shown meshes that have not changed in this frame.
    solids: MeshIndex,
    transparent: MeshIndex,
    /// Those that have, and whether their assets were edited.
    changed: EntityHashMap<(Placed, bool)>,
    /// The [`signature`]s of the neighbourhoods that were looked at in this frame.
    signatures: FxHashSet<u64>,
    is_started: bool,
}

impl SharedTriangles {
    /// The other meshes of each part may be out of view, in another pose, or write no depth.
    pub fn parts_of(&self, entity: Entity) -> &[SharedPart] {
        self.parts.get(&entity).map_or(&[], Vec::as_slice)
    }

    pub fn is_sharer(&self, entity: Entity) -> bool {
        self.sharers.contains(&entity)
    }

    pub fn bytes(&self) -> usize {
        self.solids.bytes()
            + self.transparent.bytes()
            + self.changed.capacity() * size_of::<(Entity, Placed)>()
    }
}

/// A shown mesh as it is in this frame.
#[derive(Clone, Copy)]
struct Placed {
    entity: Entity,
    asset: AssetId<Mesh>,
    alignment: Alignment,
    /// It may be transparent.
    blends: bool,
}

type MeshEntity = (
    &'static Mesh3d,
    &'static GlobalTransform,
    &'static InheritedVisibility,
    Option<&'static SkinnedMesh>,
    Option<&'static Aabb>,
    Has<MeshMaterial3d<StandardMaterial>>,
);

type MovedOrShown = Or<(Changed<GlobalTransform>, Changed<InheritedVisibility>)>;

#[derive(SystemParam)]
pub struct MeshPlaces<'w, 's> {
    meshes: Query<'w, 's, MeshEntity>,
    all: Query<'w, 's, Entity, With<Mesh3d>>,
    moved_or_shown: Query<'w, 's, Entity, (With<Mesh3d>, MovedOrShown)>,
    skinned: Query<'w, 's, Entity, (With<Mesh3d>, With<SkinnedMesh>)>,
    joints: Query<'w, 's, &'static GlobalTransform>,
}

impl MeshPlaces<'_, '_> {
    /// A skinned mesh ignores its own transform, so that of its first joint is used.
    fn placement(&self, transform: &GlobalTransform, skin: Option<&SkinnedMesh>) -> Affine3A {
        let joint = skin.and_then(|skin| self.joints.get(*skin.joints.first()?).ok());
        joint.unwrap_or(transform).affine()
    }

    /// In world space. `None` if they are not known.
    fn bounds(&self, entity: Entity) -> Option<Aabb3d> {
        let (_, transform, _, None, Some(aabb), _) = self.meshes.get(entity).ok()? else {
            return None;
        };
        let transform = transform.affine();
        let bounds = Aabb3d::new(
            transform.transform_point3a(aabb.center),
            (transform.matrix3.abs() * aabb.half_extents).abs(),
        );
        (bounds.min.is_finite() && bounds.max.is_finite()).then_some(bounds)
    }
}

/// All that the search reads.
#[derive(SystemParam)]
pub struct Meshes<'w, 's> {
    store: Res<'w, MeshStore>,
    extracted: Res<'w, ExtractedAssets<RenderMesh>>,
    materials: PreparedMaterials<'w>,
    main: Extract<'w, 's, MainWorldMeshes<'static, 'static>>,
    places: Extract<'w, 's, MeshPlaces<'static, 'static>>,
}

/// The mesh assets that changed in this frame. Some have left the main world, and are not copied.
type Edited<'a> = FxHashMap<AssetId<Mesh>, &'a Mesh>;

impl Meshes<'_, '_> {
    /// `None` if it is hidden or gone.
    fn placed(&self, entity: Entity) -> Option<Placed> {
        let (mesh, transform, visibility, skin, ..) = self.places.meshes.get(entity).ok()?;
        visibility.get().then(|| Placed {
            entity,
            asset: mesh.id(),
            alignment: Alignment::of(&self.places.placement(transform, skin), skin.is_some()),
            blends: self.main.is_solid(entity, &self.materials) != Some(true),
        })
    }

    fn compared<'a>(
        &'a self,
        entity: Entity,
        is_subject: bool,
        edited: &Edited<'a>,
    ) -> Option<Compared<'a>> {
        let (mesh, transform, _, skin, _, is_standard) = self.places.meshes.get(entity).ok()?;
        Some(Compared {
            entity,
            asset: mesh.id(),
            placement: self.places.placement(transform, skin),
            bounds: self.places.bounds(entity),
            triangles: match edited.get(&mesh.id()) {
                Some(mesh) => Some(MeshTriangles::Asset(mesh)),
                None => self.store.triangles(mesh.id(), &self.main.assets),
            },
            may_write_depth: !is_standard
                || self.main.is_solid(entity, &self.materials) != Some(false),
            is_subject,
        })
    }
}

/// The meshes of one alignment that are compared in this frame.
#[derive(Default)]
struct Neighbourhood {
    /// Those that have changed, and whether the still ones around each are searched.
    changed: Vec<(Placed, bool)>,
    /// Transparent ones whose sharers have changed.
    affected: Vec<Entity>,
}

pub fn find_shared_triangles(
    mut shared: ResMut<SharedTriangles>,
    settings: Res<ExtractedSettings>,
    requeued: Res<DirtySpecializations>,
    mut removed: Extract<RemovedComponents<Mesh3d>>,
    meshes: Meshes,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    if !settings.global.enabled {
        return *shared = default();
    }
    let places = &meshes.places;
    let at_start = (!std::mem::replace(&mut shared.is_started, true)).then(|| places.all.iter());
    let mut touched: EntityHashSet = (places.moved_or_shown.iter().chain(&places.skinned))
        .chain(requeued.changed_renderables.iter().map(MainEntity::id))
        .chain(removed.read())
        .chain(at_start.into_iter().flatten())
        .collect();
    let edited: Edited = (meshes
        .extracted
        .extracted
        .iter()
        .map(|(id, mesh)| (*id, mesh)))
    .collect();
    let last_changed = shared.index_settled_meshes(&mut touched, &meshes);
    let neighbourhoods = shared.take_changes(&touched, &last_changed, &edited, &meshes);

    let last_signatures = std::mem::take(&mut shared.signatures);
    let mut has_changed = false;
    for (alignment, neighbourhood) in neighbourhoods {
        let compared = shared.gather(alignment, neighbourhood, &edited, &meshes);
        let signature = signature(&compared);
        shared.signatures.insert(signature);
        if !last_signatures.contains(&signature)
            || compared.iter().any(|mesh| edited.contains_key(&mesh.asset))
        {
            has_changed |= shared.compare(&compared);
        }
    }
    let SharedTriangles {
        parts,
        sharers,
        changed,
        ..
    } = &mut *shared;
    let is_gone = |entity: &Entity| {
        touched.contains(entity) && changed.get(entity).is_none_or(|(mesh, _)| !mesh.blends)
    };
    has_changed |= parts.extract_if(|entity, _| is_gone(entity)).count() > 0;
    if has_changed {
        let mut seen = FxHashSet::default();
        let lists = parts
            .values()
            .flatten()
            .map(|part| &part.sharers)
            .filter(|list| seen.insert(list.as_ptr()));
        *sharers = lists
            .flat_map(|list| list.iter().map(|sharer| sharer.entity))
            .collect();
    }
}

impl SharedTriangles {
    /// Indexes the meshes that changed in the last frame and not in this. Returns all of the last frame's.
    fn index_settled_meshes(
        &mut self,
        touched: &mut EntityHashSet,
        meshes: &Meshes,
    ) -> EntityHashMap<(Placed, bool)> {
        let last_changed = std::mem::take(&mut self.changed);
        for (&entity, &(last, was_edited)) in &last_changed {
            if touched.contains(&entity) {
                continue;
            }
            // A custom material is known only a frame late, and an edit may have skipped its search.
            let Some(mesh) = meshes
                .placed(entity)
                .filter(|now| now.blends == last.blends && !was_edited)
            else {
                touched.insert(entity);
                continue;
            };
            let index = if mesh.blends {
                &mut self.transparent
            } else {
                &mut self.solids
            };
            index.insert(entity, mesh.alignment, meshes.places.bounds(entity));
        }
        last_changed
    }

    /// Takes the `touched` meshes out of the index, and groups those that may share triangles.
    fn take_changes(
        &mut self,
        touched: &EntityHashSet,
        last_changed: &EntityHashMap<(Placed, bool)>,
        edited: &Edited,
        meshes: &Meshes,
    ) -> FxHashMap<Alignment, Neighbourhood> {
        // How many changed meshes each alignment has, and whether one of them blends.
        let mut census = FxHashMap::<Alignment, (u32, bool)>::default();
        self.changed.reserve(touched.len());
        for &entity in touched {
            self.solids.remove(entity);
            self.transparent.remove(entity);
            if let Some(mesh) = meshes.placed(entity) {
                let (count, blends) = census.entry(mesh.alignment).or_default();
                (*count, *blends) = (*count + 1, *blends || mesh.blends);
                self.changed
                    .insert(entity, (mesh, edited.contains_key(&mesh.asset)));
            }
        }

        let mut neighbourhoods = FxHashMap::<Alignment, Neighbourhood>::default();
        let mut has_touched_sharer = FxHashMap::default();
        for (&entity, parts) in &self.parts {
            let is_affected = |part: &SharedPart| {
                let any = || {
                    part.sharers
                        .iter()
                        .any(|sharer| touched.contains(&sharer.entity))
                };
                *has_touched_sharer
                    .entry(part.sharers.as_ptr())
                    .or_insert_with(any)
            };
            if !touched.is_empty()
                && parts.iter().any(is_affected)
                && let Some(mesh) = meshes.placed(entity).filter(|mesh| mesh.blends)
            {
                neighbourhoods
                    .entry(mesh.alignment)
                    .or_default()
                    .affected
                    .push(entity);
            }
        }
        for (entity, &(mesh, is_edited)) in &self.changed {
            let (count, blends) = census[&mesh.alignment];
            if blends && (count > 1 || self.solids.has_any(mesh.alignment))
                || self.transparent.has_any(mesh.alignment)
                || neighbourhoods.contains_key(&mesh.alignment)
            {
                // Searching for a mesh that is rewritten in every frame would read its whole level each time.
                let keeps_changing =
                    is_edited && last_changed.get(entity).is_some_and(|&(_, was)| was);
                neighbourhoods
                    .entry(mesh.alignment)
                    .or_default()
                    .changed
                    .push((mesh, !keeps_changing));
            }
        }
        neighbourhoods
    }

    /// The transparent meshes that a change may concern, and all that may share triangles with them.
    fn gather<'a>(
        &self,
        alignment: Alignment,
        Neighbourhood { changed, affected }: Neighbourhood,
        edited: &Edited<'a>,
        meshes: &'a Meshes,
    ) -> Vec<Compared<'a>> {
        let search = |index: &MeshIndex, around: &[Entity], found: &mut Vec<Entity>| {
            let mut visited = FxHashSet::default();
            for &entity in around {
                index.find(alignment, meshes.places.bounds(entity), &mut visited, found);
            }
        };
        let searching = changed
            .iter()
            .filter(|&&(_, searches)| searches)
            .map(|(mesh, _)| mesh);
        let mut subjects = affected;
        search(
            &self.transparent,
            &searching
                .clone()
                .map(|mesh| mesh.entity)
                .collect::<Vec<_>>(),
            &mut subjects,
        );
        subjects.extend(searching.filter(|mesh| mesh.blends).map(|mesh| mesh.entity));
        let mut others = Vec::new();
        search(&self.transparent, &subjects, &mut others);
        search(&self.solids, &subjects, &mut others);
        for (mesh, _) in changed {
            (if mesh.blends {
                &mut subjects
            } else {
                &mut others
            })
            .push(mesh.entity);
        }

        let mut seen = EntityHashSet::default();
        let all = (subjects.into_iter().map(|entity| (entity, true)))
            .chain(others.into_iter().map(|entity| (entity, false)));
        all.filter(|&(entity, _)| seen.insert(entity))
            .filter_map(|(entity, is_subject)| meshes.compared(entity, is_subject, edited))
            .collect()
    }

    /// Replaces the parts of the subjects. Returns whether any of them has or had some.
    fn compare(&mut self, meshes: &[Compared]) -> bool {
        let may_share = meshes.len() > 1
            && meshes[0].is_subject
            && meshes.iter().any(|mesh| mesh.may_write_depth);
        let found = if may_share {
            find_shared_parts(meshes)
        } else {
            vec![Vec::new(); meshes.len()]
        };
        let unreadable: EntityHashMap<_> = (meshes.iter().filter(|mesh| mesh.triangles.is_none()))
            .map(|mesh| (mesh.entity, mesh))
            .collect();
        let mut has_changed = false;
        for (mesh, mut parts) in meshes.iter().zip(found).filter(|(mesh, _)| mesh.is_subject) {
            // What was found while a mesh could still be read holds until either of the two changes.
            let still_holds = |part: &SharedPart| {
                part.own.asset == mesh.asset
                    && part.sharers.iter().any(|sharer| {
                        unreadable.get(&sharer.entity).is_some_and(|now| {
                            !sharer.is_assumed
                                && now.asset == sharer.asset
                                && now.placement.translation - mesh.placement.translation
                                    == sharer.translation - part.own.translation
                        })
                    })
            };
            let old = self.parts.remove(&mesh.entity).unwrap_or_default();
            has_changed |= !old.is_empty() || !parts.is_empty();
            parts.extend(
                old.into_iter()
                    .filter(|part| !unreadable.is_empty() && still_holds(part)),
            );
            if !parts.is_empty() {
                self.parts.insert(mesh.entity, parts);
            }
        }
        has_changed
    }
}

/// Stays the same while the meshes move as one, so that they are not compared in every frame.
fn signature(meshes: &[Compared]) -> u64 {
    let first = meshes.iter().min_by_key(|mesh| mesh.entity);
    let origin = first.map_or(Vec3A::ZERO, |mesh| mesh.placement.translation);
    let hashes = meshes.iter().map(|mesh| {
        let offset = (mesh.placement.translation - origin)
            .to_array()
            .map(f32::to_bits);
        FxBuildHasher.hash_one((
            mesh.entity,
            mesh.asset,
            offset,
            mesh.is_subject,
            mesh.may_write_depth,
        ))
    });
    hashes.fold(0, u64::wrapping_add)
}
