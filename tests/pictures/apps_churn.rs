//! A scene that never stops changing. `DEPTH_CUT_FRAMES` sets for how long.

use bevy::prelude::*;
use bevy_depth_cut::{DepthCutSettings, DepthCutStats};
use fastrand::Rng;

use crate::harness::scenery::glass;
use crate::harness::{Stage, StageOptions};
use crate::tracking::{edit_material, edit_mesh, edit_settings, judge_change};

const POPULATION: usize = 10;

struct Churn {
    random: Rng,
    alive: Vec<Entity>,
}

impl Churn {
    fn point(&mut self) -> Vec3 {
        Vec3::from_array([(); 3].map(|()| 2.0 * self.random.f32() - 1.0))
    }

    fn pose(&mut self) -> Transform {
        Transform::from_translation(1.2 * self.point())
            .with_rotation(Quat::from_scaled_axis(3.0 * self.point()))
    }

    fn mesh(&mut self) -> Mesh {
        let size = 0.4 * self.point() + 1.0;
        match self.random.u8(..3) {
            0 => Cuboid::from_size(size).into(),
            1 => Rectangle::from_size(2.0 * size.xy()).into(),
            _ => Sphere::new(0.6 * size.x).mesh().uv(6, 4),
        }
    }

    fn spawn(&mut self, stage: &mut Stage) {
        let material = glass(self.random.usize(..100));
        let entity = stage.spawn(self.mesh(), material, self.pose());
        self.alive.push(entity);
    }

    fn change_something(&mut self, stage: &mut Stage) {
        let index = self.random.usize(..self.alive.len());
        let entity = self.alive[index];
        match self.random.u8(..8) {
            0 | 1 => {
                stage.world().despawn(self.alive.swap_remove(index));
                self.spawn(stage);
            }
            2 | 3 => stage.insert(entity, self.pose()),
            4 => edit_mesh(stage, entity, |mesh| *mesh = self.mesh()),
            5 => edit_material(stage, entity, |material| {
                *material = glass(self.random.usize(..100));
                if self.random.u8(..4) == 0 {
                    material.alpha_mode = AlphaMode::Opaque;
                }
            }),
            6 => {
                let mut visibility = stage.world().get_mut::<Visibility>(entity).unwrap();
                visibility.toggle_inherited_hidden();
            }
            _ => stage.look_from(5.0 * self.point().normalize(), Vec3::ZERO),
        }
    }

    /// Returns the most main memory and the most graphics memory that the plugin held.
    fn run(&mut self, stage: &mut Stage, frames: usize) -> [usize; 2] {
        let mut peaks = [0; 2];
        for _ in 0..frames {
            for _ in 0..self.random.u8(..4) {
                self.change_something(stage);
            }
            stage.frame();
            let stats = &stage.world().resource::<DepthCutStats>().cameras[0];
            peaks = [peaks[0].max(stats.cpu_bytes), peaks[1].max(stats.gpu_bytes)];
        }
        peaks
    }
}

#[test]
fn memory_stays_flat_and_the_last_frame_is_exact() {
    let frames: usize = std::env::var("DEPTH_CUT_FRAMES").map_or(200, |frames| {
        frames.parse().expect("DEPTH_CUT_FRAMES must be a number")
    });
    let stage = &mut Stage::with(StageOptions {
        // Large enough that one pixel rounded the other way is not a fault.
        size: UVec2::splat(192),
        pipelined: true,
        ..default()
    });
    let mut churn = Churn {
        random: Rng::with_seed(5),
        alive: Vec::new(),
    };
    for _ in 0..POPULATION {
        churn.spawn(stage);
    }
    stage.settle();

    let quarters = [1, 2, 3, 4].map(|quarter| {
        // With a budget, as in a game, so that work is left unfinished and overtaken.
        stage.world().insert_resource(DepthCutSettings::default());
        let peaks = churn.run(stage, frames / 4);
        edit_settings(stage, |settings| settings.budget = None);
        assert!(judge_change(stage, &format!("quarter {quarter}")).exact);
        peaks
    });
    println!("most bytes in each quarter, main and graphics: {quarters:?}");
    // The scene's own size wanders a little. A steady leak would grow fourfold.
    let [first, .., last] = quarters;
    let is_flat = last[0] < 2 * first[0] && last[1] < 2 * first[1];
    assert!(is_flat, "{quarters:?}");
}
