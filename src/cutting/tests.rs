//! The paper's own claims, on seeded inputs.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use glam::{DVec2, DVec3, Vec3};

use super::{
    FALLBACK,
    curve::{Curve, Segment},
    cut_set::{Crossing, Place, complete_cut_set, cyclic_components},
    flattened::Flattened,
    hierarchy::{Hierarchy, Scheme, Trapezoids, Triangles, levels_and_ratio},
    order_segments,
    procedure::{Item, Planes, Procedure, Surfaces},
    rejoin::Offcut,
};
use crate::{
    DeBergTrace, Error, Limit,
    geometry::{Face, Piece, Plane, Split},
    oracle::{Oracle, Rays, Surface},
    order::{Disjoint, Fallback, Graph, GreedyCutting, OrderedPieces, Silhouettes, ViewedFaces},
    scenes,
    work::{Budget, Deadline, Job, Parallelism, Queue, block_on},
};

fn unlimited() -> Budget {
    Budget::unlimited(Parallelism::CurrentPool)
}

fn disjoint(triangles: &[[Vec3; 3]]) -> Disjoint {
    let face = |(index, corners): (u32, &[Vec3; 3])| {
        Face::new(index, corners.map(|corner| corner.as_dvec3()))
    };
    Disjoint::new((0..).zip(triangles).map(face).collect(), &unlimited())
        .unwrap()
        .unwrap()
}

fn from_above(disjoint: &Disjoint) -> ViewedFaces<'_> {
    ViewedFaces::new(
        &disjoint.faces,
        disjoint.bounds,
        DeBergTrace::VIEW.try_into().unwrap(),
    )
}

fn flatten<'a>(viewed: &'a ViewedFaces, disjoint: &Disjoint) -> Flattened<'a> {
    let offcuts = Offcut::uncut(&disjoint.pieces, 0..disjoint.pieces.len() as u32);
    Flattened::new(viewed, &viewed.screens[0], offcuts, &unlimited())
}

fn has_cycle(nodes: usize, links: &[[u32; 2]]) -> bool {
    Graph::new(nodes, links.iter())
        .components()
        .iter()
        .any(|members| members.len() > 1)
}

/// Long edges in general position, and edges on a lattice that are parallel and concurrent.
fn edge_sets(count: usize) -> [Vec<Segment>; 2] {
    let random = &mut Rng::with_seed(1);
    let turn = |point: Vec3| DVec2::from_angle(0.3).rotate(point.truncate().as_dvec2());
    let general = (0..count)
        .map(|_| Segment::new(turn(scenes::point(random)), turn(scenes::point(random))))
        .collect();
    let mut on_lattice = || turn(scenes::lattice_point(random, 4));
    [
        general,
        (0..count)
            .map(|_| Segment::new(on_lattice(), on_lattice()))
            .collect(),
    ]
}

/// Checks conditions (i) to (iv).
fn assert_efficient<S: Scheme>(scheme: S, r: f64) {
    const MOST_CHILDREN: usize = 48;
    const CELLS_PER_SQUARE: f64 = 16.0;
    let hierarchy = Hierarchy::new(scheme, r);
    let (Hierarchy { scheme, nodes, .. }, (k, ratio)) = (&hierarchy, levels_and_ratio(r));
    assert!(ratio.powi(i32::from(k) - 1) < r && r <= ratio.powi(k.into()) * (1.0 + 1e-12));
    assert_eq!(hierarchy.cells(0).count(), 1);
    let edges = 0..scheme.edges().len() as u32;
    for level in 0..=k {
        let shrinkage = ratio.powi(level.into());
        assert!(
            hierarchy.cells(level).count() as f64 <= CELLS_PER_SQUARE * shrinkage * shrinkage,
            "level {level}"
        );
        for cell in hierarchy.cells(level) {
            let crossings = edges
                .clone()
                .filter(|&edge| scheme.is_crossed(cell, edge))
                .count();
            let is_empty = || {
                edges
                    .clone()
                    .all(|edge| scheme.spans_inside(cell, edge).is_empty())
            };
            assert!(scheme.is_regular(cell));
            assert!(
                crossings as f64 <= edges.len() as f64 / shrinkage || is_empty(),
                "level {level}: {crossings}"
            );
        }
    }
    let mut children = vec![0; nodes.len()];
    for (index, node) in nodes.iter().enumerate().rev() {
        let halves = node
            .halves
            .iter()
            .flat_map(|&(_, first)| [first as usize, first as usize + 1]);
        children[index] = halves
            .map(|half| {
                if nodes[half].levels.is_empty() {
                    children[half]
                } else {
                    1
                }
            })
            .sum();
        assert!(
            children[index] <= MOST_CHILDREN,
            "{} children",
            children[index]
        );
    }
}

