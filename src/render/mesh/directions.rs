//! Gives a cut vertex the normal and the tangent that its triangle has at that point.
//!
//! Bevy's shader transforms a direction and normalises it at each corner, and the GPU interpolates
//! the results. So a corner weighs less the more the transform lengthens its direction, and between the
//! corners the result is shorter than one. A cut vertex must keep that length, or the directions across
//! its fragments differ from those across the whole triangle.

use bevy::{
    math::{DMat3, DVec3},
    prelude::*,
};

use super::attribute::AttributeOffset;

/// Quantisation steps for each doubling of a scale, and from no shear to full shear.
const STEPS: f32 = 512.0;

/// `cut_directions.wgsl` has the same constant, 2⁴⁰. A shader that normalises is not disturbed by it.
const CUT_DIRECTION_SCALE: f64 = (1_u64 << 40) as f64;

/// What a mesh's vertex shader does to its directions.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct DirectionEncoding {
    pub scale_shear: ScaleShear,
    /// The shader is Bevy's or the plugin's, so the stored length is free to carry a number.
    pub has_free_length: bool,
}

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

    /// For normals and for tangents, the matrix that gives a direction's squared length after the
    /// transform, up to a common factor.
    fn metrics(self) -> [DMat3; 2] {
        let value = |steps: i32| f64::from(steps) / f64::from(STEPS);
        let scale = DMat3::from_diagonal(self.scales.map(|steps| value(steps).exp2()).into());
        let [yz, zx, xy] = self.shears.map(value);
        let shear = DMat3::from_cols_array(&[1.0, xy, zx, xy, 1.0, yz, zx, yz, 1.0]);
        let tangents = scale * shear * scale;
        [tangents.inverse(), tangents]
    }
}

/// Interpolates the directions of one mesh's cut vertices.
pub struct DirectionInterpolator {
    metrics: [DMat3; 2],
    has_free_length: bool,
}

impl DirectionInterpolator {
    pub fn new(encoding: DirectionEncoding) -> Self {
        Self {
            metrics: encoding.scale_shear.metrics(),
            has_free_length: encoding.has_free_length,
        }
    }

    /// Corrects the normal and the tangent of the packed vertex `cut`, which was interpolated linearly
    /// between the packed `corners`.
    pub fn correct(
        &self,
        attributes: [Option<AttributeOffset>; 2],
        corners: [&[u8]; 3],
        weights: [f64; 3],
        cut: &mut [u8],
    ) {
        for (attribute, metric) in attributes.into_iter().zip(&self.metrics) {
            let Some(attribute) = attribute else { continue };
            let directions = corners.map(|corner| Vec3::from(attribute.get::<[f32; 3]>(corner)));
            if directions == [directions[0]; 3] {
                continue;
            }
            let length_after = |direction: DVec3| direction.dot(*metric * direction).sqrt();
            let (mut sum, mut total) = (DVec3::ZERO, 0.0);
            for (direction, weight) in directions.map(Vec3::as_dvec3).into_iter().zip(weights) {
                let share = weight / length_after(direction);
                (sum, total) = (sum + share * direction, total + share);
            }
            let stored = match self.has_free_length {
                true => sum * (CUT_DIRECTION_SCALE * length_after(sum) / sum.length()),
                false => sum / total,
            };
            // A scale of zero, or a direction of zero length, keeps the linear interpolation.
            if stored.is_finite() {
                attribute.set(cut, stored.as_vec3().to_array());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rotation_uniform_scale_and_mirroring_are_ignored() {
        let rotation = Mat3A::from_axis_angle(Vec3::new(0.6, 0.0, 0.8), 2.0);
        assert!(ScaleShear::of(rotation * -7.0) == ScaleShear::default());
        let squash = Mat3A::from_diagonal(Vec3::new(1.0, 0.25, 1.0));
        assert!(ScaleShear::of(rotation * squash) == ScaleShear::of(squash));
    }
}
