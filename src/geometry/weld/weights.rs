//! How finely the weights of cut vertices are told apart.

/// Vertices of a face whose weights differ by less than this are one vertex, reached twice.
pub(in crate::geometry) const SAME_VERTEX: f64 = 1e-10;

/// Rounds a weight so that sums of weights are exact, and both sides of an edge blend alike.
#[inline]
pub(in crate::geometry) fn quantise(weight: f64) -> f64 {
    // Adding 16 leaves 48 bits after the point.
    (weight.clamp(0.0, 1.0) + 16.0) - 16.0
}
