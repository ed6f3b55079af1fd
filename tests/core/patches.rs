//! Depth orders for curved patches.

use std::collections::HashMap;

use bevy_depth_cut::{Error, Limit, Patch, PatchFault, SvgOptions, order_patches, patches_to_svg};
use fastrand::Rng;
use glam::{DVec2, DVec3, Mat4, UVec2};

use crate::support::{self, patches::*};

#[track_caller]
fn assert_exact(name: &str, sheets: &[Sheet]) {
    assert!(layered_rays(name, sheets) > 0, "{name}: nothing overlaps");
}

/// How many rays pass through several sheets. All must be right.
#[track_caller]
fn layered_rays(name: &str, sheets: &[Sheet]) -> usize {
    let order = order_patches(&patches(sheets)).unwrap_or_else(|error| panic!("{name}: {error}"));
    let (layered, wrong) = judge_order(sheets, &order, 2000);
    assert_eq!(wrong, 0, "{name}: of {layered} through several sheets");
    layered
}

fn disc(radius: f64, centre: DVec2, height: [f64; 6]) -> Sheet {
    Sheet {
        shape: Shape::Disc { radius },
        centre,
        angle: 0.0,
        height,
    }
}

fn flat(z: f64) -> [f64; 6] {
    [z, 0.0, 0.0, 0.0, 0.0, 0.0]
}

#[test]
fn cycles_of_two_and_three_are_exact_and_no_order_of_whole_patches_is() {
    for sheets in [two_cycle(), three_cycle()] {
        assert_exact("cycle", &sheets);
        for whole in [
            [0, 1, 2],
            [0, 2, 1],
            [1, 0, 2],
            [1, 2, 0],
            [2, 0, 1],
            [2, 1, 0],
        ] {
            let painted = |point| {
                whole
                    .into_iter()
                    .filter(|&index| {
                        sheets
                            .get(index)
                            .is_some_and(|sheet| sheet.depth_inside(point) > 0.0)
                    })
                    .collect()
            };
            assert!(judge(&sheets, 500, painted).1 > 0);
        }
    }
}

#[test]
fn curved_weaves_and_strewn_sheets_are_exact() {
    for seed in support::seeds(0..12) {
        let random = &mut Rng::with_seed(seed);
        assert_exact(
            &format!("weave {seed}"),
            &weave(random, 2 + seed as usize % 12),
        );
        // Now and then a few sheets all miss each other.
        let is_layered = |_| {
            let sheets = strewn(random, 6 + 2 * (seed as usize % 12), 0.7);
            layered_rays(&format!("strewn {seed}"), &sheets) > 0
        };
        assert!((0..5).any(is_layered), "strewn {seed}: nothing overlaps");
    }
}

#[test]
fn shared_tangent_and_concurrent_edges_are_exact() {
    for seed in support::seeds(0..12) {
        let random = &mut Rng::with_seed(seed);
        let sheet = |level: u8| {
            let shapes = [
                Shape::Disc { radius: 1.0 },
                Shape::Disc { radius: 2.0 },
                Shape::Arch {
                    inner: 1.0,
                    outer: 2.0,
                },
                Shape::Band {
                    half_length: 1.0,
                    half_width: 1.0,
                    sag: 2.0,
                },
            ];
            let centre = DVec2::new(random.i8(-1..=1).into(), random.i8(-1..=1).into());
            Sheet::new(
                shapes[random.usize(..4)],
                centre,
                std::f64::consts::FRAC_PI_2 * f64::from(random.u8(..4)),
                [(level * 7 % 10).into(), 0.1, 0.02],
            )
        };
        assert_exact(
            &format!("lattice {seed}"),
            &(0..10).map(sheet).collect::<Vec<_>>(),
        );
    }
}

#[test]
fn meshes_keep_the_tolerance_and_meet_vertex_to_vertex() {
    let sheets = [strewn(&mut Rng::with_seed(1), 9, 0.7), two_cycle()];
    for (sheets, tolerance) in sheets.iter().zip([1e-2, 1e-3]) {
        let order = order_patches(&patches(sheets)).unwrap();
        let meshes = order.tessellate(tolerance).unwrap();
        assert!(
            meshes
                .iter()
                .map(|mesh| mesh.source)
                .eq(order.fragments().map(|fragment| fragment.source()))
        );
        let mut unmatched: HashMap<(usize, [[u64; 3]; 2]), DVec3> = HashMap::new();
        for (source, [a, b, c]) in meshes.iter().flat_map(|mesh| {
            mesh.triangles
                .iter()
                .map(|&triangle| (mesh.source, triangle))
        }) {
            assert!((b - a).cross(c - a).z >= 0.0);
            for (from, to) in [(a, b), (b, c), (c, a)] {
                let (bits, middle) = (
                    |point: DVec3| point.to_array().map(f64::to_bits),
                    from.midpoint(to),
                );
                assert!((middle.z - sheets[source].z(middle.truncate())).abs() <= tolerance);
                if unmatched
                    .remove(&(source, [bits(to), bits(from)]))
                    .is_none()
                {
                    unmatched.insert((source, [bits(from), bits(to)]), middle);
                }
            }
        }
        assert!(!unmatched.is_empty());
        for ((source, _), middle) in unmatched {
            assert!(
                sheets[source].depth_inside(middle.truncate()).abs() <= tolerance,
                "an open edge at {middle}"
            );
        }
    }
}

