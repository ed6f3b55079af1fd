//! Seeded scenes that move as a game's do, described without Bevy.

pub mod model;
pub mod model_scenes;
pub mod procedural;

use procedural::motion::Motion;

/// The scenes of the table. [`named`] also takes "kidney", and any followed by " culled".
pub const NAMES: [&str; 13] = [
    "smoke", "flame", "dome", "bubbles", "lake", "waves", "phoenix", "foxes", "probe", "explode",
    "chunks", "grass", "helmet",
];

/// Whether the scene is read from the folder of public models.
pub fn needs_models(name: &str) -> bool {
    !procedural::NAMES.contains(&name.trim_end_matches(" culled"))
}

/// A scene in its first frame. Smoke, chunks and grass have `multiplier` times their objects.
pub fn named(name: &str, multiplier: usize) -> Motion {
    if let Some(two_sided) = name.strip_suffix(" culled") {
        return named(two_sided, multiplier).culled();
    }
    (procedural::named(name, multiplier))
        .or_else(|| model_scenes::named(name))
        .unwrap_or_else(|| panic!("there is no scene \"{name}\""))
}
