//! Finds the triangles that some meshes have in common, in time that is linear in their sizes.

use std::{hash::BuildHasher, sync::Arc};

use bevy::{math::Affine3A, platform::hash::FixedHasher, prelude::*};
use rustc_hash::FxHashMap;

use crate::{compat::Aabb3d, render::mesh::MeshTriangles};

/// One of the meshes that have some triangles in common.
#[derive(Clone, Copy)]
pub struct Sharer {
    pub entity: Entity,
    /// Sharers that differ in this wind the triangles opposite ways.
    pub is_reversed: bool,
    /// Its back faces cannot be seen from outside.
    pub is_closed: bool,
    /// Its triangles have left the main world, so all that is known is that the boxes are equal.
    pub is_assumed: bool,
    /// As they were when it was compared.
    pub(super) asset: AssetId<Mesh>,
    pub(super) translation: Vec3A,
}

/// Some triangles of a transparent mesh that the same other meshes have too.
#[derive(Clone)]
pub struct SharedPart {
    /// The mesh itself, and all those others.
    pub sharers: Arc<[Sharer]>,
    /// The mesh's own entry among them.
    pub own: Sharer,
    /// The share of the mesh's triangles that these are.
    pub share: f64,
}

/// A mesh as it is compared.
pub(super) struct Compared<'a> {
    pub entity: Entity,
    pub asset: AssetId<Mesh>,
    pub placement: Affine3A,
    pub bounds: Option<Aabb3d>,
    pub triangles: Option<MeshTriangles<'a>>,
    /// It is solid, or has a custom material.
    pub may_write_depth: bool,
    /// It is transparent, and its shared parts are asked for.
    pub is_subject: bool,
}

type VertexKey = [u32; 3];

fn key_of(point: Vec3A) -> VertexKey {
    // Adding zero turns -0.0 into 0.0.
    (point + 0.0).to_array().map(f32::to_bits)
}

impl Compared<'_> {
    fn world_positions(&self) -> Vec<Vec3A> {
        let positions = self
            .triangles
            .as_ref()
            .map(MeshTriangles::positions)
            .unwrap_or_default();
        (positions
            .iter()
            .map(|&at| self.placement.transform_point3a(at.into())))
        .collect()
    }
}

/// The vertices of the subjects: which mesh has each, or `None` if several do.
fn find_owners(
    meshes: &[Compared],
    positions: &[Vec<Vec3A>],
) -> FxHashMap<VertexKey, Option<usize>> {
    let (mut owners, mut min, mut max) = (FxHashMap::default(), Vec3A::MAX, Vec3A::MIN);
    let of_subjects = |is_subject| {
        (positions.iter().enumerate()).filter(move |&(at, _)| meshes[at].is_subject == is_subject)
    };
    for (mesh, positions) in of_subjects(true) {
        for &point in positions {
            (min, max) = (min.min(point), max.max(point));
            let owner = owners.entry(key_of(point)).or_insert(Some(mesh));
            owner.take_if(|owner| *owner != mesh);
        }
    }
    for &point in of_subjects(false).flat_map(|(_, positions)| positions) {
        if (min.cmple(point) & point.cmple(max)).all()
            && let Some(owner) = owners.get_mut(&key_of(point))
        {
            *owner = None;
        }
    }
    owners
}

/// One mesh's use of a triangle that others may have too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Use {
    mesh: usize,
    is_reversed: bool,
}

/// For each mesh, its shared parts if it is a subject.
pub(super) fn find_shared_parts(meshes: &[Compared]) -> Vec<Vec<SharedPart>> {
    let positions: Vec<_> = meshes.iter().map(Compared::world_positions).collect();
    let owners = find_owners(meshes, &positions);
    let has_unreadable = meshes.iter().any(|mesh| mesh.triangles.is_none());

    // By a hash of the triangle. A box stands in for triangles that cannot be read.
    let (mut uses, mut counts) = (Vec::<(u64, Use)>::new(), vec![0; meshes.len()]);
    for (mesh, (own, positions)) in meshes.iter().zip(&positions).enumerate() {
        if let Some(Aabb3d { min, max }) = own.bounds.filter(|_| has_unreadable) {
            let hash = FixedHasher.hash_one([key_of(min), key_of(max)]);
            uses.push((
                hash & !1,
                Use {
                    mesh,
                    is_reversed: false,
                },
            ));
        }
        let is_shared = |&point: &Vec3A| owners.get(&key_of(point)) == Some(&None);
        let is_shared: Vec<bool> = positions.iter().map(is_shared).collect();
        let Some(triangles) = own.triangles.as_ref().filter(|_| is_shared.contains(&true)) else {
            continue;
        };
        let first = uses.len();
        for triangle in triangles.triangles().iter() {
            if !triangle
                .iter()
                .all(|&index| is_shared.get(index as usize) == Some(&true))
            {
                counts[mesh] += 1;
                continue;
            }
            let mut corners @ [a, b, c] = triangle.map(|index| key_of(positions[index as usize]));
            if a != b && b != c && c != a {
                let is_reversed = (a < b) ^ (b < c) ^ (c < a);
                corners.sort_unstable();
                uses.push((FixedHasher.hash_one(corners) | 1, Use { mesh, is_reversed }));
            }
        }
        counts[mesh] += uses.len() - first;
    }
    uses.sort_unstable();

    // Triangles with the same users are one part. It is assumed if it stands for a box.
    let mut parts = FxHashMap::<(Vec<Use>, bool), usize>::default();
    for same in uses.chunk_by(|a, b| a.0 == b.0) {
        let mut users = same.iter().map(|(_, own)| &meshes[own.mesh]);
        let is_box = same[0].0 & 1 == 0;
        let matters =
            |mesh: &Compared| mesh.may_write_depth && (!is_box || mesh.triangles.is_none());
        if same[0].1.mesh != same[same.len() - 1].1.mesh && users.any(matters) {
            // Which way is the reverse depends on the triangle, so it is counted from the first user.
            let relative = |&(_, own): &(u64, Use)| Use {
                is_reversed: own.is_reversed != same[0].1.is_reversed,
                ..own
            };
            let is_user = |own: &Use| {
                !is_box || meshes[own.mesh].is_subject || meshes[own.mesh].triangles.is_none()
            };
            *parts
                .entry((same.iter().map(relative).filter(is_user).collect(), is_box))
                .or_default() += 1;
        }
    }

    let (mut found, mut closed) = (vec![Vec::new(); meshes.len()], FxHashMap::default());
    for ((users, is_box), triangles) in parts {
        let sharer = |&Use { mesh, is_reversed }: &Use| {
            let mesh = &meshes[mesh];
            let is_closed = || {
                mesh.triangles
                    .as_ref()
                    .is_some_and(MeshTriangles::is_closed)
            };
            Sharer {
                entity: mesh.entity,
                is_reversed,
                is_closed: mesh.may_write_depth
                    && *closed.entry(mesh.asset).or_insert_with(is_closed),
                is_assumed: mesh.triangles.is_none(),
                asset: mesh.asset,
                translation: mesh.placement.translation,
            }
        };
        let sharers: Arc<[Sharer]> = users.iter().map(sharer).collect();
        for (user, &own) in users
            .iter()
            .zip(&*sharers)
            .filter(|(user, _)| meshes[user.mesh].is_subject)
        {
            found[user.mesh].push(SharedPart {
                sharers: Arc::clone(&sharers),
                own,
                share: if is_box {
                    0.0
                } else {
                    triangles as f64 / counts[user.mesh] as f64
                },
            });
        }
    }
    found
}
