//! What the tests do differently on each version of Bevy.

use bevy::prelude::*;

#[cfg(not(feature = "bevy_0_20"))]
pub use bevy_0_19::*;
#[cfg(feature = "bevy_0_20")]
pub use bevy_0_20::*;

/// Takes the shader in the language of each version, the older one first.
pub fn add_shader(app: &mut App, handle: &Handle<Shader>, name: &str, sources: [&'static str; 2]) {
    let mut shaders = app.world_mut().resource_mut::<Assets<Shader>>();
    shaders.insert(handle, shader(name, sources)).unwrap();
}

#[cfg(not(feature = "bevy_0_20"))]
mod bevy_0_19 {
    pub use bevy::pbr::material_uses_bindless_resources;
    use bevy::{mesh::MeshTag, prelude::*, render::render_resource::BufferSlice};

    /// What Bevy's vertex shader binds for a skinned and morphed mesh with motion vectors.
    pub const STORAGE_BUFFERS_FOR_ANIMATION: u32 = 10;

    pub const SHADER_EXTENSION: &str = "wgsl";

    pub(super) fn shader(name: &str, [wgsl, _]: [&'static str; 2]) -> Shader {
        Shader::from_wgsl(wgsl, format!("{name}.wgsl"))
    }

    pub fn mesh_tag(value: u32) -> MeshTag {
        MeshTag(value)
    }

    pub fn mapped_bytes(slice: &BufferSlice) -> Vec<u8> {
        slice.get_mapped_range().to_vec()
    }
}

#[cfg(feature = "bevy_0_20")]
mod bevy_0_20 {
    pub use bevy::render::material_bind_groups::material_uses_bindless_resources;
    use bevy::{mesh::MeshTag, prelude::*, render::render_resource::BufferSlice};

    pub const STORAGE_BUFFERS_FOR_ANIMATION: u32 = 11;

    pub const SHADER_EXTENSION: &str = "wesl";

    pub(super) fn shader(name: &str, [_, wesl]: [&'static str; 2]) -> Shader {
        Shader::from_wesl(wesl, format!("{name}.wesl"))
    }

    pub fn mesh_tag(value: u32) -> MeshTag {
        MeshTag::new(value)
    }

    pub fn mapped_bytes(slice: &BufferSlice) -> Vec<u8> {
        slice.get_mapped_range().expect("a mapped buffer").to_vec()
    }
}
