//! Draw commands and memory.

use bevy::{pbr::material_uses_bindless_resources, prelude::*, render::renderer::RenderDevice};
use bevy_depth_cut::DepthCutSettings;

use crate::{
    common::{HEAP, Row, mb},
    set::{Set, judge, stats},
};

pub fn draws() {
    let mut set = Set::new("Kidney", true, 256);
    set.warm_up();
    let mut most = 0;
    for _ in 0..6 {
        set.turn(60.0);
        set.stage.frame();
        most = most.max(stats(&mut set.stage).draw_calls);
    }
    let device = set.stage.world().resource::<RenderDevice>();
    let bindless = material_uses_bindless_resources::<StandardMaterial>(device);
    let (kind, target) = if bindless {
        ("bindless", 50.0)
    } else {
        ("bound", 5000.0)
    };
    let row = judge(
        &mut set.stage,
        format!("draws Kidney, {kind}: most in six views"),
    );
    Row {
        measured: most as f64,
        target,
        draws: format!("{} for {} runs", row.draws, stats(&mut set.stage).runs),
        ..row
    }
    .print();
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
        target: 54.0,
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
