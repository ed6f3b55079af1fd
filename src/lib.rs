//! Exact transparency for Bevy.

#[cfg(feature = "plugin")]
mod plugin;

#[cfg(feature = "plugin")]
pub use plugin::{
    CameraStats, DepthCutPlugin, DepthCutSettings, DepthCutStats, DepthCutSystems, DepthSorted,
    LeftToBevy, NoDepthCut, Reason, Scope, StageTimes,
};
