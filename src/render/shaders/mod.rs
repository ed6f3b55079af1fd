//! The plugin's own shaders. Materials keep their fragment shaders, and any vertex shader of their own.
//!
//! | Shader | Made of |
//! |---|---|
//! | the vertex stage of merged pipelines | an entry point from [`compat`], and `instance_table.wgsl` |
//! | the vertex stage for lit cuts | Bevy's own, called by an entry point from [`compat`] |
//! | the debug views | `overlay.wgsl` |
//!
//! Both vertex stages end in `cut_directions.wgsl`.

use bevy::{asset::AssetPath, prelude::*, tasks::futures::now_or_never};

use crate::compat;

/// The crates whose shaders draw a mesh with a `StandardMaterial`.
const BEVY_CRATES: [&str; 3] = ["bevy_pbr", "bevy_render", "bevy_core_pipeline"];

#[derive(Resource, Clone)]
pub struct Shaders {
    pub merged: Handle<Shader>,
    pub lit_cuts: Handle<Shader>,
    pub overlay: Handle<Shader>,
}

impl Shaders {
    pub fn load(main_world: &mut World) -> Self {
        let cut_directions = include_str!("cut_directions.wgsl");
        let merged = [
            compat::MERGED_ENTRY_POINT,
            include_str!("instance_table.wgsl"),
            cut_directions,
        ];
        let mesh_shader = source_in_bevy(main_world.resource(), compat::MESH_SHADER_PATH)
            .expect("Bevy embeds its mesh shader");
        // Without its attribute, Bevy's entry point is a function that can be called.
        let lit_cuts = [
            &mesh_shader.replace("@vertex", ""),
            compat::LIT_CUTS_ENTRY_POINT,
            cut_directions,
        ];

        let mut assets = main_world.resource_mut::<Assets<Shader>>();
        let mut add = |source: String, path: &str| assets.add(compat::shader(source, path));
        Self {
            merged: add(merged.concat(), "bevy_depth_cut/merged"),
            // Its imports are relative to Bevy's crate.
            lit_cuts: add(
                lit_cuts.concat(),
                "embedded://bevy_pbr/render/depth_cut_mesh",
            ),
            overlay: add(
                include_str!("overlay.wgsl").into(),
                "bevy_depth_cut/overlay",
            ),
        }
    }
}

/// The text that Bevy was built with, if `path` is that of one of its own shaders.
pub fn source_in_bevy(server: &AssetServer, path: &str) -> Option<String> {
    let (crate_name, _) = path.strip_prefix("embedded://")?.split_once('/')?;
    let path = AssetPath::try_parse(path)
        .ok()
        .filter(|_| BEVY_CRATES.contains(&crate_name))?;
    let source = server.get_source(path.source()).ok()?;
    // Embedded files are in memory, so nothing has to be waited for.
    now_or_never(async {
        let mut bytes = Vec::new();
        let mut reader = source.reader().read(path.path()).await.ok()?;
        reader.read_to_end(&mut bytes).await.ok()?;
        String::from_utf8(bytes).ok()
    })?
}
