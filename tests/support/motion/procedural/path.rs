//! Random places, and ways to move among them.

use std::f32::consts::{PI, TAU};

use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3};

pub fn between(random: &mut Rng, least: f32, most: f32) -> f32 {
    least + (most - least) * random.f32()
}

/// A point of the cube from -1 to 1.
pub fn in_cube(random: &mut Rng) -> Vec3 {
    Vec3::from_array([(); 3].map(|()| between(random, -1.0, 1.0)))
}

/// A point of the level disc of radius 1.
pub fn in_disc(random: &mut Rng) -> Vec3 {
    Quat::from_rotation_y(TAU * random.f32()) * Vec3::X * random.f32().sqrt()
}

/// A point of the unit sphere.
pub fn on_sphere(random: &mut Rng) -> Vec3 {
    let height = between(random, -1.0, 1.0);
    let radius = (1.0 - height * height).sqrt();
    Quat::from_rotation_y(TAU * random.f32()) * Vec3::new(radius, height, 0.0)
}

/// Swings along each axis at a rate of its own, and tumbles.
pub struct Drift {
    centre: Vec3,
    reach: Vec3,
    rates: Vec3,
    phases: Vec3,
    attitude: Quat,
    spin: Vec3,
}

impl Drift {
    /// `rate` is in radians a second, and varies by half.
    pub fn new(random: &mut Rng, centre: Vec3, reach: Vec3, rate: f32) -> Self {
        Self {
            centre,
            reach,
            rates: rate * (1.0 + in_cube(random) / 2.0),
            phases: PI * in_cube(random),
            attitude: Quat::from_scaled_axis(PI * in_cube(random)),
            spin: rate * in_cube(random),
        }
    }

    pub fn at(&self, seconds: f32) -> Affine3A {
        Affine3A::from_rotation_translation(
            Quat::from_scaled_axis(self.spin * seconds) * self.attitude,
            self.centre + self.reach * (self.phases + self.rates * seconds).map(f32::sin),
        )
    }
}
