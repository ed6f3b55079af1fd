//! The rows of the table.

use crate::support::motion::{
    SceneName,
    procedural::motion::{Motion, Playback},
};

/// The scenes that are played when none is named.
const SCENES: [&str; 36] = [
    "smoke",
    "flame",
    "dome",
    "bubbles",
    "bubbles culled",
    "lake",
    "waves",
    "phoenix",
    "phoenix culled",
    "three phoenixes",
    "foxes",
    "confetti",
    "locks",
    "bust",
    "wine",
    "werewolf",
    "probe",
    "explode",
    "chunks",
    "grass",
    "helmet",
    "knee",
    "shields",
    "shields culled",
    "hair",
    "ship",
    "beams",
    "slices",
    "three times slices",
    "stream",
    "fade",
    "jellyfish",
    "campfire",
    "chunks + sprites",
    "lake + sprites",
    "knee + sprites",
];
const TENFOLD: [&str; 4] = [
    "ten times lake",
    "ten times smoke",
    "ten times grass",
    "ten times chunks",
];

#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub name: &'a str,
    pub scene: SceneName<'a>,
    /// How many times its objects the scene has.
    pub multiplier: usize,
    pub playback: Playback,
}

impl<'a> Case<'a> {
    pub fn listed(playback: Playback) -> impl Iterator<Item = Self> {
        (SCENES.into_iter().chain(TENFOLD))
            .map(move |name| Self::parse(name, playback).expect("a listed scene"))
    }

    /// `None` if there is no such scene.
    pub fn parse(name: &'a str, playback: Playback) -> Option<Self> {
        let (scene, multiplier) = match name.split_once(" times ") {
            Some(("three", scene @ "slices")) => (scene, 3),
            Some(("ten", scene @ ("lake" | "smoke" | "grass" | "chunks"))) => (scene, 10),
            _ => (name, 1),
        };
        Some(Self {
            name,
            scene: SceneName::parse(scene)?,
            multiplier,
            playback,
        })
    }

    /// The case that this one's growth is measured against.
    pub fn unmultiplied(self) -> Option<Self> {
        (self.multiplier > 1).then_some(Self {
            multiplier: 1,
            ..self
        })
    }

    /// These show how time and memory grow. They are too large to judge.
    pub fn is_tenfold(self) -> bool {
        TENFOLD.contains(&self.name)
    }

    /// The side of its pictures. Thousands of layers in each pixel take too long at the usual size.
    pub fn pixels(self) -> u32 {
        if self.scene.base == "slices" { 40 } else { 320 }
    }

    /// In its first frame.
    pub fn motion(self) -> Motion {
        (self.scene.build(self.multiplier)).with_playback(self.playback)
    }
}
