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
    work::Parallelism,
};

/// Fewer are posed sooner than a second thread wakes.
const MIN_SHARED_VERTICES: usize = 8192;

struct Posed {
    pose: Pose,
    cpu_mesh: Arc<CpuMesh>,
    /// The entity's transform, if the pose has been asked for since the frame began.
    drawn_with: Option<Affine3A>,
    /// The pose before. Its memory is reused a frame later, when nothing draws it.
    retired: Option<Arc<CpuMesh>>,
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
            .flat_map(|posed| posed.retired.iter().chain([&posed.cpu_mesh]))
            .map(|mesh| mesh.bytes())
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
        let PoseCache { posed, current } = &mut *self.cache;
        read_pose(
            &self.skins,
            &self.components,
            entity,
            rest,
            transform,
            current,
        );
        current.stays_whole = stays_whole;
        let is_skinned = rest.rig.as_ref().is_some_and(|rig| rig.is_skinned());
        if !is_skinned && !current.is_morphed() && displacement.is_none() {
            return Ok(rest.clone());
        }
        if let Some(last) = posed.get_mut(&entity)
            && Arc::ptr_eq(last.cpu_mesh.at_rest(), rest)
            && last.pose == *current
        {
            last.drawn_with = Some(transform);
            return Ok(last.cpu_mesh.clone());
        }
        let last_shape = posed.get(&entity).map(|last| &last.cpu_mesh.shape);
        let cpu_mesh =
            Arc::new(rest.posed(current, last_shape, Vec::new(), Parallelism::Serial)?);
        let new = Posed {
            pose: current.clone(),
            cpu_mesh: cpu_mesh.clone(),
            drawn_with: Some(transform),
            retired: None,
        };
        posed.insert(entity, new);
        Ok(cpu_mesh)
    }

    /// Poses the meshes of the last frame all at once, so that [`pose`](Self::pose) finds them ready.
    pub fn begin_frame(&mut self) {
        let PoseCache { posed, current } = &mut *self.cache;
        let (mut moved, mut vertices) = (Vec::new(), 0);
        for (&entity, last) in posed {
            let retired = last.retired.take().and_then(Arc::into_inner);
            let Some(transform) = last.drawn_with.take() else {
                continue;
            };
            read_pose(
                &self.skins,
                &self.components,
                entity,
                last.cpu_mesh.at_rest(),
                transform,
                current,
            );
            current.stays_whole = last.pose.stays_whole;
            if last.pose != *current {
                vertices += last.cpu_mesh.vertex_count();
                moved.push((current.clone(), retired.map(|mesh| mesh.vertices), last));
            }
        }
        let parallelism = Parallelism::FramePool.only_if(vertices >= MIN_SHARED_VERTICES);
        parallelism.all(&mut moved, |(pose, spare, last)| {
            let (mesh, spare) = (&last.cpu_mesh, spare.take().unwrap_or_default());
            let parallelism = parallelism.only_if(mesh.vertex_count() >= MIN_SHARED_VERTICES);
            // A pose that fails is tried again when it is asked for, and reported then.
            if let Ok(posed) = mesh
                .at_rest()
                .posed(pose, Some(&mesh.shape), spare, parallelism)
            {
                last.pose = std::mem::take(pose);
                last.retired = Some(std::mem::replace(&mut last.cpu_mesh, Arc::new(posed)));
            }
        });
        parallelism.rest();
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

/// Fills in all but `stays_whole`. A joint that is missing follows the entity's `transform`.
fn read_pose(
    skins: &SkinUniforms,
    components: &ExtractedComponents,
    entity: Entity,
    rest: &CpuMesh,
    transform: Affine3A,
    pose: &mut Pose,
) {
    let joint_count = rest.rig.as_ref().map_or(0, |rig| rig.joint_count);
    let joints = joints_from(skins, entity)
        .unwrap_or_default()
        .iter()
        .copied();
    let padded = joints.chain(std::iter::repeat(transform.into()));
    pose.joints.clear();
    pose.joints.extend(padded.take(joint_count));
    (components.morph_weights(entity)).clone_into(&mut pose.morph_weights);
    pose.displacement = components.displacement(entity).cloned();
}

/// The joint matrices that Bevy's shaders use, starting at the entity's first.
fn joints_from(skins: &SkinUniforms, entity: Entity) -> Option<&[Mat4]> {
    let first = skins.skin_index(entity.into())?;
    skins.current_staging_buffer.get(first as usize..)
}
