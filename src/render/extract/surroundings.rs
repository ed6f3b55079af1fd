//! Finds the rest of a field of instances, which a turn of the camera would bring into view.
//!
//! Bevy tells of a mesh only once it is seen. Met one by one, they would have the whole field
//! partitioned and uploaded again and again.

use bevy::{prelude::*, render::Extract};

use super::{Choices, Stopwatch, meshes::blends};
use crate::render::bodies::Bodies;

type Instance = (
    Entity,
    &'static Mesh3d,
    &'static MeshMaterial3d<StandardMaterial>,
    &'static GlobalTransform,
    &'static InheritedVisibility,
);

/// It takes in no more than this many times the meshes that are drawn.
const MOST_UNSEEN: usize = 4;

pub(super) fn track_surroundings(
    mut bodies: ResMut<Bodies>,
    choices: Res<Choices>,
    instances: Extract<Query<Instance>>,
    materials: Extract<Option<Res<Assets<StandardMaterial>>>>,
    mut stopwatch: ResMut<Stopwatch>,
) {
    let _lap = stopwatch.lap();
    let (Some(materials), Some(fields)) = (materials.as_deref(), bodies.growing_fields()) else {
        return;
    };
    let unseen = instances
        .iter()
        .filter_map(|(entity, mesh, material, transform, visibility)| {
            let (field, transform) = (fields.get(&mesh.id())?, transform.affine());
            let material = materials
                .get(material)
                .filter(|material| blends(material))?;
            let is_wanted = visibility.get()
                && transform.is_finite()
                && material.depth_bias.is_finite()
                && !bodies.contains(entity)
                && choices.exclusion(entity).is_none();
            let distance = field
                .reach_to(transform.translation)
                .filter(|_| is_wanted)?;
            Some((
                distance,
                entity,
                &field.source,
                transform,
                material.depth_bias,
            ))
        });
    let mut unseen: Vec<_> = unseen.collect();
    unseen.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    unseen.truncate(MOST_UNSEEN * fields.values().map(|field| field.drawn).sum::<usize>());
    for (_, entity, source, transform, depth_bias) in unseen {
        bodies.expect(entity, source, transform, depth_bias);
    }
}
