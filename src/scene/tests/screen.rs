//! The sweep on the screen. `DEPTH_CUT_SEEDS=100..5000` turns the first test into a fuzzer.

use std::time::Duration;

use fastrand::Rng;
use glam::{Affine3A, Mat4, Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

use super::stage::{SIDE, Stage, at, crossing_stage, cuts_of, mesh, orbit, shape};
use crate::{
    View,
    order::{force_splitting, limit_lanes},
    scene::{CutPolicy, Facing, SceneMesh, SortedDraws},
    scenes::*,
    trials::KINDS,
    work::{Stopwatch, use_ticking_clock},
};

/// Zooms in on some part of what a lens shows, and perhaps mirrors and shears it.
fn distorted(lens: Mat4, random: &mut Rng) -> Mat4 {
    let zoom = 8_f32.powf(random.f32() * 1.2 - 0.2);
    let mirror = if random.bool() { -1.0 } else { 1.0 };
    let (shear, shift) = (0.5 * random.f32(), 0.3 * zoom * point(random).truncate());
    let x = Vec4::new(zoom * mirror, shear * zoom, 0.0, 0.0);
    Mat4::from_cols(x, Vec4::Y * zoom, Vec4::Z, shift.extend(0.0).extend(1.0)) * lens
}

fn shows_area(triangles: &Triangles, view: View) -> bool {
    triangles.iter().any(|&[a, b, c]| {
        let ray = match view {
            View::Perspective { eye } => a - eye,
            View::Orthographic { direction } => direction,
        };
        let normal = (b - a)
            .normalize_or_zero()
            .cross((c - a).normalize_or_zero());
        normal.dot(ray.normalize_or_zero()).abs() > 1e-3
    })
}

#[test]
fn hard_scenes_have_no_wide_wrong_region_through_any_lens() {
    force_splitting(false);
    let mut swept = 0;
    for trial in KINDS.into_iter().flat_map(|kind| kind.trials()) {
        println!("seed {}", trial.name);
        limit_lanes(4 << (trial.seed % 3));
        let (random, triangles) = (&mut Rng::with_seed(trial.seed), shape(&trial.triangles));
        for &view in trial
            .views
            .iter()
            .filter(|&&view| shows_area(&trial.triangles, view))
        {
            // A new stage has no BSP.
            let mut stage = Stage::default();
            stage.set(0, at(&triangles, Vec3::ZERO));
            stage.clip_from_world = random.bool().then(|| distorted(stage.lens(view), random));
            if random.u8(..4) == 0 {
                (stage.culled_sides).insert(0, Facing::Back.flipped_if(random.bool()));
            }
            swept += usize::from(stage.exact_frame(view).report.is_by_pixels);
        }
    }
    assert!(swept > 0);
}

/// How many edges of fragments have no other fragment beside them, going by the places of their ends.
fn open_edges(stage: &Stage, draws: &SortedDraws) -> usize {
    let mut balance = FxHashMap::<_, i32>::default();
    for range in &draws.ranges {
        for run in range.runs() {
            let id = range.meshes[run.member as usize].key;
            let positions = stage.meshes[&id].shape.positions();
            let cuts = &range.order.cuts[run.member as usize].vertices;
            let place = |index: u32| {
                let cut = || {
                    cuts[index as usize - positions.len()]
                        .place(positions)
                        .as_vec3()
                };
                let position = positions.get(index as usize).copied().unwrap_or_else(cut);
                (position + Vec3::ZERO).to_array().map(f32::to_bits)
            };
            for triangle in range.order.index_list().triangles(&run) {
                let [a, b, c] = triangle.map(place);
                for (from, to) in [(a, b), (b, c), (c, a)] {
                    *balance.entry((id, from.min(to), from.max(to))).or_default() +=
                        from.cmp(&to) as i32;
                }
            }
        }
    }
    balance.values().filter(|&&sum| sum != 0).count()
}

#[test]
fn cut_meshes_stay_watertight_also_where_they_are_culled_or_off_screen() {
    force_splitting(false);
    for seed in 0..12 {
        let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(seed));
        let shapes = [
            shape(&cuboid(-Vec3::ONE, Vec3::ONE)),
            shape(&sphere(Vec3::ZERO, 1.0, 12, 6)),
        ];
        for id in 0..8 {
            let transform = Affine3A::from_rotation_translation(rotation(random), point(random));
            stage.set(id, mesh(&shapes[id as usize % 2], transform));
            stage
                .culled_sides
                .extend((id < 3).then_some((id, Facing::Back)));
        }
        let view = stage.look(
            point(random).normalize() * (0.5 + seed as f32 / 2.0),
            Vec3::ZERO,
        );
        let draws = stage.exact_frame(view);
        assert!(draws.report.is_by_pixels && draws.report.counts.cuts > 20);
        assert_eq!(open_edges(&stage, &draws), 0, "seed {seed}");
    }
}

#[test]
fn an_order_is_reused_only_on_a_screen_that_it_holds_for() {
    force_splitting(false);
    let eye = Vec3::new(0.3, 1.5, 6.0);
    let is_reused = |first_angle: f32, angle: f32, target: Vec2| {
        let mut stage = crossing_stage(5, 10);
        let frames = [(first_angle, Vec2::ZERO), (angle, target)].map(|(angle, target)| {
            let lens = Mat4::perspective_infinite_reverse_rh(angle, 1.0, 0.1);
            stage.clip_from_world = Some(lens * Mat4::look_at_rh(eye, target.extend(0.0), Vec3::Y));
            stage.exact_frame(View::Perspective { eye })
        });
        frames[1].report.cache_hits == 1
    };
    assert!(is_reused(0.8, 0.8, Vec2::X), "the camera has turned");
    assert!(is_reused(0.8, 1.2, Vec2::ZERO), "it has zoomed out");
    assert!(!is_reused(0.8, 0.1, Vec2::ZERO), "it has zoomed in");
    assert!(is_reused(0.1, 0.1, Vec2::ZERO), "it shows the same part");
    assert!(!is_reused(0.1, 0.1, Vec2::X * 0.5), "it shows another part");
}

