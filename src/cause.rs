//! Why some meshes cost what they do, or are not in an exact order.

use std::fmt;

/// What makes an island costly or keeps it from being exact. `Display` gives a phrase for people.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "plugin",
    derive(bevy::reflect::Reflect),
    reflect(Clone, Debug, PartialEq, no_auto_register)
)]
#[non_exhaustive]
pub enum Cause {
    /// It passes a [`Limit`](crate::Limit).
    Limit,
    /// It is still, and is being cut for all views in the background.
    Preparing,
    /// Many of its triangles pass through others while they move.
    Crossing,
    /// Meshes are skinned, morphed, displaced or edited.
    Deforming,
    /// Meshes move among others.
    Moving,
    /// Nothing in it moves, but each new view takes time for every triangle.
    Size,
    /// Meshes are only a few pixels across, and so are only sorted.
    TooSmall,
    /// Meshes have vertex shaders of their own, and so are not cut.
    VertexShader,
    /// Meshes are only sorted, as was asked for.
    SortOnly,
}

impl fmt::Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Limit => "passes a limit",
            Self::Preparing => "is being prepared",
            Self::Crossing => "has many moving triangles that cross",
            Self::Deforming => "changes its shape",
            Self::Moving => "moves among other meshes",
            Self::Size => "is ordered anew for each view",
            Self::TooSmall => "is too small on screen to cut",
            Self::VertexShader => "has a vertex shader of its own",
            Self::SortOnly => "is only sorted, as asked",
        })
    }
}
