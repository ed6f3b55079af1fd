//! An app that draws off screen, one frame at a time.

use std::path::PathBuf;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use bevy::app::TerminalCtrlCHandlerPlugin;
use bevy::camera::RenderTarget;
use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::light::cluster::GlobalClusterSettings;
use bevy::log::LogPlugin;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::error_handler::RenderErrorHandler;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::renderer::RenderAdapterInfo;
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use bevy_depth_cut::{DepthCutPlugin, DepthCutSettings};

use super::capture::{self, Frame};
use super::picture::{BACKGROUND, is_blank};
use super::{Comparison, Picture, Reference, logs};

/// Turns a hang into a failure. No test comes near it.
const PATIENCE: Duration = Duration::from_secs(180);

/// What has to be decided before the app starts.
pub struct StageOptions {
    /// Whether to add `DepthCutPlugin`.
    pub plugin: bool,
    pub size: UVec2,
    /// Whether to render on a thread of its own, as most games do.
    pub pipelined: bool,
    /// Whether pipelines compile on other threads, as in games. Their draws then start late.
    pub compiles_in_background: bool,
    /// Where the asset server looks for files.
    pub assets: PathBuf,
    /// Adds further plugins and systems.
    pub extend: fn(&mut App),
}

impl Default for StageOptions {
    fn default() -> Self {
        Self {
            plugin: true,
            size: UVec2::splat(256),
            pipelined: false,
            compiles_in_background: false,
            assets: "assets".into(),
            extend: |_| {},
        }
    }
}

/// An app with one camera, set up so that its pictures can be compared with ray-cast ones.
///
/// Starting one costs as much as many frames, so check several things on each. With no graphics
/// adapter it panics; so it does on a GPU validation error or a shader that does not compile.
pub struct Stage {
    pub app: App,
    /// Starts at (0, 0, 5), looking at the origin.
    pub camera: Entity,
    frames: Receiver<Frame>,
}

impl Stage {
    /// With the plugin, which is told to wait for the exact order.
    pub fn new() -> Self {
        Self::with(StageOptions::default())
    }

    /// With the plugin and a square target of `side` pixels. Small ones are quick.
    pub fn sized(side: u32) -> Self {
        Self::with(StageOptions {
            size: UVec2::splat(side),
            ..default()
        })
    }

    /// Bevy alone.
    pub fn without_plugin() -> Self {
        Self::with(StageOptions {
            plugin: false,
            ..default()
        })
    }

    pub fn with(options: StageOptions) -> Self {
        logs::start_recording();
        let mut app = headless_app(&options);
        if options.plugin {
            app.add_plugins(DepthCutPlugin);
            app.world_mut().resource_mut::<DepthCutSettings>().budget = None;
        }
        (options.extend)(&mut app);
        let (target, frames) = capture::install(&mut app, options.size);
        app.finish();
        app.cleanup();
        // Sorting lights into clusters on a software GPU takes longer than drawing a test's scene.
        let mut clusters = app.world_mut().resource_mut::<GlobalClusterSettings>();
        clusters.gpu_clustering = None;

        let camera = (
            Camera3d::default(),
            RenderTarget::from(target),
            Transform::from_xyz(0.0, 0.0, 5.0),
            Msaa::Off,
            Tonemapping::None,
            DebandDither::Disabled,
        );
        let camera = app.world_mut().spawn(camera).id();
        Self {
            app,
            camera,
            frames,
        }
    }

    pub fn world(&mut self) -> &mut World {
        self.app.world_mut()
    }

    pub fn add<A: Asset>(&mut self, asset: A) -> Handle<A> {
        self.world().resource_mut::<Assets<A>>().add(asset)
    }

    pub fn spawn(
        &mut self,
        mesh: impl Into<Mesh>,
        material: impl Material,
        rest: impl Bundle,
    ) -> Entity {
        let mesh = Mesh3d(self.add(mesh.into()));
        let material = MeshMaterial3d(self.add(material));
        self.world().spawn((mesh, material, rest)).id()
    }

    pub fn insert(&mut self, entity: Entity, components: impl Bundle) {
        self.world().entity_mut(entity).insert(components);
    }

    /// Despawns every mesh, to make room for another scene.
    pub fn clear(&mut self) {
        let world = self.world();
        let mut meshes = world.query_filtered::<Entity, With<Mesh3d>>();
        for entity in meshes.iter(world).collect::<Vec<_>>() {
            world.despawn(entity);
        }
    }

