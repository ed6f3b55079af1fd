//! Keeps a part that has its own order as a single node, which is placed by its bounding box.
//!
//! That is right only while nothing else touches the box. Otherwise the part is *expanded*: its
//! triangles are ordered one by one, like those of any other part.

use glam::DVec3;

use super::{SweepInput, neighbours::Neighbours, triangles::Triangles};
use crate::{
    geometry::{
        Aabb, BoxTree, Face, KeySort, Piece, Plane, ViewSpace, box_around, predicates::Reach,
        triangles_in,
    },
    order::{ViewedFaces, hides},
    work::{Budget, BudgetCheck, bytes_of},
};

/// A part stays presorted if its box meets only boxes more than this many times its size.
const ENCLOSING_RATIO: f64 = 2.0;
/// Parts are presorted only if they have one in this many of the triangles. Fewer save less than it costs
/// to start again when one of them has to be expanded.
const FEWEST_IN: usize = 4;
/// Comparisons of boxes between checks of the budget.
const STRIDE: usize = 2048;

pub(super) struct PresortedPart {
    pub part: u32,
    /// In the frame of the parts, with room for ties.
    bounds: (DVec3, DVec3),
}

/// Where a triangle lies relative to a presorted part.
enum Relation {
    Apart,
    InFront,
    Behind,
    Touching,
}

#[derive(Default)]
pub(super) struct PresortedParts {
    pub list: Vec<PresortedPart>,
    /// The box of each part in `list`, in view space.
    pub boxes: Vec<Aabb>,
    pub tree: BoxTree,
    /// A presorted part, and one behind it.
    pub links: Vec<[u32; 2]>,
    /// A presorted part, a slot, and whether the part is in front.
    pub slot_links: Vec<(u32, u32, bool)>,
    /// Whether the budget ran out before all boxes were compared.
    pub is_incomplete: bool,
    /// For each part.
    is_presorted: Vec<bool>,
    order: KeySort,
    found: Vec<u32>,
}

impl PresortedParts {
    pub(super) fn choose(&mut self, input: &SweepInput, space: &ViewSpace, budget: &Budget) {
        let mut check = BudgetCheck::every(STRIDE, budget);
        self.is_presorted.clear();
        self.is_presorted.resize(input.parts.len(), false);
        (input.presorted.iter()).for_each(|&part| self.is_presorted[part as usize] = true);
        self.relist(input, space);
        let size = |(least, most): (DVec3, DVec3)| (most - least).max_element();
        for (entry, bounds) in self.list.iter().zip(&self.boxes) {
            self.found.clear();
            self.tree.find(bounds, &mut self.found);
            if check.is_spent_after(1 + self.found.len()) {
                break;
            }
            let intersects_peer = |other: &PresortedPart| {
                other.part != entry.part
                    && (entry.bounds.0.cmple(other.bounds.1) & other.bounds.0.cmple(entry.bounds.1))
                        .all()
                    && size(other.bounds) <= ENCLOSING_RATIO * size(entry.bounds)
            };
            if self
                .found
                .iter()
                .any(|&other| intersects_peer(&self.list[other as usize]))
            {
                self.is_presorted[entry.part as usize] = false;
            }
        }
        let own = input
            .parts
            .iter()
            .zip(&self.is_presorted)
            .filter(|(_, is)| **is);
        if own.map(|(part, _)| part.triangle_count()).sum::<usize>() * FEWEST_IN
            < triangles_in(input.parts)
        {
            self.is_presorted.fill(false);
        }
        self.is_incomplete = check.was_spent();
    }

    pub(super) fn contains(&self, part: usize) -> bool {
        self.is_presorted[part]
    }

    /// Has a part's triangles ordered one by one, from the next [`relist`](Self::relist) on.
    pub(super) fn expand(&mut self, entry: usize) {
        self.is_presorted[self.list[entry].part as usize] = false;
    }

