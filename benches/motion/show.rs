//! An off-screen app that plays one scene by one method.

use std::time::Duration;

use bevy::{
    core_pipeline::oit::OrderIndependentTransparencySettings, prelude::*, time::TimeUpdateStrategy,
};
use bevy_depth_cut::{CameraStats, DepthCutSettings, DepthCutStats};

use crate::{
    actors, driver,
    harness::{Picture, Reference, Stage, StageOptions},
    look,
    player::Player,
    procedural::motion::{FIELD_OF_VIEW, Motion, STEP},
    support::{
        models,
        motion::{self, model_scenes::Cast},
    },
};

const PIXELS: u32 = 320;

/// What puts the transparent surfaces in order.
#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    /// The plugin, as it comes.
    Default,
    /// The plugin, waiting for every order.
    Unbudgeted,
    Stock,
    /// Bevy's order-independent transparency, as it comes.
    Oit,
}

impl Method {
    pub const ALL: [Self; 4] = [Self::Default, Self::Unbudgeted, Self::Stock, Self::Oit];

    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Unbudgeted => "unbudgeted",
            Self::Stock => "stock",
            Self::Oit => "oit",
        }
    }
}

pub struct Show {
    pub stage: Stage,
    pub motion: Motion,
    /// `None` for skinned models, which Bevy moves. Then only the camera follows `motion`.
    player: Option<Player>,
}

impl Show {
    pub fn new(name: &str, multiplier: usize, method: Method) -> Self {
        let motion = motion::named(name, multiplier);
        let mut stage = empty_stage(method);
        let materials = look::materials(&mut stage, motion.culls_back_faces);
        let player = if let Some(cast) = Cast::named(name.trim_end_matches(" culled")) {
            actors::spawn(&mut stage, &cast, &materials);
            None
        } else {
            Some(Player::spawn(
                stage.world(),
                &motion,
                look::colour_by_normal,
                |object| materials[object % materials.len()].clone(),
            ))
        };
        Self {
            stage,
            motion,
            player,
        }
    }

    /// Moves everything on by a frame, and renders it. The picture is empty unless it `paints`.
    pub fn next_frame(&mut self, paints: bool) -> Picture {
        self.motion.advance();
        if let Some(player) = &mut self.player {
            player.show(self.stage.world(), &self.motion);
        }
        (self.stage).look_from(self.motion.eye(), self.motion.target());
        driver::set_painting(&mut self.stage.app, paints);
        self.stage.frame()
    }

    /// The scene as the last frame drew it.
    pub fn reference(&mut self) -> Reference {
        let camera = self.stage.camera;
        Reference::new(self.stage.world(), camera)
    }

    /// The figures of the frame before the last, if there is a plugin.
    pub fn lagging_stats(&self) -> Option<CameraStats> {
        let stats = self.stage.app.world().get_resource::<DepthCutStats>()?;
        stats.camera(self.stage.camera).cloned()
    }
}

fn empty_stage(method: Method) -> Stage {
    let mut stage = Stage::with(StageOptions {
        plugin: matches!(method, Method::Default | Method::Unbudgeted),
        size: UVec2::splat(PIXELS),
        assets: models::folder().unwrap_or_default(),
        extend: driver::install,
        ..default()
    });
    let step = TimeUpdateStrategy::ManualDuration(Duration::from_secs_f32(STEP));
    stage.world().insert_resource(step);
    let lens = PerspectiveProjection {
        fov: FIELD_OF_VIEW,
        ..default()
    };
    stage.insert(stage.camera, Projection::from(lens));
    match method {
        Method::Default => stage.world().insert_resource(DepthCutSettings::default()),
        Method::Oit => stage.insert(
            stage.camera,
            OrderIndependentTransparencySettings::default(),
        ),
        Method::Unbudgeted | Method::Stock => {}
    }
    stage
}
