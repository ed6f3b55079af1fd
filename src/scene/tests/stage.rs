//! A scene, a record of what is in it, and a way to check its draws.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use glam::{Affine3A, DVec3, Mat3, Mat4, Quat, UVec2, Vec3, Vec3Swizzles, Vec4};

use crate::{
    Strategy, View,
    geometry::box_around,
    oracle::{Oracle, Painted, Rays, Screen, Surface, Verdict},
    scene::{
        CameraId, CameraView, CutPolicy, DrawRange, ExternalItem, Facing, FrameSettings, MeshId,
        Placing, Run, Scene, SceneMesh, Shape, SortKey, SortedDraws, Stamp, VisibleMesh,
    },
    scenes::{point, rotation, sphere},
};

pub const SIDE: u32 = 1000;
/// In pixels. An order that was made on the screen has no wrong region that is wider.
const PROMISED_WIDTH: f64 = 1.0 / 8.0;

pub fn shape(triangles: &[[Vec3; 3]]) -> Arc<Shape> {
    Arc::new(Shape::unindexed(triangles).unwrap())
}

pub fn mesh(shape: &Arc<Shape>, transform: Affine3A) -> SceneMesh {
    SceneMesh {
        shape: Arc::clone(shape),
        transform,
        depth_bias: 0.0,
        cut_policy: CutPolicy::Allowed,
    }
}

pub fn at(shape: &Arc<Shape>, position: Vec3) -> SceneMesh {
    mesh(shape, Affine3A::from_translation(position))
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
        stage.set(id, mesh(&ball, transform));
    }
    stage
}

/// An [`ExternalItem`] before a camera has given it its place in the default order.
#[derive(Debug, Clone, Copy, Default)]
pub struct Item {
    pub centre: Vec3,
    pub half_axes: Mat3,
    pub depth_bias: f32,
}

#[derive(Default)]
pub struct Stage {
    pub scene: Scene,
    pub meshes: BTreeMap<u64, SceneMesh>,
    pub out_of_view: Vec<u64>,
    pub culled_sides: BTreeMap<u64, Facing>,
    /// A mesh that is not listed has its id.
    pub batches: BTreeMap<u64, u32>,
    /// Until the camera is aimed, it frames all meshes as far as it can.
    pub clip_from_world: Option<Mat4>,
    pub strategy: Strategy,
    pub budget: Option<Duration>,
    pub items: Vec<Item>,
    /// Depth runs along z until the camera is aimed.
    depth_plane: Option<Vec4>,
    /// The changes for the next frame.
    changes: BTreeMap<u64, Option<SceneMesh>>,
}

/// What a draws draws, in the oracle's terms.
struct Drawing {
    surfaces: Vec<Surface>,
    /// For each surface.
    culled: Vec<Option<Facing>>,
    painted: Vec<Painted>,
    is_by_pixels: bool,
}

impl Stage {
    pub fn set(&mut self, id: u64, mesh: SceneMesh) {
        self.changes.insert(id, Some(mesh.clone()));
        self.meshes.insert(id, mesh);
    }

