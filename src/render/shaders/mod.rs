//! The plugin's own shaders. Most meshes need neither, since they keep their material's shaders.
//!
//! `merged.wgsl` is the vertex stage of merged pipelines, and `overlay.wgsl` draws the debug views.

use bevy::prelude::*;

#[derive(Resource, Clone)]
pub struct Shaders {
    pub merged: Handle<Shader>,
    pub overlay: Handle<Shader>,
}

impl Shaders {
    pub fn load(main_world: &mut World) -> Self {
        let mut assets = main_world.resource_mut::<Assets<Shader>>();
        let mut add = |source: &'static str, name: &str| {
            assets.add(Shader::from_wgsl(
                source,
                format!("bevy_depth_cut/{name}.wgsl"),
            ))
        };
        Self {
            merged: add(include_str!("merged.wgsl"), "merged"),
            overlay: add(include_str!("overlay.wgsl"), "overlay"),
        }
    }
}
