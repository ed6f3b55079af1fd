//! Models that are animated, mirrored or stored unusually. Run them with `scripts/test-models`.

use bevy::prelude::*;

use crate::harness::Stage;
use crate::harness::scenery::{coloured_by_face, glass, tinted};
use crate::models::{bounding_sphere, stage_with_model};
use crate::tracking::{edit_settings, stats_of_last_frame};

#[test]
#[ignore = "needs the models: scripts/test-models FOLDER"]
fn fox() {
    assert_exact_in_motion("Fox.glb", 2);
}

#[test]
#[ignore = "needs the models: scripts/test-models FOLDER"]
fn animated_morph_cube() {
    assert_exact_in_motion("AnimatedMorphCube.glb", 0);
}

#[test]
#[ignore = "needs the models: scripts/test-models FOLDER"]
fn morph_stress_test() {
    assert_exact_in_motion("MorphStressTest.glb", 1);
}

#[test]
#[ignore = "needs the models: scripts/test-models FOLDER"]
fn negative_scale_test() {
    assert_only_the_plugin_is_right(&mut pierced("NegativeScaleTest.glb", |_| AlphaMode::Blend));
}

#[test]
#[ignore = "needs the models: scripts/test-models FOLDER"]
fn triangle_strip() {
    assert_only_the_plugin_is_right(&mut pierced("TriangleStrip.glb", |_| AlphaMode::Blend));
}

#[test]
#[ignore = "needs the models: scripts/test-models FOLDER"]
fn alpha_blend_mode_test() {
    assert_only_the_plugin_is_right(&mut pierced("AlphaBlendModeTest.glb", |own| own));
}

fn assert_exact_in_motion(file: &str, animation: usize) {
    let mut stage = pierced(file, |_| AlphaMode::Blend);
    let server = stage.world().resource::<AssetServer>().clone();
    let clip = server.load(GltfAssetLabel::Animation(animation).from_asset(file.to_owned()));
    stage.run_until("the animation", |_| server.is_loaded(&clip));
    let clips = stage.world().resource::<Assets<AnimationClip>>();
    let duration = clips.get(&clip).unwrap().duration();
    let (graph, node) = AnimationGraph::from_clip(clip);
    let graph = AnimationGraphHandle(stage.add(graph));
    let mut players = stage
        .world()
        .query_filtered::<Entity, With<AnimationPlayer>>();
    let player = players.single(stage.world()).unwrap();
    stage.insert(player, graph);

    let mut last = stage.settle();
    for share in [0.3, 0.6] {
        let mut player = stage.world().get_mut::<AnimationPlayer>(player).unwrap();
        player.play(node).pause().seek_to(share * duration);
        let picture = stage.frame();
        assert!(picture != last, "the model does not move");
        (stage.judge_picture(&picture, stage.camera)).assert_right(&format!("at {share}"));
        last = picture;
    }
    assert_only_the_plugin_is_right(&mut stage);
}

fn assert_only_the_plugin_is_right(stage: &mut Stage) {
    stage.judge().assert_right("with the plugin");
    assert_eq!(stats_of_last_frame(stage).left_to_bevy, []);
    edit_settings(stage, |settings| settings.enabled = false);
    // Bevy overlooks the weights of a mesh that has not changed since it was first shown.
    let mut transforms = stage.world().query::<&mut GlobalTransform>();
    for mut transform in transforms.iter_mut(stage.world()) {
        transform.set_changed();
    }
    stage.judge().assert_wrong("without it");
}

/// The model, unlit and coloured by face, with a pane through it. It keeps its cull modes.
fn pierced(file: &str, alpha_mode: fn(AlphaMode) -> AlphaMode) -> Stage {
    let mut stage = stage_with_model(file, true);
    let world = stage.world();
    let mut query = world.query::<(Entity, &Mesh3d, &MeshMaterial3d<StandardMaterial>)>();
    let meshes = world.resource::<Assets<Mesh>>();
    let materials = world.resource::<Assets<StandardMaterial>>();
    let parts = query
        .iter(world)
        .enumerate()
        .map(|(number, (entity, mesh, material))| {
            let own = materials.get(material).unwrap();
            let material = StandardMaterial {
                alpha_mode: alpha_mode(own.alpha_mode),
                cull_mode: own.cull_mode,
                ..tinted(Color::WHITE.with_alpha(0.6))
            };
            (
                entity,
                coloured_with_morphs(meshes.get(mesh).unwrap(), number),
                material,
            )
        });
    for (entity, mesh, material) in parts.collect::<Vec<_>>() {
        let look = (Mesh3d(stage.add(mesh)), MeshMaterial3d(stage.add(material)));
        stage.insert(entity, look);
    }

    let (centre, radius) = bounding_sphere(stage.world());
    let slant = Transform::from_translation(centre).with_rotation(Quat::from_rotation_x(-0.5));
    stage.spawn(Rectangle::new(1.6 * radius, 0.8 * radius), glass(1), slant);
    stage.look_from(centre + radius * Vec3::new(0.9, 0.4, 1.7), centre);
    stage
}

/// Bevy leaves morph targets behind when it duplicates vertices.
fn coloured_with_morphs(mesh: &Mesh, first: usize) -> Mesh {
    let coloured = coloured_by_face(mesh.clone(), first);
    let (Some(targets), Some(indices)) = (mesh.morph_targets(), mesh.indices()) else {
        return coloured;
    };
    let targets = targets.chunks(mesh.count_vertices());
    let duplicated = targets.flat_map(|target| indices.iter().map(|index| target[index]));
    coloured.with_morph_targets(duplicated.collect())
}
