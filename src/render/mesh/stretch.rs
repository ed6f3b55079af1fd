//! How a transform squashes a mesh, and what that does to the directions at a cut.
//!
//! Bevy's shader transforms a normal or tangent and then normalises it, at each corner. A cut vertex
//! has to blend those results, so a corner counts for less the more the transform lengthens its
//! direction.

use bevy::{math::DMat3, prelude::*};

use super::field::Field;

/// Steps to a doubling of a scale, and from no shear to a full one.
const STEPS: f32 = 512.0;

/// A transform without its rotation and size. It is rounded, so that turning does not change it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(in crate::render) struct Stretch {
    /// The logarithms of the axes' lengths, over that of the first.
    scales: [i32; 3],
    /// For each axis, the cosine between the other two.
    shears: [i32; 3],
}

impl Stretch {
    pub fn of(linear: Mat3A) -> Self {
        let columns = [linear.x_axis, linear.y_axis, linear.z_axis];
        let lengths = columns.map(Vec3A::length);
        let shear = |a: usize, b: usize| columns[a].dot(columns[b]) / (lengths[a] * lengths[b]);
        let round = |value: f32| (value * STEPS).round() as i32;
        Self {
            scales: lengths.map(|length| round((length / lengths[0]).log2())),
            shears: [shear(1, 2), shear(2, 0), shear(0, 1)].map(round),
        }
    }

    /// `None` if it leaves the lengths of all directions alike.
    pub fn metrics(self) -> Option<Metrics> {
        (self != Self::default()).then(|| {
            let value = |steps: i32| f64::from(steps) / f64::from(STEPS);
            let scale = DMat3::from_diagonal(self.scales.map(|steps| value(steps).exp2()).into());
            let [yz, zx, xy] = self.shears.map(value);
            let shear = DMat3::from_cols_array(&[1.0, xy, zx, xy, 1.0, yz, zx, yz, 1.0]);
            let tangents = scale * shear * scale;
            Metrics {
                normals: tangents.inverse(),
                tangents,
            }
        })
    }
}

/// Each gives the squared length of a direction after the transform, up to a common factor.
pub(in crate::render) struct Metrics {
    pub(super) normals: DMat3,
    pub(super) tangents: DMat3,
}

/// Rewrites one direction of the packed vertex `cut`, a blend of the packed `corners`.
pub(super) fn blend_direction(
    (field, metric): (Field, DMat3),
    corners: [&[u8]; 3],
    weights: [f64; 3],
    cut: &mut [u8],
) {
    let (mut sum, mut total) = (glam::DVec3::ZERO, 0.0);
    for (corner, weight) in corners.into_iter().zip(weights) {
        let direction = Vec3::from(field.get::<[f32; 3]>(corner)).as_dvec3();
        let share = weight / direction.dot(metric * direction).sqrt();
        (sum, total) = (sum + share * direction, total + share);
    }
    // A mesh that is flattened outright, or a direction of no length, keeps the plain blend.
    let blend = (sum / total).as_vec3();
    if blend.is_finite() {
        field.set(cut, blend.to_array());
    }
}

#[cfg(test)]
mod tests {
    use bevy::mesh::PrimitiveTopology;

    use super::*;
    use crate::{render::mesh::MeshSource, scene::CutVertex};

    #[test]
    fn a_cut_vertex_gets_the_directions_that_the_shader_interpolates() {
        let directions = [Vec3::X, Vec3::new(0.6, 0.8, 0.0), Vec3::new(0.0, -0.6, 0.8)];
        let mesh = Mesh::new(PrimitiveTopology::TriangleList, default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, Vec3::AXES.to_vec())
            .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, directions.to_vec())
            .with_inserted_attribute(
                Mesh::ATTRIBUTE_TANGENT,
                directions.map(|own| own.extend(1.0)).to_vec(),
            );
        let source = MeshSource::new(AssetId::default(), &mesh, None).unwrap();
        let turn = |angle: f32| Mat3::from_axis_angle(Vec3::new(0.6, 0.0, 0.8), angle);
        let linear = turn(1.0) * Mat3::from_diagonal(Vec3::new(3.0, 0.3, 1.5)) * turn(0.3);
        let weights = [0.5, 0.3, 0.2];
        let cut = CutVertex {
            corners: [0, 1, 2],
            later_weights: [weights[1], weights[2]].into(),
        };
        let mut packed = Vec::new();
        source.pack(
            &cut,
            Stretch::of(linear.into()).metrics().as_ref(),
            &mut packed,
        );
        for (matrix, offset) in [(linear.inverse().transpose(), 12), (linear, 24)] {
            let share = |at: usize| (matrix * directions[at]).normalize() * weights[at] as f32;
            let stored: Vec3 = bytemuck::pod_read_unaligned(&packed[offset..offset + 12]);
            assert!((matrix * stored).angle_between((0..3).map(share).sum()) < 0.01);
        }
    }

    #[test]
    fn turning_growing_and_mirroring_are_no_stretch() {
        let turn = Mat3A::from_axis_angle(Vec3::new(0.6, 0.0, 0.8), 2.0);
        assert!(Stretch::of(turn * -7.0).metrics().is_none());
        let squash = Mat3A::from_diagonal(Vec3::new(1.0, 0.25, 1.0));
        assert!(Stretch::of(turn * squash) == Stretch::of(squash));
    }
}
