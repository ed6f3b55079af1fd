//! Blends triangles in their order, and by depth at each pixel, and compares the two pictures.
//!
//! Layers that tie may come in any order.

use std::ops::Range;

use glam::{DMat3, DVec3, Mat3, Mat4, Vec3, Vec4, Vec4Swizzles};

use crate::support::motion::{
    colours::{ALPHA, TINTS, vertex_colour},
    procedural::{
        camera::NEAR,
        locks::strands,
        motion::{Motion, Object},
    },
};

/// As in the picture tests: in steps of sRGB, and over a grey background.
const CHANNEL_TOLERANCE: f32 = 4.5;
const BACKGROUND: Vec3 = Vec3::splat(0.021);
/// Depths that differ by less than this share count as equal.
const TIE: f64 = 1e-5;

#[derive(Clone, Copy)]
pub struct Vertex {
    /// The x, y and w of clip space.
    pub clip: Vec3,
    pub colour: Vec3,
    /// How far across the texture of [`strands`] it is, if its mesh has that.
    pub u: Option<f32>,
}

impl Vertex {
    fn blend([a, b, c]: [Self; 3], weights: DVec3) -> Self {
        let weights = weights.as_vec3();
        let us = a.u.zip(b.u).zip(c.u);
        Self {
            clip: Mat3::from_cols(a.clip, b.clip, c.clip) * weights,
            colour: Mat3::from_cols(a.colour, b.colour, c.colour) * weights,
            u: us.map(|((a, b), c)| Vec3::new(a, b, c).dot(weights)),
        }
    }

    /// Linear light and alpha. The texture is filtered linearly.
    fn shade(self, texels: &[Vec4]) -> Vec4 {
        let Some(u) = self.u else {
            return self.colour.extend(ALPHA);
        };
        let at = (u * texels.len() as f32 - 0.5).max(0.0);
        let [left, right] = [0, 1].map(|step| texels[(at as usize + step).min(texels.len() - 1)]);
        self.colour.extend(1.0) * left.lerp(right, at.fract())
    }
}

#[derive(Clone, Copy)]
pub struct Triangle {
    pub vertices: [Vertex; 3],
    pub culls_back_face: bool,
}

/// An object whose vertices are in clip space, and coloured.
pub struct ProjectedObject<'a> {
    pub vertices: Vec<Vertex>,
    indices: &'a [[u32; 3]],
    culls_back_faces: bool,
}

impl<'a> ProjectedObject<'a> {
    /// One for each object.
    pub fn all(motion: &'a Motion) -> Vec<Self> {
        let clip_from_world = motion.clip_from_world();
        let project = |(object, tint): (&Object, &Vec3)| {
            let mesh = &motion.meshes[object.mesh];
            let clip_from_local = clip_from_world * Mat4::from(object.transform);
            let vertex = |at: usize| Vertex {
                clip: (clip_from_local * mesh.positions[at].extend(1.0)).xyw(),
                colour: tint * vertex_colour(object.mesh, mesh.normals[at]),
                u: mesh.uvs.get(at).map(|uv| uv.x),
            };
            Self {
                vertices: (0..mesh.positions.len()).map(vertex).collect(),
                indices: &mesh.triangles,
                culls_back_faces: object.culls_back_faces,
            }
        };
        motion
            .objects
            .iter()
            .zip(TINTS.iter().cycle())
            .map(project)
            .collect()
    }

    pub fn interpolate(&self, indices: [u32; 3], weights: [f64; 3]) -> Vertex {
        let corners = indices.map(|index| self.vertices[index as usize]);
        Vertex::blend(corners, weights.into())
    }

    pub fn triangle(&self, vertices: [Vertex; 3]) -> Triangle {
        Triangle {
            vertices,
            culls_back_face: self.culls_back_faces,
        }
    }

    pub fn whole_mesh(&self) -> impl Iterator<Item = Triangle> {
        (self.indices.iter())
            .map(|indices| self.triangle(indices.map(|index| self.vertices[index as usize])))
    }
}

#[derive(Clone, Copy)]
struct Layer {
    rank: usize,
    /// The reciprocal of the depth.
    nearness: f64,
    colour: Vec4,
}

/// Of the covered pixels, in a square picture with `side` pixels along each edge.
pub fn wrong_share(triangles: &[Triangle], side: u32) -> f64 {
    let (side, texels) = (side as usize, strands());
    let mut pixels = vec![Vec::new(); side * side];
    for (rank, triangle) in triangles.iter().enumerate() {
        rasterise(triangle, side, |pixel, nearness, point| {
            pixels[pixel].push(Layer {
                rank,
                nearness,
                colour: point.shade(&texels),
            });
        });
    }
    pixels.retain(|layers| !layers.is_empty());
    let covered = pixels.len();
    let wrong = pixels.into_iter().map(|mut layers| {
        let drawn = blend(&layers);
        layers.sort_by(|a, b| a.nearness.total_cmp(&b.nearness));
        let ties = layers.chunk_by_mut(|a, b| b.nearness < a.nearness * (1.0 + TIE));
        ties.for_each(|tie| tie.sort_by_key(|layer| layer.rank));
        usize::from((drawn - blend(&layers)).abs().max_element() > CHANNEL_TOLERANCE)
    });
    wrong.sum::<usize>() as f64 / covered.max(1) as f64
}

fn blend(layers: &[Layer]) -> Vec3 {
    let light = (layers.iter()).fold(BACKGROUND, |behind, layer| {
        behind.lerp(layer.colour.xyz(), layer.colour.w)
    });
    255.0 * (1.055 * light.powf(1.0 / 2.4) - 0.055)
}

/// Works in homogeneous coordinates, so a triangle that reaches behind the eye needs no clipping.
fn rasterise(triangle: &Triangle, side: usize, mut shade: impl FnMut(usize, f64, Vertex)) {
    let [a, b, c] = triangle.vertices.map(|vertex| vertex.clip.as_dvec3());
    let matrix = DMat3::from_cols(a, b, c);
    let orientation = matrix.determinant();
    if orientation == 0.0 || (triangle.culls_back_face && orientation < 0.0) {
        return;
    }
    // Takes a point of the screen to the barycentric weights there, over the depth.
    let inverse = matrix.inverse();
    let [columns, rows] = [0, 1].map(|axis| pixel_range([a, b, c], axis, side));
    let centre = |pixel: usize| (2 * pixel + 1) as f64 / side as f64 - 1.0;
    for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))) {
        let weights = inverse * DVec3::new(centre(x), centre(y), 1.0);
        let nearness = weights.element_sum();
        if weights.min_element() > 0.0 && nearness * f64::from(NEAR) < 1.0 {
            let point = Vertex::blend(triangle.vertices, weights / nearness);
            shade(y * side + x, nearness, point);
        }
    }
}

/// The columns or rows that the part of a triangle beyond the near plane may cover.
fn pixel_range([a, b, c]: [DVec3; 3], axis: usize, side: usize) -> Range<usize> {
    let near = f64::from(NEAR);
    let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
    for (from, to) in [(a, b), (b, c), (c, a)] {
        let crossing = ((from.z < near) != (to.z < near))
            .then(|| from.lerp(to, (near - from.z) / (to.z - from.z)));
        for point in crossing.into_iter().chain((from.z >= near).then_some(from)) {
            let pixel = (point[axis] / point.z + 1.0) * side as f64 / 2.0;
            (least, most) = (least.min(pixel), most.max(pixel));
        }
    }
    least.round() as usize..(most.round() as usize).min(side)
}
