//! A scene, a record of what is in it, and a way to check its paintings.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use glam::{Affine3A, DVec3, Vec3, Vec4};

use crate::{
    Strategy, View,
    oracle::{Oracle, Painted, Rays, Surface, Verdict},
    scene::{Body, BodyId, CameraId, Painting, Request, Scene, Shape},
};

/// No vertex is shared, so that an index tells its triangle.
pub fn shape(triangles: &[[Vec3; 3]]) -> Arc<Shape> {
    let indices =
        (0..triangles.len() as u32).map(|triangle| [0, 1, 2].map(|corner| 3 * triangle + corner));
    Arc::new(Shape::new(triangles.as_flattened().to_vec(), indices.collect()).unwrap())
}

pub fn body(shape: &Arc<Shape>, transform: Affine3A) -> Body {
    Body {
        shape: Arc::clone(shape),
        transform,
        depth_bias: 0.0,
        one_sided: false,
    }
}

pub fn at(shape: &Arc<Shape>, position: Vec3) -> Body {
    body(shape, Affine3A::from_translation(position))
}

#[derive(Default)]
pub struct Stage {
    pub scene: Scene,
    pub bodies: BTreeMap<u64, Body>,
    pub culled: Vec<u64>,
    pub strategy: Strategy,
    pub budget: Option<Duration>,
    /// Depths along z.
    pub breaks: Vec<f32>,
}

impl Stage {
    pub fn set(&mut self, id: u64, body: Body) {
        self.scene.set(BodyId(id), body.clone());
        self.bodies.insert(id, body);
    }

    pub fn remove(&mut self, id: u64) {
        self.scene.remove(BodyId(id));
        self.bodies.remove(&id);
    }

    fn visible(&self) -> impl Iterator<Item = (&u64, &Body)> {
        self.bodies
            .iter()
            .filter(|(id, _)| !self.culled.contains(id))
    }

    pub fn frame(&mut self, view: View) -> Arc<Painting> {
        self.scene.begin_frame(self.strategy, self.budget);
        self.paint(0, view)
    }

    pub fn paint(&mut self, camera: u64, view: View) -> Arc<Painting> {
        let visible: Vec<BodyId> = self.visible().map(|(&id, _)| BodyId(id)).collect();
        let request = Request {
            camera: CameraId(camera),
            view,
            visible: &visible,
            depth_plane: Vec4::Z,
            breaks: &self.breaks,
            wants_long_runs: true,
        };
        self.scene.paint(&request).unwrap()
    }

    #[track_caller]
    pub fn exact_frame(&mut self, view: View) -> Arc<Painting> {
        let painting = self.frame(view);
        self.assert_exact(&painting, view);
        painting
    }

    #[track_caller]
    pub fn assert_exact(&self, painting: &Painting, view: View) {
        let verdict = self.judge(painting, view);
        assert!(
            painting.report.exact && verdict.is_right(),
            "{view:?}: {verdict:?}, {:?}",
            painting.report
        );
        assert!(verdict.rays > 0 || self.visible().count() == 0);
    }

    pub fn judge(&self, painting: &Painting, view: View) -> Verdict {
        let (mut surfaces, mut firsts) = (Vec::new(), BTreeMap::new());
        for (&id, body) in self.visible() {
            firsts.insert(BodyId(id), surfaces.len());
            surfaces.extend(body.shape.positions().as_chunks().0.iter().map(
                |corners: &[Vec3; 3]| Surface {
                    corners:
                        corners.map(|corner| body.placement().transform_point3(corner.as_dvec3())),
                    depth_bias: body.depth_bias,
                },
            ));
        }
        let mut painted: Vec<Painted> = Vec::new();
        for stroke in &painting.strokes {
            for run in &stroke.order.runs[stroke.runs.clone()] {
                let id = stroke.bodies[run.member as usize];
                let own = self.bodies[&id.0].shape.positions().len();
                let decode = |index: u32| match (index as usize).checked_sub(own) {
                    None => (index as usize / 3, DVec3::AXES[index as usize % 3]),
                    Some(cut) => {
                        let cut = stroke.order.cuts[run.member as usize].vertices[cut];
                        (cut.corners[0] as usize / 3, cut.weights.into())
                    }
                };
                for &triangle in stroke.order.indices
                    [run.indices.start as usize..run.indices.end as usize]
                    .as_chunks::<3>()
                    .0
                {
                    painted.push((
                        firsts[&id] + decode(triangle[0]).0,
                        triangle.map(|index| decode(index).1),
                    ));
                }
            }
        }
        let rays = match view {
            View::Perspective { eye } => Rays::From(eye.as_dvec3()),
            View::Orthographic { direction } => Rays::Along(direction.as_dvec3()),
        };
        Oracle::new(&surfaces, &painted).with_thick_planes().judge(
            rays,
            400,
            &mut fastrand::Rng::with_seed(1),
        )
    }
}

/// The stamp of a body's cuts, which changes when its vertices must be uploaded again.
pub fn cuts_of(painting: &Painting, id: u64) -> crate::scene::Stamp {
    let cuts = |stroke: &crate::scene::Stroke| {
        Some(stroke.order.cuts[stroke.bodies.iter().position(|&body| body == BodyId(id))?].stamp)
    };
    painting.strokes.iter().find_map(cuts).unwrap()
}
