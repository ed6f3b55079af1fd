//! Exact transparency for Bevy: triangles are cut into fragments that have a true back-to-front
//! order, and painted in that order.
//!
//! In a game, add `DepthCutPlugin`; it handles every mesh in the transparent phase. The package
//! `bevy_depth_cut` is for Bevy 0.19, and `bevy_depth_cut_0_20` for Bevy 0.20. Without Bevy,
//! [`DepthSorter`] orders any triangles for a [`View`], and [`to_svg`] draws the result.
//! [`order_segments`] and [`order_patches`] do the same for wireframes and curved surfaces.
//!
//! # The promise
//!
//! Along every ray from the eye, fragments come farthest first, and the fragments of a triangle
//! cover it exactly once. Surfaces tie when they are closer than 4 × [`f32::EPSILON`] times their
//! largest coordinate. Ties come by lower depth bias, then a face turned toward the eye before one
//! turned away, then in input order.
//!
//! # Features
//!
//! | Feature | Default | What it adds |
//! |---|---|---|
//! | `plugin` | yes | `DepthCutPlugin` |
//! | `panel` | yes | `DepthCutPanelPlugin`, an egui panel of live statistics |

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]
#![warn(missing_docs)]
#![deny(rustdoc::broken_intra_doc_links)]

mod cause;
#[cfg(feature = "plugin")]
mod compat;
mod cutting;
mod error;
mod geometry;
mod method;
mod order;
#[cfg(feature = "panel")]
mod panel;
#[cfg(feature = "plugin")]
mod plugin;
#[cfg(feature = "plugin")]
mod render;
// Public so that a benchmark can play scenes without Bevy. It may change in any release.
#[doc(hidden)]
pub mod scene;
mod sorter;
mod svg;
mod work;

#[cfg(test)]
#[path = "../tests/support/oracle/mod.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod oracle;
#[cfg(test)]
#[path = "../tests/support/scenes.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod scenes;
#[cfg(test)]
#[path = "../tests/support/trials.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod trials;

pub use cause::Cause;
pub use cutting::{
    DeBergTrace, Patch, PatchFragment, PatchMesh, PatchOrder, Prism, SegmentOrder, SegmentPiece,
    order_lines, order_patches, order_segments,
};
pub use error::{Error, Limit, PatchFault};
pub use geometry::View;
pub use method::Strategy;
pub use order::Counts;
#[cfg(feature = "panel")]
pub use panel::DepthCutPanelPlugin;
#[cfg(feature = "plugin")]
pub use plugin::{
    CameraStats, DepthCutPlugin, DepthCutSettings, DepthCutStats, DepthCutSystems, DepthSorted,
    DisplacedPositions, IslandStats, LeftToBevy, NoDepthCut, Reason, Scope, SortOnly, StageTimes,
};
pub use sorter::{DepthSorter, Fragment, Order};
pub use svg::{SvgOptions, patches_to_svg, segments_to_svg, to_svg};

/// Compiles the snippets of the manual.
#[cfg(all(doctest, feature = "panel"))]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(all(doctest, feature = "plugin"))]
#[doc = include_str!("../docs/guide.md")]
struct Guide;

#[cfg(doctest)]
#[doc = include_str!("../docs/patches.md")]
struct Patches;

#[cfg(doctest)]
#[doc = include_str!("../docs/svg.md")]
struct Svg;
