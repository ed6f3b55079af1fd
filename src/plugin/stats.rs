//! The figures of the last rendered frame.

use std::time::Duration;

use bevy::prelude::*;

use crate::{Cause, Counts, Error};

/// What the plugin did in the last frame that finished rendering.
///
/// It is one frame behind the main world, or two with pipelined rendering.
#[derive(Resource, Reflect, Clone, Debug, Default)]
#[reflect(Resource, Clone, Debug, Default, no_auto_register)]
#[non_exhaustive]
pub struct DepthCutStats {
    /// One entry for each active 3D camera, in rendering order. Empty while the plugin is off.
    pub cameras: Vec<CameraStats>,
}

impl DepthCutStats {
    /// The figures of one camera, if it rendered.
    pub fn camera(&self, camera: Entity) -> Option<&CameraStats> {
        self.cameras.iter().find(|stats| stats.camera == camera)
    }
}

/// What the plugin did for one camera in one frame.
#[derive(Reflect, Clone, Debug)]
#[reflect(Clone, Debug, no_auto_register)]
#[non_exhaustive]
pub struct CameraStats {
    /// The camera's entity.
    pub camera: Entity,
    /// Meshes that the plugin drew.
    pub meshes: usize,
    /// Triangles in, fragments out, piercings, cycles and cuts.
    pub counts: Counts,
    /// Groups of meshes that were ordered independently of each other.
    pub islands: usize,
    /// Stretches of the painting order that stay on one mesh.
    pub runs: usize,
    /// Draw commands issued. A multi-draw or an instanced draw counts as one, however many runs it
    /// holds.
    pub draw_calls: usize,
    /// Islands whose order came from the cache.
    pub cache_hits: usize,
    /// Islands that were ordered anew.
    pub cache_misses: usize,
    /// Main memory held by the plugin and its background jobs. Cameras share it, so all report the same total.
    pub cpu_bytes: usize,
    /// Graphics memory held by the plugin. Cameras share it, so all report the same total.
    pub gpu_bytes: usize,
    /// Vertex data sent to the GPU in this frame.
    pub uploaded_vertex_bytes: usize,
    /// Index data sent to the GPU in this frame.
    pub uploaded_index_bytes: usize,
    /// Whether the meshes that the plugin drew are in a true depth order, but for slivers under an eighth
    /// of a pixel wide. False when the budget ran out or a limit was passed, even by a mesh that is left to
    /// Bevy for its size. False too when a mesh is only sorted, or when something is ordered by a guess: see
    /// [`shaped_by_shader`](Self::shaped_by_shader) and [`unknown_shapes`](Self::unknown_shapes).
    pub exact: bool,
    /// The share of the triangles that were ordered exactly, from 0 to 1. It is 1 just when the
    /// frame is [`exact`](Self::exact). Most of the others are right too.
    pub exact_share: f32,
    /// An estimate of how many pixels those others make wrong. It adds up the crossings that were left uncut
    /// and the overlaps that gave way in cycles. What is only sorted is judged by a sample of rays, or else
    /// counts by a tenth. It leaves out what Bevy and others draw.
    pub wrong_pixels: f32,
    /// The same as a share of the camera's viewport, from 0 to 1.
    pub wrong_share: f32,
    /// Triangles that were sorted and not cut because their meshes are only a few pixels across. A frame
    /// with any is not [`exact`](Self::exact).
    pub too_small: usize,
    /// A limit that was passed, a job that panicked, or why the chosen strategy was replaced by `Auto`.
    pub refusal: Option<Error>,
    /// Transparent meshes in view that Bevy sorted and drew whole, by entity index.
    pub left_to_bevy: Vec<LeftToBevy>,
    /// How many of the things that others drew have a shape or size that the plugin cannot see, such as
    /// shader billboards and particle systems. A frame with any is not [`exact`](Self::exact).
    pub unknown_shapes: usize,
    /// Foliage and the like that the plugin drew with vertex shaders of their own, by entity index. They
    /// were ordered by the shape of their assets, and not cut. One with [`DepthSorted`](crate::DepthSorted),
    /// [`SortOnly`](crate::SortOnly) or [`DisplacedPositions`](crate::DisplacedPositions) is not listed.
    pub shaped_by_shader: Vec<Entity>,
    /// The three islands with the most triangles that are not exact, and the three others that took
    /// longest. The costliest comes first.
    pub worst_islands: Vec<IslandStats>,
    /// Where the time went.
    pub times: StageTimes,
}

impl CameraStats {
    pub(crate) fn new(camera: Entity) -> Self {
        Self {
            camera,
            meshes: 0,
            counts: Counts::default(),
            islands: 0,
            runs: 0,
            draw_calls: 0,
            cache_hits: 0,
            cache_misses: 0,
            cpu_bytes: 0,
            gpu_bytes: 0,
            uploaded_vertex_bytes: 0,
            uploaded_index_bytes: 0,
            exact: true,
            exact_share: 1.0,
            wrong_pixels: 0.0,
            wrong_share: 0.0,
            too_small: 0,
            refusal: None,
            left_to_bevy: Vec::new(),
            unknown_shapes: 0,
            shaped_by_shader: Vec::new(),
            worst_islands: Vec::new(),
            times: StageTimes::default(),
        }
    }
}

