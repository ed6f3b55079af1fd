//! The plugin's own shaders.

use bevy::prelude::*;

#[derive(Resource, Clone)]
pub(super) struct Shaders {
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
            merged: add(include_str!("merge/merged.wgsl"), "merged"),
            overlay: add(include_str!("paint/overlay.wgsl"), "overlay"),
        }
    }
}
