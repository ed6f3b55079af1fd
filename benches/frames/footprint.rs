//! Draw commands and memory.

use std::time::Duration;

use bevy::{
    pbr::material_uses_bindless_resources,
    prelude::*,
    render::{
        render_resource::{Extent3d, TextureDimension, TextureFormat},
        renderer::RenderDevice,
    },
};
use bevy_depth_cut::DepthCutSettings;

use crate::{
    common::{HEAP, Row, centroid::CentroidSort, mb, median, ms},
    set::{Set, judge, row_of, stats},
};

pub fn draws() {
    let mut set = Set::new("Kidney", true, 256);
    let device = set.stage.world().resource::<RenderDevice>();
    let kind = if material_uses_bindless_resources::<StandardMaterial>(device) {
        "bindless"
    } else if device.limits().max_storage_buffers_per_shader_stage > 0 {
        "bound"
    } else {
        "WebGL2's limits"
    };
    set.warm_up();
    let most = most_draws(&mut set);
    let coloured = judge(
        &mut set.stage,
        format!("draws Kidney, {kind}: a colour a part"),
    );
    Row {
        measured: most as f64,
        target: 20.0,
        ..coloured
    }
    .print();
    let row = Row {
        work: format!("draws Kidney, {kind}: all stages, orbiting"),
        ..Row::default()
    };
    time_orbit(&mut set, row).print();

    // The textures are white, so the ray caster can do without them.
    set_textures(&mut set, true);
    let most = most_draws(&mut set);
    let (picture, stats) = (set.stage.frame(), stats(&mut set.stage));
    set_textures(&mut set, false);
    let wrong = set
        .stage
        .judge_picture(&picture, set.stage.camera)
        .wrong_share();
    let row = row_of(
        &stats,
        wrong,
        format!("draws Kidney, {kind}: a texture a part"),
    );
    Row {
        measured: most as f64,
        target: 3000.0,
        times: ms(stats.times.total()),
        ..row
    }
    .print();
}

/// In six views.
fn most_draws(set: &mut Set) -> usize {
    set.stage.settle();
    let draws = |_| {
        set.turn(60.0);
        set.stage.frame();
        stats(&mut set.stage).draw_calls
    };
    (0..6).map(draws).fold(0, usize::max)
}

fn time_orbit(set: &mut Set, row: Row) -> Row {
    let mut yardstick = CentroidSort::new(&set.triangles);
    let frame = |_| -> (Duration, Duration) {
        set.turn(0.5);
        set.stage.frame();

        (
            stats(&mut set.stage).times.total(),
            yardstick.time(set.eye()),
        )
    };
    let (work, sorts) = (0..15).map(frame).unzip();
    let (work, sorts) = (median(work), median(sorts));
    eprintln!("{}: {:?}", row.work, stats(&mut set.stage).times);
    Row {
        measured: work.div_duration_f64(sorts),
        unit: " C",
        target: 2.0,
        times: format!("{}; C {}", ms(work), ms(sorts)),
        ..row
    }
}

fn set_textures(set: &mut Set, has_own: bool) {
    let world = set.stage.world();
    world.resource_scope(|world, mut materials: Mut<Assets<StandardMaterial>>| {
        for (_, material) in materials.iter_mut() {
            let (size, format) = (Extent3d::default(), TextureFormat::Rgba8UnormSrgb);
            let white = Image::new(size, TextureDimension::D2, vec![255; 4], format, default());
            material.base_color_texture =
                has_own.then(|| world.resource_mut::<Assets<Image>>().add(white));
        }
    });
}

pub fn memory() {
    let mut set = Set::new("FlightHelmet", true, 16);
    settings(&mut set).enabled = false;
    set.warm_up();
    let without = HEAP.current_usage();
    settings(&mut set).enabled = true;
    set.warm_up();
    let in_use = |set: &mut Set| {
        set.turn(0.5);
        set.stage.frame();
        (
            HEAP.current_usage().saturating_sub(without),
            stats(&mut set.stage).gpu_bytes,
        )
    };
    let samples = (0..20).map(|_| in_use(&mut set));
    let (heap, gpu) = samples.max_by_key(|(heap, gpu)| heap + gpu).unwrap();
    let reported = stats(&mut set.stage).cpu_bytes;
    Row {
        work: "memory FlightHelmet: heap and GPU".into(),
        measured: (heap + gpu) as f64 / 1e6,
        unit: " MB",
        target: 40.0,
        memory: format!(
            "heap {} (statistics: {}), GPU {}",
            mb(heap),
            mb(reported),
            mb(gpu)
        ),
        ..Row::default()
    }
    .print();

    // Every frame is still ordered and uploaded in full, but a software driver is spared the
    // vertices, which would take it ten minutes.
    settings(&mut set).scrub = 0.001;
    let mut peak_of_1000 = |_| {
        (0..1000)
            .map(|_| in_use(&mut set))
            .map(|(heap, gpu)| heap + gpu)
            .fold(0, usize::max)
    };
    let peaks: Vec<usize> = (0..10).map(&mut peak_of_1000).collect();
    Row {
        work: "memory FlightHelmet: last 1,000 of 10,000 frames over the first".into(),
        measured: peaks[9] as f64 / peaks[0] as f64,
        unit: "×",
        target: 1.02,
        memory: format!("{} over {}", mb(peaks[9]), mb(peaks[0])),
        ..Row::default()
    }
    .print();
}

fn settings(set: &mut Set) -> Mut<'_, DepthCutSettings> {
    set.stage.world().resource_mut()
}