#[test]
fn cuttings_are_efficient_and_hierarchical() {
    for edges in edge_sets(300) {
        assert_efficient(Triangles::new(edges.clone()), 30.0);
        assert_efficient(Trapezoids::new(edges), 30.0);
    }
}

#[test]
fn proposition_1_a_column_without_vertices_has_an_order_if_its_edges_do() {
    let (mut cyclic, mut acyclic) = (0, 0);
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let long = |_| {
            let (through, along) = (
                scenes::point(random) * 3.0,
                scenes::point(random).with_x(1.0) * 30.0,
            );
            [
                through - along,
                through + along,
                through + along + scenes::point(random) * 1.5,
            ]
        };
        let disjoint = disjoint(&(0..7).map(long).collect::<Vec<_>>());
        let viewed = from_above(&disjoint);
        let flat = flatten(&viewed, &disjoint);
        let scheme = Trapezoids::new(flat.edges.clone());
        let mut walls: Vec<f64> = flat
            .edges
            .iter()
            .flat_map(|edge| [edge.left.x, edge.right.x])
            .collect();
        walls.sort_by(f64::total_cmp);
        for column in walls.windows(2).filter(|pair| pair[1] - pair[0] > 1e-6) {
            let mut shards = flat.shards();
            for (x, side) in [(column[0], 1), (column[1], 0)] {
                let mut sides = [Vec::new(), Vec::new()];
                shards.into_iter().for_each(|shard| {
                    flat.split(
                        &scheme,
                        shard,
                        &Trapezoids::<Segment>::vertical(x),
                        &mut sides,
                    )
                });
                shards = std::mem::take(&mut sides[side]);
            }
            let edges = || {
                shards.iter().flat_map(|shard| {
                    Surfaces::<Triangles>::edges(&flat, shard).map(move |edge| (edge, shard))
                })
            };
            let mut crossings = Vec::new();
            for ((a, first), (b, second)) in edges().flat_map(|a| edges().map(move |b| (a, b))) {
                let inside = flat.edges[a as usize]
                    .crossings(&flat.edges[b as usize])
                    .into_iter()
                    .find(|&x| column[0] < x && x < column[1]);
                if let Some(along) = inside.filter(|_| !std::ptr::eq(first, second))
                    && Surfaces::<Triangles>::is_under(&flat, first, second, DVec2::ZERO)
                        == Some(true)
                {
                    crossings.push(Crossing {
                        under: Place { strand: a, along },
                        over: Place { strand: b, along },
                    });
                }
            }
            let links = flat.links(&scheme, &shards, &Limit::Comparisons.fixed().meter());
            let is_cyclic = has_cycle(shards.len(), &links.unwrap());
            assert!(
                !is_cyclic || !cyclic_components(&crossings).is_empty(),
                "seed {seed}"
            );
            *(if is_cyclic { &mut cyclic } else { &mut acyclic }) += 1;
        }
    }
    assert!(cyclic > 5 && acyclic > 5, "{cyclic} and {acyclic}");
}

/// Strands that cross in two families, over or under at random.
fn random_weave(random: &mut Rng, rows: u32, columns: u32) -> Vec<Crossing> {
    let crossing = |cell: u32| {
        let (row, column) = (cell / columns, cell % columns);
        let (a, b) = (
            Place {
                strand: row,
                along: column.into(),
            },
            Place {
                strand: rows + column,
                along: row.into(),
            },
        );
        if random.bool() {
            Crossing { under: a, over: b }
        } else {
            Crossing { under: b, over: a }
        }
    };
    (0..rows * columns).map(crossing).collect()
}

fn is_complete(crossings: &[Crossing], cuts: &[Place]) -> bool {
    let piece = |place: Place| {
        place.strand * 16
            + cuts
                .iter()
                .filter(|cut| cut.strand == place.strand && cut.along < place.along)
                .count() as u32
    };
    !has_cycle(
        32 * 16,
        &crossings
            .iter()
            .map(|crossing| [piece(crossing.over), piece(crossing.under)])
            .collect::<Vec<_>>(),
    )
}

