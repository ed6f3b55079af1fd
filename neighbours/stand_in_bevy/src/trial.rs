//! Compares a program with the plugin off and on, as it is written and with its materials blended.
//!
//! A picture that changes must have been corrected. The judge of that is Bevy's own per-pixel
//! sorting, or a program's own biases where it draws what that cannot sort.

use std::{env, path::PathBuf};

use bevy::{
    anti_alias::taa::TemporalAntiAliasing, camera::RenderTarget,
    core_pipeline::oit::OrderIndependentTransparencySettings, prelude::*,
    render::camera::TemporalJitter,
};
use bevy_depth_cut::DepthCutStats;
use image::RgbImage;

use crate::{
    pictures::{Mask, save_sheet},
    studio::Studio,
};

/// Of the covered pixels, this many in a hundred may change for the worse.
const MOST_HARM: f64 = 0.05;
const FRAMES_IN_MOTION: usize = 20;

/// The depth bias with which Bevy alone draws this mesh in its right place.
#[derive(Component, Clone, Copy)]
pub struct RightWithBias(pub f32);

/// Prints a row of a Markdown table for each variant.
pub fn run(app: App) -> AppExit {
    let name = env::var("NEIGHBOUR").unwrap_or_else(|_| "program".into());
    let folder = env::var_os("NEIGHBOUR_PICTURES").map_or_else(env::temp_dir, PathBuf::from);
    let studio = &mut Studio::new(app);
    let mut is_harmless = true;
    for variant in ["as written", "blended"] {
        // Assets load meanwhile.
        studio.play(FRAMES_IN_MOTION);
        remove_jitter(studio.world());
        // It has motion blur, say, or follows the clock a frame late.
        let changes_at_rest = Some(studio.play(2)) != studio.settle();
        if variant == "blended" {
            blend_materials(studio.world());
        }
        studio.settle();
        // So that the script can tell what crashes without the plugin.
        println!("switching on");
        let sheet =
            |kind: &str| folder.join(format!("{name} {variant} {kind}.png").replace(' ', "_"));
        let (cells, verdict) = compare(studio, changes_at_rest, sheet);
        println!(
            "| {name} | {variant} | {cells} | {} |",
            verdict.unwrap_or_else(|harm| harm)
        );
        is_harmless &= verdict.is_ok();
    }
    match is_harmless {
        true => AppExit::Success,
        false => AppExit::error(),
    }
}

/// With it no two frames are alike.
fn remove_jitter(world: &mut World) {
    let mut cameras = world.query_filtered::<Entity, With<TemporalJitter>>();
    for camera in cameras.iter(world).collect::<Vec<_>>() {
        world
            .entity_mut(camera)
            .remove::<(TemporalAntiAliasing, TemporalJitter)>();
    }
}

fn blend_materials(world: &mut World) {
    for (_, material) in world.resource_mut::<Assets<StandardMaterial>>().iter_mut() {
        if matches!(
            material.alpha_mode,
            AlphaMode::Opaque | AlphaMode::Mask(_) | AlphaMode::AlphaToCoverage
        ) {
            material.alpha_mode = AlphaMode::Blend;
            material
                .base_color
                .set_alpha(0.5 * material.base_color.alpha());
        }
    }
}

