//! A judge for what the ray caster does not know, such as lights and post-processing.
//!
//! Two panes cross in an X. Split by hand where they meet, they become four halves that Bevy sorts
//! rightly by itself, from any eye near the z axis. The plugin must draw the same from whole panes.

use bevy::prelude::*;

use super::{Comparison, Picture, Stage};

/// Enough to reach out of view, since a coarse rasteriser bends an edge where it is split.
const HEIGHT: f32 = 8.0;

pub struct Cross {
    wholes: [Entity; 2],
    halves: [Entity; 4],
}

impl Cross {
    /// `material` is given the pane's number, and `rest` goes on every entity.
    pub fn spawn(
        stage: &mut Stage,
        material: impl Fn(usize) -> StandardMaterial,
        rest: impl Bundle + Clone,
    ) -> Self {
        let mut spawn = |pane: usize, width: f32, along: f32| {
            let turn = Quat::from_rotation_y([0.7, -0.6][pane]);
            let pose = Transform::from_translation(turn * Vec3::X * along).with_rotation(turn);
            let rectangle = Rectangle::new(width, HEIGHT);
            stage.spawn(rectangle, material(pane), (pose, rest.clone()))
        };
        Self {
            wholes: [0, 1].map(|pane| spawn(pane, 3.0, 0.0)),
            halves: [(0, -0.75), (0, 0.75), (1, -0.75), (1, 0.75)]
                .map(|(pane, along)| spawn(pane, 1.5, along)),
        }
    }

    /// Checks that the plugin gets the whole panes right, and that Bevy alone does not.
    #[track_caller]
    pub fn assert_corrected(&self, stage: &mut Stage, label: &str) {
        self.assert_corrected_in(stage, label, Stage::settle);
    }

    /// The same, for the pictures that `draw` takes.
    #[track_caller]
    pub fn assert_corrected_in(
        &self,
        stage: &mut Stage,
        label: &str,
        draw: fn(&mut Stage) -> Picture,
    ) {
        Self::swap(stage, &self.wholes, &self.halves);
        let expected = stage.switched_off(draw);
        Self::swap(stage, &self.halves, &self.wholes);
        let by_bevy = stage.switched_off(draw);
        Comparison::new(&by_bevy, &expected).assert_wrong(&format!("{label}, switched off"));
        Comparison::new(&draw(stage), &expected).assert_right(label);
    }

    fn swap(stage: &mut Stage, hidden: &[Entity], shown: &[Entity]) {
        for &entity in hidden {
            stage.insert(entity, Visibility::Hidden);
        }
        for &entity in shown {
            stage.insert(entity, Visibility::Visible);
        }
    }
}
