//! What only Bevy 0.20 has.

mod compression;
mod particles;
mod transmission;
