//! The markers that opt meshes and cameras out and in.

use bevy::prelude::*;

/// Leaves meshes to Bevy's own sorting.
///
/// On a mesh or any of its ancestors it applies to that mesh, and on a camera to all that the
/// camera draws. It wins over [`DepthSorted`].
///
/// Use it where a vertex shader moves vertices: the order is worked out from the mesh asset, and
/// cannot follow them.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[reflect(Component, Clone, Debug, Default, no_auto_register)]
pub struct NoDepthCut;

/// Opts a mesh in when the scope is [`Scope::MarkedOnly`](crate::Scope::MarkedOnly).
///
/// On an ancestor, such as the root of a glTF scene, it applies to every mesh below.
///
/// In any scope, it has an opaque or masked mesh ordered too, and painted over Bevy's own draw where
/// the depth buffer does not get it right. So its material may turn the depth test off. From an ancestor
/// it does this only for materials that do not both test and write depth, since the others are
/// right already.
#[derive(Component, Reflect, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[reflect(Component, Clone, Debug, Default, no_auto_register)]
pub struct DepthSorted;
