//! Puts back together the triangles that a method has cut, of meshes that must keep their shape.
//!
//! A vertex shader would move a cut vertex off its triangle. Undoing the cuts here, where the fragments of
//! every method that may make them pass, keeps that promise in one place. The methods only try to cut something else.

use glam::DVec2;
use rustc_hash::FxHashMap;

use crate::geometry::{Fragments, Triangle};

/// The indices of a fragment that is not drawn, since its triangle is drawn whole.
pub(super) const BLANK: [u32; 3] = [u32::MAX; 3];

/// Gives each cut triangle the place of the fragment that holds its centre, and makes its other
/// fragments blank. `whole` gives a face's own indices if it must not be cut, and `set` replaces the indices
/// of a fragment. Returns how many triangles there were to restore.
pub(super) fn restore_triangles(
    fragments: &Fragments,
    whole: impl Fn(u32) -> Option<[u32; 3]>,
    mut set: impl FnMut(usize, [u32; 3]),
) -> usize {
    let mut best = FxHashMap::default();
    for (at, triangle) in fragments.triangles.iter().enumerate() {
        let is_cut = (triangle.corners.iter()).any(|corner| corner.cut_or_corner().is_ok());
        if is_cut && let Some(indices) = whole(triangle.face) {
            set(at, BLANK);
            let own = (depth_of_centre(triangle, fragments), at, indices);
            let known = best.entry(triangle.face).or_insert(own);
            if own.0 > known.0 {
                *known = own;
            }
        }
    }
    for &(_, at, indices) in best.values() {
        set(at, indices);
    }
    best.len()
}

/// How far inside a fragment the centre of its face is. Negative if it is outside.
fn depth_of_centre(triangle: &Triangle, fragments: &Fragments) -> f64 {
    let [a, b, c] = triangle.corners.map(|corner| {
        let weights = match corner.cut_or_corner() {
            Ok(cut) => fragments.cut_vertices[cut],
            Err(own) => [DVec2::ZERO, DVec2::X, DVec2::Y][own],
        };
        weights - 1.0 / 3.0
    });
    let inside = |from: DVec2, to: DVec2| from.perp_dot((to - from).normalize_or_zero());
    inside(a, b).min(inside(b, c)).min(inside(c, a))
}
