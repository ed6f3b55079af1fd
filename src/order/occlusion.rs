//! Decides whether two pieces overlap on screen, and which of them is behind.

use glam::DVec3;

use crate::geometry::{
    Eye, Face, Piece, Plane, Screen, Side, TieRank, clip,
    predicates::{self, Reach},
};

/// Faces, and the eye that looks at them. It answers all questions about overlap and depth.
pub(crate) struct ViewedFaces<'a> {
    pub faces: &'a [Face],
    pub eye: Eye,
    pub screens: Vec<Screen>,
    /// What the distance of the eye adds to the rounding of a plane through it.
    eye_rounding: f64,
}

/// A piece, and the planes through the eye and its edges. Rays in front of all of them hit it.
pub(crate) struct Silhouette<'a> {
    pub piece: &'a Piece,
    pub edge_planes: &'a [Plane],
    pub slack: f64,
}

/// Why one piece is drawn before another, from the weakest reason to the strongest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Strength {
    /// They overlap in a sliver along which they touch, so either order is right.
    Contact,
    /// They tie over an area.
    Tie,
    /// They are farther apart than the tolerance.
    Apart,
    /// One lies on the other. What passes between the two has to give way.
    Layered,
}

/// The silhouettes of many pieces.
pub(crate) struct Silhouettes<'a> {
    edge_planes: Vec<Plane>,
    /// For each piece, where its edge planes start and end, and its slack.
    pieces: Vec<(&'a Piece, u32, u32, f64)>,
}

impl<'a> Silhouettes<'a> {
    pub(crate) fn new(viewed: &ViewedFaces, pieces: impl IntoIterator<Item = &'a Piece>) -> Self {
        let pieces = pieces.into_iter();
        let mut edge_planes = Vec::with_capacity(4 * pieces.size_hint().0);
        let pieces = pieces.map(|piece| {
            let start = edge_planes.len() as u32;
            viewed.add_edge_planes(piece, &mut edge_planes);
            (piece, start, edge_planes.len() as u32, viewed.slack(piece))
        });
        Self {
            pieces: pieces.collect(),
            edge_planes,
        }
    }

    #[inline]
    pub(crate) fn get(&self, index: u32) -> Silhouette<'_> {
        let (piece, start, end, slack) = self.pieces[index as usize];
        Silhouette {
            piece,
            edge_planes: &self.edge_planes[start as usize..end as usize],
            slack,
        }
    }
}

impl Silhouette<'_> {
    /// Whether one of the edge planes has all of `other` outside.
    #[inline]
    fn separates(&self, other: &Self) -> bool {
        // A huge piece's slack would swallow a small one, and only its rounding moves its edge planes.
        let (other, slack) = (other.piece, other.slack.max(self.slack / 4096.0));
        let Some([x, y, z]) = other.four_points() else {
            return (self.edge_planes.iter())
                .any(|edge_plane| edge_plane.reach(other.points()).most <= slack);
        };
        // Without branches, since nothing predicts which edge plane it will be.
        self.edge_planes
            .iter()
            .fold(false, |any, Plane { normal, offset }| {
                let is_outside = |at: usize| {
                    normal.x * x[at] + normal.y * y[at] + normal.z * z[at] - offset <= slack
                };
                any | is_outside(0) & is_outside(1) & is_outside(2) & is_outside(3)
            })
    }
}

impl<'a> ViewedFaces<'a> {
    pub(crate) fn new(faces: &'a [Face], (least, most): (DVec3, DVec3), eye: Eye) -> Self {
        Self {
            faces,
            eye,
            screens: Screen::covering(&eye, least, most),
            eye_rounding: predicates::rounding(eye.point.abs().max_element() * eye.weight),
        }
    }

