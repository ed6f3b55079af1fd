//! Swarms of quads that face the camera.

use std::f32::consts::TAU;

use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3};

use super::{
    camera::Orbit,
    mesh::MeshData,
    motion::{Frame, Motion, Object, STEP},
    path::{between, in_cube, in_disc},
};

struct Particle {
    /// Where it lies in the plume's cross-section.
    offset: Vec3,
    /// From 0 at birth to 1 at death.
    age: f32,
    lifetime: f32,
    angle: f32,
    spin: f32,
    normal: Vec3,
}

impl Particle {
    fn new(random: &mut Rng, mean_lifetime: f32) -> Self {
        Self {
            offset: in_disc(random),
            age: 0.0,
            lifetime: mean_lifetime * between(random, 0.7, 1.3),
            angle: TAU * random.f32(),
            spin: between(random, -2.0, 2.0),
            normal: in_cube(random).normalize_or(Vec3::Y),
        }
    }

    fn grow_older(&mut self, seconds: f32) {
        self.age += seconds / self.lifetime;
        self.angle = (self.angle + seconds * self.spin) % TAU;
    }

    /// In a swirling plume 1.4 tall, which has this radius at the particle's height.
    fn position(&self, radius: f32) -> Vec3 {
        let aside = Quat::from_rotation_y(1.5 * self.age) * self.offset * radius;
        aside.with_y(1.4 * (self.age - 0.5))
    }

    fn rotation(&self, camera: Quat) -> Quat {
        camera * Quat::from_rotation_z(self.angle)
    }
}

/// Sprites that spin and swell as they rise through a cone, each an object.
pub fn smoke(mut random: Rng, multiplier: usize) -> Motion {
    let scale = (multiplier as f32).cbrt();
    let puff = |_| Particle {
        age: random.f32(),
        ..Particle::new(&mut random, 3.5 * scale)
    };
    let mut puffs: Vec<_> = (0..2000 * multiplier).map(puff).collect();
    let objects = vec![Object::of(0); puffs.len()];
    Motion::new(
        vec![sprite()],
        objects,
        Orbit::around(scale),
        move |frame| {
            for (object, puff) in frame.objects.iter_mut().zip(&mut puffs) {
                puff.grow_older(frame.delta);
                puff.age %= 1.0;
                object.transform = Affine3A::from_scale_rotation_translation(
                    Vec3::splat(0.035 + 0.065 * puff.age),
                    puff.rotation(frame.camera_rotation),
                    scale * puff.position(0.08 + 0.47 * puff.age),
                );
            }
        },
    )
    .facing_camera()
}

/// Adds sprites with `NoDepthCut`, which drift through the middle of the scene.
pub fn add_sprites_left_to_bevy(motion: Motion) -> Motion {
    let object = Object {
        is_left_to_bevy: true,
        ..Object::of(0)
    };
    let drift = |frame: Frame| {
        for (index, object) in frame.objects.iter_mut().enumerate() {
            let phases = Vec3::new(2.4, 1.1, 3.9) * index as f32 + frame.seconds;
            object.transform = Affine3A::from_scale_rotation_translation(
                Vec3::splat(0.06),
                frame.camera_rotation,
                0.5 * phases.map(f32::sin),
            );
        }
    };
    (motion.with(vec![sprite()], vec![object; 200], drift)).facing_camera()
}

/// A quad of side 1, with normals that lean outward as a lit particle's do.
fn sprite() -> MeshData {
    let mut mesh = MeshData::default();
    mesh.push_quad(Vec3::ZERO, Vec3::X / 2.0, Vec3::Y / 2.0, Vec3::Z);
    for (normal, position) in mesh.normals.iter_mut().zip(&mesh.positions) {
        *normal = position.with_z(0.5).normalize();
    }
    mesh
}

/// Sprites in one mesh, which is written anew in every frame as they are born and die.
pub fn flame(mut random: Rng) -> Motion {
    let mut sparks: Vec<Particle> = Vec::new();
    let mut burn = move |sparks: &mut Vec<Particle>, seconds: f32| {
        sparks
            .iter_mut()
            .for_each(|spark| spark.grow_older(seconds));
        sparks.retain(|spark| spark.age < 1.0);
        let births = (random.usize(10..=30) as f32 * seconds / STEP).round() as usize;
        for _ in 0..births.min(2000 - sparks.len()) {
            // Spread over the frame, or those born together would share a height.
            sparks.push(Particle {
                age: random.f32() * seconds / 1.5,
                ..Particle::new(&mut random, 1.5)
            });
        }
    };
    // The first frame already has a full flame.
    (0..120).for_each(|_| burn(&mut sparks, STEP));
    let (meshes, objects) = (vec![MeshData::default()], vec![Object::of(0)]);
    Motion::new(meshes, objects, Orbit::around(1.0), move |frame| {
        burn(&mut sparks, frame.delta);
        let mesh = &mut frame.meshes[0];
        mesh.start_anew();
        for spark in &sparks {
            let radius = (0.2 + 0.9 * spark.age) * (1.05 - spark.age);
            let rotation = spark.rotation(frame.camera_rotation);
            let [right, up] = [Vec3::X, Vec3::Y].map(|axis| rotation * axis * 0.03);
            mesh.push_quad(spark.position(radius), right, up, spark.normal);
        }
    })
    .facing_camera()
}
