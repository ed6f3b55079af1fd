//! Any camera gets an exact order: any projection, any effect, and any number at once.

use bevy::anti_alias::taa::TemporalAntiAliasing;
use bevy::camera::visibility::RenderLayers;
use bevy::camera::{CameraProjection, Hdr, RenderTarget, ScalingMode, SubCameraView, Viewport};
use bevy::core_pipeline::prepass::{
    DeferredPrepass, DepthPrepass, MotionVectorPrepass, NormalPrepass,
};
use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::diagnostic::FrameCount;
use bevy::math::Vec3A;
use bevy::pbr::DefaultOpaqueRendererMethod;
use bevy::prelude::*;
use bevy::render::render_resource::{Face, TextureFormat};
use bevy_depth_cut::DepthCutStats;

use crate::harness::cross::Cross;
use crate::harness::scenery::{glass, spawn_cyclic_triangles};
use crate::harness::{Picture, Stage};

const SIDE: u32 = 128;

/// Another projection, applied after a shear and a shift of view space. Neither the camera's
/// position nor its forward axis then says where the rays come from.
#[derive(Clone, Debug)]
struct Skewed(Projection);

impl Skewed {
    const SKEW: Mat4 = Mat4::from_cols(
        Vec4::X,
        Vec4::Y,
        Vec4::new(0.9, 0.3, 1.0, 0.0),
        Vec4::new(4.5, 1.5, 0.0, 1.0),
    );
}

impl CameraProjection for Skewed {
    fn get_clip_from_view(&self) -> Mat4 {
        self.0.get_clip_from_view() * Self::SKEW
    }

    fn get_clip_from_view_for_sub(&self, sub_view: &SubCameraView) -> Mat4 {
        self.0.get_clip_from_view_for_sub(sub_view) * Self::SKEW
    }

    fn update(&mut self, width: f32, height: f32) {
        self.0.update(width, height);
    }

    fn far(&self) -> f32 {
        self.0.far()
    }

    fn get_frustum_corners(&self, near: f32, far: f32) -> [Vec3A; 8] {
        let corners = self.0.get_frustum_corners(near, far);
        corners.map(|corner| Self::SKEW.inverse().transform_point3a(corner))
    }
}

#[test]
fn custom_and_oblique_projections() {
    let stage = &mut Stage::sized(SIDE);
    // A star of panes, whose order changes whenever the eye passes the plane of one.
    for number in 0..6 {
        let turn = Quat::from_euler(EulerRot::YXZ, 0.52 * number as f32 + 0.2, 0.1, 0.0);
        let pose = Transform::from_rotation(turn);
        stage.spawn(Rectangle::new(2.6, 2.0), glass(number), pose);
    }
    let parallel = |near| {
        Projection::from(OrthographicProjection {
            near,
            scaling_mode: ScalingMode::FixedVertical {
                viewport_height: 4.0,
            },
            ..OrthographicProjection::default_3d()
        })
    };
    let tilted_near_plane = Projection::from(PerspectiveProjection {
        near_clip_plane: Vec3::new(0.5, 0.2, -1.0).normalize().extend(-3.9),
        ..default()
    });
    stage.settle();
    for (name, projection, distance) in [
        ("off-axis", Projection::custom(Skewed(default())), 5.0),
        ("cabinet", Projection::custom(Skewed(parallel(0.0))), 5.0),
        ("tilted near plane", tilted_near_plane, 5.0),
        ("parallel, from inside", parallel(-10.0), 0.3),
    ] {
        stage.insert(stage.camera, projection);
        for direction in [Vec3::new(0.1, 0.2, 1.0), Vec3::new(-1.0, 0.4, -0.5)] {
            stage.look_from(distance * direction.normalize(), Vec3::ZERO);
            let label = format!("{name}, from {direction}");
            stage.judge().assert_right(&label);
            let by_bevy = stage.switched_off(Stage::judge_next_frame);
            by_bevy.assert_wrong(&format!("{label}, switched off"));
        }
    }
}

/// The cross, with an opaque bar through it.
fn spawn_barred_cross(stage: &mut Stage) -> Cross {
    stage.look_from(Vec3::new(0.2, 0.5, 4.5), Vec3::ZERO);
    let opaque = StandardMaterial {
        alpha_mode: AlphaMode::Opaque,
        ..glass(2)
    };
    let tilt = Transform::from_rotation(Quat::from_rotation_z(0.3));
    stage.spawn(Cuboid::new(3.0, 0.3, 0.3), opaque, tilt);
    Cross::spawn(stage, glass, ())
}

#[test]
fn msaa_hdr_and_prepasses() {
    let stage = &mut Stage::sized(SIDE);
    let cross = spawn_barred_cross(stage);
    stage.insert(stage.camera, (Msaa::Sample4, Hdr, Tonemapping::Reinhard));
    cross.assert_corrected(stage, "MSAA and HDR");

    let prepasses = (DepthPrepass, NormalPrepass, MotionVectorPrepass);
    stage.insert(stage.camera, (Msaa::Off, prepasses));
    cross.assert_corrected(stage, "prepasses");

    stage.insert(stage.camera, TemporalAntiAliasing::default());
    cross.assert_corrected_in(stage, "TAA", accumulate);
}