#[test]
fn small_cut_sets_are_as_small_as_brute_force_finds() {
    let gaps: Vec<Place> = (0..8)
        .flat_map(|strand| [0.5, 1.5, 2.5].map(|along| Place { strand, along }))
        .collect();
    let mut largest = 0;
    for seed in 0..40 {
        let crossings = random_weave(&mut Rng::with_seed(seed), 4, 4);
        let set = complete_cut_set(&crossings, 0.0, &unlimited());
        assert!(is_complete(&crossings, &set.cuts));
        assert_eq!(set.lower_bound, set.cuts.len());
        let mut smaller: Vec<Vec<usize>> = vec![Vec::new()];
        for _ in 0..set.cuts.len() {
            for chosen in &smaller {
                assert!(
                    !is_complete(
                        &crossings,
                        &chosen.iter().map(|&gap| gaps[gap]).collect::<Vec<_>>()
                    ),
                    "seed {seed}"
                );
            }
            let grow = |chosen: Vec<usize>| {
                (chosen.last().map_or(0, |last| last + 1)..gaps.len())
                    .map(move |gap| [&chosen[..], &[gap]].concat())
            };
            smaller = smaller.into_iter().flat_map(grow).collect();
        }
        largest = largest.max(set.cuts.len());
    }
    assert!(largest >= 3);
}

#[test]
fn rounded_cut_sets_are_complete_spare_nothing_and_lie_near_their_bound() {
    for seed in 0..4 {
        let crossings = random_weave(&mut Rng::with_seed(seed), 14, 14);
        let set = complete_cut_set(&crossings, 0.0, &unlimited());
        assert!(is_complete(&crossings, &set.cuts));
        for spared in 0..set.cuts.len() {
            assert!(!is_complete(
                &crossings,
                &[&set.cuts[..spared], &set.cuts[spared + 1..]].concat()
            ));
        }
        println!("{} cuts, at least {}", set.cuts.len(), set.lower_bound);
        assert!((set.lower_bound..=2 * set.lower_bound).contains(&set.cuts.len()));
    }
}

#[test]
fn remark_4_one_cut_of_an_edge_does_what_no_one_cut_of_its_triangle_can() {
    let green = [
        Vec3::new(-40.0, 0.0, 0.0),
        Vec3::new(0.0, -40.0, 0.0),
        Vec3::new(40.0, 0.0, 0.0),
    ];
    // Each as x and z where it crosses the green edge, and how they change with y.
    let blue_and_red = [
        (-1.0, 1.0, 7.0 / 3.0, -0.5),
        (1.0, -1.0, 5.0 / 3.0, 0.5),
        (-2.0, 2.0, -7.0 / 3.0, -1.0),
        (2.0, -0.1, -11.0 / 3.0, 3.0),
    ]
    .map(|(x, z, run, rise)| [-3.0, 3.5].map(|y: f32| Vec3::new(x + run * y, y, z + rise * y)));
    let edges = order_segments(
        &[&[[green[0], green[2]]], &blue_and_red[..]].concat(),
        DeBergTrace::VIEW,
    )
    .unwrap();
    assert_eq!(
        edges
            .cut_points()
            .collect::<Vec<_>>()
            .iter()
            .map(|cut| cut.0)
            .collect::<Vec<_>>(),
        [0]
    );

    let disjoint = disjoint(
        &[
            &[green],
            &blue_and_red.map(|[from, to]| [from, to, to + Vec3::X * 0.01])[..],
        ]
        .concat(),
    );
    let viewed = from_above(&disjoint);
    for (at_edge, below) in (-8..8)
        .flat_map(|top| (-30..30).map(move |low| (f64::from(top) * 0.3, f64::from(low) * 0.5)))
    {
        let wall = Plane::new(DVec3::new(3.0, below - at_edge, 0.0), DVec3::X * at_edge).unwrap();
        let Ok(Split { front, back }) = disjoint.pieces[0].split(&wall, 0.0) else {
            panic!("the wall misses the triangle");
        };
        let pieces: Vec<&Piece> = [&front, &back]
            .into_iter()
            .chain(&disjoint.pieces[1..])
            .collect();
        let silhouettes = Silhouettes::new(&viewed, pieces);
        let pairs = (0..6)
            .flat_map(|a| (0..6).map(move |b| [a, b]))
            .filter(|[a, b]| a != b);
        let links: Vec<[u32; 2]> = pairs
            .filter(|&[a, b]| {
                viewed.is_behind(&silhouettes.get(b), &silhouettes.get(a)) == Some(true)
            })
            .collect();
        assert!(
            has_cycle(6, &links),
            "a cut from {at_edge} to {below} is enough"
        );
    }
}

