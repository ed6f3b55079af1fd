//! Runs an example in a window, or writes the best file that the machine can make.

use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};

use bevy::app::{PluginGroupBuilder, TerminalCtrlCHandlerPlugin};
use bevy::asset::{AssetMetaCheck, UnapprovedPathMode};
use bevy::log::{Level, LogPlugin};
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::settings::WgpuSettings;
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use bevy_depth_cut::{Counts, DepthCutPanelPlugin, DepthCutSettings};
use pico_args::Arguments;

use super::{AlreadyReported, Example, Failure, png, svg};

/// Silences what Bevy has to say about a software renderer, or about having none.
const QUIET: &str = "wgpu_hal=off,bevy_render::renderer=error,bevy_render::extract_resource=off,\
    bevy_render::texture=error,bevy_gizmos_render=error,bevy_gltf=error,bevy_gltf::loader=warn";

/// No file is written while this resource exists.
#[derive(Resource)]
pub struct Loading;

pub fn arguments() -> Arguments {
    Arguments::from_env()
}

pub fn report(failure: &Failure) {
    eprintln!("error: {failure}");
}

pub fn launch(example: Example<impl Plugin>) -> Result<(), Failure> {
    // Logging belongs to the process, and more than one app may be tried.
    App::new().add_plugins(LogPlugin {
        level: Level::WARN,
        filter: QUIET.into(),
        ..default()
    });
    let fallback = |extension| Path::new(example.name).with_extension(extension);
    let path = if let Some(path) = &example.options.screenshot {
        path.clone()
    } else if !has_graphics_adapter() {
        println!("There is no graphics adapter, so the ordered fragments go to an SVG file.");
        fallback("svg")
    } else if let Some(app) = open_window(example.name, example.options.size, &example.assets) {
        return run_in_window(app, example);
    } else {
        println!("There is no display to open a window on, so the picture goes to a PNG file.");
        fallback("png")
    };
    write_file(example, path)
}

fn has_graphics_adapter() -> bool {
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    bevy::tasks::block_on(instance.request_adapter(&default())).is_ok()
}

/// An app with a window and nothing in it, if this machine can show one.
#[allow(dead_code, reason = "only the examples with flat pictures use it")]
pub fn plain_window(title: &str) -> Option<App> {
    has_graphics_adapter()
        .then(|| open_window(title, UVec2::new(1280, 800), "assets"))
        .flatten()
}

/// Bevy panics when it cannot reach a display. Trying it is the only test that also covers a
/// stale `DISPLAY` and a missing system library.
fn open_window(title: &str, size: UVec2, assets: &str) -> Option<App> {
    let window = Window {
        title: title.into(),
        resolution: size.into(),
        ..default()
    };
    let plugins = base_plugins(assets).set(WindowPlugin {
        primary_window: Some(window),
        ..default()
    });
    let mut app = App::new();
    let usual_hook = panic::take_hook();
    panic::set_hook(Box::new(|cause| {
        if std::env::var_os("DISPLAY").is_some_and(|display| !display.is_empty()) {
            warn!(
                "{}",
                cause.payload_as_str().unwrap_or("cannot open a window")
            );
        }
    }));
    let opened = panic::catch_unwind(AssertUnwindSafe(|| _ = app.add_plugins(plugins)));
    panic::set_hook(usual_hook);
    opened.is_ok().then_some(app)
}

fn run_in_window(mut app: App, example: Example<impl Plugin>) -> Result<(), Failure> {
    example.add_to(&mut app);
    match app.add_plugins(DepthCutPanelPlugin).run() {
        AppExit::Success => Ok(()),
        AppExit::Error(_) => Err(AlreadyReported.into()),
    }
}

fn write_file(example: Example<impl Plugin>, mut path: PathBuf) -> Result<(), Failure> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if extension != "png" && extension != "svg" {
        return Err(format!("{} must end in .png or .svg", path.display()).into());
    }
    let renders = extension == "png" && has_graphics_adapter();
    if extension == "png" && !renders {
        println!("There is no graphics adapter, so the ordered fragments go to an SVG file.");
        path.set_extension("svg");
    }
    if example.options.off && !renders {
        return Err("--off shows what Bevy draws, so it cannot be written as SVG".into());
    }

    if example.options.frames.is_some() && !renders {
        return Err("--frames needs a .png file and a graphics adapter".into());
    }

    let (name, size, frames) = (example.name, example.options.size, example.options.frames);
    let mut app = windowless_app(&example, renders);
    example.add_to(&mut app);
    app.finish();
    app.cleanup();
    if let Some(count) = frames {
        let stem = path.with_extension("").display().to_string();
        for (number, bytes) in png::film(&mut app, size, count.get().into())?
            .iter()
            .enumerate()
        {
            write(Path::new(&format!("{stem}-{number:05}.png")), bytes)?;
        }
        println!("Wrote {count} files, from {stem}-00000.png on");
        return Ok(());
    }
    app.world_mut().resource_mut::<DepthCutSettings>().budget = None;
    let (bytes, counts) = if renders {
        png::draw(&mut app, size)?
    } else {
        svg::draw(&mut app, size, name)?
    };
    write(&path, &bytes)?;
    print_figures(counts);
    println!("Wrote {}", std::path::absolute(path)?.display());
    Ok(())
}

fn write(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    std::fs::write(path, bytes)
        .map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}

fn print_figures(counts: Option<Counts>) {
    let Some(counts) = counts else {
        return println!("The plugin is off: this is Bevy's own order.");
    };
    println!("Triangles in:  {}", counts.triangles);
    println!("Fragments out: {}", counts.fragments);
    println!("Piercings:     {}", counts.piercings);
    println!("Cycles:        {}", counts.cycles);
    println!("Cuts:          {}", counts.cuts);
}

fn base_plugins(assets: &str) -> PluginGroupBuilder {
    let assets = AssetPlugin {
        file_path: assets.into(),
        meta_check: AssetMetaCheck::Never,
        // A glTF file may keep its textures in a folder beside its own.
        unapproved_path_mode: UnapprovedPathMode::Allow,
        ..default()
    };
    DefaultPlugins.set(assets).disable::<LogPlugin>()
}

fn windowless_app<P>(example: &Example<P>, renders: bool) -> App {
    let mut device = WgpuSettings::default();
    if !renders {
        device.backends = None;
    }
    let plugins = base_plugins(&example.assets)
        .set(WindowPlugin {
            primary_window: None,
            exit_condition: ExitCondition::DontExit,
            ..default()
        })
        .set(RenderPlugin {
            render_creation: device.into(),
            synchronous_pipeline_compilation: true,
            ..default()
        })
        .disable::<WinitPlugin>()
        .disable::<TerminalCtrlCHandlerPlugin>()
        .disable::<PipelinedRenderingPlugin>();
    let mut app = App::new();
    app.add_plugins(plugins);
    app
}

/// Runs frames, one at least, until the scene has loaded and `is_done`.
pub(super) fn run_until(
    app: &mut App,
    mut is_done: impl FnMut(&App) -> bool,
) -> Result<(), Failure> {
    loop {
        app.update();
        if app.should_exit().is_some() {
            return Err(AlreadyReported.into());
        }
        if !app.world().contains_resource::<Loading>() && is_done(app) {
            return Ok(());
        }
    }
}
