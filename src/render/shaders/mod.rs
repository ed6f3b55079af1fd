//! The plugin's own shaders. Most meshes need neither, since they keep their material's shaders.
//!
//! `overlay.wgsl` draws the debug views. The vertex stage of merged pipelines is an entry point from
//! [`compat`], followed by `instance_table.wgsl`.

use bevy::prelude::*;

use crate::compat;

#[derive(Resource, Clone)]
pub struct Shaders {
    pub merged: Handle<Shader>,
    pub overlay: Handle<Shader>,
}

impl Shaders {
    pub fn load(main_world: &mut World) -> Self {
        let mut assets = main_world.resource_mut::<Assets<Shader>>();
        let merged = [
            compat::MERGED_ENTRY_POINT,
            include_str!("instance_table.wgsl"),
        ]
        .concat();
        Self {
            merged: assets.add(compat::shader(merged, "merged")),
            overlay: assets.add(compat::shader(
                include_str!("overlay.wgsl").into(),
                "overlay",
            )),
        }
    }
}
