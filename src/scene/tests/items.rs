//! Items that others draw, and meshes without area, fall in their place along the line of sight.

use std::time::Duration;

use fastrand::Rng;
use glam::{Mat3, Vec3, Vec3Swizzles};

use super::stage::{Item, Stage, at, crossing_stage, shape};
use crate::{
    scene::{MeshId, SortedDraws},
    scenes::*,
};

fn item(centre: Vec3, half_size: Vec3) -> Item {
    Item {
        centre,
        half_axes: Mat3::from_diagonal(half_size),
        ..Item::default()
    }
}

/// The square from -4 to 4 in the plane y = 0.
fn lake(tiles: u8) -> Vec<[Vec3; 3]> {
    let side = 8.0 / f32::from(tiles);
    let tile = |x: u8, z: u8| {
        let corner = Vec3::new(f32::from(x) * side - 4.0, 0.0, f32::from(z) * side - 4.0);
        quad([Vec3::ZERO, Vec3::Z, Vec3::X + Vec3::Z, Vec3::X].map(|step| corner + side * step))
    };
    let all = (0..tiles).flat_map(|x| (0..tiles).map(move |z| (x, z)));
    all.flat_map(|(x, z)| tile(x, z)).collect()
}

/// How many surfaces on the line from the eye through `point` are drawn on the wrong side of `item`,
/// taking that to be at `point`, and how many there are.
fn misplaced(
    stage: &Stage,
    draws: &SortedDraws,
    eye: Vec3,
    item: usize,
    point: Vec3,
) -> [usize; 2] {
    let rank = (draws.items.iter()).position(|&own| own as usize == item);
    let (eye, ray) = (eye.as_dvec3(), (point - eye).as_dvec3());
    let mut counts = [0; 2];
    for range in &draws.ranges {
        for run in range.runs() {
            let mesh = &stage.meshes[&range.meshes[run.member as usize].key];
            let (positions, cuts) = (
                mesh.shape.positions(),
                &range.order.cuts[run.member as usize],
            );
            for triangle in range.order.index_list().triangles(&run) {
                let [a, b, c] = triangle.map(|index| {
                    let local = match (index as usize).checked_sub(positions.len()) {
                        None => positions[index as usize].as_dvec3(),
                        Some(cut) => cuts.vertices[cut].place(positions),
                    };
                    mesh.world_from_local().transform_point3(local) - eye
                });
                let volume = a.cross(b).dot(c);
                let weights =
                    [b.cross(c), c.cross(a), a.cross(b)].map(|side| side.dot(ray) / volume);
                if weights.iter().all(|&weight| weight > 0.0) {
                    let is_in_front = weights.iter().sum::<f64>() > 1.0;
                    counts[0] += usize::from(is_in_front != (range.layer > rank.unwrap()));
                    counts[1] += 1;
                }
            }
        }
    }
    counts
}

/// Returns how many surfaces lie on the lines of sight.
#[track_caller]
fn assert_centres_in_place(stage: &Stage, draws: &SortedDraws, eye: Vec3) -> usize {
    let check = |(index, item): (usize, &Item)| {
        let [wrong, all] = misplaced(stage, draws, eye, index, item.centre);
        assert_eq!(wrong, 0, "{item:?} from {eye}");
        all
    };
    stage.items.iter().enumerate().map(check).sum()
}

fn above_the_lake(random: &mut Rng) -> Vec3 {
    (point(random) * 6.0).with_y(2.0 + 4.0 * random.f32())
}

#[test]
fn fish_and_spray_keep_to_their_sides_of_a_lake_among_other_glass() {
    let mut surfaces = 0;
    for seed in 0..60 {
        let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(seed));
        stage.set(
            0,
            at(&shape(&lake([1, 3, 16][seed as usize % 3])), Vec3::ZERO),
        );
        let mut afloat = |index: u64| (point(random) * 3.5).with_y([0.4, -0.4][index as usize % 2]);
        let cube = shape(&cuboid(Vec3::splat(-0.1), Vec3::splat(0.1)));
        (1..9).for_each(|id| stage.set(id, at(&cube, afloat(id))));
        let size = Vec3::splat([0.0, 0.1][seed as usize % 2]);
        stage.items = (0..8).map(|index| item(afloat(index), size)).collect();
        let eye = above_the_lake(random);
        let view = stage.look(eye * 2.0, Vec3::ZERO);
        let draws = stage.exact_frame(view);
        surfaces += assert_centres_in_place(&stage, &draws, eye * 2.0);
    }
    assert!(surfaces > 300, "{surfaces}");
}

