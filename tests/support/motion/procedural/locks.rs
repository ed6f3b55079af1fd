//! A head of long hair, modelled as a game's is: textured strips in many close layers that cross.

use std::f32::consts::{FRAC_PI_2, TAU};

use fastrand::Rng;
use glam::{Affine3A, Quat, Vec2, Vec3, Vec4};

use super::{
    camera::Orbit,
    mesh::MeshData,
    motion::{Motion, Object},
    path::between,
};

const STRIPS: usize = 600;
const QUADS_PER_STRIP: u32 = 9;
const SKULL_RADIUS: f32 = 0.5;
/// The hair fills the screen.
pub const VIEW_RADIUS: f32 = 0.75;

/// A mesh with two joints: the head, and one for the tips, which lags behind it.
pub struct Locks {
    pub rest: MeshData,
    /// For each vertex, the weight of the second joint.
    pub tip_weights: Vec<f32>,
}

impl Locks {
    pub fn new() -> Self {
        let mut locks = Self {
            rest: MeshData {
                is_skinned: true,
                ..MeshData::default()
            },
            tip_weights: Vec::new(),
        };
        let random = &mut Rng::with_seed(9);
        (0..STRIPS).for_each(|_| locks.add_strip(random));
        locks.rest.compute_normals();
        locks
    }

    /// It follows the skull from its root, and hangs straight down from the widest part.
    fn add_strip(&mut self, random: &mut Rng) {
        let (root, length) = (between(random, 0.1, 1.3), between(random, 1.0, 1.6));
        let (azimuth, drift) = (TAU * random.f32(), between(random, -0.25, 0.25));
        let (lift, phase) = (between(random, 0.02, 0.12), TAU * random.f32());
        let across = Vec3::new(between(random, -0.012, 0.012), 0.0, 0.045);
        let mesh = &mut self.rest;
        for row in 0..=QUADS_PER_STRIP {
            let along = row as f32 / QUADS_PER_STRIP as f32;
            let polar = root + length * along;
            let radius = SKULL_RADIUS + along.sqrt() * (lift + 0.015 * (6.0 * along + phase).sin());
            let (sin, cos) = polar.min(FRAC_PI_2).sin_cos();
            let drop = SKULL_RADIUS * (polar - FRAC_PI_2).max(0.0);
            let middle = Vec3::new(radius * sin, radius * cos - drop, 0.0);
            let turn = Quat::from_rotation_y(azimuth + drift * along);
            if row > 0 {
                let first = mesh.positions.len() as u32 - 2;
                let quad = [[0, 1, 2], [1, 3, 2]];
                (mesh.triangles).extend(quad.map(|half| half.map(|at| first + at)));
            }
            (mesh.positions).extend([turn * (middle - across), turn * (middle + across)]);
            (mesh.uvs).extend([Vec2::new(0.0, along), Vec2::new(1.0, along)]);
            self.tip_weights.extend([drop.min(0.5); 2]);
        }
    }

    /// The head nods and turns.
    pub fn joints(seconds: f32) -> [Affine3A; 2] {
        [seconds, seconds - 0.15].map(|time| {
            let turn = Quat::from_rotation_y(0.6 * (1.3 * time).sin());
            Affine3A::from_quat(turn * Quat::from_rotation_x(0.25 * (2.1 * time).sin()))
        })
    }

    pub fn posed_on_the_cpu(self) -> Motion {
        let (meshes, orbit) = (vec![self.rest.clone()], Orbit::around(VIEW_RADIUS));
        let motion = Motion::new(meshes, vec![Object::of(0)], orbit, move |frame| {
            let (mesh, [head, tips]) = (&mut frame.meshes[0], Self::joints(frame.seconds));
            let vertices = self.rest.positions.iter().zip(&self.tip_weights);
            for (posed, (&rest, &weight)) in mesh.positions.iter_mut().zip(vertices) {
                *posed = (head.transform_point3(rest)).lerp(tips.transform_point3(rest), weight);
            }
            mesh.version += 1;
        });
        motion.culled()
    }
}

/// The one row of the texture, in linear light: light and dark strands with gaps, which fade at the sides.
pub fn strands() -> [Vec4; 16] {
    let random = &mut Rng::with_seed(3);
    std::array::from_fn(|texel| {
        let is_side = texel == 0 || texel == 15;
        let alpha = between(random, -0.2, 1.3).clamp(0.0, 1.0) * f32::from(!is_side);
        Vec3::splat(between(random, 0.3, 1.0)).extend(alpha)
    })
}
