//! What the sorter refuses, and the limits that keep its work bounded.

use std::fmt;

/// Why no order could be made.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(
    feature = "plugin",
    derive(bevy::reflect::Reflect),
    reflect(Clone, Debug, PartialEq, no_auto_register)
)]
#[non_exhaustive]
pub enum Error {
    /// A coordinate is infinite or not a number.
    #[error("triangle {triangle} has a coordinate that is not finite")]
    NonFinite {
        /// The first such triangle.
        triangle: usize,
    },
    /// A triangle names a vertex that the mesh does not have.
    #[error("triangle {triangle} uses vertex {index}, but there are only {vertices} vertices")]
    IndexOutOfRange {
        /// The first such triangle.
        triangle: usize,
        /// The index that it uses.
        index: u32,
        /// How many vertices there are.
        vertices: usize,
    },
    /// A segment or line has a coordinate that is infinite or not a number.
    #[error("segment {segment} has a coordinate that is not finite")]
    NonFiniteSegment {
        /// The first such segment.
        segment: usize,
    },
    /// Two segments or lines share a point that is an end of neither, so neither is in front.
    #[error("segments {first} and {second} intersect")]
    SegmentsIntersect {
        /// The lesser index.
        first: usize,
        /// The greater index.
        second: usize,
    },
    /// A patch is malformed.
    #[error("patch {patch} {fault}")]
    BadPatch {
        /// The first such patch.
        patch: usize,
        /// What is wrong with it.
        fault: PatchFault,
    },
    /// Two patches pass through each other, or touch where they overlap.
    #[error("patches {first} and {second} intersect")]
    PatchesIntersect {
        /// The lesser index.
        first: usize,
        /// The greater index.
        second: usize,
    },
    /// The tolerance for tessellating is zero, negative or not finite.
    #[error("the tolerance is not a positive number")]
    BadTolerance,
    /// Rounding left a cycle that the paper's procedure should have removed. No order is given
    /// rather than a wrong one.
    #[error(
        "inputs {first} and {second} lie in a cycle that is too close to degenerate to resolve"
    )]
    Degenerate {
        /// One input in the cycle.
        first: usize,
        /// Another.
        second: usize,
    },
    /// An orthographic view looks nowhere.
    #[error("the view direction is zero")]
    ZeroDirection,
    /// The eye or the view direction is infinite or not a number.
    #[error("the view has a coordinate that is not finite")]
    NonFiniteView,
    /// The input needs more work or memory than the sorter will spend.
    #[error("the input passes the limit of {most} {limit}")]
    LimitExceeded {
        /// What there is too much of.
        limit: Limit,
        /// How much of it this input may have.
        most: usize,
    },
    /// Work on a background thread panicked, which is a bug in this crate. The app goes on without
    /// that work's result.
    #[error("a background job panicked: {message}")]
    Panicked {
        /// The panic's message.
        message: String,
    },
}

/// What is wrong with a [`Patch`](crate::Patch).
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(
    feature = "plugin",
    derive(bevy::reflect::Reflect),
    reflect(Clone, Debug, PartialEq, no_auto_register)
)]
#[non_exhaustive]
pub enum PatchFault {
    /// A coefficient or a point is not a number, infinite, or beyond the range of `f32`.
    #[error("has a coefficient or a point that is not finite")]
    NonFinite,
    /// The outline does not end where it starts.
    #[error("has an outline that does not end where it starts")]
    OpenOutline,
    /// The outline crosses itself.
    #[error("has an outline that crosses itself")]
    CrossesItself,
    /// The outline encloses nothing, or too little to resolve beside the other patches.
    #[error("has no area")]
    NoArea,
    /// The three points of a circular edge do not define a circle.
    #[error("has an arc whose three points do not define a circle")]
    NoCircle,
}

