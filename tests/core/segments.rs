//! Depth orders for segments and lines.

use bevy_depth_cut::{
    Error, SegmentOrder, SvgOptions, View, order_lines, order_segments, segments_to_svg,
};
use fastrand::Rng;
use glam::{DVec3, Mat4, UVec2, Vec3};

use crate::support::{self, scenes::*};

const FROM_ABOVE: View = View::Orthographic {
    direction: Vec3::NEG_Z,
};

/// Checks every ray that meets two inputs, and returns how many there were. It tries the crossing
/// of each pair, and where a pair overlaps on screen, points along it.
#[track_caller]
fn assert_ordered(input: &[[Vec3; 2]], order: &SegmentOrder, view: View, are_lines: bool) -> usize {
    let range = if are_lines {
        f64::NEG_INFINITY..=f64::INFINITY
    } else {
        0.0..=1.0
    };
    let mut ranks = vec![Vec::new(); input.len()];
    order
        .pieces()
        .iter()
        .enumerate()
        .for_each(|(rank, piece)| ranks[piece.source].push((piece.range.clone(), rank)));
    for own in &mut ranks {
        own.sort_by(|a, b| a.0.start.total_cmp(&b.0.start));
        assert!(own.windows(2).all(|pair| pair[0].0.end == pair[1].0.start));
        assert_eq!(own[0].0.start..=own[own.len() - 1].0.end, range);
    }
    let rank = |source: usize, t: f64| {
        ranks[source]
            .iter()
            .find(|(range, _)| t <= range.end)
            .unwrap()
            .1
    };
    let toward_eye = |point: DVec3| match view {
        View::Perspective { eye } => eye.as_dvec3() - point,
        View::Orthographic { direction } => -direction.as_dvec3(),
    };
    let mut checked = 0;
    for (i, j) in (0..input.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let ([a, b], [c, d]) = (
            input[i].map(|end| end.as_dvec3()),
            input[j].map(|end| end.as_dvec3()),
        );
        let normal = toward_eye(c).cross(d - c);
        let crossing = normal.dot(c - a) / normal.dot(b - a);
        let is_end_on = toward_eye(a).cross(b - a) == DVec3::ZERO;
        let tries = if is_end_on && crossing.is_nan() {
            vec![0.5]
        } else if crossing.is_nan() {
            (0..50)
                .map(|step| 0.0137 + 0.02 * f64::from(step))
                .collect()
        } else {
            vec![crossing]
        };
        for s in tries
            .into_iter()
            .filter(|s| s.is_finite() && range.contains(s))
        {
            let (point, ray) = (a.lerp(b, s), toward_eye(a.lerp(b, s)));
            let across = (d - c).cross(ray);
            let t = (point - c).cross(ray).dot(across) / across.length_squared();
            let other = c.lerp(d, t);
            let is_on_ray = (other - point).cross(ray).length() < 1e-6 * ray.length();
            if is_on_ray
                && range.contains(&t)
                && other.distance(point) > 1e-4
                && ray.dot(toward_eye(other)) > 1e-9
            {
                assert_eq!(
                    rank(i, s) < rank(j, t),
                    ray.dot(other - point) > 0.0,
                    "{:?} at {s} and {:?} at {t}, {view:?}",
                    input[i],
                    input[j]
                );
                checked += 1;
            }
        }
    }
    checked
}

/// Whether two lines pass within a few `f32` steps of each other, as one random pair in a million does.
fn lines_meet(first: [Vec3; 2], second: [Vec3; 2]) -> bool {
    let [[a, b], [c, d]] = [first, second].map(|ends| ends.map(|end| end.as_dvec3()));
    (c - a).dot((b - a).cross(d - c).normalize()).abs() < 8.0 * f64::from(f32::EPSILON)
}

#[test]
fn random_segments_and_lines_are_ordered_from_outside_and_inside() {
    for seed in support::seeds(0..12) {
        let random = &mut Rng::with_seed(seed);
        let mut input: Vec<[Vec3; 2]> = Vec::new();
        for _ in 0..5 + 4 * (seed % 12) {
            let new = [point(random), point(random)];
            let is_apart = input.iter().all(|&old| !lines_meet(old, new));
            input.extend(is_apart.then_some(new));
        }
        let mut checked = 0;
        for view in [
            FROM_ABOVE,
            View::Perspective {
                eye: Vec3::splat(4.0),
            },
            View::Perspective {
                eye: point(random) * 0.3,
            },
        ] {
            for (order, are_lines) in [
                (order_segments(&input, view), false),
                (order_lines(&input, view), true),
            ] {
                let order = order.unwrap_or_else(|error| panic!("seed {seed}, {view:?}: {error}"));
                assert!(order.lower_bound() <= order.cut_points().count());
                checked += assert_ordered(&input, &order, view, are_lines);
            }
        }
        assert!(checked > 0, "seed {seed}");
    }
}

