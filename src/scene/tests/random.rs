//! Seeded scenes in which anything may happen. `DEPTH_CUT_SEEDS=100..5000` turns them into a fuzzer.

use std::{sync::Arc, time::Duration};

use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3};

use super::stage::{SIDE, Stage, at, mesh, orbit, shape};
use crate::{
    Strategy, View,
    order::force_splitting,
    scene::{Facing, SceneMesh, Shape},
    scenes::*,
    trials::seeds,
    work::use_ticking_clock,
};

/// Changes a stage and its view at random.
struct Director {
    random: Rng,
    shapes: Vec<Arc<Shape>>,
    /// Meshes stand on a lattice, so that they abut and coincide.
    is_aligned: bool,
    /// How far the others are from the origin.
    reach: f32,
    view: View,
}

impl Director {
    fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let inside_out = |[a, b, c]: [Vec3; 3]| [a, c, b];
        let meshes = [
            cuboid(-Vec3::ONE, Vec3::ONE),
            cuboid(-Vec3::ONE, Vec3::ONE)
                .into_iter()
                .map(inside_out)
                .collect(),
            soup(&mut random, 20, 0.5),
            lattice(&mut random, 6, 1),
            cyclic_triangles(),
            torus_knot(120),
            sphere(Vec3::ZERO, 0.3, 6, 4),
            soup(&mut random, 1, 3.0),
            // A floor and a wall, which meet along lines on the lattice.
            sheet(9, 9, |x, z| {
                Vec3::new(x as f32 / 4.5 - 1.0, -1.0, z as f32 / 4.5 - 1.0)
            }),
            sheet(2, 2, |x, y| Vec3::new(x as f32 - 1.0, y as f32 - 1.0, 1.0)),
        ];
        Self {
            random,
            shapes: meshes.iter().map(|triangles| shape(triangles)).collect(),
            is_aligned: seed % 4 == 3,
            reach: 2.5,
            view: orbit(0),
        }
    }

    fn new_mesh(&mut self) -> SceneMesh {
        let random = &mut self.random;
        let mirror = if random.bool() { 1.0 } else { -1.0 };
        let transform = if self.is_aligned {
            Affine3A::from_scale_rotation_translation(
                Vec3::splat(mirror),
                Quat::IDENTITY,
                lattice_point(random, 1) * 2.0,
            )
        } else {
            let scale = (point(random) * 0.4 + 0.6) * mirror;
            Affine3A::from_scale_rotation_translation(
                scale,
                rotation(random),
                point(random) * self.reach,
            )
        };
        // Others might come to lie on each other, and the oracle knows no layers.
        let is_biased = random.usize(..4) == 3 && self.is_aligned;
        SceneMesh {
            depth_bias: f32::from(is_biased),
            ..mesh(&self.shapes[random.usize(..self.shapes.len())], transform)
        }
    }

    fn change(&mut self, stage: &mut Stage, frame: usize) {
        let id = self.random.u64(..14);
        // A calm stretch lets BSPs come into play.
        let choices = match frame {
            0..14 => 0..1,
            14..45 => 0..12,
            _ => 4..14,
        };
        match self.random.u32(choices) {
            0..3 => stage.set(id, self.new_mesh()),
            3 => stage.remove(id),
            4 => stage.out_of_view = vec![id, self.random.u64(..14)],
            5 => drop(
                stage
                    .culled_sides
                    .insert(id, Facing::Back.flipped_if(self.random.bool())),
            ),
            6 => {
                self.view = View::Orthographic {
                    direction: point(&mut self.random),
                }
            }
            7 => {
                self.view = View::Perspective {
                    eye: point(&mut self.random) * 2.0,
                }
            }
            8..12 => self.view = orbit(frame),
            _ => stage.set(6, self.new_mesh()),
        }
    }
}

#[test]
fn random_changes_leave_every_frame_exact() {
    for seed in seeds(0..8) {
        println!("seed {seed}");
        let (mut director, mut stage) = (Director::new(seed), Stage::default());
        stage.strategy = [Strategy::Auto, Strategy::Auto, Strategy::FewestCuts][seed as usize % 3];
        for frame in 0..90 {
            director.change(&mut stage, frame);
            stage.exact_frame(director.view);
            if frame % 3 == 0 {
                let second = stage.sort(1, SIDE, orbit(60));
                stage.assert_exact(&second, orbit(60));
            }
        }
    }
}

#[test]
fn random_changes_leave_every_split_frame_exact() {
    force_splitting(true);
    let mut split = 0;
    for seed in seeds(0..8) {
        println!("seed {seed}");
        let (mut director, mut stage) = (Director::new(seed), Stage::default());
        director.shapes.push(shape(&hills(&mut director.random)));
        // Some crowd together, so that the meshes cross.
        director.reach = [0.8, 2.5][seed as usize % 2];
        for frame in 0..40 {
            director.change(&mut stage, frame);
            let counts = stage.exact_frame(director.view).report.counts;
            split += usize::from(counts.cuts > 0 && counts.piercings + counts.cycles == 0);
        }
    }
    assert!(split > 0, "splitting counts neither piercings nor cycles");
}

#[test]
fn wherever_time_runs_out_nothing_is_lost_and_the_report_is_true() {
    use_ticking_clock(Duration::from_millis(1));
    let (mut late, mut partly_exact) = (0, 0);
    for seed in seeds(0..8) {
        println!("seed {seed}");
        let (mut director, mut stage) = (Director::new(seed), Stage::default());
        for frame in 0..90 {
            director.change(&mut stage, frame);
            stage.budget = Some(Duration::from_millis(director.random.u64(..60)));
            let draws = stage.frame(director.view);
            stage.assert_truthful(&draws, director.view);
            late += usize::from(!draws.report.is_exact());
            partly_exact += usize::from((0.1..0.9).contains(&draws.report.exact_share()));
        }
    }
    assert!(late > 20 && partly_exact > 5, "{late}, {partly_exact}");
}

#[test]
fn swarms_among_large_surfaces_are_exact() {
    for seed in seeds(0..4) {
        println!("seed {seed}");
        let (random, mut stage) = (&mut Rng::with_seed(seed), Stage::default());
        let props = [
            shape(&sphere(Vec3::ZERO, 0.1, 6, 4)),
            shape(&cuboid(Vec3::splat(-0.1), Vec3::splat(0.1))),
            shape(
                &soup(random, 2, 1.0)
                    .iter()
                    .map(|corners| corners.map(|at| at * 0.2))
                    .collect::<Vec<_>>(),
            ),
            shape(&transformed(
                &torus_knot(60),
                Affine3A::from_scale(Vec3::splat(0.1)),
            )),
        ];
        stage.set(100, at(&shape(&sphere(Vec3::ZERO, 1.2, 8, 5)), Vec3::ZERO));
        stage.set(101, at(&shape(&soup(random, 2, 3.0)), Vec3::ZERO));
        for frame in 0..8 {
            for id in 0..40 {
                let transform =
                    Affine3A::from_rotation_translation(rotation(random), point(random));
                stage.set(id, mesh(&props[id as usize % props.len()], transform));
            }
            stage.exact_frame(match frame % 3 {
                0 => View::Orthographic {
                    direction: point(random),
                },
                reach => View::Perspective {
                    eye: point(random) * (reach * reach) as f32,
                },
            });
        }
    }
}
