//! Tests of the pictures that Bevy draws with the plugin.
//!
//! They share one binary because linking Bevy is slow. Start at [`harness::Stage`].

mod harness;

mod animation;
mod apps;
mod apps_churn;
mod apps_extremes;
mod bad_input;
#[cfg(feature = "bevy_0_20")]
mod bevy_0_20;
mod cameras;
mod cases;
mod depth_sorted;
mod draws;
mod exact_order;
mod game;
mod harm;
mod invisible_cuts;
mod late;
mod materials;
mod merging;
mod meshes;
mod meshes_models;
mod models;
mod overlays;
#[cfg(feature = "panel")]
mod panel;
mod reference_checks;
mod tracking;
mod tracking_kinds;
mod tracking_scope;
#[cfg(feature = "panel")]
mod web;
