//! Frames in which much arrives at once. Each is timed at two sizes, and should grow in proportion.

use std::time::Duration;

use bevy::prelude::*;
use bevy_depth_cut::{DepthCutSettings, NoDepthCut};

use crate::{
    common::{Row, median, ms},
    harness::{
        Stage,
        scenery::{glass, triangles},
    },
    set::stats,
};

const GROWTH: usize = 4;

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
    let mesh = Mesh3d(stage.add(Rectangle::from_length(0.01).into()));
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

/// The plugin's tracking in the slowest of the frames that follow.
fn time(arrival: Arrival, count: usize) -> Duration {
    let stage = &mut Stage::sized(64);
    stage.world().insert_resource(DepthCutSettings::default());
    stage.spawn(Rectangle::default(), glass(1), NoDepthCut);
    stage.spawn(
        Rectangle::default(),
        glass(2),
        Transform::from_xyz(0.0, 0.0, 1.0),
    );
    stage.settle();
    arrival(stage, count);
    let tracking = (0..4).map(|_| {
        stage.frame();
        stats(stage).times.tracking
    });
    tracking.max().unwrap_or_default()
}

pub fn measure(name: &str, arrival: Arrival, count: usize) {
    let runs = (0..3).map(|_| (time(arrival, count), time(arrival, GROWTH * count)));
    let (small, large) = runs.unzip();
    let (small, large) = (median(small), median(large));
    Row {
        work: format!("{name}: tracking of {GROWTH} times as many"),
        measured: large.div_duration_f64(small),
        unit: "×",
        target: 1.5 * GROWTH as f64,
        times: format!("{} for {count}; {}", ms(small), ms(large)),
        ..default()
    }
    .print();
}
