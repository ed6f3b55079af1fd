//! Reads the triangles of a mesh asset.

use std::{borrow::Cow, hash::BuildHasher, sync::Arc};

use bevy::{
    mesh::{Indices, PrimitiveTopology},
    platform::hash::FixedHasher,
    prelude::*,
};

use crate::{Reason, compat, geometry::Shape};

/// The triangles of a mesh, whether or not it has been converted yet.
pub enum MeshTriangles<'a> {
    Asset(&'a Mesh),
    Shape(&'a Shape),
}

impl MeshTriangles<'_> {
    pub fn positions(&self) -> Cow<'_, [Vec3]> {
        match self {
            Self::Asset(mesh) => positions(mesh).unwrap_or_default(),
            Self::Shape(shape) => Cow::Borrowed(shape.positions()),
        }
    }

    /// An index may be out of range.
    pub fn triangles(&self) -> Cow<'_, [[u32; 3]]> {
        match self {
            Self::Asset(mesh) => Cow::Owned(
                triangles(mesh, mesh.count_vertices())
                    .unwrap_or_default()
                    .to_vec(),
            ),
            Self::Shape(shape) => Cow::Borrowed(shape.triangles()),
        }
    }

    fn corners(&self) -> impl Iterator<Item = [Vec3; 3]> {
        let (positions, all) = (self.positions(), self.triangles());
        (0..all.len()).filter_map(move |triangle| {
            let [a, b, c] = all[triangle].map(|index| positions.get(index as usize).copied());
            Some([a?, b?, c?])
        })
    }

    /// Whether every edge has a twin that runs the other way.
    pub fn is_closed(&self) -> bool {
        let extent = self
            .positions()
            .iter()
            .fold(0.0, |most, point| point.abs().max_element().max(most));
        // The two sides of a seam may differ by rounding.
        let key = |corner: Vec3| (corner * (4096.0 / extent)).round().as_ivec3();
        let hash = |from, to| FixedHasher.hash_one([from, to]);
        let edges = self.corners().flat_map(|corners| {
            let [a, b, c] = corners.map(key);
            [(a, b), (b, c), (c, a)]
        });
        edges.fold(0, |sum: u64, (from, to)| {
            sum.wrapping_add(hash(from, to))
                .wrapping_sub(hash(to, from))
        }) == 0
    }
}

pub fn positions(mesh: &Mesh) -> Result<Cow<'_, [Vec3]>, Reason> {
    let all = compat::positions(mesh).ok_or(Reason::NoPositions)?;
    // Bevy cuts all attributes down to the shortest.
    Ok(match mesh.count_vertices() {
        used if used < all.len() => Cow::Owned(all[..used].to_vec()),
        _ => all,
    })
}

pub fn triangles(mesh: &Mesh, vertex_count: usize) -> Result<Arc<[[u32; 3]]>, Reason> {
    match mesh.indices() {
        Some(Indices::U16(short)) => assemble(mesh, short, u16::MAX),
        Some(Indices::U32(long)) => assemble(mesh, long, u32::MAX),
        None => assemble(mesh, &Vec::from_iter(0..vertex_count as u32), u32::MAX),
    }
}

fn assemble<I: Copy + PartialEq + Into<u32>>(
    mesh: &Mesh,
    indices: &[I],
    restart: I,
) -> Result<Arc<[[u32; 3]]>, Reason> {
    let widen = |[a, b, c]: [I; 3]| [a.into(), b.into(), c.into()];
    match mesh.primitive_topology() {
        PrimitiveTopology::TriangleList => {
            Ok(indices.as_chunks().0.iter().copied().map(widen).collect())
        }
        PrimitiveTopology::TriangleStrip => {
            let strips = indices.split(|&index| index == restart);
            Ok(strips.flat_map(unroll_strip).map(widen).collect())
        }
        _ => Err(Reason::NotTriangles),
    }
}

/// Every other triangle is flipped, as the GPU does, so that all keep one winding.
fn unroll_strip<I: Copy>(strip: &[I]) -> impl Iterator<Item = [I; 3]> {
    let triples = strip.array_windows().enumerate();
    triples.map(|(n, &[a, b, c])| if n % 2 == 0 { [a, b, c] } else { [a, c, b] })
}

#[cfg(test)]
pub mod tests {
    use super::*;

    pub fn mesh(topology: PrimitiveTopology, vertices: usize) -> Mesh {
        let positions = (0..vertices).map(|n| [(n / 2) as f32, (n % 2) as f32, 0.0]);
        Mesh::new(topology, default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions.collect::<Vec<_>>())
    }

    fn triangles_of(mesh: &Mesh) -> Vec<[u32; 3]> {
        triangles(mesh, mesh.count_vertices()).unwrap().to_vec()
    }

    #[test]
    fn a_list_without_indices_drops_its_unfinished_triangle() {
        let list = mesh(PrimitiveTopology::TriangleList, 8);
        assert_eq!(triangles_of(&list), [[0, 1, 2], [3, 4, 5]]);
    }

    #[test]
    fn balls_and_boxes_are_closed_and_tubes_and_sheets_are_not() {
        let tube = Cylinder::default().mesh().without_caps();
        let meshes = [
            Sphere::new(0.7).mesh().uv(12, 8),
            Cuboid::default().into(),
            tube.into(),
            Rectangle::default().into(),
        ];
        assert_eq!(
            meshes.map(|mesh| MeshTriangles::Asset(&mesh).is_closed()),
            [true, true, false, false]
        );
    }

    #[test]
    fn strips_keep_their_winding_and_restart() {
        let strips = mesh(PrimitiveTopology::TriangleStrip, 7)
            .with_inserted_indices(Indices::U16(vec![0, 1, 2, 3, u16::MAX, 4, 5, 6]));
        assert_eq!(triangles_of(&strips), [[0, 1, 2], [1, 3, 2], [4, 5, 6]]);
    }
}
