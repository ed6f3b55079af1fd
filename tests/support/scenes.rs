//! Seeded triangles for tests and benchmarks.

use std::f32::consts::{PI, TAU};

use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3};

pub type Triangles = Vec<[Vec3; 3]>;

/// A point of the cube from -1 to 1.
pub fn point(random: &mut Rng) -> Vec3 {
    Vec3::from_array([(); 3].map(|()| random.f32() * 2.0 - 1.0))
}

pub fn rotation(random: &mut Rng) -> Quat {
    Quat::from_scaled_axis(point(random) * PI)
}

pub fn transformed(triangles: &[[Vec3; 3]], transform: Affine3A) -> Triangles {
    triangles
        .iter()
        .map(|corners| corners.map(|corner| transform.transform_point3(corner)))
        .collect()
}

/// Triangles of about `size` that pierce each other at random.
pub fn soup(random: &mut Rng, count: usize, size: f32) -> Triangles {
    let triangle = |_| {
        let centre = point(random);
        [(); 3].map(|()| centre + point(random) * size)
    };
    (0..count).map(triangle).collect()
}

pub fn lattice_point(random: &mut Rng, reach: i32) -> Vec3 {
    Vec3::from_array([(); 3].map(|()| random.i32(-reach..=reach) as f32))
}

/// Corners on a small lattice, so that triangles share edges, touch, coincide and have no area.
pub fn lattice(random: &mut Rng, count: usize, reach: i32) -> Triangles {
    (0..count)
        .map(|_| [(); 3].map(|()| lattice_point(random, reach)))
        .collect()
}

pub fn quad([a, b, c, d]: [Vec3; 4]) -> [[Vec3; 3]; 2] {
    [[a, b, c], [a, c, d]]
}

pub fn cuboid(least: Vec3, most: Vec3) -> Triangles {
    let corner = |bits: usize| {
        Vec3::select(
            glam::BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0),
            most,
            least,
        )
    };
    let sides = [
        [0, 2, 3, 1],
        [4, 5, 7, 6],
        [0, 1, 5, 4],
        [2, 6, 7, 3],
        [0, 4, 6, 2],
        [1, 3, 7, 5],
    ];
    sides
        .into_iter()
        .flat_map(|side| quad(side.map(corner)))
        .collect()
}

/// Axis-aligned boxes on a lattice, which share faces and pass through each other.
pub fn boxes(random: &mut Rng, count: usize) -> Triangles {
    let one = |_| {
        let least = lattice_point(random, 2);
        cuboid(least, least + lattice_point(random, 1) + 2.0)
    };
    (0..count).flat_map(one).collect()
}

/// Unit cubes that touch, each with all its faces.
pub fn block_of_cubes([columns, layers, rows]: [u8; 3]) -> Triangles {
    let layer = |y| {
        (0..rows).flat_map(move |z| (0..columns).map(move |x| Vec3::from([x, y, z].map(f32::from))))
    };
    (0..layers)
        .flat_map(layer)
        .flat_map(|least| cuboid(least, least + 1.0))
        .collect()
}

/// Quads between the points of a grid.
pub fn sheet(columns: usize, rows: usize, at: impl Fn(usize, usize) -> Vec3) -> Triangles {
    let cells = (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row)));
    cells
        .flat_map(|(x, y)| quad([at(x, y), at(x + 1, y), at(x + 1, y + 1), at(x, y + 1)]))
        .collect()
}

/// A closed sphere of `2 × sectors × (stacks - 1)` triangles.
pub fn sphere(centre: Vec3, radius: f32, sectors: usize, stacks: usize) -> Triangles {
    let mut triangles = sheet(sectors, stacks, |sector, stack| {
        let (around, down) = (
            TAU * (sector % sectors) as f32 / sectors as f32,
            PI * stack as f32 / stacks as f32,
        );
        let ring = if stack % stacks == 0 { 0.0 } else { down.sin() };
        centre + radius * Vec3::new(ring * around.cos(), down.cos(), ring * around.sin())
    });
    triangles.retain(|[a, b, c]| a != b && b != c);
    triangles
}

pub fn crossing_spheres(
    random: &mut Rng,
    count: usize,
    sectors: usize,
    stacks: usize,
) -> Triangles {
    let one = |_| {
        let placement = Affine3A::from_rotation_translation(rotation(random), point(random));
        transformed(
            &sphere(Vec3::ZERO, 0.4 + 0.2 * random.f32(), sectors, stacks),
            placement,
        )
    };
    (0..count).flat_map(one).collect()
}

/// A closed tube along a trefoil, of about `triangles` triangles.
pub fn torus_knot(triangles: usize) -> Triangles {
    let around = ((triangles as f32 / 40.0).sqrt().round() as usize).max(3);
    let along = triangles / (2 * around);
    let curve = |turn: f64| {
        let radius = 2.0 + (3.0 * turn).cos();
        glam::DVec3::new(
            radius * (2.0 * turn).cos(),
            (3.0 * turn).sin(),
            radius * (2.0 * turn).sin(),
        ) / 3.0
    };
    sheet(along, around, |step, side| {
        let turn = std::f64::consts::TAU * (step % along) as f64 / along as f64;
        let tangent = (curve(turn + 1e-4) - curve(turn - 1e-4)).normalize();
        let outward = tangent.cross(glam::DVec3::Y).normalize();
        let (sin, cos) = (std::f64::consts::TAU * (side % around) as f64 / around as f64).sin_cos();
        (curve(turn) + 0.14 * (outward * cos + tangent.cross(outward) * sin)).as_vec3()
    })
}

