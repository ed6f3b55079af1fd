//! The scenes that are made of public models without their clips.

use glam::{Affine3A, Quat, Vec3};

use super::{
    WARM_UP,
    model::{Model, centre_of},
    procedural::{
        camera::Orbit,
        mesh::sphere,
        motion::{Motion, Object},
    },
};

pub const NAMES: [&str; 9] = [
    "helmet", "kidney", "knee", "fade", "probe", "explode", "bust", "wine", "werewolf",
];

pub fn named(name: &str) -> Option<Motion> {
    Some(match name {
        "helmet" => still("FlightHelmet"),
        "kidney" => still("Kidney"),
        "knee" => still("Knee"),
        "fade" => still("FlightHelmet").opaque_until(WARM_UP),
        "probe" => probe(),
        "explode" => explode(),
        "bust" => bending("HairBust"),
        "wine" => bending("RedWine"),
        "werewolf" => bending("Werewolf"),
        _ => return None,
    })
}

/// Only the camera moves.
fn still(file: &str) -> Motion {
    let model = Model::open(file);
    let (meshes, transform) = (model.posed(0.0), model.fitted(1.0));
    let objects = (0..meshes.len())
        .map(|mesh| Object::placed(mesh, transform))
        .collect();
    Motion::still(meshes, objects, Orbit::around(1.0))
}

/// The blended parts of a model, which turn and bend about its middle.
fn bending(file: &str) -> Motion {
    let mut model = Model::open(file);
    model.parts.retain(|part| part.is_blended);
    let (rest, fitted) = (model.posed(0.0), model.fitted(1.0));
    let objects = (model.parts.iter().enumerate())
        .map(|(mesh, part)| Object {
            culls_back_faces: !part.is_double_sided,
            ..Object::of(mesh)
        })
        .collect();
    Motion::new(rest.clone(), objects, Orbit::around(1.0), move |frame| {
        let (turn, bend) = (Quat::from_rotation_y(frame.seconds), frame.seconds.sin());
        for (mesh, rest) in frame.meshes.iter_mut().zip(&rest) {
            for (posed, &position) in mesh.positions.iter_mut().zip(&rest.positions) {
                let point = fitted.transform_point3(position);
                *posed = turn * Quat::from_rotation_z(0.3 * bend * point.y) * point;
            }
            (mesh.version, mesh.is_skinned) = (mesh.version + 1, true);
        }
    })
}

/// One bubble, the last object, going to and fro through a still helmet.
fn probe() -> Motion {
    let helmet = Model::open("FlightHelmet");
    let (mut meshes, transform) = (helmet.posed(0.0), helmet.fitted(1.0));
    let bubble = meshes.len();
    meshes.push(sphere(0.16, 5));
    let objects = ((0..=bubble).map(|mesh| Object::placed(mesh, transform))).collect();
    Motion::new(meshes, objects, Orbit::around(1.0), move |frame| {
        let swing = (Vec3::new(1.6, 0.7, 1.1) * frame.seconds).map(f32::sin);
        let place = Vec3::new(0.0, 0.4, 0.0) + Vec3::new(0.55, 0.2, 0.2) * swing;
        frame.objects[bubble].transform = Affine3A::from_translation(place);
    })
    .culled()
}

/// The helmet's parts, sliding apart and together by up to half their distance from its centre.
fn explode() -> Motion {
    let helmet = Model::open("FlightHelmet");
    let (meshes, fitted) = (helmet.posed(0.0), helmet.fitted(1.0));
    let centres: Vec<Vec3> = (meshes.iter())
        .map(|mesh| fitted.transform_point3(centre_of(&mesh.positions)))
        .collect();
    let objects = (0..meshes.len()).map(Object::of).collect();
    Motion::new(meshes, objects, Orbit::around(1.0), move |frame| {
        let apart = 0.25 * (1.0 - (2.0 * frame.seconds).cos());
        for (object, &centre) in frame.objects.iter_mut().zip(&centres) {
            object.transform = Affine3A::from_translation(centre * apart) * fitted;
        }
    })
}