#[test]
fn patches_that_meet_anywhere_are_named() {
    let floor = disc(2.0, DVec2::ZERO, flat(0.0));
    let bowl = |z: f64| disc(1.0, DVec2::ZERO, [z, 0.0, 0.0, 1.0, 0.0, 1.0]);
    let tilted = |z: f64| disc(1.0, DVec2::ZERO, [z, 0.6, 0.8, 0.0, 0.0, 0.0]);
    let with = |other: Sheet| {
        order_patches(&patches(&[
            disc(1.0, DVec2::X * 9.0, flat(0.0)),
            floor,
            other,
        ]))
        .err()
    };
    for meeting in [bowl(-1e-6), bowl(0.0), tilted(1.0 - 1e-6), floor] {
        assert_eq!(
            with(meeting),
            Some(Error::PatchesIntersect {
                first: 1,
                second: 2
            }),
            "{meeting:?}"
        );
    }
    assert_eq!([bowl(1e-6), tilted(1.0 + 1e-6)].map(with), [None, None]);
}

#[test]
fn a_malformed_patch_is_named_with_its_fault() {
    let [a, b, c, d] = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y];
    let polygon = |corners: &[DVec2]| {
        corners
            .iter()
            .fold(Patch::new(flat(0.0), a), |patch, &corner| {
                patch.line_to(corner)
            })
    };
    let faults = [
        (polygon(&[b, c]), PatchFault::OpenOutline),
        (polygon(&[c, b, d, a]), PatchFault::CrossesItself),
        (
            polygon(&[c / 2.0, c, b, c / 2.0, d, a]),
            PatchFault::CrossesItself,
        ),
        (
            polygon(&[b, c])
                .parabola_to(DVec2::new(0.5, -3.0), d)
                .line_to(a),
            PatchFault::CrossesItself,
        ),
        (polygon(&[b, a]), PatchFault::NoArea),
        (polygon(&[]), PatchFault::NoArea),
        (polygon(&[b, DVec2::NAN, a]), PatchFault::NonFinite),
        (
            Patch::new(flat(f64::INFINITY), a)
                .line_to(b)
                .line_to(c)
                .line_to(a),
            PatchFault::NonFinite,
        ),
        (polygon(&[]).arc_to(b, a), PatchFault::NoCircle),
    ];
    for (patch, fault) in faults {
        assert_eq!(
            order_patches(&[disc(1.0, a, flat(5.0)).patch(), patch]).unwrap_err(),
            Error::BadPatch { patch: 1, fault }
        );
    }
    assert_eq!(order_patches(&[]).unwrap().fragments().len(), 0);
}

#[test]
fn a_bad_tolerance_is_refused() {
    let order = order_patches(&patches(&two_cycle())).unwrap();
    for tolerance in [0.0, -1.0, f64::NAN] {
        assert_eq!(
            order.tessellate(tolerance).unwrap_err(),
            Error::BadTolerance
        );
    }
    assert!(matches!(
        order.tessellate(1e-9),
        Err(Error::LimitExceeded {
            limit: Limit::PatchVertices,
            ..
        })
    ));
}

#[test]
fn meshes_are_painted_in_their_order() {
    let order = order_patches(&patches(&[
        disc(0.9, DVec2::ZERO, flat(1.0)),
        disc(0.5, DVec2::ZERO, flat(0.0)),
    ]))
    .unwrap();
    let meshes = order.tessellate(0.01).unwrap();
    let svg = patches_to_svg(
        &meshes,
        &SvgOptions::new(Mat4::IDENTITY, UVec2::splat(100)),
        |source| [source as f32, 0.0, 0.0, 1.0],
    );
    let document = roxmltree::Document::parse(&svg).unwrap();
    let mut sources: Vec<&str> = meshes
        .iter()
        .map(|mesh| ["#000000", "#ff0000"][mesh.source])
        .collect();
    sources.dedup();
    assert_eq!(
        document
            .descendants()
            .filter_map(|node| node.attribute("fill"))
            .collect::<Vec<_>>(),
        sources
    );
}
