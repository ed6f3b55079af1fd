//! Interpolates one vertex attribute of any format between three vertices.

use bevy::mesh::VertexFormat;
use bytemuck::Pod;
use half::f16;

/// The two triangles on an edge must agree on a new vertex to the last bit, so all positions are
/// computed with this one order of operations.
fn weighted_sum([a, b, c]: [f64; 3], [u, v, w]: [f64; 3]) -> f64 {
    u * a + v * b + w * c
}

pub fn is_f32(format: &VertexFormat) -> bool {
    use VertexFormat::*;
    matches!(format, Float32 | Float32x2 | Float32x3 | Float32x4)
}

/// Interpolates three equally long arrays of `f32`, and appends the result.
pub fn interpolate_f32s([a, b, c]: [&[u8]; 3], weights: [f64; 3], out: &mut Vec<u8>) {
    let start = out.len();
    out.extend_from_slice(a);
    let widen = |bytes: &[u8; 4]| f64::from(f32::from_ne_bytes(*bytes));
    let rows = b.as_chunks().0.iter().zip(c.as_chunks().0);
    for (a, (b, c)) in out[start..].as_chunks_mut().0.iter_mut().zip(rows) {
        *a = (weighted_sum([widen(a), widen(b), widen(c)], weights) as f32).to_ne_bytes();
    }
}

/// Interpolates three values of `format.size()` bytes each, and appends the result.
pub fn interpolate_attribute(
    format: VertexFormat,
    corners: [&[u8]; 3],
    weights: [f64; 3],
    out: &mut Vec<u8>,
) {
    use VertexFormat::*;
    let interpolation = Interpolation {
        corners,
        weights,
        out,
    };
    match format {
        Float16 | Float16x2 | Float16x4 => interpolation.components(f16::to_f64, f16::from_f64),
        Float32 | Float32x2 | Float32x3 | Float32x4 => {
            interpolate_f32s(corners, weights, interpolation.out)
        }
        Float64 | Float64x2 | Float64x3 | Float64x4 => interpolation.components(|x: f64| x, |x| x),
        Unorm8 | Unorm8x2 | Unorm8x4 | Unorm8x4Bgra => {
            interpolation.components(f64::from, |x| x.round() as u8);
        }
        Unorm16 | Unorm16x2 | Unorm16x4 => {
            interpolation.components(f64::from, |x| x.round() as u16)
        }
        // The two lowest values of a signed format both mean -1.
        Snorm8 | Snorm8x2 | Snorm8x4 => {
            interpolation.components(|x: i8| x.max(-i8::MAX).into(), |x| x.round() as i8);
        }
        Snorm16 | Snorm16x2 | Snorm16x4 => {
            interpolation.components(|x: i16| x.max(-i16::MAX).into(), |x| x.round() as i16);
        }
        Unorm10_10_10_2 => interpolation.bit_fields([10, 10, 10, 2]),
        Uint8 | Uint8x2 | Uint8x4 | Uint16 | Uint16x2 | Uint16x4 | Uint32 | Uint32x2 | Uint32x3
        | Uint32x4 | Sint8 | Sint8x2 | Sint8x4 | Sint16 | Sint16x2 | Sint16x4 | Sint32
        | Sint32x2 | Sint32x3 | Sint32x4 => interpolation.nearest(),
    }
}

struct Interpolation<'a> {
    corners: [&'a [u8]; 3],
    weights: [f64; 3],
    out: &'a mut Vec<u8>,
}

impl Interpolation<'_> {
    fn components<T: Pod>(self, widen: impl Fn(T) -> f64, narrow: impl Fn(f64) -> T) {
        let size = size_of::<T>();
        for at in (0..self.corners[0].len()).step_by(size) {
            let read = |bytes: &[u8]| widen(bytemuck::pod_read_unaligned(&bytes[at..at + size]));
            let value = narrow(weighted_sum(self.corners.map(read), self.weights));
            self.out.extend_from_slice(bytemuck::bytes_of(&value));
        }
    }

    fn bit_fields(self, widths: [u32; 4]) {
        let words = self.corners.map(bytemuck::pod_read_unaligned::<u32>);
        let (mut packed, mut shift) = (0, 0);
        for width in widths {
            let mask = (1 << width) - 1;
            let fields = words.map(|word| f64::from((word >> shift) & mask));
            packed |= (weighted_sum(fields, self.weights).round() as u32).min(mask) << shift;
            shift += width;
        }
        self.out.extend_from_slice(&packed.to_ne_bytes());
    }

    /// Integers are ids or bit patterns, so a value between two of them means nothing.
    fn nearest(self) {
        let by_weight = |&a: &usize, &b: &usize| self.weights[a].total_cmp(&self.weights[b]);
        let heaviest = (0..3).max_by(by_weight).unwrap_or_default();
        self.out.extend_from_slice(self.corners[heaviest]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use VertexFormat::*;

    fn interpolated<T: Pod>(format: VertexFormat, corners: [T; 3]) -> T {
        let mut out = Vec::new();
        let corners = corners.each_ref().map(bytemuck::bytes_of);
        interpolate_attribute(format, corners, [0.25, 0.625, 0.125], &mut out);
        bytemuck::pod_read_unaligned(&out)
    }

    #[test]
    fn floats_interpolate_by_component() {
        let corners = [[8.0f32, 0.0], [0.0, 8.0], [8.0, -8.0]];
        assert_eq!(interpolated(Float32x2, corners), [3.0, 4.0]);
        assert_eq!(interpolated(Float64, [8.0f64, 16.0, 0.0]), 12.0);
        let halves = [8.0, 16.0, 0.0].map(|x| f16::from_f32(x).to_bits());
        assert_eq!(interpolated(Float16, halves), f16::from_f32(12.0).to_bits());
    }

    #[test]
    fn normalized_integers_interpolate_and_round() {
        let corners = [[255u8, 0], [0, 255], [0, 255]];
        assert_eq!(interpolated(Unorm8x2, corners), [64, 191]);
        assert_eq!(interpolated(Unorm16, [0u16, 8000, 65535]), 13192);
        assert_eq!(interpolated(Snorm8, [0i8, -128, 0]), -79);
        assert_eq!(interpolated(Snorm16, [-800i16, 800, 0]), 300);
    }

    #[test]
    fn packed_fields_do_not_spill_into_each_other() {
        let pack = |[r, g, b, a]: [u32; 4]| r | g << 10 | b << 20 | a << 30;
        let corners = [[1023, 0, 8, 0], [0, 1023, 8, 3], [0, 0, 8, 0]].map(pack);
        assert_eq!(
            interpolated(Unorm10_10_10_2, corners),
            pack([256, 639, 8, 2])
        );
    }

    #[test]
    fn plain_integers_come_from_the_nearest_corner() {
        assert_eq!(
            interpolated(Uint32x2, [[1u32, 2], [70, 80], [5, 6]]),
            [70, 80]
        );
    }
}
