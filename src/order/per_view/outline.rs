//! A quick test that settles most pairs: neighbours, which only share an edge or a corner.

use glam::DVec2;

use crate::geometry::{Piece, Screen};

/// A piece on a screen, anticlockwise. It fills one cache line, which is what makes it quick.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Outline([DVec2; 4]);

impl Outline {
    /// Is apart from nothing, since every comparison with it is false.
    const UNKNOWN: Self = Self([DVec2::NAN; 4]);

    pub(super) fn new(screen: &Screen, piece: &Piece) -> Self {
        if screen.sides.is_some() || piece.corner_count() > 4 {
            return Self::UNKNOWN;
        }
        let at = |corner: usize| screen.project(piece.point(corner % piece.corner_count()));
        let (a, b, c, d) = (at(0), at(1), at(2), at(3));
        let area = (c - a).perp_dot(d - b);
        // An edge this short has a direction that is mostly rounding.
        let is_short = |from: DVec2, to: DVec2| {
            from != to && from.abs_diff_eq(to, 1e-6 * from.abs().max_element())
        };
        if is_short(a, b) || is_short(b, c) || is_short(c, d) || is_short(d, a) {
            return Self::UNKNOWN;
        }
        Self(if area >= 0.0 {
            [a, b, c, d]
        } else {
            [d, c, b, a]
        })
    }

    /// Whether an edge of one has all of the other outside or on it. Equal corners project to equal
    /// points, for which the sign comes out as exactly zero.
    #[inline]
    pub(super) fn is_apart_from(&self, other: &Self) -> bool {
        self.shuts_out(other) || other.shuts_out(self)
    }

    #[inline]
    fn shuts_out(&self, Self(others): &Self) -> bool {
        let mut is_apart = false;
        for edge in 0..4 {
            let (from, along) = (self.0[edge], self.0[(edge + 1) % 4] - self.0[edge]);
            let mut is_outside = along != DVec2::ZERO;
            for &point in others {
                is_outside &= along.x * (point.y - from.y) <= along.y * (point.x - from.x);
            }
            is_apart |= is_outside;
        }
        is_apart
    }
}
