//! Names the triangles of a mesh that are known not to hide each other.

/// The side of a convex mesh or of a height field that a triangle belongs to. The lowest bit is the
/// side, the next is set for a convex mesh, and the rest number the part.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Layer(u32);

impl Layer {
    /// Nothing is known.
    pub(super) const NONE: Self = Self(u32::MAX - 2);

    /// No ray meets two triangles of one side unless they tie, and the near side hides the far one.
    #[inline]
    pub(super) fn of_convex(part: usize, is_near: bool) -> Self {
        Self((part as u32) << 2 | 2 | u32::from(is_near))
    }

    /// No ray meets two triangles of one side without meeting one of the other in between.
    #[inline]
    pub(super) fn of_height_field(part: usize, faces_eye: bool) -> Self {
        Self((part as u32) << 2 | u32::from(faces_eye))
    }

    #[inline]
    pub(super) fn is_of_same_part(self, other: Self) -> bool {
        self != Self::NONE && self.0 >> 2 == other.0 >> 2
    }

    #[inline]
    pub(super) fn is_convex(self) -> bool {
        self.0 & 2 != 0
    }

    #[inline]
    pub(super) fn is_near(self) -> bool {
        self.0 & 1 != 0
    }
}
