//! An off-screen app that plays one scene by one method.

use bevy::{
    core_pipeline::oit::OrderIndependentTransparencySettings, prelude::*, time::TimeUpdateStrategy,
};
use bevy_depth_cut::{CameraStats, DepthCutSettings, DepthCutStats};

use crate::{
    animation::Animation,
    harness::{Picture, Reference, Stage, StageOptions, scenery::tinted},
    locks::Joints,
    materials::{Tints, colour_by_normal},
    motion_common::{cases::Case, filter::Method},
    painting,
    player::Player,
    procedural::{
        camera::{FIELD_OF_VIEW, Orbit},
        locks,
        motion::Motion,
    },
    support::{
        models,
        motion::{
            animated::{AnimatedModel, Materials},
            colours::TINTS,
        },
    },
};

pub struct SceneApp {
    pub stage: Stage,
    /// It lacks animated models, which Bevy poses.
    pub motion: Motion,
    /// The ray caster cannot draw a model's own, textured materials. And among the thousands of
    /// edges of slices, the rasteriser's rounding alone makes more pixels differ than is allowed.
    pub can_be_judged: bool,
    player: Player,
    animation: Option<Animation>,
    locks: Option<Joints>,
    tints: Tints,
}

impl SceneApp {
    /// The scene is loaded, and the plugin, if there is one, has not been enabled yet.
    pub fn new(case: Case, method: Method) -> Self {
        let animated = AnimatedModel::named(case.scene.base);
        let is_locks = case.scene.base == "locks";
        let motion = match &animated {
            Some(animated) => {
                (case.scene.apply_suffixes(animated.camera_only())).with_playback(case.playback)
            }
            None if is_locks => {
                Motion::empty(Orbit::around(locks::VIEW_RADIUS)).with_playback(case.playback)
            }
            None => case.motion(),
        };
        let mut stage = empty_stage(method, case.pixels());
        let is_culled =
            case.scene.is_culled || motion.objects.iter().any(|object| object.culls_back_faces);
        let tints = Tints::add(&mut stage, is_culled);
        let animation = (animated.as_ref()).map(|model| {
            Animation::spawn(
                &mut stage,
                model,
                (model.materials == Materials::Tints).then_some(&tints),
            )
        });
        let material = |object| tints.for_object(object);
        let mut app = Self {
            player: Player::spawn(stage.world(), &motion, colour_by_normal, material),
            can_be_judged: case.scene.base != "slices"
                && animated.is_none_or(|model| model.materials == Materials::Tints),
            locks: is_locks
                .then(|| Joints::spawn(&mut stage, tinted(LinearRgba::from_vec3(TINTS[0]).into()))),
            stage,
            motion,
            animation,
            tints,
        };
        // Bevy uploads the meshes and compiles its pipelines, which is not the plugin's cost.
        for _ in 0..3 {
            app.run_frame();
        }
        app
    }

    pub fn enable_plugin(&mut self) {
        if let Some(mut settings) = self.stage.world().get_resource_mut::<DepthCutSettings>() {
            settings.enabled = true;
        }
    }

    /// Runs a frame that shows `motion` as it is now, without painting it.
    pub fn run_frame(&mut self) {
        self.render(false);
    }

    pub fn paint_frame(&mut self) -> Picture {
        self.render(true)
    }

    /// The scene that the last frame should show.
    pub fn reference(&mut self) -> Reference {
        let camera = self.stage.camera;
        Reference::new(self.stage.world(), camera)
    }

    /// The figures of the frame before the last, if the plugin drew that.
    pub fn lagging_stats(&self) -> Option<&CameraStats> {
        let stats = self.stage.app.world().get_resource::<DepthCutStats>()?;
        stats.camera(self.stage.camera)
    }

    fn render(&mut self, paints: bool) -> Picture {
        let (world, motion) = (self.stage.world(), &self.motion);
        world.insert_resource(TimeUpdateStrategy::ManualDuration(motion.frame_time()));
        let alpha_mode = if motion.is_opaque() {
            AlphaMode::Opaque
        } else {
            AlphaMode::Blend
        };
        self.tints.set_alpha_mode(world, alpha_mode);
        self.player.show(world, motion);
        if let Some(animation) = &self.animation {
            animation.seek(world, motion.seconds());
        }
        if let Some(joints) = &self.locks {
            joints.seek(world, motion.seconds(), Transform::IDENTITY);
        }
        self.stage.look_from(motion.eye(), motion.target());
        painting::set_painting(&mut self.stage.app, paints);
        self.stage.frame()
    }
}

fn empty_stage(method: Method, pixels: u32) -> Stage {
    let mut stage = Stage::with(StageOptions {
        plugin: matches!(method, Method::Default | Method::Unbudgeted),
        size: UVec2::splat(pixels),
        assets: models::folder().unwrap_or_default(),
        extend: painting::install,
        ..default()
    });
    let lens = PerspectiveProjection {
        fov: FIELD_OF_VIEW,
        ..default()
    };
    stage.insert(stage.camera, Projection::from(lens));
    let settings = DepthCutSettings::default().with_enabled(false);
    match method {
        Method::Default => stage.world().insert_resource(settings),
        Method::Unbudgeted => stage.world().insert_resource(settings.with_budget(None)),
        Method::Oit => stage.insert(
            stage.camera,
            OrderIndependentTransparencySettings::default(),
        ),
        Method::Stock => {}
    }
    stage
}
