//! The moving scenes that are made of public models.

use glam::{Affine3A, Vec3};

use super::{
    model::{Model, centre_of},
    procedural::{
        mesh::sphere,
        motion::{Motion, Object, Orbit},
    },
};

pub fn named(name: &str) -> Option<Motion> {
    match name {
        "helmet" => Some(still("FlightHelmet")),
        "kidney" => Some(still("Kidney")),
        "probe" => Some(probe()),
        "explode" => Some(explode()),
        _ => Cast::named(name).map(Cast::posed_on_the_cpu),
    }
}

/// Copies of a skinned model that play its longest clip.
pub struct Cast {
    /// The file's name, without `.glb`.
    pub file: &'static str,
    pub model: Model,
    pub actors: Vec<Actor>,
}

#[derive(Clone, Copy)]
pub struct Actor {
    pub transform: Affine3A,
    /// Seconds of the clip that have passed in the first frame.
    pub head_start: f32,
}

impl Cast {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "phoenix" => Some(Self::on_grid("Phoenix", 1, 1.0)),
            "foxes" => Some(Self::on_grid("Fox", 5, 0.17)),
            _ => None,
        }
    }

    fn on_grid(file: &'static str, across: usize, radius: f32) -> Self {
        let model = Model::open(file);
        let (fitted, count) = (model.fitted(radius), across * across);
        let along = |step: usize| 2.1 * radius * (step as f32 - (across - 1) as f32 / 2.0);
        let actor = |at: usize| {
            let place = Vec3::new(along(at % across), 0.0, along(at / across));
            Actor {
                transform: Affine3A::from_translation(place) * fitted,
                head_start: model.duration * at as f32 / count as f32,
            }
        };
        Self {
            file,
            actors: (0..count).map(actor).collect(),
            model,
        }
    }

    /// Each actor has meshes of its own, which are edited in every frame.
    fn posed_on_the_cpu(self) -> Motion {
        let Self { model, actors, .. } = self;
        let meshes: Vec<_> = actors.iter().flat_map(|_| model.posed(0.0)).collect();
        let parts = meshes.len() / actors.len();
        let object = |mesh| Object {
            mesh,
            transform: actors[mesh / parts].transform,
        };
        let objects = (0..meshes.len()).map(object).collect();
        Motion::new(meshes, objects, Orbit::around(1.0), move |frame| {
            for (actor, meshes) in actors.iter().zip(frame.meshes.chunks_mut(parts)) {
                model.pose(actor.head_start + frame.seconds, meshes);
            }
        })
    }
}

/// Only the camera moves.
fn still(file: &str) -> Motion {
    let model = Model::open(file);
    let (meshes, transform) = (model.posed(0.0), model.fitted(1.0));
    let objects = (0..meshes.len())
        .map(|mesh| Object { mesh, transform })
        .collect();
    Motion::new(meshes, objects, Orbit::around(1.0), |_| {})
}

/// One bubble, the last object, going to and fro through a still helmet.
fn probe() -> Motion {
    let helmet = Model::open("FlightHelmet");
    let (mut meshes, transform) = (helmet.posed(0.0), helmet.fitted(1.0));
    let bubble = meshes.len();
    meshes.push(sphere(0.16, 5));
    let objects = ((0..=bubble).map(|mesh| Object { mesh, transform })).collect();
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
