//! A scene, a record of what is in it, and a way to check its paintings.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use glam::{Affine3A, DVec3, Mat4, Quat, Vec3, Vec3Swizzles, Vec4};

use crate::{
    Strategy, View,
    oracle::{Oracle, Painted, Rays, Surface, Verdict},
    scene::{
        Body, BodyId, CameraId, Drawn, Facing, Frame, Item, Painting, Request, Run, Scene, Shape,
        Stamp, Stroke,
    },
    scenes::{point, rotation, sphere},
};

pub fn shape(triangles: &[[Vec3; 3]]) -> Arc<Shape> {
    Arc::new(Shape::unindexed(triangles).unwrap())
}

pub fn body(shape: &Arc<Shape>, transform: Affine3A) -> Body {
    Body {
        shape: Arc::clone(shape),
        transform,
        depth_bias: 0.0,
    }
}

pub fn at(shape: &Arc<Shape>, position: Vec3) -> Body {
    body(shape, Affine3A::from_translation(position))
}

pub fn orbit(step: usize) -> View {
    View::Perspective {
        eye: Quat::from_rotation_y(step as f32 * 0.05) * Vec3::new(0.3, 1.5, 6.0),
    }
}

pub fn crossing_stage(count: u64, sectors: usize) -> Stage {
    let (mut stage, random) = (Stage::default(), &mut fastrand::Rng::with_seed(1));
    let ball = shape(&sphere(Vec3::ZERO, 0.8, sectors, sectors / 2));
    for id in 0..count {
        let transform = Affine3A::from_rotation_translation(rotation(random), point(random) * 0.5);
        stage.set(id, body(&ball, transform));
    }
    stage
}

#[derive(Default)]
pub struct Stage {
    pub scene: Scene,
    pub bodies: BTreeMap<u64, Body>,
    pub out_of_view: Vec<u64>,
    pub culled_sides: BTreeMap<u64, Facing>,
    /// A body that is not listed has its id.
    pub batches: BTreeMap<u64, u32>,
    pub clip_from_world: Option<Mat4>,
    pub strategy: Strategy,
    pub budget: Option<Duration>,
    pub items: Vec<Item>,
    /// Depth runs along z until the camera is aimed.
    depth_plane: Option<Vec4>,
    time: Duration,
    /// The changes for the next frame.
    changes: BTreeMap<u64, Option<Body>>,
}

/// What a painting draws, in the oracle's terms.
struct Drawing {
    surfaces: Vec<Surface>,
    /// For each surface.
    culled: Vec<Option<Facing>>,
    painted: Vec<Painted>,
}

impl Stage {
    pub fn set(&mut self, id: u64, body: Body) {
        self.changes.insert(id, Some(body.clone()));
        self.bodies.insert(id, body);
    }

    pub fn remove(&mut self, id: u64) {
        self.changes.insert(id, None);
        self.bodies.remove(&id);
    }

    /// Aims a wide perspective camera.
    pub fn look(&mut self, eye: Vec3, target: Vec3) -> View {
        let lens = Mat4::perspective_infinite_reverse_rh(2.0, 1.0, 0.1);
        self.aim(lens, Mat4::look_at_rh(eye, target, Vec3::Y));
        View::Perspective { eye }
    }

    /// Aims an orthographic camera at the origin.
    pub fn look_along(&mut self, direction: Vec3) -> View {
        let lens = Mat4::orthographic_rh(-9.0, 9.0, -9.0, 9.0, 99.0, 0.0);
        self.aim(lens, Mat4::look_at_rh(-direction, Vec3::ZERO, Vec3::Y));
        View::Orthographic { direction }
    }

    fn aim(&mut self, clip_from_view: Mat4, view_from_world: Mat4) {
        self.clip_from_world = Some(clip_from_view * view_from_world);
        self.depth_plane = Some(view_from_world.row(2));
    }

    fn drawn(&self) -> impl Iterator<Item = Drawn> {
        let seen = self
            .bodies
            .keys()
            .filter(|id| !self.out_of_view.contains(id));
        seen.map(|&id| Drawn {
            body: BodyId(id),
            culled: self.culled_sides.get(&id).copied(),
            batch: self.batches.get(&id).copied().unwrap_or(id as u32),
        })
    }

    pub fn frame(&mut self, view: View) -> Arc<Painting> {
        self.time += Duration::from_millis(16);
        self.scene.begin_frame(Frame {
            strategy: self.strategy,
            budget: self.budget,
            cameras: 1,
            time: self.time,
        });
        for (id, change) in std::mem::take(&mut self.changes) {
            match change {
                Some(body) => self.scene.set(BodyId(id), body),
                None => self.scene.remove(BodyId(id)),
            }
        }
        self.paint(0, view)
    }

    pub fn paint(&mut self, camera: u64, view: View) -> Arc<Painting> {
        let request = Request {
            camera: CameraId(camera),
            view,
            clip_from_world: self.clip_from_world,
            drawn: &self.drawn().collect::<Vec<_>>(),
            depth_plane: self.depth_plane.unwrap_or(Vec4::Z),
            items: &self.items,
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
            painting.report.is_exact() && verdict.is_right(),
            "{view:?}: {verdict:?}, {:?}",
            painting.report
        );
    }

    /// A frame that is late still draws every triangle once, and one that says so is exact.
    #[track_caller]
    pub fn assert_truthful(&self, painting: &Painting, view: View) {
        if painting.report.is_exact() {
            return self.assert_exact(painting, view);
        }
        let verdict = self.judge_coverage(&self.decode(painting), view);
        assert_eq!(
            (verdict.lost, verdict.doubled, verdict.miscovered),
            (0, 0, 0)
        );
    }