/// A group of meshes that are ordered together, because their bounding boxes overlap.
#[derive(Reflect, Clone, Debug, PartialEq)]
#[reflect(Clone, Debug, PartialEq, no_auto_register)]
#[non_exhaustive]
pub struct IslandStats {
    /// Up to three of the meshes that the cause applies to, those with the most triangles first.
    pub entities: Vec<Entity>,
    /// Why it is not exact, or else why it took time.
    pub cause: Cause,
    /// Whether its order is exact.
    pub exact: bool,
    /// The time that ordering it took in this frame.
    pub time: Duration,
    /// Its meshes in view.
    pub meshes: usize,
    /// Their triangles.
    pub triangles: usize,
}

/// CPU time spent on each stage of a frame.
#[derive(Reflect, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[reflect(Clone, Debug, PartialEq, no_auto_register)]
#[non_exhaustive]
pub struct StageTimes {
    /// Finding the transparent meshes and what changed about them, copying and posing them. This is
    /// done once for all cameras, and booked to the first.
    pub tracking: Duration,
    /// Grouping meshes into islands and ordering those.
    pub grouping: Duration,
    /// Cutting and ordering inside islands.
    pub ordering: Duration,
    /// Turning the order into runs, and placing what others draw.
    pub batching: Duration,
    /// Filling the GPU's buffers and listing the draws.
    pub uploading: Duration,
}

impl StageTimes {
    /// Each stage's name and time, in the order they run.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, Duration)> + use<> {
        [
            ("tracking", self.tracking),
            ("grouping", self.grouping),
            ("ordering", self.ordering),
            ("batching", self.batching),
            ("uploading", self.uploading),
        ]
        .into_iter()
    }

    /// The sum over all stages.
    pub fn total(&self) -> Duration {
        self.iter().map(|(_, time)| time).sum()
    }
}

/// A transparent or marked mesh that the plugin did not draw.
#[derive(Reflect, Clone, Debug, PartialEq)]
#[reflect(Clone, Debug, PartialEq, no_auto_register)]
#[non_exhaustive]
pub struct LeftToBevy {
    /// The mesh's entity.
    pub entity: Entity,
    /// Why Bevy drew it.
    pub reason: Reason,
}

