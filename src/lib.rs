//! Exact transparency for Bevy.

#![forbid(unsafe_code)]
#![warn(missing_docs)]
#![deny(rustdoc::broken_intra_doc_links)]

mod error;
mod geometry;
mod order;
#[cfg(feature = "panel")]
mod panel;
#[cfg(feature = "plugin")]
mod plugin;
#[cfg(feature = "plugin")]
mod render;
#[cfg(feature = "plugin")]
mod scene;
mod sorter;
mod svg;

pub use error::{Error, Limit};
pub use geometry::View;
pub use order::Counts;
#[cfg(feature = "panel")]
pub use panel::DepthCutPanelPlugin;
#[cfg(feature = "plugin")]
pub use plugin::{
    CameraStats, DepthCutPlugin, DepthCutSettings, DepthCutStats, DepthCutSystems, DepthSorted,
    LeftToBevy, NoDepthCut, Reason, Scope, StageTimes,
};
pub use sorter::{DepthSorter, Fragment, Order, Strategy};
pub use svg::{SvgOptions, to_svg};