    pub(crate) fn face(&self, piece: &Piece) -> &'a Face {
        &self.faces[piece.face as usize]
    }

    pub(crate) fn slack(&self, piece: &Piece) -> f64 {
        predicates::slack(self.face(piece).tolerance) + self.eye_rounding
    }

    /// A slack for cuts that are made again and again, whose errors must not add up to one slack.
    pub(crate) fn fine_slack(&self, piece: &Piece) -> f64 {
        predicates::slack(self.face(piece).tolerance) / 16.0 + self.eye_rounding
    }

    /// Such a piece covers no ray.
    pub(crate) fn is_edge_on(&self, piece: &Piece) -> bool {
        self.sees_edge_on(self.face(piece))
    }

    fn sees_edge_on(&self, face: &Face) -> bool {
        let least = if self.eye.is_perspective() {
            predicates::slack(face.tolerance) + self.eye_rounding
        } else {
            predicates::EDGE_ON
        };
        !face.has_area() || self.eye.height_above(&face.plane).abs() <= least
    }

    /// Adds a piece's edge planes, or none if it is seen edge-on.
    pub(crate) fn add_edge_planes(&self, piece: &Piece, edge_planes: &mut Vec<Plane>) {
        self.add_edge_planes_of(self.face(piece), piece, edge_planes);
    }

    /// The same for a piece of a face that need not be among this one's.
    #[inline]
    pub(crate) fn add_edge_planes_of(
        &self,
        face: &Face,
        piece: &Piece,
        edge_planes: &mut Vec<Plane>,
    ) {
        if self.sees_edge_on(face) {
            return;
        }
        let height = self.eye.height_above(&face.plane);
        // The direction of an edge shorter than this is mostly rounding.
        let shortest = predicates::slack(predicates::slack(face.tolerance));
        let edge_plane = |(from, to): (DVec3, DVec3)| {
            let along = to - from;
            let inward = self.eye.seen_from(from).cross(along) * height.signum();
            let is_long = along.length_squared() > shortest * shortest;
            Plane::new(inward, from)
                .filter(|_| is_long)
                .unwrap_or(Plane::NOWHERE)
        };
        edge_planes.extend(piece.edges().map(edge_plane));
    }

    /// Whether some rays hit both. Sharing an edge or a corner is not overlap.
    #[inline]
    pub(crate) fn overlap(&self, a: &Silhouette, b: &Silhouette) -> bool {
        if a.separates(b) || b.separates(a) {
            return false;
        }
        // On one screen some edge plane separates any disjoint pair. Around the eye there may be none.
        // Right beside the eye the shared part is too small to compute, so try from both pieces.
        let shares =
            |a: &Silhouette, b: &Silhouette| !clip(b.piece.points(), a.edge_planes, 0.0).is_empty();
        self.screens.len() == 1 || shares(a, b) || shares(b, a)
    }

    /// Whether `a` must be drawn before `b`, or `None` if they do not overlap. They must not
    /// intersect each other.
    #[inline]
    pub(crate) fn is_behind(&self, a: &Silhouette, b: &Silhouette) -> Option<bool> {
        if !self.overlap(a, b) {
            return None;
        }
        let (face_a, face_b) = (self.face(a.piece), self.face(b.piece));
        if face_a.is_layered_with(face_b) {
            return Some(self.wins_tie(face_b, face_a));
        }
        let tolerance = face_a.tolerance.max(face_b.tolerance);
        let reach_b = self.toward_eye(&face_a.plane, b.piece.points());
        if reach_b.is_clear(tolerance) {
            return Some(reach_b.most > 0.0);
        }
        let reach_a = self.toward_eye(&face_b.plane, a.piece.points());
        if reach_a.is_clear(tolerance) {
            return Some(reach_a.most < 0.0);
        }
        let may_tie = predicates::nearly_parallel(&face_a.plane, &face_b.plane);
        match (reach_b.side(tolerance), reach_a.side(tolerance)) {
            _ if may_tie => {}
            (Side::Front, _) => return Some(true),
            (Side::Back, _) | (_, Side::Front) => return Some(false),
            (_, Side::Back) => return Some(true),
            _ => {}
        }
        self.is_behind_where_they_overlap(a, b, may_tie.then_some(tolerance))
    }

    fn is_behind_where_they_overlap(
        &self,
        a: &Silhouette,
        b: &Silhouette,
        ties_within: Option<f64>,
    ) -> Option<bool> {
        let gap = self.gap_over(a, b)?;
        let is_tie = |tolerance: f64| {
            gap.side(tolerance) == Side::On
                && self
                    .gap_over(b, a)
                    .is_none_or(|gap| gap.side(2.0 * tolerance) == Side::On)
        };
        if ties_within.is_some_and(is_tie) {
            return Some(self.wins_tie(self.face(b.piece), self.face(a.piece)));
        }
        // An eye within the tolerance of a plane sees what only touches that plane reach far through
        // it. Measured from the other piece, the gap is still all on one side.
        let tolerance = self
            .face(a.piece)
            .tolerance
            .max(self.face(b.piece).tolerance);
        if gap.side(tolerance) == Side::Both
            && let Some(back) = self.gap_over(b, a)
            && let side @ (Side::Front | Side::Back) = back.side(tolerance)
        {
            return Some(side == Side::Back);
        }
        Some(gap.most > -gap.least)
    }

    pub(crate) fn tie_rank(&self, face: &Face) -> TieRank {
        face.tie_rank(self.eye.height_above(&face.plane) > 0.0)
    }

    /// Whether `over` is drawn after `under` if the two tie.
    fn wins_tie(&self, over: &Face, under: &Face) -> bool {
        self.tie_rank(under).compare(&self.tie_rank(over)).is_lt()
    }

    /// How many tolerances a piece is in front of one that covers it on screen. A tie counts as one.
    pub(crate) fn lead_over(&self, piece: &Piece, cover: &Piece) -> f64 {
        let (face, under) = (self.face(piece), self.face(cover));
        let tolerance = face.tolerance.max(under.tolerance);
        let gap = self.toward_eye(&under.plane, piece.points());
        if predicates::nearly_parallel(&face.plane, &under.plane) && gap.side(tolerance) == Side::On
        {
            return if self.wins_tie(face, under) {
                1.0
            } else {
                -1.0
            };
        }
        (if gap.most > -gap.least {
            gap.most
        } else {
            gap.least
        }) / tolerance
    }

    /// How far the part of `over` that overlaps `under` reaches from it toward the eye.
    fn gap_over(&self, under: &Silhouette, over: &Silhouette) -> Option<Reach> {
        let shared = clip(over.piece.points(), under.edge_planes, 0.0);
        (!shared.is_empty()).then(|| self.toward_eye(&self.face(under.piece).plane, shared))
    }

    /// How much the order of two overlapping pieces matters.
    pub(crate) fn strength(&self, a: &Silhouette, b: &Silhouette) -> Strength {
        let (face_a, face_b) = (self.face(a.piece), self.face(b.piece));
        let tolerance = face_a.tolerance.max(face_b.tolerance);
        let touches = |&(under, over): &(&Silhouette, &Silhouette)| {
            self.gap_over(under, over)
                .is_none_or(|gap| gap.side(tolerance) == Side::On)
        };
        let is_wide = |&(under, over): &(&Silhouette, &Silhouette)| {
            !clip(over.piece.points(), under.edge_planes, tolerance).is_empty()
        };
        let both_ways = [(a, b), (b, a)];
        if face_a.is_layered_with(face_b) {
            Strength::Layered
        } else if !both_ways.iter().any(touches) {
            Strength::Apart
        } else if predicates::nearly_parallel(&face_a.plane, &face_b.plane)
            && both_ways.iter().all(is_wide)
        {
            Strength::Tie
        } else {
            Strength::Contact
        }
    }

    /// How far points reach from a plane, counting the eye's side as positive.
    #[inline]
    fn toward_eye(&self, plane: &Plane, points: impl IntoIterator<Item = DVec3>) -> Reach {
        let sign = self.eye.height_above(plane).signum();
        Reach::of(points.into_iter().map(|point| plane.distance(point) * sign))
    }
}