    /// Calls `draw` with the plugin switched off.
    pub fn switched_off<T>(&mut self, draw: impl FnOnce(&mut Self) -> T) -> T {
        self.world().resource_mut::<DepthCutSettings>().enabled = false;
        let drawn = draw(self);
        self.world().resource_mut::<DepthCutSettings>().enabled = true;
        drawn
    }

    pub fn look_from(&mut self, eye: Vec3, target: Vec3) {
        let pose = Transform::from_translation(eye).looking_at(target, Vec3::Y);
        self.insert(self.camera, pose);
    }

    /// Runs exactly one frame and returns what it drew, ready or not.
    pub fn frame(&mut self) -> Picture {
        self.step().picture
    }

    /// Runs frames until `is_done`, such as when an asset has loaded.
    #[track_caller]
    pub fn run_until(&mut self, what: &str, mut is_done: impl FnMut(&mut World) -> bool) {
        let start = Instant::now();
        while !is_done(self.world()) {
            assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
            self.step();
        }
    }

    /// Runs frames until three in a row have every pipeline ready and ask for no new one, and
    /// returns the last picture. Panics if that is blank.
    #[track_caller]
    pub fn settle(&mut self) -> Picture {
        let start = Instant::now();
        let (mut pipelines, mut calm_frames) = (0, 0);
        loop {
            let frame = self.step();
            let (waiting, ready) = (&frame.waiting, frame.waiting.is_empty());
            assert!(
                start.elapsed() < PATIENCE,
                "gave up waiting for {waiting:?}"
            );
            if !ready || frame.pipelines != pipelines {
                calm_frames = 0;
            }
            pipelines = frame.pipelines;
            calm_frames += usize::from(ready);
            if calm_frames == 3 {
                assert!(!is_blank(&frame.picture), "nothing was drawn");
                return frame.picture;
            }
        }
    }

    /// Settles, then compares the picture with the ray-cast one.
    #[track_caller]
    pub fn judge(&mut self) -> Comparison {
        let picture = self.settle();
        self.judge_picture(&picture, self.camera)
    }

    /// Runs exactly one frame and compares it with the ray-cast picture, so a late order fails.
    pub fn judge_next_frame(&mut self) -> Comparison {
        let picture = self.frame();
        self.judge_picture(&picture, self.camera)
    }

    /// Compares the viewport of `camera` in `picture` with rays cast through the present scene.
    pub fn judge_picture(&mut self, picture: &Picture, camera: Entity) -> Comparison {
        let reference = Reference::new(self.world(), camera);
        self.judge_against(picture, reference)
    }

    /// Compares `picture` with rays cast through the scene as it was when `reference` was taken.
    pub fn judge_against(&self, picture: &Picture, mut reference: Reference) -> Comparison {
        let comparison = reference.judge(picture);
        if !self
            .app
            .world()
            .resource::<RenderAdapterInfo>()
            .name
            .contains("SwiftShader")
        {
            return comparison;
        }
        // Others round a vertex to 1/256 of a pixel, which the slack at edges covers. SwiftShader
        // rounds to 1/16, so an edge may also be where that puts it.
        reference.snap_outlines(16.0);
        comparison.excuse(|x, y, colour| reference.allows(x, y, colour))
    }

    fn step(&mut self) -> Frame {
        self.app.update();
        let frame = self
            .frames
            .recv_timeout(PATIENCE)
            .expect("a rendered frame");
        assert_eq!(frame.shader_error, None, "a shader does not compile");
        frame
    }
}

fn headless_app(options: &StageOptions) -> App {
    let mut plugins = DefaultPlugins
        .set(WindowPlugin {
            primary_window: None,
            exit_condition: ExitCondition::DontExit,
            ..default()
        })
        .set(RenderPlugin {
            synchronous_pipeline_compilation: !options.compiles_in_background,
            ..default()
        })
        .set(AssetPlugin {
            file_path: options.assets.to_string_lossy().into_owned(),
            ..default()
        })
        .disable::<WinitPlugin>()
        // These two belong to the process, which many apps share here.
        .disable::<LogPlugin>()
        .disable::<TerminalCtrlCHandlerPlugin>();
    if !options.pipelined {
        plugins = plugins.disable::<PipelinedRenderingPlugin>();
    }
    let [red, green, blue] = BACKGROUND.0;
    let mut app = App::new();
    app.add_plugins(plugins)
        .insert_resource(ClearColor(Color::srgb_u8(red, green, blue)))
        .insert_resource(RenderErrorHandler(|error, _, _| {
            panic!("{:?} error on the GPU: {}", error.ty, error.description)
        }));
    app
}
