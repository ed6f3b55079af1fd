//! The debug views: cut outlines, colour by rank, and scrubbing through the painting order.

use bevy::camera::Hdr;
use bevy::prelude::*;
use bevy::render::render_resource::Face;
use image::Rgb;

use crate::harness::scenery::glass;
use crate::harness::{Comparison, Picture, Stage};
use crate::tracking::{edit_material, edit_settings, spawn_crossing_panes, stats_of_last_frame};

const WHITE: Rgb<u8> = Rgb([255; 3]);

/// Five triangles, the first the farthest, each with a part that the others do not hide.
fn spawn_fan(stage: &mut Stage) -> [Entity; 5] {
    [0, 1, 2, 3, 4].map(|number| {
        let place = Transform::from_xyz(0.5 * number as f32 - 1.0, 0.0, 0.1 * number as f32);
        let corners = [(-0.5, -1.0), (0.5, -1.0), (0.0, 1.0)].map(Vec2::from);
        let triangle = Triangle2d::new(corners[0], corners[1], corners[2]);
        stage.spawn(triangle, glass(number), place)
    })
}

fn pixel_at(stage: &mut Stage, point: Vec3) -> Vec2 {
    let camera = stage.app.world().entity(stage.camera);
    let (lens, pose) = camera.components::<(&Camera, &GlobalTransform)>();
    lens.world_to_viewport(pose, point).unwrap()
}

fn colour_of(stage: &mut Stage, picture: &Picture, entity: Entity) -> [u8; 3] {
    let centre = stage.world().get::<Transform>(entity).unwrap().translation;
    let pixel = pixel_at(stage, centre).as_uvec2();
    picture[(pixel.x, pixel.y)].0
}

#[test]
fn scrubbing_paints_from_the_back() {
    let mut stage = Stage::new();
    let fan = spawn_fan(&mut stage);
    let whole = stage.settle();
    edit_settings(&mut stage, |settings| settings.scrub = 0.0);
    let nothing = stage.frame();
    assert!(nothing.pixels().all(|&pixel| pixel == whole[(0, 0)]));
    edit_settings(&mut stage, |settings| settings.scrub = f32::NAN);
    assert!(stage.frame() == whole);

    edit_settings(&mut stage, |settings| settings.scrub = 0.4);
    let scrubbed = stage.frame();
    edit_settings(&mut stage, |settings| settings.scrub = 1.0);
    for &nearer in &fan[2..] {
        stage.world().despawn(nearer);
    }
    Comparison::new(&scrubbed, &stage.frame()).assert_right("two of five");
}

#[test]
fn ranks_run_from_blue_to_red() {
    let mut stage = Stage::new();
    let fan = spawn_fan(&mut stage);
    let plain = stage.settle();
    edit_settings(&mut stage, |settings| settings.color_by_rank = true);
    let picture = stage.settle();
    Comparison::new(&picture, &plain).assert_wrong("ranks");
    let rainbow = [
        [0, 0, 255],
        [0, 255, 255],
        [0, 255, 0],
        [255, 255, 0],
        [255, 0, 0],
    ];
    assert_eq!(fan.map(|t| colour_of(&mut stage, &picture, t)), rainbow);

    for (triangle, side) in [(fan[0], Face::Front), (fan[4], Face::Back)] {
        edit_material(&mut stage, triangle, |m| m.cull_mode = Some(side));
    }
    let culled = stage.settle();
    assert_eq!(colour_of(&mut stage, &culled, fan[0]), culled[(0, 0)].0);
    assert_eq!(colour_of(&mut stage, &culled, fan[4]), rainbow[4]);

    stage.insert(stage.camera, (Msaa::Sample4, Hdr));
    let smooth = stage.settle();
    assert_eq!(colour_of(&mut stage, &smooth, fan[4]), rainbow[4]);
}

#[test]
fn outlines_follow_the_cuts() {
    let mut stage = Stage::new();
    let panes = spawn_crossing_panes(&mut stage);
    let plain = stage.settle();
    edit_settings(&mut stage, |settings| settings.outline_cuts = true);
    stage.settle();

    for shift in [0.0, 0.6] {
        // Both panes pass through the line x = shift, z = 0.
        for (pane, height) in panes.into_iter().zip([0.0, 0.2]) {
            let mut pose = stage.world().get_mut::<Transform>(pane).unwrap();
            pose.translation = Vec3::new(shift, height, 0.0);
        }
        let picture = stage.frame();
        let [top, bottom] = [0.9, -0.7].map(|y| pixel_at(&mut stage, Vec3::new(shift, y, 0.0)));
        let marked = picture.enumerate_pixels().filter(|&(.., &c)| c == WHITE);
        let marked: Vec<_> = marked.map(|(x, y, _)| (x as f32 + 0.5, y)).collect();
        let on_line = |&(x, _): &(f32, u32)| (x - top.x).abs() <= 1.0;
        assert!(
            marked.iter().all(on_line),
            "a line strays from the crossing"
        );
        for row in top.y as u32..bottom.y as u32 {
            assert!(
                marked.iter().any(|&(_, y)| y == row),
                "no line in row {row}"
            );
        }
    }

    edit_settings(&mut stage, |settings| settings.outline_cuts = false);
    stage.judge().assert_right("outlines off");
    assert!(plain.pixels().all(|&pixel| pixel != WHITE));
    assert!(stats_of_last_frame(&mut stage).counts.cuts > 0);
}