#[test]
fn without_its_planes_a_prism_is_refused_and_not_repaired() {
    let disjoint = disjoint(&scenes::cyclic_triangles());
    let viewed = from_above(&disjoint);
    let flat = flatten(&viewed, &disjoint);
    let hierarchy = Hierarchy::new(Triangles::new(flat.edges.clone()), 1.0);
    let allowed = Limit::PaperPieces.fixed().meter();
    let mut procedure = Procedure::new(hierarchy, &flat, &allowed, &flat.budget);
    let Some(Item::Prism { node, shards }) = procedure.slice(flat.shards()).unwrap().pop() else {
        panic!("there is one prism");
    };
    assert!(
        procedure
            .cut_prism(flat.shards(), &procedure.planes(node, &shards))
            .is_ok()
    );
    assert!(matches!(
        procedure.cut_prism(shards, &Planes::default()),
        Err(Error::Degenerate { .. })
    ));
}

/// Returns how many pieces there are.
#[track_caller]
fn assert_exact_from_above(disjoint: &Disjoint, ordered: &OrderedPieces) -> usize {
    let surface = |face: &Face| Surface {
        corners: face.corners,
        depth_bias: 0.0,
    };
    let surfaces: Vec<Surface> = disjoint.faces.iter().map(surface).collect();
    let fragments = disjoint
        .triangulate(ordered, &unlimited())
        .unwrap()
        .fragments;
    let painted: Vec<_> = (fragments.triangles.iter())
        .map(|own| {
            (
                own.face as usize,
                own.corners.map(|corner| fragments.barycentric(corner)),
            )
        })
        .collect();
    let oracle = Oracle::new(&surfaces, &painted).with_thick_planes();
    let verdict = oracle.judge(Rays::Along(DVec3::NEG_Z), 500, &mut Rng::with_seed(1))
        + oracle.judge_every_overlap(Rays::Along(DVec3::NEG_Z));
    assert!(verdict.is_right(), "{verdict:?}");
    ordered.pieces.len()
}

fn as_one_component(viewed: &ViewedFaces, pieces: &[Piece]) -> (Graph, Vec<u32>) {
    let links = viewed.links(
        &Vec::from_iter(pieces),
        &Limit::Comparisons.fixed().meter(),
        &unlimited(),
    );
    (
        Graph::new(pieces.len(), links.unwrap().iter()),
        (0..pieces.len() as u32).collect(),
    )
}

#[test]
fn without_a_thread_greedy_cutting_suspends_between_cuts() {
    let job = Job::start(Queue::Caller, async |budget| {
        let disjoint = disjoint(&scenes::weave(&mut Rng::with_seed(1), 20));
        let (viewed, allowed) = (from_above(&disjoint), Limit::Pieces.fixed().meter());
        let (graph, members) = as_one_component(&viewed, &disjoint.pieces);
        let cutting = GreedyCutting {
            viewed: &viewed,
            allowed: &allowed,
            fallback: FALLBACK,
            budget: &budget,
        };
        let ordered = cutting.cut(&disjoint.pieces, &graph, &members).await;
        ordered.unwrap().unwrap().cycles
    });
    let mut slices = 0;
    while job.is_suspended() {
        job.advance(Deadline::now());
        slices += 1;
    }
    assert!(
        matches!(job.take(), Some(Ok(cuts)) if (20..slices).contains(&cuts)),
        "{slices}"
    );
}

#[test]
fn greedy_cutting_hands_over_at_its_budget_or_before_the_limit_on_pieces() {
    static HAND_OVERS: AtomicUsize = AtomicUsize::new(0);
    let disjoint = disjoint(&scenes::weave(&mut Rng::with_seed(1), 20));
    let (viewed, pieces) = (from_above(&disjoint), &disjoint.pieces);
    let (graph, members) = as_one_component(&viewed, pieces);
    for (cut_factor, most_cuts, hand_overs) in [
        (FALLBACK.cut_factor, 1000, 0),
        (FALLBACK.cut_factor, 20, 1),
        (0.01, 1000, 1),
    ] {
        let fallback = Fallback {
            cut_factor,
            procedure: |viewed, pieces, budget| {
                HAND_OVERS.fetch_add(1, Relaxed);
                (FALLBACK.procedure)(viewed, pieces, budget)
            },
        };
        let allowed = Limit::Pieces.at_most(most_cuts).meter();
        let cutting = GreedyCutting {
            viewed: &viewed,
            allowed: &allowed,
            fallback,
            budget: &unlimited(),
        };
        let ordered = block_on(cutting.cut(pieces, &graph, &members))
            .unwrap()
            .unwrap();
        assert!(assert_exact_from_above(&disjoint, &ordered) > pieces.len() + 20);
        assert_eq!(
            HAND_OVERS.swap(0, Relaxed),
            hand_overs,
            "{cut_factor}, {most_cuts}"
        );
        assert!(
            allowed.spend(1).is_ok(),
            "the next component would be refused"
        );
    }
}
