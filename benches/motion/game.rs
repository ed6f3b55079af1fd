//! The rows on what a game mixes: the `level` example, a displaced sea, `SortOnly`, and opaque meshes.

use std::time::Duration;

use bevy::{
    camera::RenderTarget, core_pipeline::oit::OrderIndependentTransparencySettings, prelude::*,
    time::TimeUpdateStrategy,
};
use bevy_depth_cut::{DepthCutSettings, DepthCutStats, DisplacedPositions};

use crate::{
    common::{HEAP, mean, median},
    harness::{Comparison, Picture, Stage, StageOptions, scenery::glass},
    level,
    motion_common::{
        baseline::Baseline,
        cases::Case,
        filter::{Filter, Method},
        schedule::{Phase, Schedule},
        threads::wait_until_idle,
    },
    painting,
    procedural::{
        camera::Orbit,
        motion::{Motion, Playback},
    },
    run,
    scene_app::SceneApp,
    support::models,
};

const JUDGED_FRAMES: usize = 16;
/// So many frames in a row are judged, so that their pictures show flicker. Then many are skipped.
const JUDGED_IN_A_ROW: usize = 4;
const SKIPPED_FRAMES: usize = 44;
const OPAQUE_ENTITIES: u32 = 100_000;

pub fn print_table(filter: &Filter) {
    let rows: [(&str, fn()); 4] = [
        ("level", level_rows),
        ("sea", sea_row),
        ("sort only", sort_only_rows),
        ("opaque", opaque_rows),
    ];
    let mut wanted = (rows.into_iter().filter(|(name, _)| filter.wants_row(name))).peekable();
    if wanted.peek().is_some() {
        println!("\n| Work | Measured | At most | Result | Beside |\n|---|---|---|---|---|");
    }
    for (_, print) in wanted {
        wait_until_idle();
        print();
    }
}

fn print_row(work: &str, measured: f64, at_most: f64, unit: &str, beside: &str) {
    let result = if measured <= at_most {
        "met"
    } else {
        "**missed**"
    };
    println!("| {work} | {measured:.2}{unit} | {at_most}{unit} | {result} | {beside} |");
}

fn millis(time: Duration) -> f64 {
    1e3 * time.as_secs_f64()
}

/// The level under a player's camera.
struct Level {
    stage: Stage,
    motion: Motion,
    schedule: Schedule,
}

impl Level {
    fn new(method: Method, msaa: Msaa) -> Self {
        let mut stage = Stage::with(StageOptions {
            plugin: method == Method::Default,
            size: UVec2::new(640, 400),
            extend: |app| {
                painting::install(app);
                app.add_plugins(level::plugin);
            },
            ..default()
        });
        let (main, world) = (stage.camera, stage.world());
        world.insert_resource(DepthCutSettings::default());
        let target = world.get::<RenderTarget>(main).expect("a target").clone();
        let cameras: Vec<_> = world
            .query_filtered::<Entity, With<Camera>>()
            .iter(world)
            .collect();
        let sun = Transform::from_xyz(4.0, 5.0, 1.0).looking_at(Vec3::ZERO, Vec3::Y);
        world.spawn((
            DirectionalLight {
                illuminance: 3000.0,
                ..default()
            },
            sun,
        ));
        for camera in cameras {
            stage.insert(camera, (target.clone(), msaa));
            if method == Method::Oit {
                stage.insert(camera, OrderIndependentTransparencySettings::default());
            }
        }
        let mut level = Self {
            stage,
            motion: Motion::empty(Orbit::around(4.4)).with_playback(Playback::Played),
            schedule: Schedule::start(method),
        };
        // Bevy compiles its pipelines, which is not the plugin's cost.
        for _ in 0..5 {
            level.render(false, Duration::ZERO);
        }
        level
    }

    fn render(&mut self, paints: bool, step: Duration) -> Picture {
        self.stage
            .world()
            .insert_resource(TimeUpdateStrategy::ManualDuration(step));
        self.stage.look_from(self.motion.eye(), Vec3::Y * 0.7);
        painting::set_painting(&mut self.stage.app, paints);
        self.stage.frame()
    }

