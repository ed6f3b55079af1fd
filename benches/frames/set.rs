//! An off-screen app with a scene of glass in it, and a camera that circles the scene.

use bevy::prelude::*;
use bevy_depth_cut::{CameraStats, DepthCutStats};

use crate::{
    common::{Row, mb},
    harness::{
        Stage, StageOptions,
        scenery::{glass, triangles},
    },
    support::{
        self, models,
        scenes::{self, Triangles},
    },
};

pub const NESTED_SPHERES: &str = "12 nested spheres";

/// The share of covered pixels that may differ from the ray-cast picture, as in the tests.
const RIGHT_UP_TO: f64 = 0.001;

pub struct Set {
    pub stage: Stage,
    pub triangles: Triangles,
    pub ball: (Vec3, f32),
    pub degrees: f32,
}

impl Set {
    /// Each part of the scene gets an unlit, two-sided material of its own.
    pub fn new(name: &str, plugin: bool, pixels: u32) -> Self {
        let mut stage = Stage::with(StageOptions {
            plugin,
            size: UVec2::splat(pixels),
            assets: models::folder().unwrap_or_default(),
            ..default()
        });
        let parts = if name == NESTED_SPHERES {
            spawn_spheres(&mut stage)
        } else {
            spawn_model(&mut stage, name)
        };
        let triangles = parts.concat();
        let ball = support::ball_around(&triangles);
        let lens = PerspectiveProjection {
            near: 0.1 * ball.1,
            ..default()
        };
        stage.insert(stage.camera, Projection::from(lens));
        let mut set = Self {
            stage,
            triangles,
            ball,
            degrees: 0.0,
        };
        set.turn(0.0);
        set
    }

    pub fn turn(&mut self, degrees: f32) {
        self.degrees += degrees;
        self.stage.look_from(self.eye(), self.ball.0);
    }

    pub fn eye(&self) -> Vec3 {
        support::orbit(self.ball, self.degrees)
    }

    /// Gets shader compilation and the plugin's preparation out of the way.
    pub fn warm_up(&mut self) {
        self.stage.frame();
        for _ in 0..2 {
            self.turn(0.5);
            self.stage.frame();
        }
        self.stage.settle();
    }
}

fn spawn_spheres(stage: &mut Stage) -> Vec<Triangles> {
    let shell = |number: usize| {
        let shell = scenes::sphere(Vec3::ZERO, 1.0 - 0.07 * number as f32, 32, 18);
        stage.spawn(triangles(&shell), glass(number), ());
        shell
    };
    (0..12).map(shell).collect()
}

/// Through Bevy's loader, so that the meshes have all their attributes and shared vertices.
fn spawn_model(stage: &mut Stage, name: &str) -> Vec<Triangles> {
    let parts = models::parts(name);
    let server = stage.world().resource::<AssetServer>().clone();
    let scene = server.load(GltfAssetLabel::Scene(0).from_asset(format!("{name}.glb")));
    let root = stage
        .world()
        .spawn((WorldAssetRoot(scene), Visibility::Hidden))
        .id();
    stage.run_until(name, |world| world.get::<Children>(root).is_some());
    let mut meshes = stage.world().query_filtered::<Entity, With<Mesh3d>>();
    let meshes: Vec<Entity> = meshes.iter(stage.world()).collect();
    for (number, entity) in meshes.into_iter().enumerate() {
        let material = stage.add(glass(number));
        stage.insert(entity, MeshMaterial3d(material));
    }
    stage.insert(root, Visibility::Visible);
    parts
}

/// The figures of the frame before the last.
pub fn stats(stage: &mut Stage) -> CameraStats {
    stage.world().resource::<DepthCutStats>().cameras[0].clone()
}

pub fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

/// Draws one more frame, and starts a row with its wrong pixels and the plugin's figures.
pub fn judge(stage: &mut Stage, work: String) -> Row {
    let wrong = stage.judge_next_frame().wrong_share();
    row_of(&stats(stage), wrong, work)
}

pub fn row_of(stats: &CameraStats, wrong: f64, work: String) -> Row {
    Row {
        work,
        is_wrong: wrong > RIGHT_UP_TO || !stats.exact,
        wrong: format!("{} of pixels", percent(wrong)),
        fragments: format!("{} of {}", stats.counts.fragments, stats.counts.triangles),
        draws: stats.draw_calls.to_string(),
        memory: mb(stats.cpu_bytes + stats.gpu_bytes),
        ..Row::default()
    }
}
