//! Tests of the pictures that Bevy draws with the plugin.
//!
//! They share one binary because linking Bevy is slow. Start at [`harness::Stage`].

mod harness;

mod exact_order;
mod invisible_cuts;
mod models;
#[cfg(feature = "panel")]
mod panel;
mod reference_checks;