/// A quantity that is bounded, so that no input can exhaust time or memory.
///
/// Below, *n* is the number of input triangles.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "plugin",
    derive(bevy::reflect::Reflect),
    reflect(Clone, Debug, PartialEq, no_auto_register)
)]
#[non_exhaustive]
pub enum Limit {
    /// Triangles ordered together: 4,000,000.
    Triangles,
    /// Convex pieces that the triangles are cut into: 1,000,000 + 6 *n*.
    Pieces,
    /// Pairs of triangles that pierce each other or coincide: 1,000,000 + 4 *n*.
    Contacts,
    /// Pairs of pieces that overlap on screen and in depth in one view: 4,000,000 + 32 *n*.
    Overlaps,
    /// Pairs whose bounding boxes must be compared: 500,000,000 + 1,000 *n*.
    Comparisons,
    /// Triangles for the paper's two strategies: 20,000.
    PaperTriangles,
    /// Pieces that those triangles may become when their piercings are split: 200,000.
    PaperInputPieces,
    /// Pieces that the paper's procedure may make: 6,000,000.
    PaperPieces,
    /// Crossings on screen between segments, lines or the edges of patches: 4,000,000.
    Crossings,
    /// Edges of all patches together: 10,000.
    PatchEdges,
    /// Vertices of tessellated patches: 8,000,000.
    PatchVertices,
}

impl Limit {
    /// The allowance where there is no number of triangles for it to grow with.
    pub(crate) fn fixed(self) -> Allowance {
        self.for_triangles(0)
    }

    /// A smaller allowance than the usual one.
    pub(crate) fn at_most(self, most: usize) -> Allowance {
        Allowance { limit: self, most }
    }

    pub(crate) fn for_triangles(self, triangles: usize) -> Allowance {
        let (base, each): (usize, usize) = match self {
            Self::Triangles => (4_000_000, 0),
            Self::Pieces => (1_000_000, 6),
            Self::Contacts => (1_000_000, 4),
            Self::Overlaps => (4_000_000, 32),
            Self::Comparisons => (500_000_000, 1_000),
            Self::PaperTriangles => (20_000, 0),
            Self::PaperInputPieces => (200_000, 0),
            Self::PaperPieces => (6_000_000, 0),
            Self::Crossings => (4_000_000, 0),
            Self::PatchEdges => (10_000, 0),
            Self::PatchVertices => (8_000_000, 0),
        };
        Allowance {
            limit: self,
            most: base.saturating_add(each.saturating_mul(triangles)),
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Triangles => "triangles",
            Self::Pieces => "cut pieces",
            Self::Contacts => "pairs of piercing or coinciding triangles",
            Self::Overlaps => "overlapping pairs in one view",
            Self::Comparisons => "comparisons of bounding boxes",
            Self::PaperTriangles => "triangles for de Berg's procedure",
            Self::PaperInputPieces => "unpierced pieces for de Berg's procedure",
            Self::PaperPieces => "pieces cut by de Berg's procedure",
            Self::Crossings => "crossings between segments or edges",
            Self::PatchEdges => "edges of patches",
            Self::PatchVertices => "vertices of tessellated patches",
        })
    }
}

/// A limit, worked out for one input.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Allowance {
    limit: Limit,
    most: usize,
}

impl Allowance {
    pub(crate) fn check(self, count: usize) -> Result<(), Error> {
        let Self { limit, most } = self;
        if count > most {
            return Err(Error::LimitExceeded { limit, most });
        }
        Ok(())
    }

    pub(crate) fn most(self) -> usize {
        self.most
    }

    pub(crate) fn meter(self) -> Meter {
        Meter {
            allowance: self,
            spent: 0.into(),
        }
    }
}

/// An allowance that several threads draw on.
#[derive(Debug)]
pub(crate) struct Meter {
    allowance: Allowance,
    spent: std::sync::atomic::AtomicUsize,
}

impl Meter {
    pub(crate) fn spend(&self, amount: usize) -> Result<(), Error> {
        let before = self
            .spent
            .fetch_add(amount, std::sync::atomic::Ordering::Relaxed);
        self.allowance.check(before.saturating_add(amount))
    }

    pub(crate) fn spent(&self) -> usize {
        self.spent.load(std::sync::atomic::Ordering::Relaxed)
    }

    /// Takes back what was spent on work that is thrown away.
    pub(crate) fn refund(&self, amount: usize) {
        self.spent
            .fetch_sub(amount, std::sync::atomic::Ordering::Relaxed);
    }
}
