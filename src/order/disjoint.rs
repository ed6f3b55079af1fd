//! Cuts faces until no two pieces pass through each other.

use glam::DVec3;
use smallvec::SmallVec;

use super::{
    Counts, Graph, OrderedPieces, ViewOrder,
    contacts::{intersecting_pairs, intersects},
};
use crate::{
    Error, Limit,
    error::Meter,
    geometry::{Face, Piece, Split, box_around, weld},
    work::{Budget, BudgetCheck, bytes_of},
};

/// Cuts of one face between checks of the limit.
const STRIDE: usize = 64;
/// Intersection tests between checks of the budget.
pub(super) const TESTS_PER_CHECK: usize = 256;

/// Faces, and pieces of them that at most touch. The paper's procedures start from these.
#[derive(Debug)]
pub(crate) struct Disjoint {
    pub faces: Vec<Face>,
    pub pieces: Vec<Piece>,
    pub bounds: (DVec3, DVec3),
    intersections: usize,
}

impl Disjoint {
    /// `None` if the budget is spent.
    pub(crate) fn new(faces: Vec<Face>, budget: &Budget) -> Result<Option<Self>, Error> {
        let budget = &budget.holding(bytes_of(&faces));
        let mut cuts = intersecting_pairs(&faces, budget)?;
        if budget.is_spent() {
            return Ok(None);
        }
        cuts.iter_mut()
            .for_each(|pair| *pair = smaller_first(&faces, *pair));
        let cutters = Graph::new(faces.len(), cuts.iter());
        let allowed = Limit::Pieces.for_triangles(faces.len()).meter();
        let (mut pieces, mut check) = (Vec::new(), BudgetCheck::every(TESTS_PER_CHECK, budget));
        for face in (0..faces.len() as u32).filter(|&face| faces[face as usize].has_area()) {
            cut_face(
                &faces,
                face,
                cutters.behind(face),
                &allowed,
                &mut check,
                &mut pieces,
            )?;
            budget.report_memory(bytes_of(&cuts) + cutters.memory_bytes() + bytes_of(&pieces));
            if check.is_spent_after(1) {
                return Ok(None);
            }
        }
        Ok(Some(Self {
            bounds: box_around(faces.iter().flat_map(|face| face.corners)),
            faces,
            pieces,
            intersections: cuts.len(),
        }))
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.faces) + bytes_of(&self.pieces)
    }

    /// Turns an order of these pieces, cut further, into one of triangles. `None` if the budget is
    /// spent.
    pub(crate) fn triangulate(&self, order: &OrderedPieces, budget: &Budget) -> Option<ViewOrder> {
        let fragments = budget
            .holding(bytes_of(&order.pieces))
            .run_or_abort(async |budget| weld(&self.faces, &order.pieces, budget).await)?;
        let uncut = self.faces.iter().filter(|face| face.has_area()).count();
        Some(ViewOrder {
            sequence: (0..fragments.triangles.len() as u32).collect(),
            first_fragment: 0,
            counts: Counts {
                triangles: self.faces.len(),
                fragments: fragments.triangles.len(),
                piercings: self.intersections,
                cycles: order.cycles,
                cuts: order.pieces.len().saturating_sub(uncut),
            },
            fragments,
        })
    }
}

/// Cutting one face of a pair is enough. The smaller one is more often cut right across, and then
/// shares the ends of the cut with its neighbours. One that may not be cut comes last.
pub(super) fn smaller_first(faces: &[Face], [a, b]: [u32; 2]) -> [u32; 2] {
    let size = |face: u32| {
        let face = &faces[face as usize];
        (
            !face.may_be_cut,
            face.area_vector().length_squared(),
            face.index,
        )
    };
    if size(a) <= size(b) { [a, b] } else { [b, a] }
}

/// Cuts a face along the planes of those that intersect it, each only where it does, and adds the
/// pieces to `done`. If time runs out it adds none.
pub(super) fn cut_face(
    faces: &[Face],
    target: u32,
    cutters: &[u32],
    allowed: &Meter,
    check: &mut BudgetCheck,
    done: &mut Vec<Piece>,
) -> Result<(), Error> {
    let (face, before) = (&faces[target as usize], done.len());
    let mut cutters: SmallVec<[&Face; 4]> = cutters.iter().map(|&at| &faces[at as usize]).collect();
    // In a random order the cuts halve the face, whatever the order of the input.
    cutters.sort_unstable_by_key(|cutter| cutter.index.wrapping_mul(0x9e37_79b9));
    let (mut open, mut cuts) = (SmallVec::<[_; 3]>::new(), 0);
    open.push((Piece::whole(target, face), cutters));
    while let Some((piece, mut cutters)) = open.pop() {
        let Some(cutter) = cutters.pop() else {
            done.push(piece);
            continue;
        };
        let Ok(Split { front, back }) =
            piece.split(&cutter.plane, face.tolerance.max(cutter.tolerance))
        else {
            open.push((piece, cutters));
            continue;
        };
        cuts += 1;
        if cuts % STRIDE == 0 {
            allowed.spend(STRIDE)?;
        }
        // A cut takes about as long as four tests.
        if check.is_spent_after(4 + 2 * cutters.len()) {
            done.truncate(before);
            return Ok(());
        }
        if cutters.is_empty() {
            done.push(back);
            done.push(front);
            continue;
        }
        for half in [front, back] {
            let intersecting = cutters
                .iter()
                .filter(|cutter| intersects(half.points(), face, cutter));
            let intersecting = intersecting.copied().collect();
            open.push((half, intersecting));
        }
    }
    allowed.spend(cuts % STRIDE)
}
