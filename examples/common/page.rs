//! Runs an example in the canvas of `web/index.html`.

use std::ffi::OsString;

use bevy::log::{Level, LogPlugin};
use bevy::prelude::*;
use bevy_depth_cut::{DepthCutPanelPlugin, DepthCutStats};
use pico_args::Arguments;
use web_sys::{Element, UrlSearchParams};

use super::{Example, Failure};

/// The page's address stands in for the command line: `?scene=weave&off` is `--scene weave --off`.
pub fn arguments() -> Arguments {
    let query = web_sys::window().and_then(|window| window.location().search().ok());
    let query = UrlSearchParams::new_with_str(&query.unwrap_or_default());
    let mut words = Vec::new();
    for name in query.iter().flat_map(UrlSearchParams::keys) {
        if let Some(name) = name
            .ok()
            .and_then(|name| name.as_string())
            .filter(|name| name != "example")
        {
            words.push(format!("--{name}"));
            let value = query.as_ref().ok().and_then(|query| query.get(&name));
            words.extend(value.filter(|value| !value.is_empty()));
        }
    }
    Arguments::from_vec(words.into_iter().map(OsString::from).collect())
}

pub fn launch(example: Example<impl Plugin>) -> Result<(), Failure> {
    let window = Window {
        title: example.name.into(),
        canvas: Some("#canvas".into()),
        fit_canvas_to_parent: true,
        // So that the browser's own keys still work.
        prevent_default_event_handling: false,
        ..default()
    };
    let plugins = DefaultPlugins
        .set(WindowPlugin {
            primary_window: Some(window),
            ..default()
        })
        .set(AssetPlugin {
            file_path: example.assets.clone(),
            ..default()
        })
        .set(LogPlugin {
            level: Level::WARN,
            ..default()
        });
    let mut app = App::new();
    example.add_to(app.add_plugins(plugins));
    app.add_plugins(DepthCutPanelPlugin)
        .add_systems(Last, publish_figures)
        .run();
    Ok(())
}

pub fn report(failure: &Failure) {
    publish([("failure", failure.to_string())]);
}

/// For the page, which waits for the first frame, and for `scripts/test-web`.
fn publish_figures(stats: Res<DepthCutStats>, mut frame: Local<u64>) {
    *frame += 1;
    let camera = stats.cameras.first();
    let milliseconds = camera.map_or(0.0, |own| 1e3 * own.times.total().as_secs_f64());
    publish([
        (
            "exact",
            camera
                .is_some_and(|own| own.exact && own.meshes > 0)
                .to_string(),
        ),
        ("draws", camera.map_or(0, |own| own.draw_calls).to_string()),
        ("milliseconds", milliseconds.to_string()),
        ("frame", frame.to_string()),
    ]);
}

fn publish<const N: usize>(figures: [(&str, String); N]) {
    let find = || -> Option<Element> { web_sys::window()?.document()?.get_element_by_id("canvas") };
    if let Some(canvas) = find() {
        for (name, value) in figures {
            // It fails only on a name that is not valid.
            _ = canvas.set_attribute(&format!("data-{name}"), &value);
        }
    }
}
