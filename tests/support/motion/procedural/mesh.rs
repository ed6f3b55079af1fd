//! Indexed meshes, and the simple shapes that scenes are made of.

use std::{
    collections::HashMap,
    f32::consts::{PI, TAU},
};

use glam::{Mat3, Vec2, Vec3};

/// Triangles are counter-clockwise from the front.
#[derive(Clone, Default)]
pub struct MeshData {
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    /// Empty unless it has the texture of [`strands`](super::locks::strands).
    pub uvs: Vec<Vec2>,
    pub triangles: Vec<[u32; 3]>,
    /// Grows with every edit.
    pub version: u32,
    /// Its edits stand for what joints do, so its triangles never change.
    pub is_skinned: bool,
}

impl MeshData {
    pub fn corners(&self) -> impl Iterator<Item = [Vec3; 3]> {
        (self.triangles.iter()).map(|triangle| triangle.map(|at| self.positions[at as usize]))
    }

    /// Empties the mesh, for its next version to be written.
    pub fn start_anew(&mut self) {
        self.positions.clear();
        self.normals.clear();
        self.triangles.clear();
        self.version += 1;
    }

    /// Adds the quad that reaches `right` and `up` from its centre, both ways.
    pub fn push_quad(&mut self, centre: Vec3, right: Vec3, up: Vec3, normal: Vec3) {
        let first = self.positions.len() as u32;
        let corners = [-right - up, right - up, right + up, up - right];
        self.positions.extend(corners.map(|corner| centre + corner));
        self.normals.extend([normal; 4]);
        (self.triangles).extend([[0, 1, 2], [0, 2, 3]].map(|half| half.map(|at| first + at)));
    }

    /// Adds the box that reaches along each of three right-handed axes from its centre, both ways.
    pub fn push_box(&mut self, centre: Vec3, half_axes: Mat3) {
        for face in CUBE_FACES {
            let [out, right, up] = face.map(|axis| half_axes * axis);
            self.push_quad(centre + out, right, up, out.normalize());
        }
    }

    /// Gives each vertex the mean normal of its triangles.
    pub fn compute_normals(&mut self) {
        self.normals.clear();
        self.normals.resize(self.positions.len(), Vec3::ZERO);
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(|at| self.positions[at as usize]);
            for &at in triangle {
                self.normals[at as usize] += (b - a).cross(c - a);
            }
        }
        for normal in &mut self.normals {
            *normal = normal.normalize_or(Vec3::Y);
        }
    }
}

/// A cube's faces: the normal, and two axes whose cross product it is.
pub const CUBE_FACES: [[Vec3; 3]; 6] = [
    [Vec3::X, Vec3::Y, Vec3::Z],
    [Vec3::Y, Vec3::Z, Vec3::X],
    [Vec3::Z, Vec3::X, Vec3::Y],
    [Vec3::NEG_X, Vec3::Z, Vec3::Y],
    [Vec3::NEG_Y, Vec3::X, Vec3::Z],
    [Vec3::NEG_Z, Vec3::Y, Vec3::X],
];

pub fn cube(side: f32) -> MeshData {
    let mut mesh = MeshData::default();
    mesh.push_box(Vec3::ZERO, Mat3::IDENTITY * side / 2.0);
    mesh
}

/// A level square of `cells` × `cells` quads, facing up.
pub fn sheet(side: f32, cells: u32) -> MeshData {
    let grid = |count: u32| (0..count).flat_map(move |z| (0..count).map(move |x| (x, z)));
    let along = |step: u32| side * (step as f32 / cells as f32 - 0.5);
    let halves = |(x, z): (u32, u32)| {
        let (near, far) = (z * (cells + 1) + x, (z + 1) * (cells + 1) + x);
        [[near, far, far + 1], [near, far + 1, near + 1]]
    };
    MeshData {
        positions: (grid(cells + 1).map(|(x, z)| Vec3::new(along(x), 0.0, along(z)))).collect(),
        normals: grid(cells + 1).map(|_| Vec3::Y).collect(),
        triangles: grid(cells).flat_map(halves).collect(),
        ..MeshData::default()
    }
}

/// A sphere of `sectors` × `stacks` faces. As in Bevy's, vertices repeat at the seam and the poles.
pub fn uv_sphere(radius: f32, sectors: u32, stacks: u32) -> MeshData {
    let mut mesh = MeshData::default();
    for (stack, sector) in (0..=stacks).flat_map(|i| (0..=sectors).map(move |j| (i, j))) {
        let (ring, height) = (PI * stack as f32 / stacks as f32).sin_cos();
        let (sin, cos) = (TAU * (sector % sectors) as f32 / sectors as f32).sin_cos();
        // Rounding leaves the last ring's radius just below zero.
        let normal = Vec3::new(ring.max(0.0) * sin, height, ring.max(0.0) * cos);
        mesh.normals.push(normal);
        mesh.positions.push(normal * radius);
    }
    for (stack, sector) in (0..stacks).flat_map(|i| (0..sectors).map(move |j| (i, j))) {
        let above = stack * (sectors + 1) + sector;
        let below = above + sectors + 1;
        if stack > 0 {
            mesh.triangles.push([above, below, above + 1]);
        }
        if stack + 1 < stacks {
            mesh.triangles.push([above + 1, below, below + 1]);
        }
    }
    mesh
}

/// A closed geodesic sphere of `20 × frequency²` triangles.
pub fn sphere(radius: f32, frequency: u32) -> MeshData {
    let (corners, faces) = icosahedron();
    let mut mesh = MeshData::default();
    // Keyed by whole weights of the corners, so that neighbouring faces share their vertices.
    let mut known = HashMap::new();
    for [a, b, c] in faces {
        let mut vertex = |(i, j): (u32, u32)| {
            let mut weights = [0; 12];
            (weights[a], weights[b], weights[c]) = (frequency - i - j, i, j);
            *known.entry(weights).or_insert_with(|| {
                let parts = [a, b, c].map(|at| corners[at] * weights[at] as f32);
                let normal = parts.iter().sum::<Vec3>().normalize();
                mesh.normals.push(normal);
                mesh.positions.push(normal * radius);
                mesh.positions.len() as u32 - 1
            })
        };
        for (i, j) in (0..frequency).flat_map(|i| (0..frequency - i).map(move |j| (i, j))) {
            (mesh.triangles).push([(i, j), (i + 1, j), (i, j + 1)].map(&mut vertex));
            if i + j + 1 < frequency {
                (mesh.triangles).push([(i + 1, j), (i + 1, j + 1), (i, j + 1)].map(&mut vertex));
            }
        }
    }
    mesh
}

/// Ten corners that zigzag around the equator, then the two poles.
fn icosahedron() -> (Vec<Vec3>, Vec<[usize; 3]>) {
    let zigzag = (0..10).map(|at| {
        let (sin, cos) = (TAU * at as f32 / 10.0).sin_cos();
        Vec3::new(sin, if at % 2 == 0 { 0.5 } else { -0.5 }, cos).normalize()
    });
    let faces = (0..10).step_by(2).flat_map(|at| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|ahead| (at + ahead) % 10);
        [[10, a, c], [a, b, c], [c, b, d], [11, d, b]]
    });
    (
        zigzag.chain([Vec3::Y, Vec3::NEG_Y]).collect(),
        faces.collect(),
    )
}
