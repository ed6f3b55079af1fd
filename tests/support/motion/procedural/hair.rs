//! Long cards that cross each other and deform.

use std::f32::consts::TAU;

use fastrand::Rng;
use glam::{Quat, Vec3};

use super::{
    camera::Orbit,
    mesh::MeshData,
    motion::{Motion, Object},
    path::{between, in_cube, on_sphere},
};

struct Card {
    /// On the unit sphere.
    centre: Vec3,
    /// The card's length lies along x, and its normal along z.
    rotation: Quat,
    phase: f32,
}

impl Card {
    fn new(random: &mut Rng) -> Self {
        let centre = on_sphere(random);
        let tangent =
            Quat::from_rotation_arc(Vec3::Z, centre) * Quat::from_rotation_z(TAU * random.f32());
        Self {
            centre,
            rotation: tangent * Quat::from_scaled_axis(0.3 * in_cube(random)),
            phase: between(random, 0.0, TAU),
        }
    }

    fn write(&self, seconds: f32, mesh: &mut MeshData) {
        let [along, across, normal] = Vec3::AXES.map(|axis| self.rotation * axis);
        let first = mesh.positions.len();
        mesh.push_quad(self.centre, 0.45 * along, 0.06 * across, normal);
        // The tip's two corners are out of phase, so that the card does not stay flat.
        for (corner, lag) in [(1, 0.0), (2, 0.3)] {
            let bend = 0.05 * (3.0 * seconds + self.phase + lag).sin();
            mesh.positions[first + corner] += bend * normal;
        }
    }
}

/// One mesh of cards around a ball, which is bent anew in every step.
pub fn hair(mut random: Rng) -> Motion {
    let cards: Vec<_> = (0..200).map(|_| Card::new(&mut random)).collect();
    let (meshes, objects) = (vec![MeshData::default()], vec![Object::of(0)]);
    Motion::new(meshes, objects, Orbit::around(1.15), move |frame| {
        let mesh = &mut frame.meshes[0];
        mesh.start_anew();
        for card in &cards {
            card.write(frame.seconds, mesh);
        }
    })
}