    /// The time of all stages and cameras in each measured frame, and the main camera's exact share.
    fn measure(mut self) -> (Vec<Duration>, Vec<f64>) {
        let (mut times, mut shares) = (Vec::new(), Vec::new());
        while let Some(phase) = self.schedule.next_frame(&mut self.motion) {
            self.render(false, self.motion.frame_time());
            let cameras = &self.stage.world().resource::<DepthCutStats>().cameras;
            if phase == Phase::Measured {
                times.push(cameras.iter().map(|own| own.times.total()).sum());
                shares.push(f64::from(cameras[0].exact_share));
            }
        }
        (times, shares)
    }

    fn pictures(method: Method) -> Vec<Picture> {
        // OIT cannot do MSAA.
        let mut level = Self::new(method, Msaa::Off);
        let mut paint = |number: usize| {
            for _ in (0..SKIPPED_FRAMES).filter(|_| number.is_multiple_of(JUDGED_IN_A_ROW)) {
                level.schedule.advance(&mut level.motion);
                level.render(false, level.motion.frame_time());
            }
            level.schedule.advance(&mut level.motion);
            let picture = level.render(true, level.motion.frame_time());
            // OIT sizes its buffers in one frame, and uses them in the next.
            if method == Method::Oit {
                level.render(true, Duration::ZERO)
            } else {
                picture
            }
        };
        (0..JUDGED_FRAMES).map(&mut paint).collect()
    }
}

fn level_rows() {
    let (times, shares) = Level::new(Method::Default, Msaa::Sample4).measure();
    let times: Vec<_> = times.into_iter().map(millis).collect();
    let exact = format!(
        "{:.0}% of the triangles exact",
        100.0 * mean(&shares).unwrap_or_default()
    );
    print_row(
        "level: mean",
        mean(&times).unwrap_or_default(),
        6.0,
        " ms",
        &exact,
    );
    print_row(
        "level: slowest",
        times.iter().copied().fold(0.0, f64::max),
        12.0,
        " ms",
        "",
    );

    let reference = Level::pictures(Method::Oit);
    let [ours, stock] = [Method::Default, Method::Stock].map(|method| {
        let compare = |(number, (picture, expected))| {
            let comparison = Comparison::new(&picture, expected);
            if std::env::var_os("DEPTH_CUT_KEEP_PICTURES").is_some() {
                comparison.save(&format!("level {} {number}", method.name()));
            }
            100.0 * comparison.wrong_share()
        };
        (Level::pictures(method)
            .into_iter()
            .zip(&reference)
            .enumerate())
        .map(compare)
        .collect::<Vec<_>>()
    });
    let ratios = ours.iter().zip(&stock).map(|(ours, stock)| ours / stock);
    let [ours_mean, stock_mean] = [&ours, &stock].map(|own| mean(own).unwrap_or_default());
    let beside = format!("{ours_mean:.2}% differ from Bevy's OIT; stock {stock_mean:.2}%");
    let work = "level: wrong pixels over stock Bevy's, in the worst frame";
    print_row(work, ratios.fold(0.0, f64::max), 1.0, "×", &beside);
}

/// The sheet of `waves` is declared to be displaced to where it is, so that the ray caster sees it too.
fn sea_row() {
    let displace =
        |mut commands: Commands, all: Query<(Entity, &Mesh3d)>, meshes: Res<Assets<Mesh>>| {
            let all = all
                .iter()
                .filter_map(|(entity, mesh)| Some((entity, meshes.get(mesh)?)));
            if let Some((sheet, mesh)) = all.max_by_key(|(_, mesh)| mesh.count_vertices()) {
                commands
                    .entity(sheet)
                    .insert(DisplacedPositions::new(mesh, |at| at));
            }
        };
    let case = Case::parse("waves", Playback::Played).expect("a listed scene");
    let mut app = SceneApp::new(case, Method::Default);
    app.stage.app.add_systems(Update, displace);
    let cost = run::measure(&mut app, Method::Default, "sea").expect("the plugin's cost");
    let (_, wrong) = run::judge(&mut app, Method::Default, "sea");
    let beside = format!(
        "{:.2} ms; {:.0}% exact frames",
        millis(cost.mean()),
        100.0 * cost.exact_share()
    );
    print_row(
        "sea: wrong pixels",
        100.0 * mean(&wrong).unwrap_or_default(),
        0.5,
        "%",
        &beside,
    );
}

