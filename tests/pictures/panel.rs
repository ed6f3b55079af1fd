//! The panel, worked with a simulated mouse.

use bevy::camera::CompositingSpace;
use bevy::prelude::*;
use bevy_depth_cut::{DepthCutPanelPlugin, DepthCutSettings, NoDepthCut, SortOnly, Strategy};
use bevy_egui::input::EguiInputEvent;
use bevy_egui::{EguiFullOutput, EguiPlugin, EguiPostUpdateSet, PrimaryEguiContext, egui};

use crate::harness::{Stage, StageOptions, scenery};

/// The texts of the last frame, and where they are.
#[derive(Resource, Default)]
struct Labels(Vec<(String, egui::Rect)>);

fn read_labels(output: Single<&EguiFullOutput>, mut labels: ResMut<Labels>) {
    fn visit(shape: &egui::Shape, found: &mut Vec<(String, egui::Rect)>) {
        match shape {
            egui::Shape::Vec(shapes) => shapes.iter().for_each(|shape| visit(shape, found)),
            egui::Shape::Text(text) => {
                found.push((text.galley.text().into(), text.visual_bounding_rect()));
            }
            _ => {}
        }
    }
    labels.0.clear();
    for clipped in output.0.iter().flat_map(|output| &output.shapes) {
        visit(&clipped.shape, &mut labels.0);
    }
}

fn stage_with(extend: fn(&mut App)) -> Stage {
    let mut stage = Stage::with(StageOptions {
        size: UVec2::new(320, 640),
        extend,
        ..default()
    });
    let read_labels = read_labels
        .after(EguiPostUpdateSet::EndPass)
        .before(EguiPostUpdateSet::ProcessOutput);
    stage
        .app
        .init_resource::<Labels>()
        .add_systems(PostUpdate, read_labels);
    stage.insert(stage.camera, PrimaryEguiContext);
    stage
}

/// Waits for a label that contains `text`, and for the layout to come to rest.
fn find(stage: &mut Stage, text: &str) -> egui::Rect {
    let mut last_seen = None;
    for _ in 0..60 {
        stage.frame();
        let Labels(labels) = stage.world().resource();
        let seen = labels.iter().find(|(label, _)| label.contains(text));
        let seen = seen.map(|&(_, place)| place);
        if let Some(place) = seen.filter(|_| seen == last_seen) {
            return place;
        }
        last_seen = seen;
    }
    panic!(
        "no {text:?} among {:?}",
        stage.world().resource::<Labels>().0
    );
}

fn click_at(stage: &mut Stage, pos: egui::Pos2) -> DepthCutSettings {
    let button = |pressed| egui::Event::PointerButton {
        pos,
        button: egui::PointerButton::Primary,
        pressed,
        modifiers: default(),
    };
    for event in [egui::Event::PointerMoved(pos), button(true), button(false)] {
        let context = stage.camera;
        stage
            .world()
            .write_message(EguiInputEvent { context, event });
        stage.frame();
    }
    stage.world().resource::<DepthCutSettings>().clone()
}

fn click(stage: &mut Stage, text: &str) -> DepthCutSettings {
    let place = find(stage, text);
    click_at(stage, place.center())
}

#[test]
fn shows_the_figures_and_edits_the_settings() {
    let stage = &mut stage_with(|app| {
        app.add_plugins(DepthCutPanelPlugin);
    });
    let [first, ..] = scenery::spawn_cyclic_triangles(stage);
    stage.insert(first, (NoDepthCut, Name::new("Stubborn")));
    find(stage, "This frame is exact");
    find(stage, "ms, draws: ");
    click(stage, "Counts");
    find(stage, "2  (1.00×)");
    click(stage, "Counts");
    click(stage, "Left to Bevy: 1");
    find(stage, "1 because it or an ancestor has NoDepthCut");
    find(stage, "Stubborn");

    click(stage, "Settings");
    assert!(click(stage, "Sort only").sort_only);

    assert!(click(stage, "Outline cuts").outline_cuts);
    assert!(click(stage, "Colour by rank").color_by_rank);
    assert!(click(stage, "Always wait").budget.is_some());
    let on_slider = find(stage, "Painted").right_center() + egui::vec2(80.0, 0.0);
    assert!((0.2..0.8).contains(&click_at(stage, on_slider).scrub));
    click(stage, &Strategy::Auto.to_string());
    let settings = click(stage, &Strategy::FewestCuts.to_string());
    assert_eq!(settings.strategy, Strategy::FewestCuts);
    assert!(!click(stage, "Exact transparency").enabled);
    assert!(click(stage, "Exact transparency").enabled);
}

