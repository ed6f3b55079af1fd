//! What a frame and its cameras ask for.

use std::{sync::Arc, time::Duration};

use glam::{Affine3A, DAffine3, Mat3, Mat4, UVec2, Vec3, Vec4};

use crate::{
    Strategy, View,
    geometry::{CutPolicy, Facing, Part, Shape},
};

/// Meshes that tie are drawn by ascending id, except for flat ones of different families.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MeshId {
    pub rank: u128,
    /// Tells apart the meshes of one rank.
    pub key: u64,
}

impl MeshId {
    /// The top 32 bits of the rank. Meshes of one family keep their order by id in every tie.
    pub(super) fn family(self) -> u32 {
        (self.rank >> 96) as u32
    }
}

impl From<u64> for MeshId {
    fn from(key: u64) -> Self {
        Self { rank: 0, key }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct CameraId(pub u64);

/// One instance of a shape, placed in the world.
#[derive(Debug, Clone)]
pub struct SceneMesh {
    pub shape: Arc<Shape>,
    /// Finite, but perhaps singular or mirrored.
    pub transform: Affine3A,
    pub depth_bias: f32,
    pub cut_policy: CutPolicy,
}

impl PartialEq for SceneMesh {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shape, &other.shape)
            && (self.transform, self.depth_bias) == (other.transform, other.depth_bias)
            && self.cut_policy == other.cut_policy
    }
}

impl SceneMesh {
    pub(super) fn world_from_local(&self) -> DAffine3 {
        self.transform.as_daffine3()
    }

    pub(super) fn local_from_world(&self) -> Option<DAffine3> {
        invert(&self.world_from_local())
    }

    pub(super) fn triangle_count(&self) -> usize {
        self.shape.triangles().len()
    }

    pub(super) fn in_world(&self) -> Part {
        Part::new(
            Arc::clone(&self.shape),
            self.world_from_local(),
            self.depth_bias,
        )
        .with_cut_policy(self.cut_policy)
    }

    /// Its triangles, if no order of them may be called exact.
    pub(super) fn never_exact_triangles(&self) -> usize {
        match self.cut_policy {
            CutPolicy::Allowed | CutPolicy::KeepWhole => 0,
            CutPolicy::Unseen | CutPolicy::SortOnly => self.triangle_count(),
        }
    }
}

/// `None` if the transform flattens space so much that its inverse would be mostly rounding.
pub(super) fn invert(transform: &DAffine3) -> Option<DAffine3> {
    const MOST_CONDITION: f64 = 1e6;
    let largest = |matrix: glam::DMat3| {
        let matrix = matrix.abs();
        matrix
            .x_axis
            .max(matrix.y_axis)
            .max(matrix.z_axis)
            .max_element()
    };
    let inverse = (transform.matrix3.determinant() != 0.0).then(|| transform.inverse())?;
    (inverse.is_finite() && largest(inverse.matrix3) * largest(transform.matrix3) < MOST_CONDITION)
        .then_some(inverse)
}

#[derive(Debug, Clone, Copy, Default)]
pub struct FrameSettings {
    pub strategy: Strategy,
    pub budget: Option<Duration>,
    /// What the frame has used of that before it came here.
    pub spent: Duration,
    /// Of all the cameras that will be sorted for. They share the budget by their pixels.
    pub pixels: u64,
}

/// A mesh that a camera draws.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct VisibleMesh {
    pub id: MeshId,
    /// The side of its triangles, as they lie in the world, that is not drawn.
    pub culled: Option<Facing>,
    /// Meshes with the same number can follow each other without a draw command between them.
    pub batch: u32,
}

/// A place in the *default order*, in which the renderer would draw whole meshes and items by itself.
/// The least comes first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SortKey(i32, u32);

impl SortKey {
    /// `depth` grows toward the camera, and `turn` decides between equal depths.
    pub fn new(depth: f32, turn: u32) -> Self {
        // Adding zero makes both zeros equal. The bits of negative numbers run the wrong way.
        let bits = (depth + 0.0).to_bits().cast_signed();
        Self(if bits < 0 { bits ^ i32::MAX } else { bits }, turn)
    }
}

/// Gives each mesh's place in the default order.
pub type DefaultOrder<'a> = &'a (dyn Fn(MeshId) -> SortKey + Sync);

/// A transparent thing that someone else draws in one go, such as a particle system. All of it is
/// finite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ExternalItem {
    pub centre: Vec3,
    /// From the centre to three sides of a box around it, or zero if its size is unknown.
    pub half_axes: Mat3,
    pub sort_key: SortKey,
    pub placing: Placing,
}

/// What is known about the place of an [`ExternalItem`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Placing {
    /// It is somewhere in its box, and may go wherever that shows it to belong.
    ByBox,
    /// It is spread around its centre, and goes on the side of each fragment where that is.
    ByCentre,
    /// Its author has chosen its place in the default order, or has animated it out of its box.
    AsAsked,
    /// It is somewhere around its centre.
    Unknown,
}

impl Placing {
    pub(super) fn is_pinned(self) -> bool {
        matches!(self, Self::AsAsked | Self::Unknown)
    }

    /// A depth bias is a way of asking.
    pub fn with_bias(self, depth_bias: f32) -> Self {
        if depth_bias == 0.0 {
            self
        } else {
            Self::AsAsked
        }
    }
}

/// What one camera sees in one frame.
pub struct CameraView<'a> {
    pub camera: CameraId,
    pub view: View,
    /// Of its screen, in pixels.
    pub size: UVec2,
    /// What lies beside the screen may be left in any order.
    pub clip_from_world: Mat4,
    /// Gives the depth of a world point. It grows toward the camera.
    pub depth_plane: Vec4,
    /// In any order.
    pub meshes: &'a [VisibleMesh],
    /// Of any of `meshes`. It may change only when they or the camera do.
    pub sort_key: DefaultOrder<'a>,
    pub items: &'a [ExternalItem],
    /// Going from one batch to another costs a draw command, so it pays to do that seldom.
    pub wants_long_runs: bool,
}

impl CameraView<'_> {
    pub(super) fn pixels(&self) -> u64 {
        self.size.as_u64vec2().element_product()
    }
}
