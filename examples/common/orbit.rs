//! A camera that the mouse swings around a point.

use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::input::mouse::{AccumulatedMouseScroll, MouseScrollUnit};
use bevy::prelude::*;
use bevy_egui::input::EguiWantsInput;

const RADIANS_PER_PIXEL: f32 = 0.006;
const STEEPEST_PITCH: f32 = 1.55;

/// The camera that the mouse steers.
#[derive(Component)]
pub struct MainCamera;

/// Where the camera is. Replace it to frame something else.
#[derive(Resource, Clone, Copy)]
pub struct Orbit {
    focus: Vec3,
    /// The size of what is on show, which bounds the zoom.
    radius: f32,
    distance: f32,
    yaw: f32,
    pitch: f32,
}

impl Orbit {
    /// Just fits a sphere in the view, seen from `yaw` to the right and `pitch` above.
    pub fn framing(centre: Vec3, radius: f32, yaw: f32, pitch: f32) -> Self {
        let half_angle = PerspectiveProjection::default().fov / 2.0;
        Self {
            focus: centre,
            radius,
            distance: radius / half_angle.sin(),
            yaw,
            pitch,
        }
    }

    #[allow(dead_code, reason = "only one example circles by itself")]
    pub fn turn(&mut self, radians: f32) {
        self.yaw = (self.yaw + radians) % std::f32::consts::TAU;
    }

    /// Fits another sphere in the view, from the same direction.
    #[allow(dead_code, reason = "only the viewer changes what it frames")]
    pub fn refit(&mut self, centre: Vec3, radius: f32) {
        *self = Self::framing(centre, radius, self.yaw, self.pitch);
    }

    pub fn pose(&self) -> Transform {
        let rotation = self.rotation();
        Transform::from_translation(self.focus + rotation * Vec3::Z * self.distance)
            .with_rotation(rotation)
    }

    pub fn rotation(&self) -> Quat {
        Quat::from_euler(EulerRot::YXZ, self.yaw, -self.pitch, 0.0)
    }
}

pub fn plugin(app: &mut App) {
    let lamp = DirectionalLight {
        illuminance: 2400.0,
        ..default()
    };
    let over_the_shoulder = Transform::from_xyz(-1.0, 1.5, 2.0).looking_at(Vec3::ZERO, Vec3::Y);
    app.world_mut().spawn((
        Name::new("Orbit camera"),
        MainCamera,
        Camera3d::default(),
        (Tonemapping::None, DebandDither::Disabled),
        children![(lamp, over_the_shoulder)],
    ));
    app.insert_resource(Orbit::framing(Vec3::ZERO, 1.0, 0.0, 0.0))
        .insert_resource(GlobalAmbientLight {
            brightness: 520.0,
            ..default()
        })
        .add_systems(Update, steer.run_if(resource_exists::<EguiWantsInput>))
        .add_systems(
            PostUpdate,
            place_camera
                .before(TransformSystems::Propagate)
                .before(bevy::camera::CameraUpdateSystems)
                .run_if(resource_changed::<Orbit>),
        );
}

fn steer(
    mut orbit: ResMut<Orbit>,
    mut moves: MessageReader<CursorMoved>,
    buttons: Res<ButtonInput<MouseButton>>,
    scroll: Res<AccumulatedMouseScroll>,
    egui: Res<EguiWantsInput>,
) {
    let drag: Vec2 = moves.read().filter_map(|moved| moved.delta).sum();
    // In the frame of a press, most of the movement came before it.
    if egui.wants_pointer_input() || buttons.get_just_pressed().len() > 0 {
        return;
    }
    if buttons.pressed(MouseButton::Left) {
        orbit.yaw -= drag.x * RADIANS_PER_PIXEL;
        orbit.pitch =
            (orbit.pitch + drag.y * RADIANS_PER_PIXEL).clamp(-STEEPEST_PITCH, STEEPEST_PITCH);
    } else if buttons.any_pressed([MouseButton::Right, MouseButton::Middle]) {
        let shift = orbit.rotation() * Vec3::new(-drag.x, drag.y, 0.0) * orbit.distance / 1000.0;
        orbit.focus += shift;
    }
    let notches = match scroll.unit {
        MouseScrollUnit::Line => scroll.delta.y,
        MouseScrollUnit::Pixel => scroll.delta.y / 50.0,
    };
    if notches != 0.0 {
        let zoomed = orbit.distance * 0.9_f32.powf(notches);
        orbit.distance = zoomed.clamp(0.02 * orbit.radius, 50.0 * orbit.radius);
    }
}

fn place_camera(
    orbit: Res<Orbit>,
    camera: Single<(&mut Transform, &mut Projection), With<MainCamera>>,
) {
    let (mut transform, mut projection) = camera.into_inner();
    *transform = orbit.pose();
    if let Projection::Perspective(lens) = &mut *projection {
        lens.near = 0.01 * orbit.distance;
        lens.far = 100.0 * orbit.radius;
    }
}
