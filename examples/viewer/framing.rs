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

#[cfg(test)]
mod tests {
    use bevy::animation::{AnimatedBy, AnimationTargetId, animated_field};
    use bevy::mesh::VertexAttributeValues;
    use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};

    use super::*;

    #[test]
    fn the_ball_holds_a_skinned_mesh_wherever_its_clip_takes_it() {
        let mut app = App::new();
        app.add_plugins((MinimalPlugins, AssetPlugin::default(), AnimationPlugin))
            .init_asset::<Mesh>()
            .init_asset::<SkinnedMeshInverseBindposes>();
        let (world, target) = (app.world_mut(), AnimationTargetId::from_iter(["joint"]));

        let places = [(0.0, Vec3::Y * 10.0), (1.0, Vec3::Y * 30.0)];
        let rise = AnimatableKeyframeCurve::new(places).unwrap();
        let mut clip = AnimationClip::default();
        clip.add_curve_to_target(
            target,
            AnimatableCurve::new(animated_field!(Transform::translation), rise),
        );
        let (graph, node) = AnimationGraph::from_clip(world.add_asset(clip));
        let (graph, mut player) = (world.add_asset(graph), AnimationPlayer::default());
        player.play(node).pause();
        let joint = world
            .spawn((
                Transform::default(),
                player,
                AnimationGraphHandle(graph),
                target,
            ))
            .id();
        world.entity_mut(joint).insert(AnimatedBy(joint));

        let mesh = Mesh::from(Triangle3d::new(Vec3::Y, -Vec3::Y, Vec3::X))
            .with_inserted_attribute(
                Mesh::ATTRIBUTE_JOINT_INDEX,
                VertexAttributeValues::Uint16x4(vec![[0; 4]; 3]),
            )
            .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![Vec4::X; 3]);
        let skin = SkinnedMesh {
            inverse_bindposes: world.add_asset(vec![Mat4::IDENTITY]),
            joints: vec![joint],
        };
        let mesh = Mesh3d(world.add_asset(mesh));
        world.spawn((mesh, skin));
        // Bevy takes the graph in once it has heard of it.
        (0..2).for_each(|_| app.update());

        let (centre, radius) = ball_around_model(app.world_mut(), 1.0).unwrap().unwrap();
        assert!(
            centre.abs_diff_eq(Vec3::new(0.5, 20.0, 0.0), 1e-3),
            "{centre}"
        );
        assert!((11.0..11.1).contains(&radius), "{radius}");
    }
}
