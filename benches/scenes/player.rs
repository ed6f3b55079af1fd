//! Feeds a moving scene to `bevy_depth_cut::scene`, as the plugin would.

use std::{sync::Arc, time::Duration};

pub use bevy_depth_cut::scene::forgo_threads;
use bevy_depth_cut::{
    Strategy, View,
    scene::{
        self, CameraId, CameraView, DrawRange, ExternalItem, Facing, MeshId, Scene, SceneMesh,
        Shape, SortedDraws, VisibleMesh,
    },
};
use glam::{Mat3, UVec2, Vec3};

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
pub struct Sorted(Arc<SortedDraws>);

impl Sorted {
    pub fn is_exact(&self) -> bool {
        self.0.report.is_exact()
    }
}

pub struct Player {
    options: Options,
    /// Of its square screen, in pixels.
    side: u32,
    scene: Scene,
    /// For each mesh, with the version that it was made from.
    shapes: Vec<Option<(u32, Arc<Shape>)>>,
    drawn: Vec<VisibleMesh>,
    /// The objects that are left to Bevy. They are the first items.
    sprites: Vec<usize>,
}

impl Player {
    pub fn new(options: Options, side: u32) -> Self {
        Self {
            options,
            side,
            scene: Scene::default(),
            shapes: Vec::new(),
            drawn: Vec::new(),
            sprites: Vec::new(),
        }
    }

    /// Does all of a frame's work.
    pub fn sort(&mut self, motion: &Motion, budget: Option<Duration>) -> Sorted {
        self.scene.begin_frame(scene::FrameSettings {
            strategy: Strategy::Auto,
            budget,
            spent: Duration::ZERO,
            pixels: u64::from(self.side).pow(2),
        });
        if !motion.is_opaque() {
            self.update_shapes(motion);
            self.update_meshes(motion);
        }
        let sort_key = |id| {
            let index = object_index(id);
            sort_key(
                motion,
                motion.objects[index].transform.translation.into(),
                index,
            )
        };
        let view = CameraView {
            camera: CameraId(0),
            view: View::Perspective { eye: motion.eye() },
            clip_from_world: motion.clip_from_world(),
            size: UVec2::splat(self.side),
            meshes: &self.drawn,
            depth_plane: motion.view_from_world().row(2),
            sort_key: &sort_key,
            items: &self.items(motion),
            wants_long_runs: self.options.is_unmerged,
        };
        let sorted = self.scene.sort(&view).expect("a usable view");
        self.scene.end_frame();
        Sorted(sorted)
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

    fn update_meshes(&mut self, motion: &Motion) {
        for old in self.drawn.drain(..) {
            let index = object_index(old.id);
            if old.id != mesh_id(index, &motion.objects[index]) {
                self.scene.remove(old.id);
            }
        }
        self.sprites.clear();
        for (index, object) in motion.objects.iter().enumerate() {
            if object.is_left_to_bevy {
                self.sprites.push(index);
                continue;
            }
            let (_, shape) = self.shapes[object.mesh].as_ref().expect("an updated shape");
            let mesh = SceneMesh {
                shape: Arc::clone(shape),
                transform: object.transform,
                depth_bias: 0.0,
                cut_policy: scene::CutPolicy::Allowed,
            };
            self.scene.set(mesh_id(index, object), mesh);
            self.drawn.push(VisibleMesh {
                id: mesh_id(index, object),
                culled: object.culls_back_faces.then_some(Facing::Back),
                batch: index as u32,
            });
        }
    }

    fn items(&self, motion: &Motion) -> Vec<ExternalItem> {
        let sprites = self.sprites.iter().map(|&index| {
            let transform = motion.objects[index].transform;
            // A sprite's mesh is a quad of side 1.
            let half_size = Mat3::from_diagonal(Vec3::new(0.5, 0.5, 0.0));
            ExternalItem {
                centre: transform.translation.into(),
                half_axes: Mat3::from(transform.matrix3) * half_size,
                sort_key: sort_key(motion, transform.translation.into(), index),
                placing: scene::Placing::ByBox,
            }
        });
        let emitters = (0..self.options.emitters).map(|index| {
            let phases = Vec3::new(2.4, 1.1, 3.9) * f32::from(index) + motion.seconds();
            let centre = 0.5 * phases.map(f32::sin);
            ExternalItem {
                centre,
                half_axes: Mat3::ZERO,
                sort_key: sort_key(motion, centre, index.into()),
                placing: scene::Placing::ByBox,
            }
        });
        sprites.chain(emitters).collect()
    }

    /// A draw ends at each item, and at each change of object unless objects are merged.
    pub fn count_draws(&self, Sorted(sorted): &Sorted) -> usize {
        let (mut draws, mut last) = (sorted.items.len(), None);
        let mut continue_with = |layer: usize, mesh: Option<MeshId>| {
            draws += usize::from(last.replace((layer, mesh)) != Some((layer, mesh)));
        };
        for range in &sorted.ranges {
            if self.options.is_unmerged {
                let meshes = range.runs().map(|run| range.meshes[run.member as usize]);
                meshes.for_each(|mesh| continue_with(range.layer, Some(mesh)));
            } else {
                continue_with(range.layer, None);
            }
        }
        draws
    }

    /// All that the frame draws, in order.
    pub fn triangles(&self, motion: &Motion, Sorted(sorted): &Sorted) -> Vec<Triangle> {
        let objects = ProjectedObject::all(motion);
        let mut triangles = Vec::new();
        let mut ranges = sorted.ranges.iter().peekable();
        for layer in 0..=sorted.items.len() {
            while let Some(range) = ranges.next_if(|range| range.layer == layer) {
                push_fragments(range, &objects, &mut triangles);
            }
            let item = sorted.items.get(layer);
            if let Some(&sprite) = item.and_then(|&item| self.sprites.get(item as usize)) {
                triangles.extend(objects[sprite].whole_mesh());
            }
        }
        triangles
    }
}

fn push_fragments(range: &DrawRange, objects: &[ProjectedObject], triangles: &mut Vec<Triangle>) {
    for run in range.runs() {
        let object = &objects[object_index(range.meshes[run.member as usize])];
        let cuts = &range.order.cuts[run.member as usize].vertices;
        // The vertices that cuts have made are numbered after the mesh's own.
        let vertex = |index: u32| match (index as usize).checked_sub(object.vertices.len()) {
            None => object.vertices[index as usize],
            Some(cut) => object.interpolate(cuts[cut].corners, cuts[cut].weights()),
        };
        let fragments = range.order.index_list().triangles(&run).iter();
        triangles.extend(fragments.map(|indices| object.triangle(indices.map(vertex))));
    }
}

/// As Bevy sorts a mesh with this centre.
fn sort_key(motion: &Motion, centre: Vec3, index: usize) -> scene::SortKey {
    scene::SortKey::new(
        motion.view_from_world().transform_point3(centre).z,
        index as u32,
    )
}

/// The index leads, so that ties follow the order of the objects.
fn mesh_id(index: usize, object: &Object) -> MeshId {
    MeshId {
        rank: index as u128,
        key: u64::from(object.generation),
    }
}

fn object_index(id: MeshId) -> usize {
    id.rank as usize
}
