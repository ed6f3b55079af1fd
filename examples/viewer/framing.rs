//! Finds the ball that holds the model through a whole animation.

use bevy::prelude::*;

use crate::clips::pose_at;
use crate::common::pose::world_positions;

/// Poses are looked at this often, but at least and at most so many in a clip.
const POSES_A_SECOND: f32 = 10.0;
const POSES: (usize, usize) = (8, 48);

/// Its centre and radius, unless no mesh has any size. It leaves the model in its first pose.
pub fn ball_around_model(world: &mut World, seconds: f32) -> Result<Option<(Vec3, f32)>> {
    let poses = match seconds > 0.0 {
        true => ((seconds * POSES_A_SECOND) as usize).clamp(POSES.0, POSES.1),
        false => 0,
    };
    let mut for_all_points = |visit: &mut dyn FnMut(Vec3)| -> Result {
        for pose in (0..=poses).rev() {
            pose_at(world, seconds * pose as f32 / poses.max(1) as f32)?;
            let mut meshes = world.query::<(Entity, &Mesh3d)>();
            let points = meshes.iter(world).filter_map(|(entity, mesh)| {
                world_positions(world, entity, world.resource::<Assets<Mesh>>().get(mesh)?)
            });
            points
                .flatten()
                .map(|point| point.as_vec3())
                .filter(|point| point.is_finite())
                .for_each(&mut *visit);
        }
        Ok(())
    };
    let (mut low, mut high, mut radius) = (Vec3::MAX, Vec3::MIN, 0.0);
    for_all_points(&mut |point| (low, high) = (low.min(point), high.max(point)))?;
    let centre = low.midpoint(high);
    for_all_points(&mut |point| radius = point.distance(centre).max(radius))?;
    Ok(radius.is_normal().then_some((centre, radius)))
}
