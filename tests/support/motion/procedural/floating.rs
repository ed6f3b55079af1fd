//! Rigid things that drift, in the air or in water.

use fastrand::Rng;
use glam::{Affine3A, IVec3, Quat, Vec3};

use super::{
    camera::Orbit,
    mesh::{MeshData, cube, sheet, sphere, uv_sphere},
    motion::{Frame, Motion, Object},
    path::{Drift, between, in_cube, in_disc},
};

/// Small balls inside a still sphere, which they never touch.
pub fn dome(mut random: Rng) -> Motion {
    // No coordinate passes 0.52, so a ball stays within 0.92 of the centre.
    let drift = |_| {
        let centre = 0.27 * in_cube(&mut random);
        Drift::new(&mut random, centre, Vec3::splat(0.25), 1.0)
    };
    let drifts = (0..200).map(drift).collect();
    let meshes = vec![sphere(0.015, 2), sphere(0.95, 7)];
    drifting(meshes, drifts, |_| {})
}

/// Spheres that pass through each other.
pub fn bubbles(mut random: Rng) -> Motion {
    let drift = |_| Drift::new(&mut random, Vec3::ZERO, Vec3::splat(0.5), 0.8);
    drifting(vec![sphere(0.16, 5)], (0..20).map(drift).collect(), |_| {})
}

/// Quads, each an object, that tumble and fall through a cube.
pub fn confetti(mut random: Rng) -> Motion {
    const SIDE: f32 = 1.1;
    let flutter = |_| {
        let start = SIDE / 2.0 * in_cube(&mut random);
        let drift = Drift::new(&mut random, start, Vec3::splat(0.02), 3.0);
        (drift, between(&mut random, 0.15, 0.3))
    };
    let flakes: Vec<_> = (0..2000).map(flutter).collect();
    let mut quad = MeshData::default();
    quad.push_quad(Vec3::ZERO, 0.025 * Vec3::X, 0.025 * Vec3::Y, Vec3::Z);
    let objects = vec![Object::of(0); flakes.len()];
    Motion::new(vec![quad], objects, Orbit::around(1.0), move |frame| {
        for (object, (drift, speed)) in frame.objects.iter_mut().zip(&flakes) {
            object.transform = drift.at(frame.seconds);
            let height = &mut object.transform.translation.y;
            *height = (*height - speed * frame.seconds).rem_euclid(SIDE) - SIDE / 2.0;
        }
    })
}

/// Cubes that bob and tumble in one quad.
pub fn lake(mut random: Rng, multiplier: usize) -> Motion {
    // Smaller cubes on the same lake are the same as a larger lake seen from farther away.
    let side = 0.04 / (multiplier as f32).sqrt();
    let drifts = (0..200 * multiplier)
        .map(|_| bobbing(&mut random, side))
        .collect();
    drifting(vec![cube(side), sheet(1.5, 1)], drifts, |_| {})
}

/// Larger cubes, in a sheet whose heights are edited in every step.
pub fn waves(mut random: Rng) -> Motion {
    let drifts = (0..20).map(|_| bobbing(&mut random, 0.12)).collect();
    drifting(vec![cube(0.12), sheet(1.5, 64)], drifts, |frame| {
        let (water, seconds) = (&mut frame.meshes[1], frame.seconds);
        for Vec3 { x, y, z } in &mut water.positions {
            *y = 0.035 * (8.0 * *x + 3.0 * *z + 2.5 * seconds).sin()
                + 0.02 * (11.0 * *z - 4.0 * *x + 3.3 * seconds).sin();
        }
        water.compute_normals();
        water.version += 1;
    })
}

/// Spheres that run through each other in a level square, and turn about at once at its walls.
pub fn shields(mut random: Rng) -> Motion {
    const SIDE: f32 = 1.2;
    let start_and_velocity = |_| {
        (
            SIDE / 2.0 * in_cube(&mut random),
            1.8 * in_disc(&mut random),
        )
    };
    let paths: Vec<_> = (0..30).map(start_and_velocity).collect();
    let reflect =
        |along: f32| ((along - SIDE / 2.0).rem_euclid(2.0 * SIDE) - SIDE).abs() - SIDE / 2.0;
    let (meshes, objects) = (
        vec![uv_sphere(0.12, 32, 18)],
        vec![Object::of(0); paths.len()],
    );
    Motion::new(meshes, objects, Orbit::around(1.0), move |frame| {
        for (object, &(start, velocity)) in frame.objects.iter_mut().zip(&paths) {
            let place = (start + velocity * frame.seconds).map(reflect);
            object.transform = Affine3A::from_translation(place.with_y(0.0));
        }
    })
}

/// Touching cubes, each an object, that roll and turn as one, half sunk in a very large quad.
pub fn ship() -> Motion {
    const SIDE: f32 = 0.1;
    const CUBES: IVec3 = IVec3::new(10, 3, 5);
    let offset = |at: i32| {
        let cell = IVec3::new(at, at / CUBES.x, at / (CUBES.x * CUBES.y)) % CUBES;
        SIDE * (cell.as_vec3() - (CUBES - 1).as_vec3() / 2.0)
    };
    let offsets: Vec<_> = (0..CUBES.element_product()).map(offset).collect();
    let objects = offsets
        .iter()
        .map(|_| 0)
        .chain([1])
        .map(Object::of)
        .collect();
    let meshes = vec![cube(SIDE), sheet(50.0, 1)];
    Motion::new(meshes, objects, Orbit::around(1.0), move |frame| {
        let roll = Quat::from_rotation_x(0.25 * (1.7 * frame.seconds).sin());
        let hull = Affine3A::from_quat(Quat::from_rotation_y(0.4 * frame.seconds) * roll);
        for (object, &offset) in frame.objects.iter_mut().zip(&offsets) {
            object.transform = hull * Affine3A::from_translation(offset);
        }
    })
}

fn bobbing(random: &mut Rng, side: f32) -> Drift {
    let centre = in_cube(random).with_y(0.0) * (0.73 - side);
    Drift::new(random, centre, Vec3::new(0.02, 0.4 * side, 0.02), 2.0)
}

/// The first mesh once for each drift, then each other mesh once, unmoved.
fn drifting(meshes: Vec<MeshData>, drifts: Vec<Drift>, edit: fn(Frame)) -> Motion {
    let placed = drifts.iter().map(|_| 0).chain(1..meshes.len());
    let objects = placed.map(Object::of).collect();
    Motion::new(meshes, objects, Orbit::around(1.0), move |frame| {
        for (object, drift) in frame.objects.iter_mut().zip(&drifts) {
            object.transform = drift.at(frame.seconds);
        }
        edit(frame);
    })
}
