//! All that differs between the versions of Bevy. Both modules give the same names.
//!
//! The package in `bevy-0.20/` builds this same source, and is the only one with that feature.

#[cfg(not(feature = "bevy_0_20"))]
mod bevy_0_19;
#[cfg(feature = "bevy_0_20")]
mod bevy_0_20;

#[cfg(not(feature = "bevy_0_20"))]
pub use bevy_0_19::*;
#[cfg(feature = "bevy_0_20")]
pub use bevy_0_20::*;

use bevy::{
    prelude::*,
    render::render_resource::{BufferId, SamplerId, TextureViewId},
};

/// Identifies what one binding of a material holds.
#[derive(PartialEq, Eq, Hash)]
pub enum BoundResource {
    Data(Vec<u8>),
    Buffer(BufferId),
    #[cfg(feature = "bevy_0_20")]
    Asset(bevy::asset::UntypedAssetId),
    Texture(TextureViewId),
    Sampler(SamplerId),
}

fn plain_positions(mesh: &Mesh) -> Option<&[Vec3]> {
    let values = mesh.try_attribute(Mesh::ATTRIBUTE_POSITION).ok()?;
    Some(bytemuck::cast_slice(values.as_float3()?))
}