/// Why a mesh is left to Bevy. `Display` gives a phrase for people.
#[derive(Reflect, Clone, Debug, PartialEq, thiserror::Error)]
#[reflect(Clone, Debug, PartialEq, no_auto_register)]
#[non_exhaustive]
pub enum Reason {
    /// The mesh or an ancestor has [`NoDepthCut`](crate::NoDepthCut).
    #[error("it or an ancestor has NoDepthCut")]
    OptedOut,
    /// The scope is [`MarkedOnly`](crate::Scope::MarkedOnly) and the mesh is not marked.
    #[error("it has no DepthSorted, and the scope is marked only")]
    NotMarked,
    /// The camera has [`NoDepthCut`](crate::NoDepthCut).
    #[error("the camera has NoDepthCut")]
    CameraOptedOut,
    /// The camera uses Bevy's order-independent transparency.
    #[error("the camera uses order-independent transparency")]
    CameraUsesOit,
    /// The camera's transform or projection gives no usable view.
    #[error("the camera's view is unusable: {0}")]
    BadView(Error),
    /// The mesh asset has a non-finite position, an index out of range or too many triangles.
    #[error("its mesh is unusable: {0}")]
    BadMesh(Error),
    /// The entity's global transform has a NaN or an infinity.
    #[error("its transform is not finite")]
    BadTransform,
    /// The material's depth bias is NaN.
    #[error("its material's depth bias is NaN")]
    BadDepthBias,
    /// The material's depth bias is infinite, which asks for the mesh to be drawn after all others
    /// or, if negative, before them. [`DepthSorted`](crate::DepthSorted) overrules that.
    #[error("its material's depth bias is infinite")]
    InfiniteDepthBias,
    /// The mesh is made of points or lines.
    #[error("its mesh is made of points or lines")]
    NotTriangles,
    /// The mesh has no `Mesh::ATTRIBUTE_POSITION` of three floats.
    #[error("its mesh has no Float32x3 positions")]
    NoPositions,
    /// The size of the mesh's vertices is not a multiple of four bytes.
    #[error("the size of its mesh's vertices is not a multiple of four bytes")]
    UnalignedVertices,
    /// The mesh asset's data is no longer in main memory. That is so for a `RENDER_WORLD`-only mesh that was
    /// opaque at first.
    #[error("its mesh's data is not in main memory")]
    MeshUnavailable,
    /// The mesh's joints or morph weights put a vertex at a NaN or an infinity.
    #[error("its joints or morph weights are not finite")]
    BadPose,
    /// The mesh is skinned or morphed, and has normals, tangents or joints in a format other than
    /// Bevy's own.
    #[error("it is animated, and its normals, tangents or joints have an unusual format")]
    UnposableVertices,
    /// The mesh has [`DepthSorted`](crate::DepthSorted), but its material is deferred or
    /// transmissive.
    #[error("its material is deferred or transmissive")]
    DeferredOrTransmissive,
    /// The mesh has both a `VisibilityRange` and `NoCpuCulling`, so only the GPU knows whether it
    /// is drawn.
    #[error("its visibility range is tested on the GPU")]
    RangeCulledOnGpu,
    /// The mesh is drawn by a render command other than that of Bevy's materials.
    #[error("it is drawn by a custom render command")]
    CustomDraw,
    /// The fragments need a larger buffer than the graphics device allows.
    #[error("the fragments do not fit in the device's largest buffer")]
    BufferLimit,
    /// The mesh repeats some or all triangles of solid ones in the same place and pose, as a tint does.
    /// Only Bevy's own draw gives it the very same depth.
    #[error("it repeats triangles of a solid mesh")]
    CopyOfSolid,
    /// Bevy's buffers were found to differ from the mesh asset, or the asset is kept in the render world
    /// alone in an app whose compute shaders can write meshes. [`DepthSorted`](crate::DepthSorted)
    /// overrules both, unless the asset is blank.
    #[error("the GPU may write its mesh")]
    WrittenOnGpu,
    /// The mesh is a triangle strip or is compressed, and the pipeline that draws its fragments is not
    /// ready yet.
    #[error("the pipeline for its fragments is still compiling")]
    PipelineCompiling,
    /// The material's depth bias is 50 or more either way, which asks for the mesh to be drawn over or
    /// under the rest. [`DepthSorted`](crate::DepthSorted) overrules that.
    #[error("its material has a large depth bias")]
    LargeDepthBias,
    /// The material turns the depth test off, which asks for the mesh to be drawn whatever is in front.
    /// [`DepthSorted`](crate::DepthSorted) overrules that.
    #[error("its material has no depth test")]
    NoDepthTest,
    /// The entity's [`DisplacedPositions`](crate::DisplacedPositions) has a NaN or an infinity.
    #[error("its DisplacedPositions are not finite")]
    BadDisplacement,
    /// The entity's [`DisplacedPositions`](crate::DisplacedPositions) do not fit its mesh.
    #[error("it has {positions} DisplacedPositions for {vertices} vertices")]
    DisplacementMismatch {
        /// How many there are.
        positions: usize,
        /// How many the mesh has.
        vertices: usize,
    },
    /// The mesh has `NoCpuCulling`, so a compute shader may overwrite its transform.
    /// [`DepthSorted`](crate::DepthSorted) vouches that none does.
    #[error("it has NoCpuCulling and no DepthSorted, so the GPU may move it")]
    MovedOnGpu,
    /// On Bevy 0.20, the mesh has compressed attributes and its material has a vertex shader of its
    /// own, which may expect them so.
    #[error("its mesh is compressed, and its material has its own vertex shader")]
    CompressedForShader,
    /// The material has a vertex shader of its own, or the game has changed Bevy's, so the mesh may be
    /// anywhere. [`DisplacedPositions`](crate::DisplacedPositions), [`SortOnly`](crate::SortOnly) and
    /// [`DepthSorted`](crate::DepthSorted) overrule that.
    #[error("its vertex shader is not Bevy's")]
    OwnVertexShader,
    /// A shader of the material uses a built-in value that cutting or reordering would change, such as
    /// `primitive_index`, or sets its own depth. [`DepthSorted`](crate::DepthSorted) overrules that.
    #[error("its shader uses a built-in such as primitive_index")]
    ShaderBuiltin,
    /// The material writes depth in order to hide what comes later: it has a negative depth bias, or draws
    /// no color. [`DepthSorted`](crate::DepthSorted) overrules that.
    #[error("it writes depth to hide other meshes")]
    Mask,
    /// Its depth bias puts it after a mesh that it touches and that writes depth, so it is meant to be
    /// hidden by that one, as an outline is. [`DepthSorted`](crate::DepthSorted) overrules that.
    #[error("it is biased to come after a mesh that writes depth")]
    AfterMask,
    /// It shares triangles with another blended mesh, and one of the two writes depth. Only Bevy's own
    /// draws give them the very same depths.
    #[error("it shares triangles with a blended mesh, and one of them writes depth")]
    SharedDepth,
    /// The material passes the depth test elsewhere than in front, as an X-ray does.
    /// [`DepthSorted`](crate::DepthSorted) overrules that.
    #[error("its material has an unusual depth test")]
    UnusualDepthTest,
    /// A system of the game has changed the `sorting_info` of its phase item.
    #[error("the game has changed how it is sorted")]
    OwnOrder,
    /// A system of the game has sorted the camera's transparent phase in its own way.
    #[error("the game sorts the camera's transparent phase itself")]
    CameraHasOwnOrder,
}
