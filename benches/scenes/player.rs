//! Feeds a moving scene to `bevy_depth_cut::scene`, as the plugin would.

use std::{sync::Arc, time::Duration};

pub use bevy_depth_cut::scene::forgo_threads;
use bevy_depth_cut::{
    Strategy, View,
    scene::{
        self, Body, BodyId, CameraId, Drawn, Facing, Item, Painting, Request, Scene, Shape, Stroke,
    },
};
use glam::{Mat3, Vec3};

use crate::{
    motion_common::raster::{ProjectedObject, Triangle},
    support::motion::procedural::motion::{Motion, Object},
};

#[derive(Clone, Copy)]
pub struct Options {
    /// No two objects can share a draw.
    pub is_unmerged: bool,
    /// How many items of unknown size drift through the scene. They are in no picture.
    pub emitters: u16,
}

/// One frame's order.
pub struct Sorted(Arc<Painting>);

impl Sorted {
    pub fn is_exact(&self) -> bool {
        self.0.report.is_exact()
    }
}

pub struct Player {
    options: Options,
    scene: Scene,
    /// For each mesh, with the version that it was made from.
    shapes: Vec<Option<(u32, Arc<Shape>)>>,
    drawn: Vec<Drawn>,
    /// The objects that are left to Bevy. They are the first items.
    sprites: Vec<usize>,
}

impl Player {
    pub fn new(options: Options) -> Self {
        Self {
            options,
            scene: Scene::default(),
            shapes: Vec::new(),
            drawn: Vec::new(),
            sprites: Vec::new(),
        }
    }

    /// Does all of a frame's work.
    pub fn sort(&mut self, motion: &Motion, budget: Option<Duration>) -> Sorted {
        self.scene.begin_frame(scene::Frame {
            strategy: Strategy::Auto,
            budget,
            cameras: 1,
            time: motion.elapsed(),
        });
        if !motion.is_opaque() {
            self.update_shapes(motion);
            self.update_bodies(motion);
        }
        let request = Request {
            camera: CameraId(0),
            view: View::Perspective { eye: motion.eye() },
            clip_from_world: Some(motion.clip_from_world()),
            drawn: &self.drawn,
            depth_plane: motion.view_from_world().row(2),
            items: &self.items(motion),
            wants_long_runs: self.options.is_unmerged,
        };
        Sorted(self.scene.paint(&request).expect("a usable view"))
    }

    fn update_shapes(&mut self, motion: &Motion) {
        self.shapes.resize(motion.meshes.len(), None);
        for (known, mesh) in self.shapes.iter_mut().zip(&motion.meshes) {
            let shape = match known {
                Some((version, _)) if *version == mesh.version => continue,
                Some((_, shape)) if mesh.is_skinned => shape.posed(mesh.positions.clone()),
                _ => Shape::new(mesh.positions.clone(), mesh.triangles.as_slice().into()),
            };
            *known = Some((mesh.version, Arc::new(shape.expect("a valid mesh"))));
        }
    }

    fn update_bodies(&mut self, motion: &Motion) {
        for old in self.drawn.drain(..) {
            let index = object_index(old.body);
            if old.body != body_id(index, &motion.objects[index]) {
                self.scene.remove(old.body);
            }
        }
        self.sprites.clear();
        for (index, object) in motion.objects.iter().enumerate() {
            if object.is_left_to_bevy {
                self.sprites.push(index);
                continue;
            }
            let (_, shape) = self.shapes[object.mesh].as_ref().expect("an updated shape");
            let body = Body {
                shape: Arc::clone(shape),
                transform: object.transform,
                depth_bias: 0.0,
            };
            self.scene.set(body_id(index, object), body);
            self.drawn.push(Drawn {
                body: body_id(index, object),
                culled: object.culls_back_faces.then_some(Facing::Back),
                batch: index as u32,
            });
        }
    }

    fn items(&self, motion: &Motion) -> Vec<Item> {
        let sprites = self.sprites.iter().map(|&index| {
            let transform = motion.objects[index].transform;
            // A sprite's mesh is a quad of side 1.
            let half_size = Mat3::from_diagonal(Vec3::new(0.5, 0.5, 0.0));
            Item {
                centre: transform.translation.into(),
                half_axes: Mat3::from(transform.matrix3) * half_size,
                depth_bias: 0.0,
            }
        });
        let emitters = (0..self.options.emitters).map(|index| {
            let phases = Vec3::new(2.4, 1.1, 3.9) * f32::from(index) + motion.seconds();
            Item {
                centre: 0.5 * phases.map(f32::sin),
                half_axes: Mat3::ZERO,
                depth_bias: 0.0,
            }
        });
        sprites.chain(emitters).collect()
    }

    /// A draw ends at each item, and at each change of object unless objects are merged.
    pub fn count_draws(&self, Sorted(painting): &Sorted) -> usize {
        let (mut draws, mut last) = (painting.items.len(), None);
        let mut continue_with = |layer: usize, body: Option<BodyId>| {
            draws += usize::from(last.replace((layer, body)) != Some((layer, body)));
        };
        for stroke in &painting.strokes {
            if self.options.is_unmerged {
                let bodies = stroke.runs().map(|run| stroke.bodies[run.member as usize]);
                bodies.for_each(|body| continue_with(stroke.layer, Some(body)));
            } else {
                continue_with(stroke.layer, None);
            }
        }
        draws
    }

    /// All that the frame draws, in order.
    pub fn triangles(&self, motion: &Motion, Sorted(painting): &Sorted) -> Vec<Triangle> {
        let objects = ProjectedObject::all(motion);
        let mut triangles = Vec::new();
        let mut strokes = painting.strokes.iter().peekable();
        for layer in 0..=painting.items.len() {
            while let Some(stroke) = strokes.next_if(|stroke| stroke.layer == layer) {
                push_fragments(stroke, &objects, &mut triangles);
            }
            let item = painting.items.get(layer);
            if let Some(&sprite) = item.and_then(|&item| self.sprites.get(item as usize)) {
                triangles.extend(objects[sprite].whole_mesh());
            }
        }
        triangles
    }
}

fn push_fragments(stroke: &Stroke, objects: &[ProjectedObject], triangles: &mut Vec<Triangle>) {
    for run in stroke.runs() {
        let object = &objects[object_index(stroke.bodies[run.member as usize])];
        let cuts = &stroke.order.cuts[run.member as usize].vertices;
        // The vertices that cuts have made are numbered after the mesh's own.
        let vertex = |index: u32| match (index as usize).checked_sub(object.vertices.len()) {
            None => object.vertices[index as usize],
            Some(cut) => object.interpolate(cuts[cut].corners, cuts[cut].weights()),
        };
        let fragments = stroke.order.listing().triangles(&run).iter();
        triangles.extend(fragments.map(|indices| object.triangle(indices.map(vertex))));
    }
}

/// The index leads, so that ties follow the order of the objects.
fn body_id(index: usize, object: &Object) -> BodyId {
    BodyId((index as u64) << 32 | u64::from(object.generation))
}

fn object_index(BodyId(id): BodyId) -> usize {
    (id >> 32) as usize
}
