//! Seeded scenes that move as a game's do, described without Bevy.

pub mod animated;
pub mod colours;
pub mod model;
pub mod model_scenes;
pub mod procedural;

use animated::AnimatedModel;
use procedural::{motion::Motion, sprites};

/// Seconds after which a scene is measured, and "fade" turns transparent.
pub const WARM_UP: f32 = 2.0;

/// A scene's name, perhaps followed by " culled", and then by " + sprites".
#[derive(Clone, Copy)]
pub struct SceneName<'a> {
    pub base: &'a str,
    pub is_culled: bool,
    pub has_sprites: bool,
}

impl<'a> SceneName<'a> {
    /// `None` if there is no such scene.
    pub fn parse(name: &'a str) -> Option<Self> {
        let strip = |name: &'a str, suffix| match name.strip_suffix(suffix) {
            Some(rest) => (rest, true),
            None => (name, false),
        };
        let (name, has_sprites) = strip(name, " + sprites");
        let (base, is_culled) = strip(name, " culled");
        let lists = [
            &procedural::NAMES[..],
            &model_scenes::NAMES,
            &animated::NAMES,
        ];
        (lists.iter().any(|names| names.contains(&base))).then_some(Self {
            base,
            is_culled,
            has_sprites,
        })
    }

    /// Whether the scene is read from the folder of public models.
    pub fn needs_models(self) -> bool {
        !procedural::NAMES.contains(&self.base)
    }

    /// The scene in its first frame. See [`procedural::named`] for `multiplier`.
    pub fn build(self, multiplier: usize) -> Motion {
        let base = (procedural::named(self.base, multiplier))
            .or_else(|| model_scenes::named(self.base))
            .or_else(|| AnimatedModel::named(self.base).map(AnimatedModel::posed_on_the_cpu));
        self.apply_suffixes(base.expect("a listed scene"))
    }

    pub fn apply_suffixes(self, mut motion: Motion) -> Motion {
        if self.is_culled {
            motion = motion.culled();
        }
        if self.has_sprites {
            motion = sprites::add_sprites_left_to_bevy(motion);
        }
        motion
    }
}

/// A scene in its first frame, which plays smoothly.
pub fn named(name: &str, multiplier: usize) -> Motion {
    SceneName::parse(name)
        .unwrap_or_else(|| panic!("there is no scene \"{name}\""))
        .build(multiplier)
}