/// Starts and ends with the plugin off.
fn compare(
    studio: &mut Studio,
    changes_at_rest: bool,
    sheet: impl Fn(&str) -> PathBuf,
) -> (String, Result<&'static str, &'static str>) {
    studio.switch(true);
    studio.settle();
    let mut on = studio.play(FRAMES_IN_MOTION);
    let world = studio.world();
    let stats = &world.resource::<DepthCutStats>().cameras;
    let drawn: usize = stats.iter().map(|camera| camera.meshes).sum();
    let left: usize = stats.iter().map(|camera| camera.left_to_bevy.len()).sum();
    // Bevy's picture is taken once time stands still.
    if changes_at_rest {
        on = studio.settle().unwrap_or(on);
    }
    studio.switch(false);
    let Some(off) = studio.settle() else {
        return (format!("{drawn} | {left} | | | |"), Err("NEVER AT REST"));
    };
    let changed = Mask::of_differences(&off, &on);
    save_sheet(&sheet("changed"), &[&off, &on], &changed);
    let cells = format!("{drawn} | {left} | {:.2}%", changed.percent());
    if changed.is_of_blank_picture() {
        return (cells + " | | |", Err("BLANK"));
    }
    if changed.percent() <= MOST_HARM {
        return (cells + " | | |", Ok("same"));
    }

    let Some([off, on, right]) = with_judge(studio) else {
        return (cells + " | | |", Err("NEVER AT REST"));
    };
    let [by_bevy, by_plugin] = [&off, &on].map(|drawn| Mask::of_differences(&right, drawn));
    let worse = by_plugin.without(&by_bevy);
    save_sheet(&sheet("judged"), &[&off, &on, &right], &worse);
    let [before, after, harm] = [&by_bevy, &by_plugin, &worse].map(Mask::percent);
    let verdict = match harm <= MOST_HARM && after < before {
        true => Ok("corrected"),
        false => Err("WORSE"),
    };
    (
        format!("{cells} | {before:.2}% | {after:.2}% | {harm:.2}%"),
        verdict,
    )
}

/// The pictures with the plugin off and on, and the right one. All are without MSAA, which the
/// per-pixel sorting cannot do.
fn with_judge(studio: &mut Studio) -> Option<[RgbImage; 3]> {
    let world = studio.world();
    let mut all = world.query::<(Entity, &Msaa, Has<Camera3d>)>();
    let cameras: Vec<_> = all
        .iter(world)
        .map(|(camera, &msaa, is_3d)| (camera, msaa, is_3d))
        .collect();
    for &(camera, ..) in &cameras {
        world.entity_mut(camera).insert(Msaa::Off);
    }
    keep_earlier_cameras(world);
    renew_pipelines(world);
    let [on, off] = [true, false].map(|is_on| {
        studio.switch(is_on);
        studio.settle()
    });
    let sorting = OrderIndependentTransparencySettings {
        sorted_fragment_max_count: 64,
        fragments_per_pixel_average: 40.0,
        ..default()
    };
    if !set_biases(studio.world(), 1.0) {
        for &(camera, ..) in cameras.iter().filter(|&&(.., is_3d)| is_3d) {
            studio.world().entity_mut(camera).insert(sorting);
        }
    }
    renew_pipelines(studio.world());
    let right = studio.settle();
    set_biases(studio.world(), 0.0);
    for (camera, msaa, _) in cameras {
        let mut camera = studio.world().entity_mut(camera);
        camera
            .remove::<OrderIndependentTransparencySettings>()
            .insert(msaa);
    }
    renew_pipelines(studio.world());
    Some([off?, on?, right?])
}

/// With MSAA, a camera draws over an earlier one's picture even if it is told to clear it.
fn keep_earlier_cameras(world: &mut World) {
    let mut query = world.query::<(&mut Camera, &RenderTarget)>();
    let mut cameras: Vec<_> = query.iter_mut(world).collect();
    cameras.sort_by_key(|(camera, _)| camera.order);
    let mut targets = Vec::new();
    for (mut camera, target) in cameras {
        if targets.contains(&target.as_image()) {
            camera.clear_color = ClearColorConfig::None;
        }
        targets.push(target.as_image());
    }
}

/// Bevy's wireframes do not notice a change of the camera, and would stop the program.
fn renew_pipelines(world: &mut World) {
    let mut meshes = world.query::<&mut Mesh3d>();
    meshes
        .iter_mut(world)
        .for_each(|mut mesh| mesh.set_changed());
}

/// Gives each mesh this share of its [`RightWithBias`]. Returns whether any has one.
fn set_biases(world: &mut World, share: f32) -> bool {
    let mut marked = world.query::<(&MeshMaterial3d<StandardMaterial>, &RightWithBias)>();
    let biases: Vec<_> = marked
        .iter(world)
        .map(|(material, bias)| (material.id(), bias.0))
        .collect();
    let mut materials = world.resource_mut::<Assets<StandardMaterial>>();
    for &(id, bias) in &biases {
        materials.get_mut(id).expect("a material in use").depth_bias = share * bias;
    }
    !biases.is_empty()
}
