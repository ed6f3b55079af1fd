//! A camera that looks at the origin, and either orbits it smoothly or is steered as by a player.

use fastrand::Rng;
use glam::{Mat3, Quat, Vec3};

use super::path::between;

/// Vertical, in radians.
pub const FIELD_OF_VIEW: f32 = 0.8;
/// The distance of the near plane.
pub const NEAR: f32 = 0.1;

/// Where the camera starts.
#[derive(Clone, Copy)]
pub struct Orbit {
    pub radius: f32,
    pub height: f32,
}

impl Orbit {
    /// From somewhat above the horizon, with a ball of radius `scale` filling the view.
    pub fn around(scale: f32) -> Self {
        Self {
            radius: 2.5 * scale * 0.35_f32.cos(),
            height: 2.5 * scale * 0.35_f32.sin(),
        }
    }
}

/// Changes a second.
#[derive(Clone, Copy, Default)]
struct Velocity {
    degrees: f32,
    elevation: f32,
    distance: f32,
}

impl Velocity {
    const SMOOTH: Self = Self {
        degrees: 30.0,
        elevation: 0.0,
        distance: 0.0,
    };

    /// At rest one time in three.
    fn random(random: &mut Rng) -> Self {
        let mut direction = || f32::from(random.i8(-1..=1));
        match direction() {
            0.0 => Self::default(),
            turn => Self {
                degrees: 120.0 * turn,
                elevation: direction(),
                distance: 0.5 * direction(),
            },
        }
    }
}

pub struct OrbitCamera {
    orbit: Orbit,
    degrees: f32,
    /// These two are factors on the orbit's height, and on the distance from the origin.
    elevation: f32,
    distance: f32,
    velocity: Velocity,
    /// Until a steered camera takes a new velocity.
    seconds_left: f32,
}

impl OrbitCamera {
    pub fn new(orbit: Orbit) -> Self {
        Self {
            orbit,
            degrees: 0.0,
            elevation: 1.0,
            distance: 1.0,
            velocity: Velocity::SMOOTH,
            seconds_left: 0.0,
        }
    }

    /// Takes a new velocity every 0.1 to 0.4 s. Call it before each [`Self::advance`].
    pub fn steer(&mut self, random: &mut Rng) {
        if self.seconds_left <= 0.0 {
            self.velocity = Velocity::random(random);
            self.seconds_left = between(random, 0.1, 0.4);
        }
    }

    pub fn advance(&mut self, seconds: f32) {
        self.seconds_left -= seconds;
        self.degrees = (self.degrees + seconds * self.velocity.degrees) % 360.0;
        // The limits keep the scene in view, and the camera above its ground.
        self.elevation = (self.elevation + seconds * self.velocity.elevation).clamp(0.4, 1.6);
        self.distance = (self.distance + seconds * self.velocity.distance).clamp(0.7, 1.1);
    }

    pub fn eye(&self) -> Vec3 {
        let offset = Vec3::new(0.0, self.elevation * self.orbit.height, self.orbit.radius);
        Quat::from_rotation_y(0.3 + self.degrees.to_radians()) * offset * self.distance
    }

    /// The camera looks along its own -z, with y up.
    pub fn rotation(&self) -> Quat {
        let back = self.eye().normalize();
        let right = Vec3::Y.cross(back).normalize();
        Quat::from_mat3(&Mat3::from_cols(right, back.cross(right), back))
    }
}
