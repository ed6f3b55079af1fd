//! All of Bevy, but with other `DefaultPlugins`. A program that is built against this draws off
//! screen, and is compared with the plugin off and on, without a change to its source.

mod pictures;
mod studio;
mod trial;

pub use bevy::*;
use bevy::{
    app::{App, PluginGroup, PluginGroupBuilder},
    render::RenderPlugin,
    winit::WinitPlugin,
};
pub use trial::RightWithBias;

pub mod prelude {
    pub use bevy::prelude::*;

    pub use crate::DefaultPlugins;
}

pub struct DefaultPlugins;

impl PluginGroup for DefaultPlugins {
    fn build(self) -> PluginGroupBuilder {
        let renderer = RenderPlugin {
            synchronous_pipeline_compilation: true,
            ..Default::default()
        };
        (bevy::DefaultPlugins.set(renderer))
            .disable::<WinitPlugin>()
            .add(bevy_depth_cut::DepthCutPlugin)
            .add(|app: &mut App| _ = app.set_runner(trial::run))
    }
}
