//! Feeds a moving scene to the engine, as the plugin would.

use std::{sync::Arc, time::Duration};

use bevy_depth_cut::{
    Strategy, View,
    scene::{self, Body, BodyId, CameraId, Drawn, Facing, Item, Painting, Request, Scene, Shape},
};
use glam::{Mat3, Mat4, Vec3, Vec3Swizzles};

use crate::{
    raster::{Corner, Frame},
    support::motion::procedural::motion::{FIELD_OF_VIEW, Motion},
};

/// Transparent things that someone else draws, drifting through the middle of the scene.
#[derive(Clone, Copy)]
pub enum Others {
    None,
    /// Of unknown size.
    Emitters(u16),
    Sprites(u16),
}

impl Others {
    fn at(self, seconds: f32) -> Vec<Item> {
        let (count, half_size) = match self {
            Self::None => (0, Vec3::ZERO),
            Self::Emitters(count) => (count, Vec3::ZERO),
            Self::Sprites(count) => (count, Vec3::new(0.03, 0.03, 0.0)),
        };
        let item = |index: u16| Item {
            centre: 0.5 * (Vec3::new(2.4, 1.1, 3.9) * f32::from(index) + seconds).map(f32::sin),
            half_axes: Mat3::from_diagonal(half_size),
            depth_bias: 0.0,
        };
        (0..count).map(item).collect()
    }
}

pub struct Player {
    pub motion: Motion,
    pub scene: Scene,
    /// For each mesh, with the version that it was made from.
    shapes: Vec<Option<(u64, Arc<Shape>)>>,
    drawn: Vec<Drawn>,
    others: Others,
    pub has_own_materials: bool,
}

impl Player {
    pub fn new(motion: Motion, others: Others) -> Self {
        Self {
            shapes: vec![None; motion.meshes.len()],
            motion,
            scene: Scene::default(),
            drawn: Vec::new(),
            others,
            has_own_materials: false,
        }
    }

    pub fn advance(&mut self) {
        self.motion.advance();
        for (known, mesh) in self.shapes.iter_mut().zip(&self.motion.meshes) {
            let version = u64::from(mesh.version);
            if known.as_ref().is_none_or(|known| known.0 != version) {
                let shape = Shape::new(mesh.positions.clone(), mesh.triangles.as_slice().into());
                *known = Some((version, Arc::new(shape.unwrap())));
            }
        }
        let culled = self.motion.culls_back_faces.then_some(Facing::Back);
        let ids = (0..self.motion.objects.len() as u64).map(BodyId);
        self.drawn = ids
            .map(|body| Drawn {
                body,
                culled,
                batch: body.0 as u32,
            })
            .collect();
    }

    fn body(&self, BodyId(id): BodyId) -> Body {
        let object = self.motion.objects[id as usize];
        Body {
            shape: Arc::clone(&self.shapes[object.mesh].as_ref().unwrap().1),
            transform: object.transform,
            depth_bias: 0.0,
        }
    }

    fn view_from_world(&self) -> Mat4 {
        Mat4::from_rotation_translation(self.motion.camera_rotation(), self.motion.eye()).inverse()
    }

    fn clip_from_world(&self) -> Mat4 {
        Mat4::perspective_infinite_reverse_rh(FIELD_OF_VIEW, 1.0, 0.1) * self.view_from_world()
    }

    pub fn paint(&mut self, budget: Option<Duration>) -> Arc<Painting> {
        self.scene.begin_frame(scene::Frame {
            strategy: Strategy::Auto,
            budget,
            cameras: 1,
            time: Duration::from_secs_f32(self.motion.seconds()),
        });
        for drawn in &self.drawn {
            self.scene.set(drawn.body, self.body(drawn.body));
        }
        let request = Request {
            camera: CameraId(0),
            view: View::Perspective {
                eye: self.motion.eye(),
            },
            clip_from_world: Some(self.clip_from_world()),
            drawn: &self.drawn,
            depth_plane: self.view_from_world().row(2),
            items: &self.others.at(self.motion.seconds()),
            wants_long_runs: self.has_own_materials,
        };
        self.scene.paint(&request).unwrap()
    }

    /// A copy of what a painting draws, to be judged later.
    pub fn keep(&self, painting: &Painting) -> Frame {
        let (clip_from_world, mut triangles) = (self.clip_from_world(), Vec::new());
        for stroke in &painting.strokes {
            for run in stroke.runs() {
                let id = stroke.bodies[run.member as usize];
                let object = self.motion.objects[id.0 as usize];
                let (mesh, to_clip) = (
                    &self.motion.meshes[object.mesh],
                    clip_from_world * Mat4::from(object.transform),
                );
                let cuts = &stroke.order.cuts[run.member as usize].vertices;
                let read = |values: &[Vec3], index: usize| -> Vec3 {
                    values.get(index).copied().unwrap_or_else(|| {
                        let cut = cuts[index - values.len()];
                        let terms = cut.corners.iter().zip(cut.weights());
                        terms
                            .map(|(&corner, weight)| values[corner as usize] * weight as f32)
                            .sum()
                    })
                };
                let corner = |index: u32| Corner {
                    clip: to_clip * read(&mesh.positions, index as usize).extend(1.0),
                    colour: colour(id, read(&mesh.normals, index as usize)),
                };
                let own = stroke.order.listing().triangles(&run);
                triangles.extend(own.iter().map(|corners| corners.map(corner)));
            }
        }
        Frame {
            triangles,
            culls_back_faces: self.motion.culls_back_faces,
        }
    }
}

/// By object and normal, since layers of one colour would hide a wrong order.
fn colour(BodyId(id): BodyId, normal: Vec3) -> Vec3 {
    let phase = Vec3::new(2.4, 1.1, 3.9) * id as f32;
    let tint = 0.6 + 0.4 * (Vec3::new(0.0, 2.1, 4.2) + 2.4 * (id % 4) as f32).map(f32::cos);
    tint * (0.55 + 0.45 * (2.0 * normal + normal.yzx() + phase).map(f32::sin))
}
