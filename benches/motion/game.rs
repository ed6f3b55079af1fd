//! The rows on what a game asks for: a displaced sea, `SortOnly`, and opaque meshes.

use bevy::prelude::*;
use bevy_depth_cut::{DepthCutSettings, DepthCutStats, DisplacedPositions};

use crate::{
    common::{HEAP, mean, median},
    harness::{Stage, StageOptions, scenery::glass},
    levels,
    motion_common::{
        baseline::Baseline,
        cases::Case,
        filter::{Filter, Method},
        threads::wait_until_idle,
    },
    painting,
    procedural::motion::Playback,
    rows::{millis, print_headings, print_not_run, print_row},
    run,
    scene_app::SceneApp,
    support::models,
};

const OPAQUE_ENTITIES: u32 = 100_000;

/// Prints those rows, and then the [`levels`].
pub fn print_table(filter: &Filter) {
    let rows: [(&str, fn()); 3] = [
        ("sea", sea_row),
        ("sort only", sort_only_rows),
        ("opaque", opaque_rows),
    ];
    let mut wanted = (rows.into_iter().filter(|(name, _)| filter.wants_row(name))).peekable();
    let mut levels = levels::wanted(filter).peekable();
    if wanted.peek().is_some() || levels.peek().is_some() {
        print_headings();
    }
    for (_, print) in wanted {
        wait_until_idle();
        print();
    }
    levels.for_each(levels::Level::print);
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
            print_not_run(&work);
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
