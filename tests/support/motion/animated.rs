//! The scenes in which public models play their longest clip.

use glam::{Affine3A, Vec3};

use super::{
    model::Model,
    procedural::{
        camera::Orbit,
        motion::{Motion, Object},
    },
};

pub const NAMES: [&str; 5] = [
    "phoenix",
    "three phoenixes",
    "foxes",
    "jellyfish",
    "campfire",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Materials {
    /// The benchmark's, which make every part transparent.
    Tints,
    /// The file's.
    Own,
}

/// Instances of one model.
pub struct AnimatedModel {
    /// The file's name, without `.glb`.
    pub file: &'static str,
    pub model: Model,
    pub materials: Materials,
    pub instances: Vec<Instance>,
}

#[derive(Clone, Copy)]
pub struct Instance {
    pub transform: Affine3A,
    /// Seconds of the clip that have passed in the first frame.
    pub clip_offset: f32,
}

impl AnimatedModel {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "phoenix" => Self::at("Phoenix", Materials::Tints, 1.0, &[Vec3::ZERO]),
            "three phoenixes" => {
                let places = [-1.0, 0.0, 1.0].map(|side| side * Vec3::new(0.45, 0.2, 0.0));
                Self::at("Phoenix", Materials::Tints, 0.7, &places)
            }
            "foxes" => {
                let cell = |at: i8| Vec3::new((at % 5 - 2).into(), 0.0, (at / 5 - 2).into());
                let places: Vec<_> = (0..25).map(|at| 2.1 * 0.17 * cell(at)).collect();
                Self::at("Fox", Materials::Tints, 0.17, &places)
            }
            "jellyfish" => Self::at("CrystalJellyfish", Materials::Own, 1.0, &[Vec3::ZERO]),
            "campfire" => Self::at("Campfire", Materials::Own, 1.0, &[Vec3::ZERO]),
            _ => return None,
        })
    }

    /// Each instance is at another moment of the clip.
    pub fn at(file: &'static str, materials: Materials, radius: f32, places: &[Vec3]) -> Self {
        let model = Model::open(file);
        let (fitted, count) = (model.fitted(radius), places.len());
        let instance = |at: usize| Instance {
            transform: Affine3A::from_translation(places[at]) * fitted,
            clip_offset: model.duration * at as f32 / count as f32,
        };
        Self {
            file,
            materials,
            instances: (0..count).map(instance).collect(),
            model,
        }
    }

    /// The camera alone, for an app that animates the model itself.
    pub fn camera_only(&self) -> Motion {
        Motion::empty(Orbit::around(1.0))
    }

    /// The transparent parts. Skinned ones have their meshes edited, and the others are moved.
    pub fn posed_on_the_cpu(self) -> Motion {
        let motion = self.camera_only();
        let (mut model, instances) = (self.model, self.instances);
        let has_own_materials = self.materials == Materials::Own;
        if has_own_materials {
            model.parts.retain(|part| part.is_blended);
        }
        let parts = || instances.iter().flat_map(|_| &model.parts);
        let meshes = parts().map(|part| part.rest.clone()).collect();
        let objects = (parts().enumerate())
            .map(|(mesh, part)| Object {
                culls_back_faces: has_own_materials && !part.is_double_sided,
                ..Object::of(mesh)
            })
            .collect();
        motion.with(meshes, objects, move |frame| {
            let mut placed = frame.meshes.iter_mut().zip(frame.objects);
            for instance in &instances {
                let pose = model.pose_at(instance.clip_offset + frame.seconds);
                for (part, (mesh, object)) in model.parts.iter().zip(&mut placed) {
                    object.transform = instance.transform * part.apply(&pose, mesh);
                }
            }
        })
    }
}