#[test]
fn a_short_frame_cuts_the_widest_crossings_and_reports_the_rest() {
    force_splitting(false);
    use_ticking_clock(Duration::from_micros(10));
    let balls = shape(&crossing_spheres(&mut Rng::with_seed(1), 12, 16, 10));
    let [exact, late, later] = [100_000, 400, 320].map(|budget| {
        let mut stage = Stage::default();
        stage.budget = Some(Duration::from_micros(budget));
        stage.set(0, at(&balls, Vec3::ZERO));
        let draws = stage.frame(orbit(0));
        stage.assert_truthful(&draws, orbit(0));
        assert!(draws.report.is_by_pixels, "it was only sorted");
        (draws.report.counts.cuts, draws.report.wrong_pixels)
    });
    assert!(
        exact.0 > late.0 && late.0 > later.0 && later.0 > 0,
        "{exact:?}, {late:?}, {later:?}"
    );
    assert!(
        exact.1 == 0.0 && late.1 > 0.0 && later.1 > late.1,
        "{late:?}, {later:?}"
    );
}

#[test]
fn the_estimate_of_wrong_pixels_is_near_the_truth() {
    // Two squares of 100 pixels cross along their middle, and may not be cut.
    let mut stage = Stage::default();
    stage.clip_from_world = Some(Mat4::orthographic_rh(-5.0, 5.0, -5.0, 5.0, 5.0, -5.0));
    for (id, slope) in [(0, 0.3), (1, -0.2)] {
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)];
        let square = quad(corners.map(|(x, y)| Vec3::new(x, y, slope * (x - 0.5))));
        let cut_policy = CutPolicy::KeepWhole;
        stage.set(
            id,
            SceneMesh {
                cut_policy,
                ..at(&shape(&square), Vec3::ZERO)
            },
        );
    }
    let report = &stage
        .frame(View::Orthographic {
            direction: Vec3::NEG_Z,
        })
        .report;
    // Of each of their halves, a quarter is wrong.
    assert!(
        (1250.0..=5000.0).contains(&report.wrong_pixels),
        "{report:?}"
    );
}

#[test]
fn a_sweep_gets_its_time_however_long_the_frame_took_until_then() {
    use_ticking_clock(Duration::from_micros(10));
    let mut stage = crossing_stage(3, 8);
    stage.budget = Some(Duration::from_millis(4));
    stage.begin_frame(u64::from(SIDE).pow(2));
    let stopwatch = Stopwatch::start();
    while stopwatch.elapsed() < Duration::from_millis(5) {}
    let draws = stage.sort(0, SIDE, orbit(0));
    stage.assert_exact(&draws, orbit(0));
}

#[test]
fn a_walk_that_is_out_of_time_gives_way_to_the_sort_and_is_never_half_done() {
    force_splitting(false);
    use_ticking_clock(Duration::from_micros(20));
    let (random, ball) = (&mut Rng::with_seed(1), sphere(Vec3::ZERO, 1.0, 16, 10));
    // Close layers are full of cycles, and pull each other far out of their depths.
    let layer = |_| {
        let scale = Vec3::ONE + 0.2 * point(random);
        let place = Affine3A::from_scale_rotation_translation(scale, rotation(random), Vec3::ZERO);
        transformed(&ball, place)
    };
    let layers = shape(&(0..10).flat_map(layer).collect::<Vec<_>>());
    let misordered = |budget: u64| {
        let mut stage = Stage::default();
        stage.budget = Some(Duration::from_micros(budget));
        stage.set(0, at(&layers, Vec3::ZERO));
        let draws = stage.frame(orbit(0));
        let misordered = stage.judge_by_rays(&draws, orbit(0)).misordered;
        (draws.report.is_by_pixels, misordered)
    };
    let frames = (0..16).map(|step| misordered(150 * step));
    let (swept, sorted): (Vec<_>, Vec<_>) = frames.partition(|&(is_swept, _)| is_swept);
    let (worst, by_sort) = (swept.iter().max().unwrap().1, sorted[0].1);
    assert!(4 * worst < by_sort, "{swept:?}, {sorted:?}");
}

#[test]
fn an_island_that_overruns_leaves_the_next_its_sweep() {
    force_splitting(false);
    use_ticking_clock(Duration::from_micros(20));
    let balls = shape(&crossing_spheres(&mut Rng::with_seed(1), 12, 16, 10));
    for budget in (700..1200).step_by(100) {
        let mut stage = Stage::default();
        stage.budget = Some(Duration::from_micros(budget));
        stage.set(0, at(&balls, Vec3::ZERO));
        stage.set(1, at(&balls, Vec3::NEG_Z * 6.0));
        let draws = stage.frame(orbit(0));
        let is_cut = [0, 1].map(|id| cuts_of(&draws, id) != Default::default());
        assert_eq!((draws.report.islands, is_cut), (2, [true; 2]), "{budget}");
    }
}
