//! Opaque meshes are not copied.

use bevy::asset::RenderAssetUsages;
use bevy::prelude::*;
use bevy_depth_cut::{DepthCutStats, Reason};

use crate::harm::{assert_harmless, default_stage};
use crate::harness::Stage;
use crate::harness::scenery::{colour, glass, tinted};
use crate::materials::{Extended, add_materials, with_own_colour};
use crate::tracking::{edit_material, edit_settings, stats_of_last_frame};
use crate::tracking_scope::left_to_bevy;

/// About 130 kB.
fn rock(asset_usage: RenderAssetUsages) -> Mesh {
    let mut mesh = Sphere::new(0.4).mesh().ico(15).unwrap();
    mesh.asset_usage = asset_usage;
    mesh
}

fn stone() -> StandardMaterial {
    StandardMaterial {
        alpha_mode: AlphaMode::Opaque,
        cull_mode: StandardMaterial::default().cull_mode,
        ..tinted(colour(3).with_alpha(0.6))
    }
}

#[test]
fn no_opaque_mesh_is_copied_and_one_that_turns_transparent_is_ordered_or_listed() {
    let stage = &mut default_stage(add_materials);
    let at = |x| Transform::from_xyz(x, 0.0, 0.0);
    stage.spawn(
        Rectangle::new(1.0, 1.0),
        glass(0),
        Transform::from_xyz(0.0, 1.2, 0.0),
    );
    let custom = MeshMaterial3d(stage.add(with_own_colour(stone())));
    stage.settle();
    let bytes = |stage: &mut Stage| stats_of_last_frame(stage).cpu_bytes;
    let before = bytes(stage);

    let gone = stage.spawn(rock(RenderAssetUsages::RENDER_WORLD), stone(), at(-1.5));
    let kept = stage.spawn(rock(default()), stone(), at(-0.5));
    for (usage, x) in [(RenderAssetUsages::RENDER_WORLD, 0.5), (default(), 1.5)] {
        let mesh = Mesh3d(stage.add(rock(usage)));
        stage.world().spawn((mesh, custom.clone(), at(x)));
    }
    stage.frame();
    assert!(bytes(stage) < before + 20_000);

    // One that nothing uses is kept until it is known to be opaque.
    let early = Mesh3d(stage.add(rock(RenderAssetUsages::RENDER_WORLD)));
    stage.frame();
    assert!(bytes(stage) > before + 100_000);
    stage
        .world()
        .spawn((early, custom, Transform::from_xyz(0.0, -1.2, 0.0)));
    stage.frame();
    assert!(bytes(stage) < before + 20_000);

    for rock in [gone, kept] {
        edit_material(stage, rock, |material| {
            material.alpha_mode = AlphaMode::Blend
        });
    }
    let stats = assert_harmless(stage, "faded");
    assert_eq!(
        (stats.meshes, left_to_bevy(&stats)),
        (2, vec![(gone, Reason::MeshUnavailable)])
    );
}

#[test]
fn a_transparent_mesh_that_leaves_the_main_world_is_ordered_whenever_its_material_comes() {
    let stage = &mut default_stage(add_materials);
    edit_settings(stage, |settings| settings.enabled = false);
    let at = |x| Transform::from_xyz(x, 0.0, 0.0);
    let render_only = || rock(RenderAssetUsages::RENDER_WORLD);
    stage.spawn(render_only(), glass(0), (at(-1.5), Visibility::Hidden));
    stage.spawn(render_only(), with_own_colour(glass(1)), at(-0.5));
    let [bare, unused] = [(); 2].map(|()| Mesh3d(stage.add(render_only())));
    let pending = stage
        .world()
        .resource::<Assets<StandardMaterial>>()
        .reserve_handle();
    stage
        .world()
        .spawn((bare, MeshMaterial3d(pending.clone()), at(0.5)));
    stage.settle();

    let world = stage.world();
    let mut materials = world.resource_mut::<Assets<StandardMaterial>>();
    materials.insert(&pending, glass(2)).unwrap();
    world.spawn((unused, MeshMaterial3d(pending), at(1.5)));
    (world.query::<&mut Visibility>().iter_mut(world))
        .for_each(|mut own| *own = Visibility::Visible);
    edit_settings(stage, |settings| settings.enabled = true);
    stage.settle();
    let stats = stats_of_last_frame(stage);
    assert_eq!((stats.meshes, left_to_bevy(&stats)), (4, Vec::new()));
}

#[test]
fn a_custom_material_that_starts_to_fade_is_ordered_in_that_frame() {
    let stage = &mut default_stage(add_materials);
    let material = stage.add(with_own_colour(stone()));
    let mesh = Mesh3d(stage.add(rock(default())));
    stage
        .world()
        .spawn((mesh, MeshMaterial3d(material.clone())));
    stage.settle();
    // Until the first copy, which was made before the material was known, has been dropped.
    stage.run_until("an empty store", |world| {
        world.resource::<DepthCutStats>().cameras[0].cpu_bytes < 50_000
    });
    let mut materials = stage.world().resource_mut::<Assets<Extended>>();
    materials.get_mut(&material).unwrap().base.alpha_mode = AlphaMode::Blend;
    stage.frame();
    let stats = stats_of_last_frame(stage);
    assert_eq!((stats.meshes, left_to_bevy(&stats)), (1, Vec::new()));
}
