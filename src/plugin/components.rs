//! The components that tell the plugin how to treat a mesh or a camera.

use bevy::prelude::*;

use crate::compat;

/// Leaves meshes to Bevy's own sorting.
///
/// On a mesh or any of its ancestors it applies to that mesh, and on a camera to all that the
/// camera draws. It wins over [`DepthSorted`].
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[reflect(Component, Clone, Debug, Default, no_auto_register)]
pub struct NoDepthCut;

/// Opts a mesh in when the scope is [`Scope::MarkedOnly`](crate::Scope::MarkedOnly).
///
/// On an ancestor, such as the root of a glTF scene, it applies to every mesh below.
///
/// In any scope it overrules what the plugin would guess. The mesh is ordered by its depth even without
/// a depth test or if it seems to be a mask, any `depth_bias` only settles its ties, and its shaders are
/// taken to leave its shape alone, so that it may be cut. Its transform and vertices are taken to be those
/// on the CPU.
///
/// It also has an opaque or masked mesh ordered too, and painted over Bevy's own draw where
/// the depth buffer does not get it right. So its material may turn the depth test off. From an ancestor
/// it does this only for materials that do not both test and write depth, since the others are
/// right already.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[reflect(Component, Clone, Debug, Default, no_auto_register)]
pub struct DepthSorted;

/// Has a mesh's triangles sorted by depth and never cut, at a small part of the cost of an exact order.
///
/// It suits crowds and foliage. On an ancestor it applies to every mesh below, and
/// [`DepthCutSettings::sort_only`](crate::DepthCutSettings::sort_only) applies it to all. Like
/// [`DepthSorted`], the component opts a transparent mesh in when the scope is marked only, or when it has a
/// vertex shader of its own. The setting does not.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[reflect(Component, Clone, Debug, Default, no_auto_register)]
pub struct SortOnly;

/// Where this entity's vertex shader puts the vertices of its mesh in this frame.
///
/// There is one position for each of the mesh's, in the mesh's own space, before any skinning or morphing.
/// They serve only to find the order: the shader still gets the mesh as it is. The mesh is never cut, and
/// others are cut against it. With the wrong number of positions, or one that is not finite, it is left
/// to Bevy.
///
/// ```
/// use bevy::prelude::*;
/// use bevy_depth_cut::DisplacedPositions;
///
/// fn follow_the_waves(
///     mut seas: Query<(&Mesh3d, &mut DisplacedPositions)>,
///     meshes: Res<Assets<Mesh>>,
///     time: Res<Time>,
/// ) {
///     // This is `globals.time` in a shader.
///     let seconds = time.elapsed_secs_wrapped();
///     for (mesh, mut positions) in &mut seas {
///         if let Some(mesh) = meshes.get(mesh) {
///             *positions = DisplacedPositions::new(mesh, |at| at.with_y((at.x + seconds).sin()));
///         }
///     }
/// }
/// # App::new().add_systems(Update, follow_the_waves);
/// ```
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq)]
#[reflect(Component, Clone, Debug, Default, PartialEq, no_auto_register)]
pub struct DisplacedPositions(pub Vec<Vec3>);

impl DisplacedPositions {
    /// Passes each of the mesh's positions through `displace`. The result is empty if the mesh has none
    /// in the main world.
    pub fn new(mesh: &Mesh, displace: impl FnMut(Vec3) -> Vec3) -> Self {
        let positions = compat::positions(mesh).unwrap_or_default();
        Self(positions.iter().copied().map(displace).collect())
    }
}
