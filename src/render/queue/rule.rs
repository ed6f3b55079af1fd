//! The rule for which meshes the plugin takes from Bevy.
//!
//! **It departs from Bevy's order only where it knows the true shape and place of a mesh, and the author has
//! not asked for another order.** Each question here lists what is known to be safe, and whatever else
//! turns up stays with Bevy.

use bevy::render::render_resource::CompareFunction;

use super::pipelines::PipelineInfo;
use crate::{
    Reason,
    geometry::CutPolicy,
    render::{extract::LARGE_DEPTH_BIAS, mesh::CpuMesh},
};

/// What is known about a mesh that one camera draws.
pub struct MeshFacts<'a> {
    /// `None` if the plugin has no copy of it.
    pub cpu_mesh: Option<&'a CpuMesh>,
    pub pipeline: &'a PipelineInfo,
    pub depth_bias: f32,
    pub is_solid: bool,

    /// It has or inherits `DepthSorted`, by which its author vouches for it.
    pub is_depth_sorted: bool,
    /// It has or inherits `SortOnly`.
    pub is_sort_only: bool,
    /// It has `DisplacedPositions`.
    pub is_displaced: bool,

    /// A system of the game has edited how its phase item is sorted.
    pub has_own_order: bool,
    /// It touches a blended mesh that writes depth and has a lower depth bias.
    pub follows_depth_writer: bool,
    pub may_be_moved_on_gpu: bool,
    pub may_be_written_on_gpu: bool,
}

impl MeshFacts<'_> {
    /// Why the mesh stays with Bevy, or else how far its shape allows it to be cut.
    pub fn judge(&self) -> Result<CutPolicy, Reason> {
        self.check_order()?;
        let cut_policy = self.check_shape()?;
        self.check_shading()?;
        Ok(cut_policy)
    }

    /// Fails if its author has asked for another order than that by depth.
    pub fn check_order(&self) -> Result<(), Reason> {
        let bias = self.depth_bias;
        Err(match self.pipeline.depth_test {
            _ if self.has_own_order => Reason::OwnOrder,
            _ if bias.is_nan() => Reason::BadDepthBias,
            _ if self.is_depth_sorted => return Ok(()),
            _ if bias.is_infinite() => Reason::InfiniteDepthBias,
            _ if bias.abs() >= LARGE_DEPTH_BIAS => Reason::LargeDepthBias,
            _ if !self.is_solid && self.pipeline.is_mask(bias) => Reason::Mask,
            _ if self.follows_depth_writer => Reason::AfterMask,
            CompareFunction::Greater | CompareFunction::GreaterEqual => return Ok(()),
            CompareFunction::Always => Reason::NoDepthTest,
            _ => Reason::UnusualDepthTest,
        })
    }

    /// Fails unless the plugin knows where its triangles are.
    pub fn check_shape(&self) -> Result<CutPolicy, Reason> {
        if self.cpu_mesh.is_some_and(|mesh| mesh.is_blank)
            || self.may_be_written_on_gpu && !self.is_depth_sorted
        {
            Err(Reason::WrittenOnGpu)
        } else if self.may_be_moved_on_gpu && !self.is_depth_sorted {
            Err(Reason::MovedOnGpu)
        } else if self.is_displaced {
            Ok(CutPolicy::KeepWhole)
        } else if self.pipeline.has_bevy_vertex_shader() || self.is_depth_sorted {
            Ok(CutPolicy::Allowed)
        } else if self.is_sort_only || self.is_safe_to_guess() {
            Ok(CutPolicy::Unseen)
        } else {
            Err(Reason::OwnVertexShader)
        }
    }

    /// Whether ordering it by the shape of its asset does no harm, whatever its vertex shader does.
    ///
    /// Cards that pass through each other still do so when the wind bends them, and then Bevy's order is
    /// wrong from every side. A mesh without area keeps the order of its triangles.
    fn is_safe_to_guess(&self) -> bool {
        self.depth_bias == 0.0
            && !self.pipeline.vertex_shader.uses_vertex_index
            && (self.cpu_mesh)
                .is_some_and(|mesh| mesh.shape.is_collapsed() || mesh.crosses_itself())
    }

    /// Fails unless its shaders give the same colours and depths for the plugin's draws as for Bevy's.
    fn check_shading(&self) -> Result<(), Reason> {
        let shaders = (self.pipeline.vertex_shader).union(self.pipeline.fragment_shader);
        let is_compressed = self.cpu_mesh.is_some_and(|mesh| mesh.was_compressed);
        if is_compressed && !self.pipeline.has_bevy_vertex_shader() {
            Err(Reason::CompressedForShader)
        } else if shaders.uses_other_builtin && !self.is_depth_sorted {
            Err(Reason::ShaderBuiltin)
        } else {
            Ok(())
        }
    }
}
