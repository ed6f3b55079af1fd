//! Keeps each animated entity's mesh in its current pose.

use std::sync::Arc;

use bevy::{
    ecs::{entity::EntityHashMap, system::SystemParam},
    math::Affine3A,
    pbr::SkinUniforms,
    prelude::*,
};

use super::{MeshSource, rig::Pose};
use crate::{Reason, render::extract::Extras};

struct Posed {
    pose: Pose,
    source: Arc<MeshSource>,
}

#[derive(Resource, Default)]
pub(in crate::render) struct Poses {
    posed: EntityHashMap<Posed>,
    /// Reused, so that a mesh that holds still allocates nothing.
    current: Pose,
}

#[derive(SystemParam)]
pub(in crate::render) struct Poser<'w> {
    poses: ResMut<'w, Poses>,
    skins: Res<'w, SkinUniforms>,
    extras: Res<'w, Extras>,
}

impl Poser<'_> {
    /// The mesh of `source` as `entity` shows it in this frame. The result is the same one for as
    /// long as the pose is, so all cameras share it and the order is kept.
    pub fn pose(
        &mut self,
        entity: Entity,
        source: &Arc<MeshSource>,
        transform: Affine3A,
    ) -> Result<Arc<MeshSource>, Reason> {
        let rest = source.at_rest();
        let Some(rig) = &rest.rig else {
            return Ok(source.clone());
        };
        let Poses { posed, current } = &mut *self.poses;
        let joints = joints_from(&self.skins, entity)
            .unwrap_or_default()
            .iter()
            .copied();
        let padded = joints.chain(std::iter::repeat(transform.into()));
        current.joints.clear();
        current.joints.extend(padded.take(rig.joint_count));
        (self.extras.morph_weights(entity)).clone_into(&mut current.morph_weights);

        if !rig.is_skinned() && current.morph_weights.iter().all(|&weight| weight == 0.0) {
            return Ok(rest.clone());
        }
        if let Some(last) = posed.get(&entity)
            && Arc::ptr_eq(last.source.at_rest(), rest)
            && last.pose == *current
        {
            return Ok(last.source.clone());
        }
        let last_shape = posed.get(&entity).map(|last| &last.source.shape);
        let source = Arc::new(rest.posed(rig, current, last_shape)?);
        let new = Posed {
            pose: current.clone(),
            source: source.clone(),
        };
        posed.insert(entity, new);
        Ok(source)
    }

    /// Whether Bevy puts the vertices of `rest` in the same places for two entities with these
    /// transforms.
    pub fn poses_alike(&self, rest: &MeshSource, both: [(Entity, Affine3A); 2]) -> bool {
        let count = rest.rig.as_ref().map_or(0, |rig| rig.joint_count);
        let [own, other] = both.map(|(entity, transform)| {
            let joints = joints_from(&self.skins, entity).map(|all| all.get(..count));
            (joints, joints.is_none().then_some(transform))
        });
        let [weights, others] = both.map(|(entity, _)| {
            let all = self.extras.morph_weights(entity).iter().enumerate();
            all.filter(|&(_, &weight)| weight != 0.0)
        });
        own == other && weights.eq(others)
    }

    /// Forgets the poses that nobody holds any more.
    pub fn end_frame(&mut self) {
        (self.poses.posed).retain(|_, posed| Arc::strong_count(&posed.source) > 1);
    }

    pub fn bytes(&self) -> usize {
        let all = self.poses.posed.values();
        all.map(|posed| posed.source.bytes()).sum()
    }
}

/// The very matrices that Bevy's shaders use, from the entity's first on.
fn joints_from(skins: &SkinUniforms, entity: Entity) -> Option<&[Mat4]> {
    let first = skins.skin_index(entity.into())?;
    skins.current_staging_buffer.get(first as usize..)
}
