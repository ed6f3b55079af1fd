//! Scenes in which meshes move.

use std::time::Duration;

use bevy::{
    prelude::*,
    render::{
        RenderApp,
        renderer::{RenderGraph, RenderGraphSystems},
    },
};
use cpu_time::ProcessTime;

use crate::{
    common::{Row, centroid::CentroidSort, median, ms},
    harness::{
        Stage, StageOptions,
        scenery::{glass, triangles},
    },
    set::{Set, judge, percent, stats},
    support::{orbit, scenes},
};

const FRAMES: u32 = 30;

/// A sphere of 500 triangles crosses FlightHelmet while the camera orbits.
pub fn mover() {
    let mut set = Set::new("FlightHelmet", true, 256);
    set.warm_up();
    let (centre, radius) = set.ball;
    let sphere = triangles(&scenes::sphere(Vec3::ZERO, 0.12 * radius, 25, 11));
    let mover = set.stage.spawn(sphere, glass(20), ());
    let mut yardstick = CentroidSort::new(&set.triangles);
    let (mut work, mut sorts) = (Duration::ZERO, Duration::ZERO);
    // The figures lag by a frame, and the first frames prepare the new mesh.
    for frame in -4..FRAMES as i32 {
        let along = frame as f32 / FRAMES as f32 - 0.5;
        let place = centre + radius * Vec3::new(0.8 * along, 0.3, 0.05);
        set.stage.insert(mover, Transform::from_translation(place));
        set.turn(0.5);
        set.stage.frame();
        if frame >= 0 {
            work += stats(&mut set.stage).times.total() / FRAMES;
            sorts += yardstick.time(set.eye()) / FRAMES;
        }
    }
    Row {
        measured: work.div_duration_f64(sorts),
        unit: " C",
        target: 3.0,
        times: format!("{}; C {}", ms(work), ms(sorts)),
        ..judge(
            &mut set.stage,
            "mover through FlightHelmet: all stages".into(),
        )
    }
    .print();
}

/// When the frame was ready to be handed to the driver, on the process's CPU clock.
#[derive(Resource)]
struct Submitted(ProcessTime);

/// 5,000 separate boxes and balls in eight materials, of which every tenth moves.
struct Props {
    stage: Stage,
    movers: Vec<(Entity, Transform)>,
    frame: f32,
    degrees: f32,
}

impl Props {
    fn new(plugin: bool) -> Self {
        let mut stage = Stage::with(StageOptions {
            plugin,
            extend: |app| {
                let note = |mut submitted: ResMut<Submitted>| submitted.0 = ProcessTime::now();
                app.sub_app_mut(RenderApp)
                    .insert_resource(Submitted(ProcessTime::now()))
                    .add_systems(
                        RenderGraph,
                        note.after(RenderGraphSystems::Render)
                            .before(RenderGraphSystems::Submit),
                    );
            },
            ..default()
        });
        let ball = Sphere::new(0.3).mesh().ico(0).unwrap();
        let meshes = [Cuboid::from_length(0.4).into(), ball].map(|mesh| stage.add(mesh));
        let materials: Vec<_> = (0..8).map(|number| stage.add(glass(number))).collect();
        let (mut random, mut movers) = (fastrand::Rng::with_seed(1), Vec::new());
        for number in 0..5000 {
            let cell = UVec3::new(number % 25, number / 625, number / 25 % 25).as_vec3();
            let pose = Transform::from_translation(1.5 * (cell - Vec3::new(12.0, 3.5, 12.0)))
                .with_rotation(scenes::rotation(&mut random));
            let mesh = Mesh3d(meshes[random.usize(..2)].clone());
            let material = MeshMaterial3d(materials[random.usize(..8)].clone());
            let entity = stage.world().spawn((mesh, material, pose)).id();
            if number % 10 == 0 {
                movers.push((entity, pose));
            }
        }
        let mut props = Self {
            stage,
            movers,
            frame: 0.0,
            degrees: 0.0,
        };
        for _ in 0..5 {
            props.next_frame(0.5);
        }
        props.stage.settle();
        props
    }

    /// The CPU time of all threads up to the submission, while the driver is still idle.
    fn next_frame(&mut self, degrees: f32) -> Duration {
        self.frame += 1.0;
        self.degrees += degrees;
        self.stage
            .look_from(orbit((Vec3::ZERO, 26.0), self.degrees), Vec3::ZERO);
        for &(entity, mut pose) in &self.movers {
            pose.translation.y += 0.2 * (0.1 * self.frame + pose.translation.z).sin();
            self.stage.insert(entity, pose);
        }
        let start = ProcessTime::now();
        self.stage.frame();
        let render_world = self.stage.app.sub_app(RenderApp).world();
        render_world.resource::<Submitted>().0.duration_since(start)
    }
}

pub fn props() {
    let [mut bevy, mut ours] = [false, true].map(Props::new);
    for (camera, degrees) in [("still", 0.0), ("orbiting", 0.5)] {
        let frames = (0..FRAMES).map(|_| (bevy.next_frame(degrees), ours.next_frame(degrees)));
        let (stock, plugin) = frames.unzip();
        let (stock, plugin) = (median(stock), median(plugin));
        let stages = stats(&mut ours.stage).times;
        eprintln!("props, camera {camera}: {stages:?}");
        let stock_wrong = percent(bevy.stage.judge_next_frame().wrong_share());
        let row = judge(
            &mut ours.stage,
            format!("props, camera {camera}: CPU time over stock"),
        );
        Row {
            measured: plugin.div_duration_f64(stock),
            unit: "×",
            target: 1.5,
            times: format!("{}; stock {}", ms(plugin), ms(stock)),
            wrong: format!("{}; stock {stock_wrong}", row.wrong),
            ..row
        }
        .print();
    }
}