    pub(super) fn relist(&mut self, input: &SweepInput, space: &ViewSpace) {
        self.list.clear();
        for &part in input
            .presorted
            .iter()
            .filter(|&&part| self.is_presorted[part as usize])
        {
            let own = &input.parts[part as usize];
            let ((least, most), room) = (own.bounds(), 2.0 * own.tolerance());
            let bounds = (least - room, most + room);
            self.list.push(PresortedPart { part, bounds });
        }
        self.boxes.clear();
        (self.boxes).extend(self.list.iter().map(|entry| space.bound_box(entry.bounds)));
        self.tree.fill(&self.boxes, &mut self.order);
    }

    /// Returns false if a part had to be expanded, since a triangle touches it.
    pub(super) fn link(
        &mut self,
        input: &SweepInput,
        triangles: &Triangles,
        neighbours: &Neighbours,
        budget: &Budget,
    ) -> bool {
        let mut check = BudgetCheck::every(STRIDE, budget);
        self.links.clear();
        self.slot_links.clear();
        let (mut all_stay, mut edge_planes) = (true, Vec::new());
        let viewed = ViewedFaces::new(&[], input.bounds, input.eye);
        for (index, (entry, bounds)) in (0..).zip(self.list.iter().zip(&self.boxes)) {
            self.found.clear();
            self.tree.find(bounds, &mut self.found);
            if check.is_spent_after(1 + self.found.len()) {
                break;
            }
            let behind = self.found.iter().filter(|&&other| {
                other != index
                    && hides(&input.eye, &entry.bounds, &self.list[other as usize].bounds)
            });
            self.links.extend(behind.map(|&other| [index, other]));
            self.found.clear();
            neighbours.tree.find_slots(bounds, &mut self.found);
            for &slot in self.found.iter().take_while(|_| !check.is_spent_after(4)) {
                let face = triangles.face(input.parts, neighbours.triangle(slot));
                edge_planes.clear();
                viewed.add_edge_planes_of(&face, &Piece::whole(0, &face), &mut edge_planes);
                match entry.relation_of(&face, &edge_planes, input) {
                    Relation::Apart => {}
                    Relation::InFront => self.slot_links.push((index, slot, false)),
                    Relation::Behind => self.slot_links.push((index, slot, true)),
                    Relation::Touching => {
                        (self.is_presorted[entry.part as usize], all_stay) = (false, false);
                        break;
                    }
                }
            }
        }
        self.is_incomplete |= check.was_spent();
        all_stay || self.is_incomplete
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.list)
            + bytes_of(&self.boxes)
            + self.tree.memory_bytes()
            + bytes_of(&self.links)
            + bytes_of(&self.slot_links)
            + bytes_of(&self.is_presorted)
            + self.order.memory_bytes()
            + bytes_of(&self.found)
    }
}

impl PresortedPart {
    fn relation_of(&self, face: &Face, edge_planes: &[Plane], input: &SweepInput) -> Relation {
        let (least, most) = (
            self.bounds.0 - 2.0 * face.tolerance,
            self.bounds.1 + 2.0 * face.tolerance,
        );
        let reach = |plane: &Plane| {
            let middle = plane.distance(least.midpoint(most));
            let half = plane.normal.abs().dot(most - least) / 2.0;
            Reach::of([middle - half, middle + half])
        };
        if edge_planes.is_empty()
            || edge_planes
                .iter()
                .any(|edge_plane| reach(edge_plane).most < 0.0)
        {
            return Relation::Apart;
        }
        let is_on_eye_side = |is_in_front: bool| match is_in_front {
            true => Relation::InFront,
            false => Relation::Behind,
        };
        let across = reach(&face.plane);
        if across.is_clear(0.0) {
            return is_on_eye_side(
                (across.most > 0.0) != (input.eye.height_above(&face.plane) > 0.0),
            );
        }
        let (low, high) = box_around(face.corners);
        let (below, above) = (input.eye.seen_from(least), input.eye.seen_from(most));
        for axis in 0..3 {
            if high[axis] < least[axis] {
                return is_on_eye_side(below[axis] < 0.0);
            }
            if low[axis] > most[axis] {
                return is_on_eye_side(above[axis] > 0.0);
            }
        }
        Relation::Touching
    }
}
