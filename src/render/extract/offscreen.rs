//! Tracks the offscreen instances of a mesh that is repeated many times, such as grass.
//!
//! Bevy queues a mesh only once it is in view. If instances joined the scene one by one as the
//! camera turned, their BSP would be rebuilt and uploaded again and again.

use std::sync::Arc;

use bevy::{prelude::*, render::Extract};
use rustc_hash::FxHashMap;

use super::{
    materials::blends,
    settings::{ExtractedSettings, LARGE_DEPTH_BIAS},
    timer::TrackingTimer,
    tracked::{TrackedMesh, TrackedMeshes},
};
use crate::render::mesh::CpuMesh;

/// A mesh counts as repeated once this many of its instances are drawn.
const MIN_INSTANCES: usize = 64;
/// A search visits every mesh entity, so it runs at most once in this many frames.
const SEARCH_INTERVAL: u32 = 120;
/// A search adds at most this many offscreen instances for each one that is drawn.
const MAX_OFFSCREEN_RATIO: usize = 4;

/// The drawn instances of one rigid mesh.
struct RepeatedMesh {
    cpu_mesh: Arc<CpuMesh>,
    count: usize,
    /// The corners of the box around their origins.
    min: Vec3A,
    max: Vec3A,
}

impl RepeatedMesh {
    /// The distance from the box to `point`. `None` if it is more than the box's diagonal.
    fn distance_if_near(&self, point: Vec3A) -> Option<f32> {
        let distance = point.max(self.min).min(self.max).distance(point);
        (distance <= self.min.distance(self.max)).then_some(distance)
    }
}

fn repeated_meshes(tracked: &TrackedMeshes) -> FxHashMap<AssetId<Mesh>, RepeatedMesh> {
    let mut repeated = FxHashMap::default();
    for mesh in tracked
        .drawn_last_frame()
        .filter(|mesh| mesh.cpu_mesh.is_rigid())
    {
        let group = repeated
            .entry(mesh.cpu_mesh.asset)
            .or_insert_with(|| RepeatedMesh {
                cpu_mesh: mesh.cpu_mesh.clone(),
                count: 0,
                min: Vec3A::MAX,
                max: Vec3A::MIN,
            });
        group.count += 1;
        group.min = group.min.min(mesh.world_from_mesh.translation);
        group.max = group.max.max(mesh.world_from_mesh.translation);
    }
    repeated.retain(|_, group| group.count >= MIN_INSTANCES);
    repeated
}

type MeshEntity = (
    Entity,
    &'static Mesh3d,
    &'static MeshMaterial3d<StandardMaterial>,
    &'static GlobalTransform,
    &'static InheritedVisibility,
);

pub fn track_offscreen_instances(
    mut tracked: ResMut<TrackedMeshes>,
    settings: Res<ExtractedSettings>,
    entities: Extract<Query<MeshEntity>>,
    materials: Extract<Option<Res<Assets<StandardMaterial>>>>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    tracked.search_cooldown = tracked.search_cooldown.saturating_sub(1);
    if tracked.search_cooldown > 0 || tracked.count() < MIN_INSTANCES || !tracked.has_grown {
        return;
    }
    (tracked.search_cooldown, tracked.has_grown) = (SEARCH_INTERVAL, false);
    let repeated = repeated_meshes(&tracked);
    let Some(materials) = materials.as_deref().filter(|_| !repeated.is_empty()) else {
        return;
    };

    let mut nearby = Vec::new();
    for (entity, mesh, material, transform, visibility) in &entities {
        let world_from_mesh = transform.affine();
        if let Some(group) = repeated.get(&mesh.id())
            && let Some(material) = materials.get(material)
            && blends(material.alpha_mode)
            && visibility.get()
            && world_from_mesh.is_finite()
            && material.depth_bias.abs() < LARGE_DEPTH_BIAS
            && !tracked.contains(entity)
            && settings.exclusion(entity).is_none()
            && let Some(distance) = group.distance_if_near(world_from_mesh.translation)
        {
            let mesh = TrackedMesh {
                cpu_mesh: group.cpu_mesh.clone(),
                world_from_mesh,
                depth_bias: material.depth_bias,
                cut_policy: settings.cut_policy(entity),
            };
            nearby.push((distance, entity, mesh));
        }
    }
    nearby.sort_unstable_by(|(a, ..), (b, ..)| a.total_cmp(b));
    nearby
        .truncate(MAX_OFFSCREEN_RATIO * repeated.values().map(|group| group.count).sum::<usize>());
    for (_, entity, mesh) in nearby {
        tracked.add_offscreen(entity, mesh);
    }
}
