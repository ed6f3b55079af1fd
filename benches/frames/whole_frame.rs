//! Whole frames: the plugin beside stock Bevy and Bevy's order-independent transparency (OIT).

use std::time::Duration;

use bevy::{core_pipeline::oit::OrderIndependentTransparencySettings as Oit, prelude::*};

use crate::{
    common::{Row, median, ms, timed},
    set::{Set, judge, percent},
};

const PIXELS: u32 = 512;
const FRAMES: usize = 7;

pub fn compare(name: &str) {
    let [mut bevy, mut ours] = [false, true].map(|plugin| Set::new(name, plugin, PIXELS));
    bevy.warm_up();
    ours.warm_up();
    let (stock, stock_wrong) = baseline(&mut bevy);
    use_oit(&mut bevy, Oit::default());
    let (default, default_wrong) = baseline(&mut bevy);

    let sized = sized_to_hold_every_layer(&mut bevy);
    use_oit(&mut bevy, sized);
    ours.degrees = bevy.degrees;
    next_frame(&mut ours);
    ours.degrees = bevy.degrees;
    let (oit, plugin) = (0..FRAMES)
        .map(|_| (next_frame(&mut bevy), next_frame(&mut ours)))
        .unzip();
    let (oit, plugin) = (median(oit), median(plugin));
    let oit_wrong = percent(bevy.stage.judge_next_frame().wrong_share());

    let row = judge(&mut ours.stage, format!("frame {name}: over sized OIT"));
    let layers = sized.sorted_fragment_max_count;
    Row {
        measured: plugin.div_duration_f64(oit),
        unit: "×",
        target: 1.25,
        times: format!(
            "{}; stock {}, OIT {}, OIT with {layers} layers {}",
            ms(plugin),
            ms(stock),
            ms(default),
            ms(oit)
        ),
        wrong: format!(
            "{}; stock {stock_wrong}, OIT {default_wrong}, sized {oit_wrong}",
            row.wrong
        ),
        ..row
    }
    .print();
}

fn next_frame(set: &mut Set) -> Duration {
    set.turn(0.5);
    timed(|| set.stage.frame()).1
}

/// The time of a frame, and its wrong pixels.
fn baseline(set: &mut Set) -> (Duration, String) {
    let time = median((0..3).map(|_| next_frame(set)).collect());
    (time, percent(set.stage.judge_next_frame().wrong_share()))
}

fn use_oit(set: &mut Set, settings: Oit) {
    set.stage.insert(set.stage.camera, settings);
    set.stage.settle();
}

/// Counts the layers in the views that are about to be timed.
fn sized_to_hold_every_layer(set: &mut Set) -> Oit {
    let (start, mut deepest, mut most) = (set.degrees, 0, 0);
    for _ in 0..FRAMES {
        set.degrees += 0.5;
        let layers = layers_by_pixel(set);
        deepest = layers.iter().copied().fold(deepest, u32::max);
        most = most.max(layers.iter().sum());
    }
    set.degrees = start;
    Oit {
        sorted_fragment_max_count: deepest,
        fragments_per_pixel_average: (1.05 * most as f32 / (PIXELS * PIXELS) as f32).ceil(),
        ..default()
    }
}

fn layers_by_pixel(set: &Set) -> Vec<u32> {
    let lens = Mat4::perspective_infinite_rh(PerspectiveProjection::default().fov, 1.0, 1.0);
    let clip_from_world = lens * Mat4::look_at_rh(set.eye(), set.ball.0, Vec3::Y);
    let to_pixels = |p| (clip_from_world.project_point3(p).xy() + 1.0) * PIXELS as f32 / 2.0;
    let mut layers = vec![0; (PIXELS * PIXELS) as usize];
    for corners in &set.triangles {
        let [a, b, c] = corners.map(to_pixels);
        let least = a.min(b).min(c).as_uvec2();
        let most = a.max(b).max(c).as_uvec2().min(UVec2::splat(PIXELS - 1));
        for (x, y) in (least.y..=most.y).flat_map(|y| (least.x..=most.x).map(move |x| (x, y))) {
            let centre = UVec2::new(x, y).as_vec2() + 0.5;
            let sides = [(a, b), (b, c), (c, a)].map(|(p, q)| (q - p).perp_dot(centre - p));
            let is_inside = sides.iter().all(|&s| s > 0.0) || sides.iter().all(|&s| s < 0.0);
            layers[(y * PIXELS + x) as usize] += u32::from(is_inside);
        }
    }
    layers
}