fn sort_only_rows() {
    for name in ["phoenix", "foxes"] {
        let work = format!("sort only: {name}, all stages");
        if models::folder().is_none() {
            println!("| {work} | | | not run: no models folder | |");
            continue;
        }
        let case = Case::parse(name, Playback::Played).expect("a listed scene");
        let mut app = SceneApp::new(case, Method::Default);
        app.stage
            .world()
            .resource_mut::<DepthCutSettings>()
            .sort_only = true;
        let cost = run::measure(&mut app, Method::Default, &work).expect("the plugin's cost");
        let (judged, wrong) = run::judge(&mut app, Method::Default, &work);
        drop(app);
        wait_until_idle();
        let (time, sort) = (
            cost.all_threads().unwrap_or(cost.mean()),
            Baseline::measure(case, &judged),
        );
        let beside = format!(
            "{:.2} ms; {:.2}% wrong, plain sort {:.2}%",
            millis(time),
            100.0 * mean(&wrong).unwrap_or_default(),
            100.0 * sort.wrong.unwrap_or_default()
        );
        print_row(&work, time.div_duration_f64(sort.time), 4.0, " C", &beside);
    }
}

/// A field of opaque boxes and one pane, and the heap that its app takes.
fn opaque_field(plugin: bool) -> (Stage, usize) {
    let before = HEAP.current_usage();
    let mut stage = Stage::with(StageOptions {
        plugin,
        extend: painting::install,
        ..default()
    });
    stage.world().insert_resource(DepthCutSettings::default());
    let mesh = Mesh3d(stage.add(Cuboid::from_length(0.5).into()));
    let material = MeshMaterial3d(stage.add(StandardMaterial::default()));
    let place = move |number: u32| {
        let place = Transform::from_xyz(
            (number % 316) as f32 - 158.0,
            -3.0,
            (number / 316) as f32 - 158.0,
        );
        (mesh.clone(), material.clone(), place)
    };
    stage.world().spawn_batch((0..OPAQUE_ENTITIES).map(place));
    stage.spawn(Rectangle::new(2.0, 2.0), glass(0), ());
    painting::set_painting(&mut stage.app, false);
    for _ in 0..10 {
        stage.frame();
    }
    (stage, HEAP.current_usage() - before)
}

fn opaque_rows() {
    // What the process keeps after its first app belongs to neither.
    drop(Stage::new().frame());
    let [(mut stock, stock_heap), (mut ours, our_heap)] = [false, true].map(opaque_field);
    let frame = |stage: &mut Stage, step: u16| {
        stage.look_from(
            Quat::from_rotation_y(0.01 * f32::from(step)) * Vec3::Z * 5.0,
            Vec3::ZERO,
        );
        let start = cpu_time::ProcessTime::now();
        stage.frame();
        start.elapsed()
    };
    let (stock_times, our_times) = (0..300)
        .map(|step| (frame(&mut stock, step), frame(&mut ours, step)))
        .unzip();
    let (stock_time, our_time) = (median(stock_times), median(our_times));
    let stages = ours.world().resource::<DepthCutStats>().cameras[0]
        .times
        .total();
    let beside = format!(
        "{:.2} ms, of which its stages {:.2} ms; stock {:.2} ms",
        millis(our_time),
        millis(stages),
        millis(stock_time)
    );
    let work = "opaque: CPU time of a frame with 100,000 entities and one pane, over stock";
    print_row(
        work,
        our_time.div_duration_f64(stock_time),
        1.02,
        "×",
        &beside,
    );
    let more = (our_heap as f64 - stock_heap as f64) / 1e6;
    print_row(
        "opaque: more heap than stock",
        more,
        20.0,
        " MB",
        &format!("stock {:.0} MB", stock_heap as f64 / 1e6),
    );
}