#[test]
fn names_a_mesh_that_is_not_exact_and_shows_it_when_it_is_pointed_at() {
    let stage = &mut stage_with(|app| _ = app.add_plugins(DepthCutPanelPlugin));
    let below_the_panel = Transform::from_xyz(0.0, -1.4, 0.0);
    let marks = (Name::new("Hedge"), SortOnly, below_the_panel);
    stage.spawn(Torus::new(0.2, 0.5), scenery::glass(1), marks);
    find(
        stage,
        "of the screen may be wrong. Some meshes are only sorted",
    );
    find(stage, "not exact: it is only sorted");
    let marked_pixels = |stage: &mut Stage| {
        let picture = stage.settle();
        let is_marked = |(.., pixel): &(u32, u32, &image::Rgb<u8>)| pixel.0 == [255, 0, 200];
        let marked = picture.enumerate_pixels().filter(is_marked);
        marked.map(|(_, y, _)| y).collect::<Vec<_>>()
    };
    assert!(marked_pixels(stage).is_empty());
    let (context, event) = (
        stage.camera,
        egui::Event::PointerMoved(find(stage, "Hedge").center()),
    );
    stage
        .world()
        .write_message(EguiInputEvent { context, event });
    let rows = marked_pixels(stage);
    assert!(
        rows.len() > 100 && rows.iter().all(|y| (480..600).contains(y)),
        "{rows:?}"
    );
}

#[test]
fn is_drawn_whoever_adds_egui() {
    let setups: [fn(&mut App); 3] = [
        |app| _ = app.add_plugins(DepthCutPanelPlugin),
        |app| _ = app.add_plugins((EguiPlugin::default(), DepthCutPanelPlugin)),
        |app| _ = app.add_plugins((DepthCutPanelPlugin, EguiPlugin::default())),
    ];
    for setup in setups {
        let mut stage = stage_with(setup);
        find(&mut stage, "Exact transparency");
        // The scene is empty, so only the panel can keep the picture from being blank.
        stage.run_until("the panel to fade in", |world| {
            world.resource::<Time<Real>>().elapsed_secs() > 0.5
        });
        stage.settle();
    }
}

#[test]
fn keeps_its_colours_on_a_camera_that_blends_in_srgb() {
    let [linear, srgb] = [CompositingSpace::Linear, CompositingSpace::Srgb].map(|space| {
        let mut stage = stage_with(|app| _ = app.add_plugins(DepthCutPanelPlugin));
        stage.insert(stage.camera, space);
        let beside_label = find(&mut stage, "Exact transparency").right_center();
        stage.run_until("the panel to fade in", |world| {
            world.resource::<Time>().elapsed_secs() > 1.0
        });
        stage.settle()[(beside_label.x as u32 + 20, beside_label.y as u32)].0
    });
    let fill = egui::Visuals::dark().window_fill.r();
    assert!(
        [linear, srgb]
            .as_flattened()
            .iter()
            .all(|own| own.abs_diff(fill) <= 1),
        "{linear:?}, {srgb:?}"
    );
}

#[test]
fn does_nothing_without_a_renderer() {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, DepthCutPanelPlugin));
    app.finish();
    app.update();
    assert!(!app.is_plugin_added::<EguiPlugin>());
}
