//! Finds the meshes that depend on the depths that others write.

use bevy::{ecs::entity::EntityHashSet, prelude::*, render::render_resource::CompareFunction};
use rustc_hash::FxHashMap;

use super::pipelines::PipelineInfo;
use crate::{
    compat::{Aabb3d, BoundingVolume, IntersectsVolume},
    geometry::Facing,
    render::extract::{SharedPart, Sharer},
};

/// A mask may hover over what it hides by this share of the smaller one's diagonal.
const REACH: f32 = 0.1;

/// A blended mesh that writes depth or has a positive depth bias.
pub struct BiasedMesh {
    pub entity: Entity,
    pub depth_bias: f32,
    pub writes_depth: bool,
    pub bounds: Aabb3d,
}

/// Those that touch a mesh which writes depth, and are biased to come after it.
pub fn find_followers(meshes: &[BiasedMesh]) -> EntityHashSet {
    let writers: Vec<_> = meshes.iter().filter(|mesh| mesh.writes_depth).collect();
    let follows = |mesh: &BiasedMesh, writer: &BiasedMesh| {
        let diagonal = |mesh: &BiasedMesh| mesh.bounds.min.distance(mesh.bounds.max);
        let reach = || Vec3A::splat(REACH * diagonal(mesh).min(diagonal(writer)));
        mesh.depth_bias > writer.depth_bias && mesh.bounds.grow(reach()).intersects(&writer.bounds)
    };
    (meshes.iter().filter(|mesh| mesh.depth_bias > 0.0))
        .filter(|mesh| writers.iter().any(|writer| follows(mesh, writer)))
        .map(|mesh| mesh.entity)
        .collect()
}

/// A sharer of some triangles, as one camera draws it.
#[derive(Clone, Copy)]
pub struct DrawnSharer {
    pub sharer: Sharer,
    pub pipeline: PipelineInfo,
    pub is_solid: bool,
    /// Its material discards some of it.
    pub has_holes: bool,
}

/// How a transparent mesh's depths must agree with those of others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum SharedDepth {
    WithBlended,
    WithSolid,
    /// All of it lies on solid meshes, and it can be seen only there.
    OnSolidSurface,
}

/// The sharers that one camera draws, those that write depth first. It is kept for the frame, since very
/// many meshes may have one part in common.
#[derive(Default)]
pub struct DrawnSharers(FxHashMap<usize, Vec<DrawnSharer>>);

impl DrawnSharers {
    /// `None` if the mesh's depths need not agree with any other's.
    pub fn shared_depth(
        &mut self,
        parts: &[SharedPart],
        pipeline: &PipelineInfo,
        mut as_drawn: impl FnMut(Sharer) -> Option<DrawnSharer>,
        has_same_pose: impl Fn(Entity) -> bool,
    ) -> Option<SharedDepth> {
        let (mut shared, mut share_on_surface) = (None, 0.0);
        for part in parts {
            let drawn = self
                .0
                .entry(part.sharers.as_ptr().addr())
                .or_insert_with(|| {
                    let mut drawn: Vec<_> = part
                        .sharers
                        .iter()
                        .filter_map(|&own| as_drawn(own))
                        .collect();
                    drawn.sort_by_key(|other| (!other.pipeline.writes_depth, !other.is_solid));
                    drawn
                });
            let culled_side = |other: &DrawnSharer| {
                let is_reversed = other.sharer.is_reversed != part.own.is_reversed;
                (other.pipeline.culled_side).map(|side| side.flipped_if(is_reversed))
            };
            let must_agree = |other: &&DrawnSharer| {
                let sides = pipeline.culled_side.zip(culled_side(other));
                other.sharer.entity != part.own.entity
                    && (other.pipeline.writes_depth && pipeline.tests_depth()
                        || !other.is_solid && pipeline.writes_depth)
                    && (other.sharer.is_assumed || sides.is_none_or(|(own, other)| own == other))
                    && has_same_pose(other.sharer.entity)
            };
            let mut others = drawn
                .iter()
                .take_while(|other| other.pipeline.writes_depth || pipeline.writes_depth);
            let Some(other) = others.find(must_agree) else {
                continue;
            };
            let kind = if other.is_solid {
                SharedDepth::WithSolid
            } else {
                SharedDepth::WithBlended
            };
            shared = shared.max(Some(kind));
            if shows_only_on_surface(pipeline, other, culled_side(other)) {
                share_on_surface += part.share;
            }
        }
        // The shares are rounded, and one triangle of the largest mesh is far more than this.
        shared.max((share_on_surface > 1.0 - 1e-9).then_some(SharedDepth::OnSolidSurface))
    }
}

/// Whether a copy passes the depth test only where its original is the nearest solid surface. `culled_side`
/// is the original's, by the copy's winding.
fn shows_only_on_surface(
    copy: &PipelineInfo,
    original: &DrawnSharer,
    culled_side: Option<Facing>,
) -> bool {
    let covers_every_drawn_side = culled_side.is_none()
        || culled_side == copy.culled_side
        || original.sharer.is_closed && original.pipeline.culled_side == Some(Facing::Back);
    let fails_behind = matches!(
        copy.depth_test,
        CompareFunction::GreaterEqual | CompareFunction::Equal
    );
    original.is_solid
        && !original.has_holes
        && copy.has_bevy_vertex_shader()
        && original.pipeline.has_bevy_vertex_shader()
        && covers_every_drawn_side
        && fails_behind
}