    pub fn remove(&mut self, id: u64) {
        self.changes.insert(id, None);
        self.meshes.remove(&id);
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

    pub fn lens(&self, view: View) -> Mat4 {
        self.clip_from_world.unwrap_or_else(|| {
            let boxes = (self.meshes.values()).map(|mesh| mesh.in_world().bounds());
            let (min, max) = box_around(boxes.flat_map(<[DVec3; 2]>::from));
            // In steps, so that a small change to the meshes does not move the camera.
            let radius = (min.distance(max) as f32 / 1.7)
                .clamp(0.1, 1e9)
                .log2()
                .ceil()
                .exp2();
            let centre = (min.midpoint(max).as_vec3() * 8.0 / radius).round() * radius / 8.0;
            let centre = if centre.is_finite() {
                centre
            } else {
                Vec3::ZERO
            };
            let look = |from: Vec3, direction: Vec3| {
                let direction = direction.normalize_or(Vec3::NEG_Z);
                let up = if direction.y.abs() < 0.99 {
                    Vec3::Y
                } else {
                    Vec3::Z
                };
                Mat4::look_to_rh(from, direction, up)
            };
            match view {
                View::Perspective { eye } => {
                    let angle = 2.0 * (radius / eye.distance(centre)).min(0.95).asin();
                    Mat4::perspective_infinite_reverse_rh(angle, 1.0, 0.1) * look(eye, centre - eye)
                }
                View::Orthographic { direction } => {
                    Mat4::orthographic_rh(-radius, radius, -radius, radius, radius, -radius)
                        * look(centre, direction)
                }
            }
        })
    }

    fn oracle<'a>(&self, drawing: &'a Drawing, view: View) -> Oracle<'a> {
        let oracle = Oracle::new(&drawing.surfaces, &drawing.painted).with_thick_planes();
        if !drawing.is_by_pixels && self.clip_from_world.is_none() {
            return oracle;
        }
        oracle.on_screen(Screen {
            clip_from_world: self.lens(view).as_dmat4(),
            size: UVec2::splat(SIDE).as_dvec2(),
            excused_width: PROMISED_WIDTH * f64::from(u8::from(drawing.is_by_pixels)),
        })
    }

    fn drawn(&self) -> impl Iterator<Item = VisibleMesh> {
        let seen = self
            .meshes
            .keys()
            .filter(|id| !self.out_of_view.contains(id));
        seen.map(|&id| VisibleMesh {
            id: MeshId::from(id),
            culled: self.culled_sides.get(&id).copied(),
            batch: self.batches.get(&id).copied().unwrap_or(id as u32),
        })
    }

    pub fn frame(&mut self, view: View) -> Arc<SortedDraws> {
        self.begin_frame(u64::from(SIDE).pow(2));
        let draws = self.sort(0, SIDE, view);
        self.scene.end_frame();
        draws
    }

    pub fn begin_frame(&mut self, pixels: u64) {
        self.scene.begin_frame(FrameSettings {
            strategy: self.strategy,
            budget: self.budget,
            spent: Duration::ZERO,
            pixels,
        });
        for (id, change) in std::mem::take(&mut self.changes) {
            match change {
                Some(mesh) => self.scene.set(MeshId::from(id), mesh),
                None => drop(self.scene.remove(MeshId::from(id))),
            }
        }
    }

    pub fn sort(&mut self, camera: u64, side: u32, view: View) -> Arc<SortedDraws> {
        let depth_plane = self.depth_plane.unwrap_or(Vec4::Z);
        let key_at = |centre: Vec3, bias: f32, turn| {
            SortKey::new(depth_plane.dot(centre.extend(1.0)) + bias, turn)
        };
        let sort_key = |id: MeshId| {
            let mesh = &self.meshes[&id.key];
            let (least, most) = mesh.shape.bounds(&mesh.world_from_local());
            key_at(
                least.midpoint(most).as_vec3(),
                mesh.depth_bias,
                id.key as u32,
            )
        };
        let items = self.items.iter().map(|item| ExternalItem {
            centre: item.centre,
            half_axes: item.half_axes,
            sort_key: key_at(item.centre, item.depth_bias, u32::MAX),
            placing: Placing::ByBox.with_bias(item.depth_bias),
        });
        let request = CameraView {
            camera: CameraId(camera),
            view,
            clip_from_world: self.lens(view),
            size: UVec2::splat(side),
            meshes: &self.drawn().collect::<Vec<_>>(),
            depth_plane,
            sort_key: &sort_key,
            items: &items.collect::<Vec<_>>(),
            wants_long_runs: true,
        };
        self.scene.sort(&request).unwrap()
    }

    #[track_caller]
    pub fn exact_frame(&mut self, view: View) -> Arc<SortedDraws> {
        let draws = self.frame(view);
        self.assert_exact(&draws, view);
        draws
    }

    #[track_caller]
    pub fn assert_exact(&self, draws: &SortedDraws, view: View) {
        let verdict = self.judge(draws, view);
        assert!(
            draws.report.is_exact() && verdict.is_right(),
            "{view:?}: {verdict:?}, {:?}",
            draws.report
        );
    }

    /// A frame that is late still draws every triangle once, and one that says so is exact.
    #[track_caller]
    pub fn assert_truthful(&self, draws: &SortedDraws, view: View) {
        if draws.report.is_exact() {
            return self.assert_exact(draws, view);
        }
        let verdict = self.judge_by_rays(draws, view);
        assert_eq!(
            (verdict.lost, verdict.doubled, verdict.miscovered),
            (0, 0, 0)
        );
    }

    /// Judges the coverage of all triangles, and the order of those that can be seen.
    pub fn judge(&self, draws: &SortedDraws, view: View) -> Verdict {
        let mut drawing = self.decode(draws);
        let coverage = self.judge_coverage(&drawing, view);
        (drawing.painted).retain(|&(surface, _)| {
            is_drawn(&drawing.surfaces[surface], drawing.culled[surface], view)
        });
        let order = self
            .oracle(&drawing, view)
            .judge_every_overlap(rays_of(view));
        Verdict {
            misordered: order.misordered,
            wrong_ties: order.wrong_ties,
            ..coverage
        }
    }

    /// Judges by rays at random, which is quick on any number of fragments.
    pub fn judge_by_rays(&self, draws: &SortedDraws, view: View) -> Verdict {
        self.judge_coverage(&self.decode(draws), view)
    }

    fn judge_coverage(&self, drawing: &Drawing, view: View) -> Verdict {
        let verdict =
            self.oracle(drawing, view)
                .judge(rays_of(view), 400, &mut fastrand::Rng::with_seed(1));
        assert!(verdict.rays > 0 || drawing.surfaces.is_empty());
        verdict
    }

    fn decode(&self, draws: &SortedDraws) -> Drawing {
        let (mut surfaces, mut culled, mut firsts) = (Vec::new(), Vec::new(), BTreeMap::new());
        let mut is_mirrored = Vec::new();
        for drawn in self.drawn() {
            let mesh = &self.meshes[&drawn.id.key];
            firsts.insert(drawn.id, surfaces.len());
            surfaces.extend(mesh.shape.positions().as_chunks().0.iter().map(
                |corners: &[Vec3; 3]| Surface {
                    corners:
                        corners.map(|corner| {
                            mesh.world_from_local().transform_point3(corner.as_dvec3())
                        }),
                    depth_bias: mesh.depth_bias,
                },
            ));
            is_mirrored.resize(surfaces.len(), mesh.transform.matrix3.determinant() < 0.0);
            culled.resize(surfaces.len(), drawn.culled);
        }
        let mut painted: Vec<Painted> = Vec::new();
        for range in &draws.ranges {
            let follow =
                |end: u32, run: &Run| (run.indices.start == end).then_some(run.indices.end);
            let list = range.order.index_list();
            let end = list.runs.iter().try_fold(0, follow);
            assert_eq!(
                end,
                Some(range.order.index_count() as u32),
                "runs lie end to end"
            );
            for run in range.runs() {
                let id = range.meshes[run.member as usize];
                let own = self.meshes[&id.key].shape.positions().len();
                let decode = |index: u32| match (index as usize).checked_sub(own) {
                    None => (index as usize / 3, DVec3::AXES[index as usize % 3]),
                    Some(cut) => {
                        let cut = range.order.cuts[run.member as usize].vertices[cut];
                        (cut.corners[0] as usize / 3, cut.weights().into())
                    }
                };

                painted.extend(list.triangles(&run).iter().map(|triangle| {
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
            is_by_pixels: draws.report.is_by_pixels,
        }
    }
}

fn is_drawn(surface: &Surface, culled: Option<Facing>, view: View) -> bool {
    let [a, b, c] = surface.corners;
    let ray = match rays_of(view) {
        Rays::From(eye) => a - eye,
        Rays::Along(direction) => direction,
    };
    culled != Some(Facing::Front.flipped_if((b - a).cross(c - a).dot(ray) > 0.0))
}

fn rays_of(view: View) -> Rays {
    match view {
        View::Perspective { eye } => Rays::From(eye.as_dvec3()),
        View::Orthographic { direction } => Rays::Along(direction.as_dvec3()),
    }
}

/// The stamp of a mesh's cuts, which changes when its vertices must be uploaded again.
pub fn cuts_of(draws: &SortedDraws, id: u64) -> Stamp {
    let cuts = |range: &DrawRange| {
        Some(
            range.order.cuts[range
                .meshes
                .iter()
                .position(|&mesh| mesh == MeshId::from(id))?]
            .stamp,
        )
    };
    draws.ranges.iter().find_map(cuts).unwrap()
}

/// Plays frames until one is exact. `change` gives the view of each.
#[track_caller]
pub fn until_exact(
    stage: &mut Stage,
    mut change: impl FnMut(&mut Stage, usize) -> View,
) -> Arc<SortedDraws> {
    for frame in 0..6000 {
        let view = change(stage, frame);
        let draws = stage.frame(view);
        if draws.report.is_exact() || frame.is_power_of_two() {
            stage.assert_truthful(&draws, view);
        }
        if draws.report.is_exact() {
            return draws;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    panic!("the exact order never came");
}

/// So many close panes that a slanted view of them passes a limit.
pub fn dense_stack() -> Stage {
    let mut stage = Stage {
        strategy: Strategy::FewestCuts,
        ..Stage::default()
    };
    let pane = |step: u16| {
        [Vec3::X, Vec3::Y, Vec3::ZERO].map(|corner| corner.with_z(f32::from(step) / 4096.0))
    };
    stage.set(
        0,
        at(&shape(&(0..4000).map(pane).collect::<Vec<_>>()), Vec3::ZERO),
    );
    stage
}