#[test]
fn a_flat_item_is_over_all_of_the_lake_beneath_it() {
    let random = &mut Rng::with_seed(1);
    for tiles in [1, 4, 32] {
        let mut stage = Stage::default();
        stage.set(0, at(&shape(&lake(tiles)), Vec3::ZERO));
        for step in 0..20 {
            let centre = (point(random) * 2.0).with_y([0.01, -0.01][step % 2]);
            stage.items = vec![item(centre, Vec3::new(1.0, 0.0, 1.0))];
            let eye = above_the_lake(random);
            let view = stage.look(eye, centre);
            let draws = stage.frame(view);
            for _ in 0..20 {
                let on_it = centre + point(random).with_y(0.0);
                assert_eq!(misplaced(&stage, &draws, eye, 0, on_it), [0, 1]);
            }
        }
    }
}

#[test]
fn a_sprite_across_two_fine_walls_is_right_up_to_its_edges() {
    let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(1));
    let floor = lake(48);
    let wall = floor.iter().map(|corners| corners.map(|at| at.yxz()));
    let both: Vec<_> = floor.iter().copied().chain(wall).collect();
    stage.set(0, at(&shape(&both), Vec3::ZERO));
    let mut counts = [0; 2];
    for _ in 0..8 {
        let (eye, centre) = (Vec3::splat(8.0) + point(random) * 3.0, point(random) * 0.3);
        let view = stage.look(eye, centre);
        let right = (eye - centre).cross(Vec3::Y).normalize();
        let up = right.cross(eye - centre).normalize();
        stage.items = vec![Item {
            half_axes: Mat3::from_cols(right, up, Vec3::ZERO),
            ..item(centre, Vec3::ZERO)
        }];
        let draws = stage.exact_frame(view);
        for _ in 0..60 {
            let on_it = centre + stage.items[0].half_axes * point(random);
            // A triangle that crosses the sprite is partly wrong in any order.
            if on_it.x.abs().min(on_it.y.abs()) > 0.2 {
                let [wrong, all] = misplaced(&stage, &draws, eye, 0, on_it);
                counts = [counts[0] + wrong, counts[1] + all];
            }
        }
    }
    assert!(counts[0] == 0 && counts[1] > 300, "{counts:?}");
}

#[test]
fn a_fish_stays_over_the_reed_that_it_swims_before() {
    let mut stage = Stage::default();
    stage.set(0, at(&shape(&lake(1)), Vec3::ZERO));
    let view = stage.look(Vec3::new(0.0, 2.0, 8.0), Vec3::ZERO);
    let reed = item(Vec3::new(1.0, 0.2, 0.0), Vec3::new(0.1, 1.0, 0.1));
    for (x, order) in [(1.0, [0, 1]), (-2.5, [1, 0])] {
        stage.items = vec![reed, item(Vec3::new(x, -0.3, 1.0), Vec3::splat(0.1))];
        assert_eq!(stage.frame(view).items, order, "{x}");
    }
}

#[test]
fn a_bias_lifts_an_item_through_a_lake() {
    let (mut stage, eye) = (Stage::default(), Vec3::new(0.5, 5.0, 5.0));
    stage.set(0, at(&shape(&lake(1)), Vec3::ZERO));
    let view = stage.look(eye, Vec3::ZERO);
    for (depth_bias, layer) in [(0.0, 1), (0.1, 1), (1.0, 0), (1000.0, 0)] {
        let fish = item(Vec3::new(0.0, -0.3, 0.0), Vec3::splat(0.1));
        stage.items = vec![Item { depth_bias, ..fish }];
        let layers: Vec<_> = stage
            .frame(view)
            .ranges
            .iter()
            .map(|own| own.layer)
            .collect();
        assert_eq!(layers, [layer], "{depth_bias}");
    }
}

#[test]
fn one_item_is_in_its_place_in_any_tangle_and_any_number_leave_it_exact() {
    let (mut stage, random) = (crossing_stage(5, 10), &mut Rng::with_seed(2));
    let mut surfaces = 0;
    for step in 0..40 {
        let tangle = shape(&soup(random, 3, 0.7));
        stage.set(step % 4 + 5, at(&tangle, point(random) * 2.0));
        // Near, since overlaps with an item are told to the precision that `f32` has on the screen.
        let eye = Vec3::Z * 6.0 + point(random) * 2.0;
        let view = stage.look(eye, Vec3::ZERO);
        let mut new_item = || item(point(random), point(random).abs() * (step % 3) as f32 / 4.0);
        // One with a volume keeps the default order with all that reaches into its box.
        let Item {
            centre, half_axes, ..
        } = new_item();
        stage.items = vec![item(centre, half_axes * Vec3::new(1.0, 1.0, 0.0))];
        let draws = stage.exact_frame(view);
        surfaces += assert_centres_in_place(&stage, &draws, eye);
        stage.items = (0..step).map(|_| new_item()).collect();
        stage.exact_frame(view);
        let view = stage.look_along(-eye);
        stage.exact_frame(view);
    }
    assert!(surfaces > 100, "{surfaces}");
}