/// Runs TAA from an empty history, and from the same place in its cycle of jitters.
fn accumulate(stage: &mut Stage) -> Picture {
    const JITTERS: u32 = 8;
    stage.settle();
    stage.run_until("the first jitter", |world| {
        world.resource::<FrameCount>().0.is_multiple_of(JITTERS)
    });
    stage.insert(stage.camera, TemporalAntiAliasing { reset: true });
    stage.settle()
}

#[test]
fn deferred_rendering() {
    let stage = &mut Stage::sized(SIDE);
    let deferred = DefaultOpaqueRendererMethod::deferred();
    stage.world().insert_resource(deferred);
    stage.insert(stage.camera, (DepthPrepass, DeferredPrepass));
    spawn_barred_cross(stage).assert_corrected(stage, "deferred");
}

fn spawn_camera(stage: &mut Stage, eye: Vec3, rest: impl Bundle) -> Entity {
    let pose = Transform::from_translation(eye).looking_at(Vec3::ZERO, Vec3::Y);
    let plain = (Msaa::Off, Tonemapping::None, DebandDither::Disabled);
    let camera = (Camera3d::default(), pose, plain, rest);
    stage.world().spawn(camera).id()
}

/// Draws into the left or the right half of the target.
fn half(index: u32) -> Camera {
    Camera {
        order: index as isize,
        viewport: Some(Viewport {
            physical_position: UVec2::new(index * SIDE / 2, 0),
            physical_size: UVec2::new(SIDE / 2, SIDE),
            ..default()
        }),
        ..default()
    }
}

#[test]
fn several_cameras() {
    let stage = &mut Stage::sized(SIDE);
    a_texture_shows_another_layer(stage);
    stage.clear();
    cameras_face_each_other_and_come_and_go(stage);
}

fn a_texture_shows_another_layer(stage: &mut Stage) {
    let image = Image::new_target_texture(SIDE, SIDE, TextureFormat::Rgba8UnormSrgb, None);
    let image = stage.add(image);
    let layer = RenderLayers::layer(1);
    let earlier = Camera {
        order: -1,
        ..default()
    };
    let rest = (earlier, RenderTarget::from(image.clone()), layer.clone());
    let camera = spawn_camera(stage, Vec3::new(0.2, 0.4, -4.5), rest);
    let cross = Cross::spawn(stage, glass, layer);
    let screen = StandardMaterial {
        base_color: Color::WHITE,
        base_color_texture: Some(image),
        ..glass(0)
    };
    stage.spawn(Rectangle::new(4.0, 4.0), screen, ());
    cross.assert_corrected(stage, "on a texture");
    stage.world().despawn(camera);
}

fn cameras_face_each_other_and_come_and_go(stage: &mut Stage) {
    let first = stage.camera;
    stage.insert(first, half(0));
    stage.look_from(Vec3::new(0.3, 0.2, 7.0), Vec3::ZERO);
    for (number, z) in [0.0, 1.0, -1.0].into_iter().enumerate() {
        let place = Transform::from_xyz(0.0, 0.0, z);
        stage.spawn(Rectangle::new(2.0, 3.0), glass(number), place);
    }
    // Only the second camera sees these, and they pierce the middle pane.
    for blade in spawn_cyclic_triangles(stage) {
        stage.insert(blade, RenderLayers::layer(1));
    }
    let target = stage.world().get::<RenderTarget>(first).unwrap().clone();
    for x in [-0.3, 2.0] {
        let rest = (half(1), target.clone(), RenderLayers::from_layers(&[0, 1]));
        let second = spawn_camera(stage, Vec3::new(x, -0.2, -7.0), rest);
        let picture = stage.settle();
        stage.judge_picture(&picture, first).assert_right("first");
        stage.judge_picture(&picture, second).assert_right("second");
        let meshes_drawn = |stage: &mut Stage| -> Vec<usize> {
            let cameras = &stage.world().resource::<DepthCutStats>().cameras;
            cameras.iter().map(|stats| stats.meshes).collect()
        };
        assert_eq!(meshes_drawn(stage), [3, 6]);

        stage.world().despawn(second);
        stage.judge_next_frame().assert_right("alone again");
        stage.frame();
        assert_eq!(meshes_drawn(stage), [3]);
    }
}

#[test]
fn the_side_that_a_mirror_shows_is_the_one_that_is_ordered() {
    let mut stage = Stage::new();
    for (number, x) in [(0, -0.4), (1, 0.4)] {
        let material = StandardMaterial {
            cull_mode: Some(Face::Back),
            ..glass(number)
        };
        let ball = Sphere::new(0.9).mesh().ico(2).unwrap();
        stage.spawn(ball, material, Transform::from_xyz(x, 0.0, 0.2 * x));
    }
    stage.judge().assert_right("plain");
    let mirrored = Transform::from_xyz(0.0, 0.0, 5.0).with_scale(Vec3::new(-1.0, 1.0, 1.0));
    stage.insert(stage.camera, mirrored);
    let drawn = stage.settle();

    // The mirror turns the winding, so it shows what culling the front shows without it.
    stage.insert(stage.camera, mirrored.with_scale(Vec3::ONE));
    let mut materials = stage.world().resource_mut::<Assets<StandardMaterial>>();
    (materials.iter_mut()).for_each(|(_, material)| material.cull_mode = Some(Face::Front));
    stage.settle();
    let unmirrored = image::imageops::flip_horizontal(&drawn);
    (stage.judge_picture(&unmirrored, stage.camera)).assert_right("mirrored");
}