/// Three triangles, each of which lies over the next when seen along z.
pub fn cyclic_triangles() -> Triangles {
    let blade = [
        Vec3::new(-1.5, -0.7, -0.3),
        Vec3::new(1.5, -0.5, 0.3),
        Vec3::new(-1.5, -0.2, -0.3),
    ];
    (0..3)
        .map(|turn| blade.map(|corner| Quat::from_rotation_z(TAU * turn as f32 / 3.0) * corner))
        .collect()
}

/// Two families of `count` strips, with `height` at a strip's two ends.
fn crossed_strips(count: usize, mut height: impl FnMut(bool, f32, f32) -> f32) -> Triangles {
    let mut triangles = Vec::new();
    for (crosswise, strip) in [false, true]
        .into_iter()
        .flat_map(|family| (0..count).map(move |strip| (family, strip)))
    {
        let (middle, half) = (
            (2 * strip + 1) as f32 / count as f32 - 1.0,
            0.1 / count as f32,
        );
        let ends = [-1.0, 1.0].map(|end| height(crosswise, middle, end));
        triangles.extend(quad([(0, -half), (1, -half), (1, half), (0, half)].map(
            |(end, aside)| {
                let (along, across) = (2.0 * end as f32 - 1.0, middle + aside);
                if crosswise {
                    Vec3::new(across, along, ends[end])
                } else {
                    Vec3::new(along, across, ends[end])
                }
            },
        )));
    }
    triangles
}

/// Strips that pass over and under each other at random: a bipartite weave.
pub fn weave(random: &mut Rng, count: usize) -> Triangles {
    crossed_strips(count, |_, _, _| random.f32() - 0.5)
}

/// Strips just above and just below the saddle z = xy, where a partition needs quadratic size.
pub fn saddle(count: usize) -> Triangles {
    crossed_strips(count, |crosswise, middle, end| {
        middle * end + if crosswise { 0.3 } else { -0.3 } / count as f32
    })
}

/// The ends of 3k² segments along the axes, offset to form a cycle at each of k³ grid points when
/// seen along [`GRID_DIRECTION`].
pub fn cycle_grid_segments(k: usize) -> Vec<[Vec3; 2]> {
    let lines = (0..3).flat_map(|axis| (0..k * k).map(move |cell| (axis, cell / k, cell % k)));
    let segment = |(axis, i, j): (usize, usize, usize)| {
        let [along, second, third] = [0, 1, 2].map(|turn| Vec3::AXES[(axis + turn) % 3]);
        let base = second * (i as f32 + 0.05) + third * (j as f32 - 0.05);
        [base - along, base + along * k as f32]
    };
    lines.map(segment).collect()
}

pub const GRID_DIRECTION: Vec3 = Vec3::new(-1.0, -1.137, -0.891);

/// The same grid, of slivers.
pub fn cycle_grid(k: usize) -> Triangles {
    let sliver = |[from, to]: [Vec3; 2]| {
        let aside = (to - from).cross(Vec3::ONE).normalize() * 0.004;
        [from - aside, from + aside, to]
    };
    cycle_grid_segments(k).into_iter().map(sliver).collect()
}

/// A unit sphere about z whose seam and poles do not quite close, as `f32` trigonometry leaves them.
pub fn rough_sphere(sectors: usize, stacks: usize) -> Triangles {
    let triangles = sheet(sectors, stacks, |sector, stack| {
        let (around, up) = (
            sector as f32 * (TAU / sectors as f32),
            stack as f32 * (PI / stacks as f32) - PI / 2.0,
        );
        Vec3::new(up.cos() * around.cos(), up.cos() * around.sin(), up.sin())
    });
    triangles
        .into_iter()
        .filter(|[a, b, c]| a.distance(*b).min(b.distance(*c)) > 1e-5)
        .collect()
}

/// A small height field. Some are terraced, and so have faces in one plane.
pub fn hills(random: &mut Rng) -> Triangles {
    let (steepness, is_terraced) = (random.f32(), random.bool());
    let mut height = |_| match is_terraced {
        true => f32::from(random.u8(..2)) / 2.0,
        false => random.f32() * steepness,
    };
    let heights: [f32; 49] = std::array::from_fn(&mut height);
    sheet(6, 6, |x, z| {
        Vec3::new(
            x as f32 / 3.0 - 1.0,
            heights[7 * x + z],
            z as f32 / 3.0 - 1.0,
        )
    })
}

/// Long, thin boxes at all angles, each of which crosses many others.
pub fn crossing_rods(random: &mut Rng, count: usize) -> Triangles {
    let half = Vec3::new(1.0, 0.05, 0.05);
    let rod = |_| {
        let pose = Affine3A::from_rotation_translation(rotation(random), point(random) * 0.3);
        transformed(&cuboid(-half, half), pose)
    };
    (0..count).flat_map(rod).collect()
}

/// The centre of the triangles' bounds, and the distance from there to a corner.
pub fn ball_around(triangles: &[[Vec3; 3]]) -> (Vec3, f32) {
    let corners = || triangles.as_flattened().iter().copied();
    let (least, most) = (
        corners().fold(Vec3::MAX, Vec3::min),
        corners().fold(Vec3::MIN, Vec3::max),
    );
    (least.midpoint(most), least.distance(most) / 2.0)
}