#[test]
fn a_moving_item_costs_no_new_order_and_is_in_its_place_in_late_frames() {
    let (mut stage, eye) = (Stage::default(), Vec3::new(0.3, 0.5, -44.0));
    let balls = shape(&crossing_spheres(&mut Rng::with_seed(1), 6, 12, 8));
    // A BSP would make the late frames exact, as soon as it was built.
    stage.strategy = crate::Strategy::FewestCuts;
    let middle = Vec3::Z * -50.0;
    stage.set(0, at(&balls, middle));
    let view = stage.look(eye, middle);
    stage.frame(view);
    let place = |step: u8| {
        vec![item(
            middle + Vec3::Z * (0.1 * f32::from(step) - 0.4),
            Vec3::ZERO,
        )]
    };
    for step in 0..8 {
        stage.items = place(step);
        let draws = stage.exact_frame(view);
        assert_eq!(draws.report.cache_misses, 0);
        assert!(assert_centres_in_place(&stage, &draws, eye) > 0);
    }
    stage.budget = Some(Duration::ZERO);
    for step in 1..8 {
        stage.items = place(step);
        stage.set(0, at(&balls, middle + Vec3::X * 1e-3 * f32::from(step)));
        let draws = stage.frame(view);
        assert!(!draws.report.is_exact());
        assert_centres_in_place(&stage, &draws, eye);
    }
}

#[test]
fn a_mesh_without_area_is_drawn_between_the_walls_around_it_until_it_opens() {
    let mut stage = Stage::default();
    stage.set(0, at(&shape(&cuboid(Vec3::NEG_ONE, Vec3::ONE)), Vec3::ZERO));
    stage.set(
        1,
        at(&shape(&[[Vec3::ZERO; 3]; 2]), Vec3::new(0.1, 0.2, 0.0)),
    );
    stage.items = vec![
        item(Vec3::Z * -3.0, Vec3::ONE),
        item(Vec3::Z * 3.0, Vec3::ONE),
    ];
    let view = stage.look(Vec3::new(0.2, 0.1, 6.0), Vec3::ZERO);
    let draws = stage.exact_frame(view);
    let drawn: Vec<_> = (draws.ranges.iter())
        .map(|own| (own.meshes[0], own.layer))
        .collect();
    assert_eq!(drawn, [0, 1, 0].map(|mesh| (MeshId::from(mesh), 1)));
    assert_eq!(
        (&draws.items[..], draws.report.counts.triangles),
        (&[0, 1][..], 14)
    );

    stage.set(1, at(&shape(&lake(1)), Vec3::ZERO));
    let view = stage.look(Vec3::new(2.0, 9.0, 14.0), Vec3::ZERO);
    assert!(stage.exact_frame(view).report.counts.piercings > 0);
}

#[test]
fn a_curtain_of_unknown_size_that_hangs_into_a_lake_stays_between_the_buoys() {
    for seed in 0..30 {
        let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(seed));
        let water = shape(&lake([1, 3, 16][seed as usize % 3]));
        stage.set(0, at(&water, point(random).with_y(0.0)));
        let buoy = shape(&cuboid(Vec3::splat(-0.2), Vec3::new(0.2, 0.8, 0.2)));
        let mut afloat =
            |id: usize| point(random) * Vec3::new(3.0, 0.0, 0.5) + Vec3::Z * [2.0, -2.0][id % 2];
        let places: Vec<Vec3> = (0..12).map(&mut afloat).collect();
        (1..)
            .zip(&places)
            .for_each(|(id, &place)| stage.set(id, at(&buoy, place)));
        stage.items = vec![item(Vec3::Y * 0.3, Vec3::ZERO)];
        let view = stage.look(Vec3::new(0.0, 1.5, 5.0), Vec3::ZERO);
        let draws = stage.exact_frame(view);
        // What is under water may have to go with the lake, so only the last fragment of each counts.
        let mut last_layers = [None; 13];
        for range in &draws.ranges {
            for run in range.runs() {
                last_layers[range.meshes[run.member as usize].key as usize] = Some(range.layer);
            }
        }
        assert_eq!(
            last_layers[1..],
            [Some(1), Some(0)].repeat(6),
            "seed {seed}"
        );
    }
}