    /// Judges the coverage of all triangles, and the order of those that can be seen.
    pub fn judge(&self, painting: &Painting, view: View) -> Verdict {
        let mut drawing = self.decode(painting);
        let coverage = self.judge_coverage(&drawing, view);
        (drawing.painted).retain(|&(surface, _)| {
            self.is_seen(&drawing.surfaces[surface], drawing.culled[surface], view)
        });
        let oracle = Oracle::new(&drawing.surfaces, &drawing.painted).with_thick_planes();
        let order = oracle.judge_every_overlap(rays_of(view));
        Verdict {
            misordered: order.misordered,
            wrong_ties: order.wrong_ties,
            ..coverage
        }
    }

    /// Of rays at random, how many find two surfaces out of order.
    pub fn misordered_rays(&self, painting: &Painting, view: View) -> usize {
        self.judge_coverage(&self.decode(painting), view).misordered
    }

    fn judge_coverage(&self, drawing: &Drawing, view: View) -> Verdict {
        let oracle = Oracle::new(&drawing.surfaces, &drawing.painted).with_thick_planes();
        let verdict = oracle.judge(rays_of(view), 400, &mut fastrand::Rng::with_seed(1));
        assert!(verdict.rays > 0 || drawing.surfaces.is_empty());
        verdict
    }

    fn is_seen(&self, surface: &Surface, culled: Option<Facing>, view: View) -> bool {
        let [a, b, c] = surface.corners;
        let ray = match rays_of(view) {
            Rays::From(eye) => a - eye,
            Rays::Along(direction) => direction,
        };
        let shown = Facing::Front.flipped_if((b - a).cross(c - a).dot(ray) > 0.0);
        let is_on_screen = self.clip_from_world.is_none_or(|matrix| {
            let mut clip = surface
                .corners
                .iter()
                .map(|corner| matrix.as_dmat4() * corner.extend(1.0));
            clip.any(|at| at.x.abs().max(at.y.abs()) < at.w)
        });
        culled != Some(shown) && is_on_screen
    }

    fn decode(&self, painting: &Painting) -> Drawing {
        let (mut surfaces, mut culled, mut firsts) = (Vec::new(), Vec::new(), BTreeMap::new());
        let mut is_mirrored = Vec::new();
        for drawn in self.drawn() {
            let body = &self.bodies[&drawn.body.0];
            firsts.insert(drawn.body, surfaces.len());
            surfaces.extend(body.shape.positions().as_chunks().0.iter().map(
                |corners: &[Vec3; 3]| Surface {
                    corners:
                        corners.map(|corner| body.placement().transform_point3(corner.as_dvec3())),
                    depth_bias: body.depth_bias,
                },
            ));
            is_mirrored.resize(surfaces.len(), body.transform.matrix3.determinant() < 0.0);
            culled.resize(surfaces.len(), drawn.culled);
        }
        let mut painted: Vec<Painted> = Vec::new();
        for stroke in &painting.strokes {
            let follow =
                |end: u32, run: &Run| (run.indices.start == end).then_some(run.indices.end);
            let listing = stroke.order.listing();
            let end = listing.runs.iter().try_fold(0, follow);
            assert_eq!(
                end,
                Some(stroke.order.index_count() as u32),
                "runs lie end to end"
            );
            for run in stroke.runs() {
                let id = stroke.bodies[run.member as usize];
                let own = self.bodies[&id.0].shape.positions().len();
                let decode = |index: u32| match (index as usize).checked_sub(own) {
                    None => (index as usize / 3, DVec3::AXES[index as usize % 3]),
                    Some(cut) => {
                        let cut = stroke.order.cuts[run.member as usize].vertices[cut];
                        (cut.corners[0] as usize / 3, cut.weights().into())
                    }
                };

                painted.extend(listing.triangles(&run).iter().map(|triangle| {
                    (
                        firsts[&id] + decode(triangle[0]).0,
                        triangle.map(|index| decode(index).1),
                    )
                }));
            }
        }
        let mut is_painted = vec![false; surfaces.len()];
        painted
            .iter()
            .for_each(|&(surface, _)| is_painted[surface] = true);
        assert!(
            !is_painted.contains(&false),
            "even a triangle without area is drawn"
        );
        painted.retain(|&(surface, _)| {
            let [a, b, c] = surfaces[surface].corners;
            (b - a).cross(c - a) != DVec3::ZERO
        });
        // Ties go by the side that was the front before a mirror turned the winding.
        for surface in (0..surfaces.len()).filter(|&surface| is_mirrored[surface]) {
            surfaces[surface].corners.swap(1, 2);
            culled[surface] = culled[surface].map(|side| side.flipped_if(true));
        }
        for (_, [a, b, c]) in painted
            .iter_mut()
            .filter(|(surface, _)| is_mirrored[*surface])
        {
            (*a, *b, *c) = (a.xzy(), c.xzy(), b.xzy());
        }
        Drawing {
            surfaces,
            culled,
            painted,
        }
    }
}

fn rays_of(view: View) -> Rays {
    match view {
        View::Perspective { eye } => Rays::From(eye.as_dvec3()),
        View::Orthographic { direction } => Rays::Along(direction.as_dvec3()),
    }
}

/// The stamp of a body's cuts, which changes when its vertices must be uploaded again.
pub fn cuts_of(painting: &Painting, id: u64) -> Stamp {
    let cuts = |stroke: &Stroke| {
        Some(stroke.order.cuts[stroke.bodies.iter().position(|&body| body == BodyId(id))?].stamp)
    };
    painting.strokes.iter().find_map(cuts).unwrap()
}
