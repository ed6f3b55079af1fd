//! Undoes cuts: finds the pieces that meet along one, and joins them.

use glam::DVec2;
use smallvec::SmallVec;

use super::{
    Piece,
    piece::{Corner, Line},
    weld::SAME_VERTEX,
};

/// The pairs among pieces of one face whose union is convex, by their places in `pieces`.
pub(crate) fn joinable_pairs<'a>(pieces: &[&'a Piece]) -> Vec<[usize; 2]> {
    let cuts_of = |(index, piece): (usize, &&'a Piece)| {
        let lines = piece.corners.iter().map(|corner| corner.line);
        lines
            .filter(|line| line.as_border().is_none())
            .map(move |line| (line, index))
    };
    let mut edges: Vec<(Line, usize)> = pieces.iter().enumerate().flat_map(cuts_of).collect();
    edges.sort_unstable();
    let mut pairs = Vec::new();
    for along in edges.chunk_by(|a, b| a.0 == b.0) {
        for (count, &(_, second)) in along.iter().enumerate() {
            let firsts = along[..count].iter().map(|&(_, first)| [first, second]);
            pairs.extend(firsts.filter(|&[a, b]| pieces[a].joined(pieces[b]).is_some()));
        }
    }
    pairs
}

impl Piece {
    /// The union with another piece of its face, if they share a whole edge and the union is convex.
    pub(crate) fn joined(&self, other: &Self) -> Option<Self> {
        let is_on =
            |piece: &Self, line: Line| piece.corners.iter().position(|own| own.line == line);
        let (ours, theirs) = (self.corners.iter().enumerate())
            .filter(|(_, corner)| corner.line.as_border().is_none())
            .find_map(|(at, corner)| Some((at, is_on(other, corner.line)?)))?;
        // Each from the end of the shared edge round to its start.
        let (ours, theirs) = (self.ring_after(ours), other.ring_after(theirs));
        let (start, end) = (ours.clone().next_back()?, ours.clone().next()?);
        let (other_start, other_end) = (theirs.clone().next_back()?, theirs.clone().next()?);
        let apart = |a: &Corner, b: &Corner| (a.weights - b.weights).abs().max_element();
        let mismatch = apart(&start, &other_end).max(apart(&end, &other_start));
        if mismatch > SAME_VERTEX || 4.0 * mismatch >= apart(&start, &end) {
            return None;
        }
        let first_of_theirs = ours.len() - 1;
        let mut corners: SmallVec<[Corner; 4]> = ours.take(first_of_theirs).collect();
        corners.extend(theirs.clone().take(theirs.len() - 1));
        for joint in [first_of_theirs, 0] {
            let around = [corners.len() - 1, 0, 1].map(|step| (joint + step) % corners.len());
            let [before, own, after] = around.map(|at| corners[at]);
            if before.line == own.line {
                corners.remove(joint);
            } else if !turns_left(own.weights - before.weights, after.weights - own.weights) {
                return None;
            }
        }
        (corners.len() >= 3).then_some(Self {
            face: self.face,
            corners,
        })
    }

    fn ring_after(
        &self,
        corner: usize,
    ) -> impl DoubleEndedIterator<Item = Corner> + ExactSizeIterator + Clone {
        let count = self.corners.len();
        (1..count + 1).map(move |step| self.corners[(corner + step) % count])
    }
}

/// By more than rounding. Edges that run straight on under two names are not joined, since welding
/// knows each by its name.
fn turns_left(first: DVec2, second: DVec2) -> bool {
    first.perp_dot(second) > SAME_VERTEX * (first.length() + second.length())
}
