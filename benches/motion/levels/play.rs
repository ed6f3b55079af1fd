//! Plays a level under a player's camera, to time its frames or to paint some.

use std::time::Duration;

use bevy::{
    camera::RenderTarget, core_pipeline::oit::OrderIndependentTransparencySettings, prelude::*,
    time::TimeUpdateStrategy,
};
use bevy_depth_cut::{CameraStats, DepthCutSettings, DepthCutStats};
use cpu_time::ThreadTime;

use super::{Level, scenery::Scenery};
use crate::{
    common::timed,
    details,
    harness::{Picture, Stage, StageOptions},
    motion_common::{
        filter::Method,
        heap::HeapMeter,
        schedule::{Phase, Schedule},
        threads::{other_threads_time, wait_until_idle},
    },
    painting,
    procedural::motion::Playback,
    rows::millis,
    support::models,
};

pub const SIZE: UVec2 = UVec2::new(640, 400);
const JUDGED_FRAMES: usize = 16;
/// So many frames in a row are judged, so that their pictures show flicker. Then many are skipped.
pub const JUDGED_IN_A_ROW: usize = 4;
const SKIPPED_FRAMES: usize = 44;

#[derive(Clone, Copy, PartialEq)]
pub enum Renderer {
    Stock,
    /// Bevy's order-independent transparency, with room for every layer.
    Oit,
    /// With this budget.
    Plugin(Duration),
}

pub struct Game {
    stage: Stage,
    scenery: Scenery,
}

impl Game {
    fn new(level: &Level, renderer: Renderer, msaa: Msaa) -> Self {
        wait_until_idle();
        let mut settings = DepthCutSettings::default();
        if let Renderer::Plugin(budget) = renderer {
            settings.budget = Some(budget);
        }
        let mut stage = Stage::with(StageOptions {
            plugin: matches!(renderer, Renderer::Plugin(_)),
            size: SIZE,
            assets: models::folder().unwrap_or_default(),
            extend: level.build.extend,
            ..default()
        });
        let (main, world) = (stage.camera, stage.world());
        world.insert_resource(settings);
        // No pixel has the harness's background, so wrong pixels are a share of the screen.
        world.insert_resource(ClearColor(Color::srgb(0.62, 0.8, 0.93)));
        let sun = DirectionalLight {
            illuminance: 3000.0,
            ..default()
        };
        let aim = Transform::from_xyz(4.0, 5.0, 1.0).looking_at(Vec3::ZERO, Vec3::Y);
        world.spawn((sun, aim));
        painting::install(&mut stage.app);
        painting::set_painting(&mut stage.app, false);
        let mut scenery = (level.build.spawn)(&mut stage);
        scenery.motion = scenery.motion.with_playback(Playback::Played);

        let world = stage.world();
        let target = world.get::<RenderTarget>(main).expect("a target").clone();
        let mut cameras = world.query_filtered::<Entity, With<Camera>>();
        for camera in cameras.iter(world).collect::<Vec<_>>() {
            stage.insert(camera, (target.clone(), msaa));
            if renderer == Renderer::Oit {
                let roomy = OrderIndependentTransparencySettings {
                    sorted_fragment_max_count: 64,
                    fragments_per_pixel_average: 24.0,
                    ..default()
                };
                stage.insert(camera, roomy);
            }
        }
        let mut game = Self { stage, scenery };
        // Bevy compiles its pipelines, which is not the plugin's cost.
        for _ in 0..5 {
            game.show(false, Duration::ZERO).frame();
        }
        game
    }

    /// Puts everything in its place for the next frame, which comes `step` after the last.
    fn show(&mut self, paints: bool, step: Duration) -> &mut Stage {
        let (stage, scenery) = (&mut self.stage, &mut self.scenery);
        (stage.world()).insert_resource(TimeUpdateStrategy::ManualDuration(step));
        stage.look_from(scenery.motion.eye(), scenery.target);
        scenery.show(stage.world());
        painting::set_painting(&mut stage.app, paints);
        stage
    }

    fn show_next(&mut self, paints: bool) -> &mut Stage {
        self.show(paints, self.scenery.motion.frame_time())
    }

    pub fn pictures(level: &Level, renderer: Renderer) -> Vec<Picture> {
        // OIT cannot do MSAA.
        let mut game = Self::new(level, renderer, Msaa::Off);
        let mut schedule = Schedule::start(Method::Default);
        let paint = |number: usize| {
            for _ in (0..SKIPPED_FRAMES).filter(|_| number.is_multiple_of(JUDGED_IN_A_ROW)) {
                schedule.advance(&mut game.scenery.motion);
                game.show_next(false).frame();
            }
            schedule.advance(&mut game.scenery.motion);
            let picture = game.show_next(true).frame();
            // OIT sizes its buffers in one frame, and uses them in the next.
            match renderer == Renderer::Oit && number.is_multiple_of(JUDGED_IN_A_ROW) {
                true => game.show(true, Duration::ZERO).frame(),
                false => picture,
            }
        };
        (0..JUDGED_FRAMES).map(paint).collect()
    }
}

/// Of frames that are not painted. Times are in milliseconds.
#[derive(Default)]
pub struct Cost {
    /// How long each frame lasted, from the start of its update until its commands were submitted.
    pub frames: Vec<f64>,
    /// Of all threads, also between the frames.
    pub mean_cpu: f64,
    /// By the plugin's own statistics, as are the next two.
    pub mean_stages: f64,
    pub max_draws: usize,
    pub peak_gpu: usize,
    /// Of the whole app.
    pub peak_heap: usize,
}

impl Cost {
    pub fn measure(level: &Level, renderer: Renderer) -> Self {
        let (heap, mut cost) = (HeapMeter::start(), Self::default());
        let mut game = Game::new(level, renderer, Msaa::Sample4);
        let mut schedule = Schedule::start(Method::Default);
        let (mut own_thread, mut other_threads) = (Duration::ZERO, Duration::ZERO);
        let mut main_camera: Vec<CameraStats> = Vec::new();
        while let Some(phase) = schedule.next_frame(&mut game.scenery.motion) {
            if cost.frames.is_empty() {
                other_threads = other_threads_time();
            }
            let stage = game.show_next(false);
            let started = ThreadTime::now();
            let (_, lasted) = timed(|| stage.frame());
            if phase == Phase::WarmUp {
                continue;
            }
            own_thread += started.elapsed();
            cost.frames.push(millis(lasted));
            if let Some(DepthCutStats { cameras, .. }) = stage.world().get_resource() {
                let total = |of: fn(&CameraStats) -> usize| cameras.iter().map(of).sum::<usize>();
                cost.max_draws = cost.max_draws.max(total(|camera| camera.draw_calls));
                let gpu_bytes = cameras.iter().map(|camera| camera.gpu_bytes);
                cost.peak_gpu = gpu_bytes.fold(cost.peak_gpu, usize::max);
                cost.mean_stages += millis(cameras.iter().map(|camera| camera.times.total()).sum());
                main_camera.extend(cameras.first().cloned());
            }
        }
        let count = cost.frames.len() as f64;
        cost.mean_cpu = millis(own_thread + other_threads_time() - other_threads) / count;
        cost.mean_stages /= count;
        cost.peak_heap = heap.peak();
        if let Renderer::Plugin(budget) = renderer {
            details::print(&level.label(budget), &main_camera);
        }
        cost
    }
}
