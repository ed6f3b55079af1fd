//! Frames in which much arrives at once. Each is timed at two sizes, so that quadratic work shows.

use std::time::Duration;

use bevy::prelude::*;
use bevy_depth_cut::{DepthCutSettings, NoDepthCut};
use cpu_time::ProcessTime;

use crate::{
    common::{Row, median, ms},
    harness::{
        Stage, StageOptions,
        scenery::{glass, triangles},
    },
};

/// Spawns so many things.
type Arrival = fn(&mut Stage, usize);

pub const ARRIVALS: [(&str, Arrival, usize); 3] = [
    ("arrival of a chain of opaque children", chain, 250),
    (
        "arrival of panes and solids with one transform",
        baked_level,
        1000,
    ),
    (
        "arrival of panes among solids with one transform",
        panes_of_a_level,
        1000,
    ),
];

fn chain(stage: &mut Stage, length: usize) {
    let mesh = Mesh3d(stage.add(triangles(&[Vec3::AXES.map(|at| 0.01 * at)])));
    let material = MeshMaterial3d(stage.add(StandardMaterial::default()));
    let root = stage.world().spawn((mesh.clone(), material.clone())).id();
    (0..length).fold(root, |parent, _| {
        let link = (mesh.clone(), material.clone(), ChildOf(parent));
        stage.world().spawn(link).id()
    });
}

/// Each is a mesh of its own, in world coordinates.
fn spawn_baked(stage: &mut Stage, count: usize, material: StandardMaterial, z: f32) {
    let material = MeshMaterial3d(stage.add(material));
    for number in 0..count {
        let cell = Vec3::new((number % 200) as f32, (number / 200) as f32, z);
        let corners = [Vec3::ZERO, Vec3::X, Vec3::Y].map(|at| 0.01 * (cell + 0.5 * at) - 1.0);
        let mesh = Mesh3d(stage.add(triangles(&[corners])));
        stage.world().spawn((mesh, material.clone()));
    }
}

fn baked_level(stage: &mut Stage, panes: usize) {
    spawn_baked(stage, 5 * panes, default(), 0.0);
    spawn_baked(stage, panes, glass(0), 1.0);
}

fn panes_of_a_level(stage: &mut Stage, panes: usize) {
    spawn_baked(stage, 5 * panes, default(), 0.0);
    stage.settle();
    spawn_baked(stage, panes, glass(0), 1.0);
}

/// The CPU time of the slowest of the frames that follow.
fn time(arrival: Arrival, count: usize, plugin: bool) -> Duration {
    let stage = &mut Stage::with(StageOptions {
        plugin,
        size: UVec2::splat(64),
        ..default()
    });
    stage.world().insert_resource(DepthCutSettings::default());
    stage.spawn(Rectangle::default(), glass(1), NoDepthCut);
    // So that no pipeline is compiled later.
    spawn_baked(stage, 1, default(), 2.0);
    spawn_baked(stage, 1, glass(0), 3.0);
    stage.settle();
    arrival(stage, count);
    let frames = (0..4).map(|_| {
        let start = ProcessTime::now();
        stage.frame();
        start.elapsed()
    });
    frames.max().unwrap_or_default()
}

pub fn measure(name: &str, arrival: Arrival, count: usize) {
    for count in [count, 4 * count] {
        let runs = (0..3).map(|_| (time(arrival, count, false), time(arrival, count, true)));
        let (stock, plugin) = runs.unzip();
        let (stock, plugin) = (median(stock), median(plugin));
        Row {
            work: format!("{name}, {count}: slowest frame over stock"),
            measured: plugin.div_duration_f64(stock),
            unit: "×",
            target: 1.5,
            times: format!("{}; stock {}", ms(plugin), ms(stock)),
            ..default()
        }
        .print();
    }
}
