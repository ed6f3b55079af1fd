//! The triangles that come out: parts of input faces, with shared cut vertices.

use std::ops::Range;

use glam::{DVec2, DVec3, Vec3};

use super::{Face, piece::FACE_CORNERS};

/// A corner of a fragment: 0, 1 or 2 for a corner of its face, or a cut vertex.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct VertexId(pub(super) u32);

impl VertexId {
    pub(super) const FACE: [Self; 3] = [Self(0), Self(1), Self(2)];

    /// The corners of a face come first, and then all cut vertices.
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    /// The index of a cut vertex, or else the face's corner.
    #[inline]
    pub(crate) fn cut_or_corner(self) -> Result<usize, usize> {
        (self.0 as usize).checked_sub(3).ok_or(self.0 as usize)
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Triangle {
    pub face: u32,
    pub corners: [VertexId; 3],
}

impl Triangle {
    pub(crate) fn whole(face: u32) -> Self {
        Self {
            face,
            corners: VertexId::FACE,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Fragments {
    pub triangles: Vec<Triangle>,
    /// For each cut vertex, the weights of its face's second and third corner.
    pub cut_vertices: Vec<DVec2>,
    /// The edges that cuts made: the face, and both ends.
    pub outline: Vec<(u32, [VertexId; 2])>,
    /// Where the triangles of each piece start, and where the last ones end.
    pub(super) piece_starts: Vec<u32>,
}

impl Fragments {
    /// One fragment for each face that has an area.
    pub(crate) fn uncut(faces: &[Face]) -> Self {
        let kept = (0..).zip(faces).filter(|(_, face)| face.has_area());
        let triangles: Vec<Triangle> = kept.map(|(face, _)| Triangle::whole(face)).collect();
        Self {
            piece_starts: (0..=triangles.len() as u32).collect(),
            triangles,
            ..Self::default()
        }
    }

    /// The fragments that some consecutive pieces became.
    #[inline]
    pub(crate) fn of_pieces(&self, pieces: Range<usize>) -> Range<u32> {
        self.piece_starts[pieces.start]..self.piece_starts[pieces.end]
    }

    /// The face of an entry in a sequence that numbers these fragments from `first`. `None` for a lower number.
    pub(crate) fn face_of(&self, number: u32, first: u32) -> Option<u32> {
        Some(self.triangles[number.checked_sub(first)? as usize].face)
    }

    /// Those of the face's second and third corner.
    #[inline]
    pub(super) fn weights(&self, vertex: VertexId) -> DVec2 {
        match vertex.cut_or_corner() {
            Ok(cut) => self.cut_vertices[cut],
            Err(corner) => FACE_CORNERS[corner],
        }
    }

    #[inline]
    pub(crate) fn barycentric(&self, vertex: VertexId) -> DVec3 {
        let weights = self.weights(vertex);
        DVec3::new(1.0 - weights.x - weights.y, weights.x, weights.y)
    }

    /// The corners of a fragment, given those of its face.
    pub(crate) fn positions(&self, triangle: &Triangle, [a, b, c]: [DVec3; 3]) -> [DVec3; 3] {
        triangle.corners.map(|vertex| {
            let weights = self.barycentric(vertex);
            a * weights.x + b * weights.y + c * weights.z
        })
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        size_of_val(&self.triangles[..])
            + size_of_val(&self.cut_vertices[..])
            + size_of_val(&self.outline[..])
            + size_of_val(&self.piece_starts[..])
    }
}

/// A triangle between vertices of one part, cut vertices included.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct IndexedFragment {
    pub indices: [u32; 3],
    pub part: u32,
}

/// A blend of three vertices of the mesh. Summing positions in `f64` and rounding once gives both
/// sides of an edge the same point.
#[derive(Debug, Clone, Copy)]
pub struct CutVertex {
    /// Indices into the vertices of the mesh.
    pub corners: [u32; 3],
    /// The weights of the second and third corner.
    pub later_weights: DVec2,
}

impl CutVertex {
    /// Of its three corners.
    #[inline]
    pub fn weights(&self) -> [f64; 3] {
        let DVec2 { x, y } = self.later_weights;
        [1.0 - x - y, x, y]
    }

    /// Where it is, among the `positions` of its mesh.
    #[inline]
    pub fn place(&self, positions: &[Vec3]) -> DVec3 {
        let weights = self.weights();
        let term = |at: usize| weights[at] * positions[self.corners[at] as usize].as_dvec3();
        term(0) + term(1) + term(2)
    }
}
