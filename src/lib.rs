//! Exact transparency for Bevy.
