//! Layers in one plane keep their order, even in frames that have no time.

use std::time::Duration;

use fastrand::Rng;
use glam::{Affine3A, Vec3};

use super::stage::{Stage, at, crossing_stage, mesh, orbit, shape};
use crate::{
    View,
    order::force_splitting,
    scene::{MeshId, SceneMesh, Shape, SortedDraws},
    scenes::*,
};

fn rectangle(x: f32, width: f32, height: f32) -> [[Vec3; 3]; 2] {
    quad(
        [(0.0, -0.5), (1.0, -0.5), (1.0, 0.5), (0.0, 0.5)]
            .map(|(u, v)| Vec3::new(x + u * width, v * height, 0.0)),
    )
}

/// A plate, a backing, a fill and letters.
fn tag_layers() -> [[[Vec3; 3]; 2]; 4] {
    [
        rectangle(-0.5, 1.0, 0.3),
        rectangle(-0.45, 0.9, 0.2),
        rectangle(-0.45, 0.5, 0.2),
        rectangle(-0.1, 0.4, 0.1),
    ]
}

/// Adds eight tags, whose ids run against their biases.
fn add_tags(stage: &mut Stage, random: &mut Rng) {
    let layers = tag_layers().map(|layer| shape(&layer));
    for tag in 0..8 {
        let transform = Affine3A::from_rotation_translation(rotation(random), point(random));
        for (layer, shape) in (0_u8..).zip(&layers) {
            stage.set(
                103 + 4 * tag - u64::from(layer),
                SceneMesh {
                    depth_bias: layer.into(),
                    ..mesh(shape, transform)
                },
            );
        }
    }
}

#[track_caller]
fn assert_late_with_right_ties(stage: &mut Stage, view: View) {
    let draws = stage.frame(view);
    assert!(!draws.report.is_exact());
    stage.assert_truthful(&draws, view);
    assert_eq!(stage.judge(&draws, view).wrong_ties, 0, "{view:?}");
}

/// The positions of the first and the last fragment of a mesh.
fn span_of(draws: &SortedDraws, id: u64) -> (u32, u32) {
    let range = draws
        .ranges
        .iter()
        .find(|range| range.meshes.contains(&MeshId::from(id)))
        .unwrap();
    let own: Vec<_> = range
        .runs()
        .filter(|run| range.meshes[run.member as usize] == MeshId::from(id))
        .collect();
    (own[0].indices.start, own[own.len() - 1].indices.end)
}

#[test]
fn tags_keep_the_order_of_their_biases() {
    let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(1));
    stage.budget = Some(Duration::ZERO);
    for step in 0..20 {
        add_tags(&mut stage, random);
        assert_late_with_right_ties(&mut stage, orbit(7 * step));
    }
}

#[test]
fn layers_without_a_bias_keep_their_input_order_in_one_mesh_and_across_meshes() {
    let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(2));
    stage.budget = Some(Duration::ZERO);
    for step in 0..20 {
        let turn = Affine3A::from_quat(rotation(random));
        stage.set(0, mesh(&shape(tag_layers().as_flattened()), turn));
        stage.set(1, mesh(&shape(&rectangle(-0.3, 0.5, 0.6)), turn));
        stage.set(
            2,
            mesh(
                &shape(&cuboid(
                    Vec3::new(-0.7, -0.1, -0.4),
                    Vec3::new(0.2, 0.3, 0.0),
                )),
                turn,
            ),
        );
        assert_late_with_right_ties(&mut stage, orbit(7 * step));
    }
}

#[test]
fn tags_that_move_through_a_bsp_keep_their_order() {
    let (mut stage, random) = (crossing_stage(8, 12), &mut Rng::with_seed(3));
    (0..4).for_each(|step| drop(stage.frame(orbit(step))));
    stage.budget = Some(Duration::ZERO);
    for step in 0..8 {
        add_tags(&mut stage, random);
        assert_late_with_right_ties(&mut stage, orbit(7 * step));
    }
}

#[test]
fn a_small_decal_stays_on_a_finely_divided_sheet_among_many_larger_triangles() {
    let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(4));
    stage.budget = Some(Duration::ZERO);
    let fine = sheet(8, 8, |x, y| Vec3::new(x as f32, y as f32, 0.0) / 400.0);
    let decal = shape(&rectangle(-0.012, 0.024, 0.024));
    for step in 0..8 {
        stage.set(
            0,
            SceneMesh {
                depth_bias: 1.0,
                ..at(&decal, Vec3::new(0.01, 0.01, 0.0))
            },
        );
        stage.set(1, at(&shape(&fine), Vec3::ZERO));
        stage.set(2, at(&shape(&soup(random, 9000, 0.2)), Vec3::ZERO));
        let draws = stage.frame(orbit(3 + 17 * step));
        assert!(!draws.report.is_exact());
        // Each half of the decal follows its half of the sheet, so it ends after all of that.
        assert!(span_of(&draws, 1).1 < span_of(&draws, 0).1, "{step}");
        assert!(span_of(&draws, 1).0 < span_of(&draws, 0).0, "{step}");
    }
}

#[test]
fn small_flat_layers_without_a_bias_keep_their_order_among_many_larger_triangles() {
    let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(5));
    stage.budget = Some(Duration::ZERO);
    stage.set(2, at(&shape(&soup(random, 9000, 0.2)), Vec3::ZERO));
    for step in 0..8 {
        let turn = Affine3A::from_quat(rotation(random));
        for (id, side) in [(0, 0.02), (1, 0.01)] {
            let layer = Shape::unindexed(&[[Vec3::ZERO, Vec3::X * side, Vec3::Y * side]]).unwrap();
            stage.set(id, mesh(&layer.with_flat_layers().into(), turn));
        }
        let draws = stage.frame(orbit(17 * step));
        assert!(
            !draws.report.is_exact() && span_of(&draws, 0) < span_of(&draws, 1),
            "{step}"
        );
    }
}

#[test]
fn splitting_keeps_the_ties_inside_convex_meshes() {
    force_splitting(true);
    let thin = Vec3::new(0.5, 0.5, 0.0005);
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed);
        let mut flat = |count| {
            let flatten = |corners: [Vec3; 3]| corners.map(|corner| corner.with_z(0.0));
            soup(random, count, 0.7)
                .into_iter()
                .map(flatten)
                .collect::<Triangles>()
        };
        // So far out, the tolerance is 0.005.
        let centre = Vec3::X * 10_000.0;
        let meshes = match seed % 2 {
            0 => [(flat(10), 0.0), (flat(3), 0.002)],
            _ => [(cuboid(-thin, thin), 0.0), (soup(random, 6, 1.0), 0.0)],
        };
        for side in [1.0, -1.0] {
            let mut stage = Stage::default();
            for (id, (triangles, lift)) in (0..).zip(&meshes) {
                let far_out = transformed(triangles, Affine3A::from_translation(centre));
                stage.set(id, at(&shape(&far_out), Vec3::Z * *lift));
            }
            let eye = centre + Vec3::new(0.3, 0.2, 3.0 * side);
            stage.exact_frame(View::Perspective { eye });
        }
    }
}
