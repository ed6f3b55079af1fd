//! Wide scenes of many neighbours, which hardly change.

use std::f32::consts::{PI, TAU};

use fastrand::Rng;
use glam::{Affine3A, IVec2, IVec3, Quat, Vec3, Vec3Swizzles};

use super::{
    camera::Orbit,
    mesh::{CUBE_FACES, MeshData, sheet},
    motion::{Motion, Object},
    path::in_cube,
};

/// Cells along a chunk's side.
const CELLS: i32 = 16;
/// A power of two, so that neighbouring chunks abut exactly.
const CELL_SIDE: f32 = 1.0 / 64.0;

/// How many cells are filled in each column of a chunk.
struct Chunk([[i32; CELLS as usize]; CELLS as usize]);

impl Chunk {
    /// The part of a hilly land that starts at this column.
    fn new(first: IVec2) -> Self {
        let height = |x: usize, z: usize| {
            let at = (first + IVec2::new(x as i32, z as i32)).as_vec2();
            (8.5 + 3.0 * (0.13 * at.x).sin() + 2.5 * (0.11 * at.y + 1.0).sin()) as i32
        };
        Self(std::array::from_fn(|x| {
            std::array::from_fn(|z| height(x, z))
        }))
    }

    fn is_filled(&self, cell: IVec3) -> bool {
        cell.min_element() >= 0
            && cell.xz().max_element() < CELLS
            && cell.y < self.0[cell.x as usize][cell.z as usize]
    }

    /// Digs or builds on three by three columns.
    fn edit(&mut self, random: &mut Rng) {
        let [x, z] = [(); 2].map(|()| random.usize(..CELLS as usize - 2));
        let change = if random.bool() { 2 } else { -2 };
        for height in self.0[x..x + 3]
            .iter_mut()
            .flat_map(|row| &mut row[z..z + 3])
        {
            *height = (*height + change).clamp(1, CELLS);
        }
    }

    /// Writes the faces between filled and empty cells. Other chunks count as empty.
    fn write(&self, mesh: &mut MeshData) {
        mesh.start_anew();
        let cells =
            (0..CELLS.pow(3)).map(|at| IVec3::new(at, at / CELLS.pow(2), at / CELLS) % CELLS);
        for cell in cells.filter(|&cell| self.is_filled(cell)) {
            let middle = (cell.as_vec3() + 0.5) * CELL_SIDE;
            for face in CUBE_FACES {
                if !self.is_filled(cell + face[0].as_ivec3()) {
                    let [out, right, up] = face.map(|axis| axis * CELL_SIDE / 2.0);
                    mesh.push_quad(middle + out, right, up, face[0]);
                }
            }
        }
    }
}

/// Abutting chunks of glass voxels, one of which is meshed anew four times a second.
pub fn chunks(mut random: Rng, multiplier: usize) -> Motion {
    let across = (6.0 * (multiplier as f32).sqrt()).round() as i32;
    let (mut chunks, mut meshes, mut objects) = (Vec::new(), Vec::new(), Vec::new());
    for at in 0..across * across {
        let first = CELLS * IVec2::new(at % across, at / across) - CELLS * across / 2;
        let (chunk, mut mesh) = (Chunk::new(first), MeshData::default());
        chunk.write(&mut mesh);
        let corner = IVec3::new(first.x, -CELLS / 2, first.y).as_vec3() * CELL_SIDE;
        objects.push(Object::placed(
            meshes.len(),
            Affine3A::from_translation(corner),
        ));
        meshes.push(mesh);
        chunks.push(chunk);
    }
    let orbit = Orbit::around(across as f32 / 6.0);
    let mut edits = 0;
    Motion::new(meshes, objects, orbit, move |frame| {
        if frame.seconds >= edits as f32 / 4.0 {
            edits += 1;
            let at = random.usize(..chunks.len());
            chunks[at].edit(&mut random);
            chunks[at].write(&mut frame.meshes[at]);
        }
    })
}

/// Abutting chunks of flat water, each with a wall along one edge, seen from among them. Twice a
/// second a row is unloaded and loaded anew.
pub fn stream() -> Motion {
    const ACROSS: usize = 9;
    const SIDE: f32 = CELLS as f32 * CELL_SIDE;
    let mut wall = MeshData::default();
    for cell in (0..4 * CELLS).map(|at| IVec3::new(at % CELLS, at / CELLS, 0)) {
        let centre =
            (cell.as_vec3() + 0.5).with_z(0.0) * CELL_SIDE - Vec3::new(SIDE, 0.0, SIDE) / 2.0;
        let [right, up] = [Vec3::X, Vec3::Y].map(|axis| axis * CELL_SIDE / 2.0);
        wall.push_quad(centre, right, up, Vec3::Z);
    }
    let (mut meshes, mut objects) = (Vec::new(), Vec::new());
    for at in 0..ACROSS * ACROSS {
        let [x, z] =
            [at % ACROSS, at / ACROSS].map(|step| SIDE * (step as f32 - (ACROSS / 2) as f32));
        for mesh in [sheet(SIDE, CELLS as u32), wall.clone()] {
            objects.push(Object::placed(
                meshes.len(),
                Affine3A::from_translation(Vec3::new(x, 0.0, z)),
            ));
            meshes.push(mesh);
        }
    }
    let orbit = Orbit {
        radius: 0.8,
        height: 0.2,
    };
    let mut replaced = 0;
    Motion::new(meshes, objects, orbit, move |frame| {
        if frame.seconds >= (replaced + 1) as f32 / 2.0 {
            for at in (0..2 * ACROSS).map(|at| at + 2 * ACROSS * (replaced % ACROSS)) {
                frame.objects[at].generation += 1;
                frame.meshes[at].version += 1;
            }
            replaced += 1;
        }
    })
}

/// Still tufts of three crossed quads, each an object, seen from among them.
pub fn grass(mut random: Rng, multiplier: usize) -> Motion {
    let scale = (multiplier as f32).sqrt();
    let planted = |_| {
        let turn = Quat::from_rotation_y(TAU * random.f32());
        let place = scale * in_cube(&mut random).with_y(0.0);
        Object::placed(0, Affine3A::from_rotation_translation(turn, place))
    };
    let objects = (0..5000 * multiplier).map(planted).collect();
    tufts(objects, scale)
}

/// As many tufts on a grid, so that none touches another.
pub fn field(mut random: Rng, multiplier: usize) -> Motion {
    let count = 5000 * multiplier;
    let columns = count.isqrt();
    let planted = |at: usize| {
        let turn = Quat::from_rotation_y(TAU * random.f32());
        let cell = Vec3::new((at % columns) as f32, 0.0, (at / columns) as f32);
        let place = 0.08 * (cell - columns as f32 / 2.0).with_y(0.0);
        Object::placed(0, Affine3A::from_rotation_translation(turn, place))
    };
    tufts((0..count).map(planted).collect(), 0.1 * columns as f32)
}

/// Three crossed quads for each object, under a low camera whose distance grows with `scale`.
fn tufts(objects: Vec<Object>, scale: f32) -> Motion {
    let mut tuft = MeshData::default();
    for blade in 0..3 {
        let turn = Quat::from_rotation_y(PI * blade as f32 / 3.0);
        let (right, up) = (turn * Vec3::X * 0.02, Vec3::Y * 0.02);
        tuft.push_quad(up, right, up, turn * Vec3::Z);
    }
    let orbit = Orbit {
        radius: 0.8 * scale,
        height: 0.2 * scale,
    };
    Motion::still(vec![tuft], objects, orbit)
}
