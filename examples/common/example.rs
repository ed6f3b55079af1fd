//! A scene, and what is set up for it wherever it is shown.

use bevy::prelude::*;
use bevy_depth_cut::{DepthCutPlugin, DepthCutSettings};

use super::{Options, orbit};

pub struct Example<P> {
    /// The window's title, and the name of the file that is written when there can be no window.
    pub name: &'static str,
    pub options: Options,
    /// The folder that the asset server reads.
    pub assets: String,
    /// Spawns the scene and adds the example's own controls.
    pub plugin: P,
}

impl<P: Plugin> Example<P> {
    pub(super) fn add_to(self, app: &mut App) {
        let settings = DepthCutSettings::default()
            .with_enabled(!self.options.off)
            .with_outline_cuts(self.options.outline_cuts);
        app.insert_resource(ClearColor(Color::srgb_u8(18, 21, 29)))
            .insert_resource(settings)
            .add_plugins((DepthCutPlugin, orbit::plugin, self.plugin));
    }
}
