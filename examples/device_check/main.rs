//! Draws hard scenes on this machine's graphics device, holds them against ray-cast pictures, and
//! prints a report in Markdown for a bug report. It opens no window.
//!
//! `WGPU_BACKEND=dx12`, `vulkan` or `metal` chooses the backend.

#[allow(dead_code, unused_imports, reason = "the tests use more of it")]
#[path = "../../tests/pictures/harness/mod.rs"]
mod harness;
mod scenes;
mod trial;

use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::time::Duration;

use bevy::prelude::*;
use bevy::render::batching::gpu_preprocessing::{GpuPreprocessingMode, GpuPreprocessingSupport};
use bevy::render::{RenderApp, renderer::RenderAdapterInfo};

use harness::Stage;
use harness::compat::material_uses_bindless_resources;
use trial::{SIDE, Trial};

const BEVY: &str = if cfg!(feature = "bevy_0_20") {
    "0.20"
} else {
    "0.19"
};

fn main() -> ExitCode {
    if std::env::args().len() > 1 {
        eprintln!("usage: cargo run --example device_check (it takes no options)");
        return ExitCode::from(2);
    }
    // It is printed in one piece, so that no log message gets into it.
    let (report, is_right) = check();
    let version = env!("CARGO_PKG_VERSION");
    println!("\n### bevy_depth_cut {version} on Bevy {BEVY}\n\n{report}");
    ExitCode::from(u8::from(!is_right))
}

fn check() -> (String, bool) {
    let device = match catch(|| describe_device(&mut Stage::sized(8))) {
        Ok(device) => device,
        Err(cause) => {
            return (
                format!("**Verdict: not run.** Bevy cannot start a renderer: {cause}"),
                false,
            );
        }
    };
    let (mut rows, mut faults) = (String::new(), String::new());
    for (name, spawn) in scenes::ALL {
        eprintln!("Drawing {name}");
        let (cells, fault) = match catch(|| Trial::run(spawn)) {
            Ok(trial) => (figures(&trial), fault_of(name, &trial)),
            Err(cause) => ("| | | | |".into(), Some(cause)),
        };
        let result = if fault.is_some() {
            "**wrong**"
        } else {
            "right"
        };
        rows += &format!("| {name} | {result} | {cells} |\n");
        faults.extend(fault.map(|fault| format!("\n- {name}: {fault}")));
    }
    let verdict = if faults.is_empty() { "right" } else { "WRONG" };
    let report = format!(
        "{device}\n\n\
        | Scene | Result | Wrong pixels | Bevy alone | Draws | Plugin's time | Frame | Frame, Bevy alone |\n\
        |---|---|---|---|---|---|---|---|\n\
        {rows}\n\
        Wrong pixels are of the worst view, with no budget. Times are medians at the default budget under \
        a moving camera, and a frame includes reading back {SIDE} × {SIDE} pixels.\n\n\
        **Verdict: {verdict}.**\n{faults}"
    );
    (report, faults.is_empty())
}

/// Bevy and the harness panic on a missing adapter, a validation error or a shader that does not compile.
fn catch<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|cause| {
        let text = cause.downcast_ref::<String>().map(String::as_str);
        let text = text.or(cause.downcast_ref::<&str>().copied());
        text.unwrap_or("a panic").replace('\n', " ")
    })
}

fn describe_device(stage: &mut Stage) -> String {
    stage.frame();
    let render_world = stage.app.sub_app(RenderApp).world();
    let adapter = render_world.resource::<RenderAdapterInfo>();
    let preprocessing = match render_world
        .resource::<GpuPreprocessingSupport>()
        .max_supported_mode
    {
        GpuPreprocessingMode::None => "none",
        GpuPreprocessingMode::PreprocessingOnly => "without culling",
        GpuPreprocessingMode::Culling => "full",
    };
    let is_bindless = material_uses_bindless_resources::<StandardMaterial>(render_world.resource());
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let (system, processor) = (std::env::consts::OS, std::env::consts::ARCH);
    [
        format!(
            "- Adapter: {} ({:?}, {:?})",
            adapter.name, adapter.backend, adapter.device_type
        ),
        format!("- Driver: {} {}", adapter.driver, adapter.driver_info),
        format!("- System: {system}, {processor}, {threads} threads"),
        format!("- Bindless materials: {is_bindless}. GPU preprocessing: {preprocessing}"),
    ]
    .join("\n")
}

fn fault_of(name: &str, trial: &Trial) -> Option<String> {
    if trial.worst.is_right() {
        let proves_nothing = "Bevy alone draws it right too, so it proves nothing";
        trial.by_bevy.is_right().then(|| proves_nothing.into())
    } else {
        let path = trial.worst.save(name);
        Some(format!("{}. Please attach {}", trial.worst, path.display()))
    }
}

fn figures(trial: &Trial) -> String {
    let millis = |time: Duration| 1e3 * time.as_secs_f64();
    format!(
        "{:.2}% | {:.1}% | {} | {:.2} ms | {:.1} ms | {:.1} ms",
        100.0 * trial.worst.wrong_share(),
        100.0 * trial.by_bevy.wrong_share(),
        trial.draws,
        millis(trial.stages),
        millis(trial.frame),
        millis(trial.frame_by_bevy),
    )
}
