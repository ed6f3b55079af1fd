//! A mesh that the plugin draws for one camera.

use std::sync::Arc;

use bevy::{
    math::{Affine3A, Vec3},
    render::{render_phase::ViewRangefinder3d, render_resource::CachedRenderPipelineId},
};

use super::{pipelines::PipelineInfo, properties::MeshProperties};
use crate::render::{
    extract::TrackedMesh,
    gpu::{InstanceAttribute, InstanceIndex, MeshBindGroupKey, MeshLayout, VertexAllocation},
    mesh::{CpuMesh, ScaleShear},
};
use crate::{compat::MaterialBindingId, geometry::CutPolicy, scene::SortKey};

/// An element of a camera's array of mesh uniforms.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct UniformSlot(pub u32);

/// Identifies a `StandardMaterial` apart from its base colour.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BaseMaterialId(pub u32);

/// Merged meshes with the same pipeline and key form a batch. They differ only in their entries of
/// the instance table, so one draw can span them and use the uniform of any.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BatchKey {
    pub material: BaseMaterialId,
    pub shading_flags: u32,
}

/// How a mesh is drawn with a merged pipeline.
pub struct Merged {
    pub pipeline: CachedRenderPipelineId,
    /// Its material with a white base colour.
    pub material: MaterialBindingId,
    pub instance: InstanceIndex,
    /// `None` if its shading depends on its own uniform.
    pub batch_key: Option<BatchKey>,
}

pub struct ManagedMesh {
    /// The index of its item in the transparent phase, as Bevy has sorted that. `None` for a solid mesh.
    pub item: Option<u32>,
    /// The point of the mesh that Bevy sorts it by.
    pub local_centre: Vec3,
    /// It has passed its check in this frame.
    pub is_checked: bool,
    /// In this frame's pose.
    pub cpu_mesh: Arc<CpuMesh>,
    pub pipeline: PipelineInfo,
    pub properties: MeshProperties,
    pub cut_policy: CutPolicy,
    pub previous_transform: Affine3A,
    /// Of [`world_from_mesh`](Self::world_from_mesh).
    pub scale_shear: ScaleShear,
    /// Replaces its pipeline and material.
    pub merged: Option<Merged>,
    pub uniform_slot: UniformSlot,
    /// Where its joints start among those of its camera.
    pub first_joint: u32,
    /// Its uniform has to be written again.
    pub uniform_is_dirty: bool,
    /// The vertices that it was last drawn from.
    pub vertices: Option<VertexAllocation>,
}

impl ManagedMesh {
    pub fn is_solid(&self) -> bool {
        self.item.is_none()
    }

    pub fn world_from_mesh(&self) -> Affine3A {
        (self.cpu_mesh).world_from_mesh(self.properties.uniform.transform)
    }

    /// Its place in Bevy's order, by where it is now.
    pub fn sort_key(&self, rangefinder: &ViewRangefinder3d) -> SortKey {
        let centre = self
            .properties
            .uniform
            .transform
            .transform_point3(self.local_centre);
        // A solid mesh is drawn before all transparent ones.
        self.item
            .map_or(SortKey::new(f32::NEG_INFINITY, 0), |index| {
                SortKey::new(
                    rangefinder.distance(&centre) + self.properties.depth_bias,
                    index,
                )
            })
    }

    pub fn batch_key(&self) -> Option<BatchKey> {
        self.merged.as_ref()?.batch_key
    }

    pub fn mesh_bind_group(&self) -> MeshBindGroupKey {
        MeshBindGroupKey {
            layout: (self.merged.as_ref())
                .map_or(self.pipeline.mesh_layout, |_| MeshLayout::MERGED),
            lightmap: self.properties.lightmap.map(|lightmap| lightmap.binding),
        }
    }

    /// The attribute with which it can share its vertices with other instances of its mesh.
    pub fn shared_attribute(&self) -> InstanceAttribute<'static> {
        (self.merged.as_ref()).map_or(InstanceAttribute::None, |_| InstanceAttribute::FromUniform)
    }

    pub fn to_tracked(&self) -> TrackedMesh {
        TrackedMesh {
            cpu_mesh: self.cpu_mesh.clone(),
            world_from_mesh: self.world_from_mesh(),
            depth_bias: self.properties.depth_bias,
            cut_policy: self.cut_policy,
        }
    }
}