/// On a lattice, ends lie over other segments, three are concurrent, and parallel ones overlap.
#[test]
fn degenerate_segments_are_ordered() {
    for seed in support::seeds(0..40) {
        let random = &mut Rng::with_seed(seed);
        let mut input: Vec<[Vec3; 2]> = Vec::new();
        for _ in 0..70 {
            let mut end = || {
                lattice_point(random, 2) * Vec3::new(1.0, 1.0, 3.0)
                    + Vec3::Z * random.i32(-1..=1) as f32
            };
            input.push([end(), end()]);
            if input[input.len() - 1][0] == input[input.len() - 1][1]
                || matches!(
                    order_segments(&input, FROM_ABOVE),
                    Err(Error::SegmentsIntersect { .. })
                )
            {
                input.pop();
            }
        }
        for view in [
            FROM_ABOVE,
            View::Perspective {
                eye: Vec3::Z * 16.0,
            },
            View::Perspective { eye: Vec3::Z * 0.5 },
        ] {
            let order = order_segments(&input, view)
                .unwrap_or_else(|error| panic!("seed {seed}, {view:?}: {error}"));
            assert!(assert_ordered(&input, &order, view, false) > 20);
        }
    }
}

#[test]
fn a_staircase_of_parallel_segments_takes_few_cuts_each() {
    let step =
        |index: u8| [0.0, 32.5].map(|x| Vec3::new(f32::from(index) + x, 0.0, f32::from(index)));
    let input: Vec<[Vec3; 2]> = (0..64).map(step).collect();
    let order = order_segments(&input, FROM_ABOVE).unwrap();
    assert_ordered(&input, &order, FROM_ABOVE, false);
    assert!(order.cut_points().count() <= 64 * 2 * 7);
}

#[test]
fn the_grid_needs_a_cut_for_each_point_and_a_cycle_of_three_one() {
    let view = View::Orthographic {
        direction: GRID_DIRECTION,
    };
    let three = order_segments(&cycle_grid_segments(1), view).unwrap();
    assert_eq!((three.cut_points().count(), three.lower_bound()), (1, 1));
    let grid = order_segments(&cycle_grid_segments(6), view).unwrap();
    assert_ordered(&cycle_grid_segments(6), &grid, view, false);
    assert!(grid.cut_points().count() >= 216);
}

#[test]
fn a_wireframe_may_touch_but_not_intersect() {
    let [a, b, c, d] = [Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y];
    let frame = [
        [a, b],
        [b, c],
        [c, d],
        [d, a],
        [a, c],
        [b, b * 2.0],
        [a.midpoint(b), Vec3::ONE],
    ];
    assert_eq!(
        order_segments(
            &frame,
            View::Perspective {
                eye: Vec3::new(2.0, 3.0, 4.0)
            }
        )
        .unwrap()
        .pieces()
        .len(),
        7
    );
    for (intruder, first) in [([b, d], 4), ([b * 1.5, b * 3.0], 5)] {
        let error = order_segments(&[&frame[..], &[intruder]].concat(), FROM_ABOVE).unwrap_err();
        assert_eq!(error, Error::SegmentsIntersect { first, second: 7 });
    }
    assert_eq!(
        order_lines(&[[a, b], [c, Vec3::NAN]], FROM_ABOVE).unwrap_err(),
        Error::NonFiniteSegment { segment: 1 }
    );
    assert!(
        order_segments(&[[a, a]], FROM_ABOVE)
            .unwrap()
            .pieces()
            .is_empty()
    );
}

#[test]
fn lines_are_drawn_across_the_picture_back_to_front() {
    let order = order_lines(
        &[[Vec3::Z, Vec3::Z + Vec3::X * 0.25], [Vec3::ZERO, Vec3::Y]],
        FROM_ABOVE,
    )
    .unwrap();
    let svg = segments_to_svg(
        &order,
        &SvgOptions::new(Mat4::IDENTITY, UVec2::splat(10)),
        1.0,
        |_| [0.0, 0.0, 0.0, 1.0],
    );
    let document = roxmltree::Document::parse(&svg).unwrap();
    let paths: Vec<&str> = document
        .descendants()
        .filter_map(|node| node.attribute("d"))
        .collect();
    assert_eq!(
        paths,
        ["M5.000 10.000L5.000 0.000", "M0.000 5.000L10.000 5.000"]
    );
}
