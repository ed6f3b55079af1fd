//! Bad input gets an error that names its cause.

use bevy_depth_cut::{DepthSorter, Error, Limit, Strategy, View};
use fastrand::Rng;
use glam::{Affine3A, Vec3};

use crate::{assert_exact, support::scenes::*};

const VIEW: View = View::Perspective {
    eye: Vec3::new(0.3, 0.2, 6.0),
};

#[test]
fn a_coordinate_that_is_not_finite_is_traced_to_its_triangle() {
    for bad in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY] {
        let mut triangles = cyclic_triangles();
        triangles[2][1].y = bad;
        let error = DepthSorter::new(&triangles, Strategy::Auto).unwrap_err();
        assert_eq!(error, Error::NonFinite { triangle: 2 });
        assert!(error.to_string().contains("triangle 2"));
    }
}

#[test]
fn an_index_out_of_range_is_traced_to_its_triangle() {
    let error = DepthSorter::from_indexed(&Vec3::AXES, &[[0, 1, 2], [0, 3, 1]], Strategy::Auto)
        .unwrap_err();
    assert_eq!(
        error,
        Error::IndexOutOfRange {
            triangle: 1,
            index: 3,
            vertices: 3
        }
    );
}

#[test]
fn a_bad_view_is_refused_and_the_sorter_lives_on() {
    let mut sorter = DepthSorter::new(&cyclic_triangles(), Strategy::Auto).unwrap();
    assert_eq!(
        sorter
            .order(View::Orthographic {
                direction: Vec3::ZERO
            })
            .unwrap_err(),
        Error::ZeroDirection
    );
    assert_eq!(
        sorter
            .order(View::Perspective { eye: Vec3::NAN })
            .unwrap_err(),
        Error::NonFiniteView
    );
    assert_eq!(
        sorter
            .order(View::Orthographic {
                direction: Vec3::Z * 1e-40
            })
            .unwrap()
            .counts()
            .cycles,
        1
    );
}

#[test]
fn triangles_of_zero_area_are_dropped() {
    let triangles = [
        [Vec3::ONE; 3],
        [Vec3::ZERO, Vec3::ONE, Vec3::ONE * 3.0],
        Vec3::AXES,
    ];
    for &strategy in Strategy::ALL {
        for (count, sources) in [(0, vec![]), (2, vec![]), (3, vec![2])] {
            let mut sorter = DepthSorter::new(&triangles[..count], strategy).unwrap();
            let mut found: Vec<usize> = sorter
                .order(VIEW)
                .unwrap()
                .fragments()
                .map(|fragment| fragment.source())
                .collect();
            found.dedup();
            assert_eq!(found, sources);
        }
    }
}

#[test]
fn the_ends_of_the_f32_range_are_ordered() {
    for scale in [1e-36, 1e-6, 1e7, 1e36] {
        let triangles = transformed(
            &soup(&mut Rng::with_seed(1), 20, 1.0),
            Affine3A::from_scale(Vec3::splat(scale)),
        );
        let views = [
            View::Perspective {
                eye: Vec3::ONE * 3.0 * scale,
            },
            View::Orthographic {
                direction: Vec3::ONE,
            },
        ];
        for &strategy in Strategy::ALL {
            assert_exact(&format!("scale {scale}"), &triangles, strategy, &views, 300);
        }
    }
}

#[test]
fn twenty_thousand_piercing_triangles_pass_a_named_limit() {
    let error =
        DepthSorter::new(&soup(&mut Rng::with_seed(1), 20_000, 10.0), Strategy::Auto).unwrap_err();
    assert_eq!(
        error,
        Error::LimitExceeded {
            limit: Limit::Contacts,
            most: 1_080_000
        }
    );
    assert!(error.to_string().contains("1080000 pairs of piercing"));
}

#[test]
fn twenty_thousand_copies_of_a_triangle_come_in_input_order() {
    let mut sorter = DepthSorter::new(&vec![Vec3::AXES; 20_000], Strategy::Auto).unwrap();
    assert!(
        sorter
            .order(VIEW)
            .unwrap()
            .fragments()
            .map(|fragment| fragment.source())
            .eq(0..20_000)
    );
}

#[test]
fn twenty_thousand_copies_among_other_triangles_come_in_input_order() {
    let behind = Affine3A::from_translation(Vec3::NEG_Z * 3.0);
    let triangles = [
        vec![Vec3::AXES; 20_000],
        transformed(&cyclic_triangles(), behind),
    ]
    .concat();
    let mut sorter = DepthSorter::new(&triangles, Strategy::Auto).unwrap();
    let sources = sorter
        .order(VIEW)
        .unwrap()
        .fragments()
        .map(|fragment| fragment.source());
    assert!(sources.skip_while(|&source| source >= 20_000).eq(0..20_000));
}

#[test]
fn twenty_thousand_different_triangles_on_one_spot_pass_a_named_limit() {
    let slid = |step: u16| {
        Vec3::AXES.map(|corner| corner.with_z(0.0) + Vec3::X * f32::from(step) / 65_536.0)
    };
    let triangles: Triangles = (0..20_000).map(slid).chain([Vec3::AXES]).collect();
    let error = DepthSorter::new(&triangles, Strategy::Auto)
        .unwrap()
        .order(VIEW)
        .unwrap_err();
    assert!(
        matches!(
            error,
            Error::LimitExceeded {
                limit: Limit::Overlaps,
                ..
            }
        ),
        "{error}"
    );
}

#[test]
fn a_block_of_cubes_that_is_repeated_in_place_is_within_the_limits() {
    let triangles = block_of_cubes([12, 4, 12]).repeat(14);
    let views =
        [Vec3::new(20.0, 9.0, 17.0), Vec3::new(5.3, 2.4, 6.1)].map(|eye| View::Perspective { eye });
    for strategy in [Strategy::Auto, Strategy::FewestCuts] {
        assert_exact("repeated block", &triangles, strategy, &views, 100);
    }
}
