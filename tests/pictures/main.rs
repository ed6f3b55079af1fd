//! Tests of the pictures that Bevy draws with the plugin.
//!
//! They share one binary because linking Bevy is slow. Start at [`harness::Stage`].

mod harness;

mod bad_input;
mod draws;
mod exact_order;
mod invisible_cuts;
mod models;
mod overlays;
#[cfg(feature = "panel")]
mod panel;
mod reference_checks;
mod tracking;
mod tracking_kinds;
mod tracking_scope;
