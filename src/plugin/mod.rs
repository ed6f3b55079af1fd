//! The main world's half of the plugin: components, settings and statistics.

mod components;
mod diagnostics;
mod report;
mod settings;
mod stats;

use bevy::prelude::*;

pub use components::{DepthSorted, DisplacedPositions, NoDepthCut, SortOnly};
pub(crate) use report::Mailbox;
pub use settings::{DepthCutSettings, Scope};
pub use stats::{CameraStats, DepthCutStats, IslandStats, LeftToBevy, Reason, StageTimes};

/// Draws every mesh of the transparent phase in a true back-to-front order.
///
/// Nothing needs marking, and no mesh or entity is changed. [`DepthCutSettings`] controls it and
/// [`DepthCutStats`] reports on it. In an app without a renderer it does nothing.
///
/// ```no_run
/// use bevy::prelude::*;
/// use bevy_depth_cut::DepthCutPlugin;
///
/// App::new().add_plugins((DefaultPlugins, DepthCutPlugin)).run();
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct DepthCutPlugin;

/// The plugin's system sets, in the order in which a frame passes through them.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DepthCutSystems {
    /// In the main world's `PreUpdate`: updates [`DepthCutStats`] and the diagnostics.
    Report,
    /// In the render world's `ExtractSchedule`: copies the settings, the markers and mesh data.
    Extract,
    /// In the render world's `Render`, between `PhaseSort` and `Prepare`: takes meshes over from the
    /// transparent phase and orders their fragments. Queue and edit transparent items before it.
    Order,
}

impl Plugin for DepthCutPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<DepthCutSettings>()
            .init_resource::<DepthCutStats>()
            .init_resource::<Mailbox>()
            .register_type::<NoDepthCut>()
            .register_type::<DepthSorted>()
            .register_type::<SortOnly>()
            .register_type::<DisplacedPositions>()
            .register_type::<DepthCutSettings>()
            .register_type::<DepthCutStats>()
            .add_systems(
                PreUpdate,
                (report::receive_stats, diagnostics::measure)
                    .chain()
                    .in_set(DepthCutSystems::Report),
            );
        diagnostics::register(app);
    }

    // Not in `build`, so that it makes no difference whether the renderer is added before or after.
    fn finish(&self, app: &mut App) {
        let mailbox = app.world().resource::<Mailbox>().clone();
        crate::render::install(app, mailbox);
    }
}
