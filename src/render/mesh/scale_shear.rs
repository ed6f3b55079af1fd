//! Corrects the normals and tangents of cut vertices for non-uniform scale and shear.
//!
//! Bevy's shader transforms a direction and normalises it at each corner, and the GPU interpolates
//! the results. For a cut vertex to match, a corner must weigh less the more the transform
//! lengthens its direction.

use bevy::{math::DMat3, prelude::*};

use super::attribute::AttributeOffset;

/// Quantisation steps for each doubling of a scale, and from no shear to full shear.
const STEPS: f32 = 512.0;

/// A transform without its rotation and uniform scale. It is quantised, so that the rounding errors
/// of a rotation do not change it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct ScaleShear {
    /// For each axis, the logarithm of its length relative to the first axis.
    scales: [i32; 3],
    /// For each axis, the cosine between the other two.
    shears: [i32; 3],
}

impl ScaleShear {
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

    /// `None` if it scales all directions equally.
    pub fn metrics(self) -> Option<DirectionMetrics> {
        (self != Self::default()).then(|| {
            let value = |steps: i32| f64::from(steps) / f64::from(STEPS);
            let scale = DMat3::from_diagonal(self.scales.map(|steps| value(steps).exp2()).into());
            let [yz, zx, xy] = self.shears.map(value);
            let shear = DMat3::from_cols_array(&[1.0, xy, zx, xy, 1.0, yz, zx, yz, 1.0]);
            let tangents = scale * shear * scale;
            DirectionMetrics {
                normals: tangents.inverse(),
                tangents,
            }
        })
    }
}

/// Each gives the squared length of a direction after the transform, up to a common factor.
pub struct DirectionMetrics {
    pub normals: DMat3,
    pub tangents: DMat3,
}

/// Interpolates a normal or tangent between the packed `corners`, into the packed vertex `cut`.
pub fn interpolate_direction(
    attribute: AttributeOffset,
    metric: DMat3,
    corners: [&[u8]; 3],
    weights: [f64; 3],
    cut: &mut [u8],
) {
    let (mut sum, mut total) = (glam::DVec3::ZERO, 0.0);
    for (corner, weight) in corners.into_iter().zip(weights) {
        let direction = Vec3::from(attribute.get::<[f32; 3]>(corner)).as_dvec3();
        let share = weight / direction.dot(metric * direction).sqrt();
        (sum, total) = (sum + share * direction, total + share);
    }
    // A scale of zero, or a direction of zero length, keeps the linear interpolation.
    let interpolated = (sum / total).as_vec3();
    if interpolated.is_finite() {
        attribute.set(cut, interpolated.to_array());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rotation_uniform_scale_and_mirroring_are_ignored() {
        let rotation = Mat3A::from_axis_angle(Vec3::new(0.6, 0.0, 0.8), 2.0);
        assert!(ScaleShear::of(rotation * -7.0).metrics().is_none());
        let squash = Mat3A::from_diagonal(Vec3::new(1.0, 0.25, 1.0));
        assert!(ScaleShear::of(rotation * squash) == ScaleShear::of(squash));
    }
}
