//! Poses each skinned, morphed or displaced mesh, and caches the result while the pose stays the same.

use std::sync::Arc;

use bevy::{
    ecs::{entity::EntityHashMap, system::SystemParam},
    math::Affine3A,
    pbr::SkinUniforms,
    prelude::*,
};

use crate::{
    Reason,
    render::{
        extract::ExtractedComponents,
        mesh::{CpuMesh, Pose},
    },
};

struct Posed {
    pose: Pose,
    cpu_mesh: Arc<CpuMesh>,
}

#[derive(Resource, Default)]
pub struct PoseCache {
    posed: EntityHashMap<Posed>,
    /// Reused, so that a mesh that does not move allocates nothing.
    current: Pose,
}

impl PoseCache {
    pub fn bytes(&self) -> usize {
        self.posed
            .values()
            .map(|posed| posed.cpu_mesh.bytes())
            .sum()
    }
}

#[derive(SystemParam)]
pub struct Poser<'w> {
    cache: ResMut<'w, PoseCache>,
    skins: Res<'w, SkinUniforms>,
    components: Res<'w, ExtractedComponents>,
}

impl Poser<'_> {
    /// The mesh in the pose that `entity` has in this frame. The same `Arc` is returned for as long
    /// as the pose lasts, so all cameras share it and its order stays cached.
    pub fn pose(
        &mut self,
        entity: Entity,
        cpu_mesh: &Arc<CpuMesh>,
        transform: Affine3A,
        stays_whole: bool,
    ) -> Result<Arc<CpuMesh>, Reason> {
        let (rest, displacement) = (cpu_mesh.at_rest(), self.components.displacement(entity));
        if rest.rig.is_none() && displacement.is_none() {
            return Ok(rest.clone());
        }
        let joint_count = rest.rig.as_ref().map_or(0, |rig| rig.joint_count);
        let PoseCache { posed, current } = &mut *self.cache;
        let joints = joints_from(&self.skins, entity)
            .unwrap_or_default()
            .iter()
            .copied();
        let padded = joints.chain(std::iter::repeat(transform.into()));
        current.joints.clear();
        current.joints.extend(padded.take(joint_count));
        (self.components.morph_weights(entity)).clone_into(&mut current.morph_weights);

        (current.displacement, current.stays_whole) = (displacement.cloned(), stays_whole);

        let is_skinned = rest.rig.as_ref().is_some_and(|rig| rig.is_skinned());
        if !is_skinned && !current.is_morphed() && displacement.is_none() {
            return Ok(rest.clone());
        }
        if let Some(last) = posed.get(&entity)
            && Arc::ptr_eq(last.cpu_mesh.at_rest(), rest)
            && last.pose == *current
        {
            return Ok(last.cpu_mesh.clone());
        }
        let last_shape = posed.get(&entity).map(|last| &last.cpu_mesh.shape);
        let cpu_mesh = Arc::new(rest.posed(current, last_shape)?);
        let new = Posed {
            pose: current.clone(),
            cpu_mesh: cpu_mesh.clone(),
        };
        posed.insert(entity, new);
        Ok(cpu_mesh)
    }

    /// Whether two entities have the same joints and morph weights, as far as those move `rest`.
    pub fn have_same_pose(&self, rest: &CpuMesh, both: [Entity; 2]) -> bool {
        let count = rest.rig.as_ref().map_or(0, |rig| rig.joint_count);
        let [first, second] =
            both.map(|entity| joints_from(&self.skins, entity).map(|all| all.get(..count)));
        let [first_weights, second_weights] = both.map(|entity| {
            let all = self.components.morph_weights(entity).iter().enumerate();
            all.filter(|&(_, &weight)| weight != 0.0)
        });
        first == second && first_weights.eq(second_weights)
    }

    /// Forgets the poses that are no longer in use.
    pub fn end_frame(&mut self) {
        (self.cache.posed).retain(|_, posed| Arc::strong_count(&posed.cpu_mesh) > 1);
    }
}

/// The joint matrices that Bevy's shaders use, starting at the entity's first.
fn joints_from(skins: &SkinUniforms, entity: Entity) -> Option<&[Mat4]> {
    let first = skins.skin_index(entity.into())?;
    skins.current_staging_buffer.get(first as usize..)
}
