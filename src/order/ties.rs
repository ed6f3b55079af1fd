//! Makes an order that is not exact obey the rule for ties.
//!
//! A sort by depth orders layers in one plane by where their centres happen to lie, so they swap as
//! the camera turns. This finds the pairs of triangles that coincide, and moves each upper one after
//! the one under it. Coinciding triangles meet on screen and have planes equally far from any point,
//! so a tree of boxes over those three numbers finds them.

use glam::Vec3A;

use super::{centroid::vertices_in, contacts::coincide};
use crate::{
    geometry::{
        Aabb, BoxTree, Eye, Face, Facing, KeySort, Part, ROUNDING, Side, TieRank, ViewSpace,
        bounds_of, triangles_in,
    },
    work::bytes_of,
};

/// This many triangles are looked at, and two more for each that has a depth bias: first those, then
/// those near them and flat meshes that share a plane, and then the largest on screen.
pub(crate) const USUAL_CANDIDATES: usize = 2048;
const MOST_CANDIDATES: usize = 8192;
/// The search ends after this many pairs for each candidate.
const PAIRS_PER_CANDIDATE: usize = 16;
/// What testing a pair costs, in boxes that are found.
const PAIR_COST: usize = 16;
/// Triangles whose normals are farther apart cannot coincide.
const LEAST_COSINE: f32 = 0.98;
/// In view space, where the scene fits into the unit ball. It lies in no special direction.
const REFERENCE_POINT: Vec3A = Vec3A::new(0.37, 0.83, -0.59);
/// Priorities by size, a power of two apart.
const SIZE_CLASSES: u8 = 32;

#[derive(Clone, Copy)]
struct Candidate {
    part: u32,
    /// Among the triangles of its part, and among those of all.
    triangle: u32,
    number: u32,
    /// Among those of all parts.
    vertices: [u32; 3],
    /// Of unit length.
    normal: Vec3A,
}

/// The ranks of triangles that coincide: the one under, and the one over it. The upper ones ascend.
#[derive(Default)]
pub(crate) struct TiedPairs(Vec<[TieRank; 2]>);

impl TiedPairs {
    /// `triangle_of` tells which triangle of the parts an entry of the sequence belongs to, if any.
    pub(crate) fn restore(
        &self,
        sequence: &mut Vec<u32>,
        triangle_of: impl Fn(u32) -> Option<u32>,
    ) {
        if !self.0.is_empty() {
            move_uppers(&self.0, sequence, triangle_of);
        }
    }
}

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(crate) struct Ties {
    /// The vertices of all parts, in view space.
    points: Vec<Vec3A>,
    /// For each triangle. Empty if there are few enough to take all.
    priorities: Vec<u8>,
    candidates: Vec<Candidate>,
    boxes: Vec<Aabb>,
    tree: BoxTree,
    sort: KeySort,
}

impl Ties {
    /// Finds the triangles that coincide.
    pub(crate) fn find(&mut self, parts: &[Part], eye: &Eye) -> TiedPairs {
        let space = ViewSpace::new(eye, bounds_of(parts));
        self.points.clear();
        self.points
            .reserve(parts.iter().map(|part| part.shape.positions().len()).sum());
        parts
            .iter()
            .for_each(|part| self.points.extend(vertices_in(&space, part)));
        self.choose_candidates(parts, &space);
        let mut pairs = self.find_pairs(parts, eye);
        pairs.sort_unstable_by(|a, b| a[1].compare(&b[1]));
        TiedPairs(pairs)
    }

    /// Returns the least priority that is taken, and how many triangles of just that one are.
    fn rank_triangles(&mut self, parts: &[Part], space: &ViewSpace) -> (u8, usize) {
        self.priorities.clear();
        let biased = parts.iter().filter(|part| part.depth_bias != 0.0);
        let mut room = MOST_CANDIDATES
            .min(USUAL_CANDIDATES + 2 * biased.map(Part::triangle_count).sum::<usize>());
        if triangles_in(parts) <= room {
            return (0, usize::MAX);
        }
        let mut around_biased = Aabb::EMPTY;
        for (part, first) in with_first_vertices(parts).filter(|(part, _)| part.depth_bias != 0.0) {
            let own = &self.points[first as usize..][..part.shape.positions().len()];
            around_biased = own
                .iter()
                .fold(around_biased, |bounds, &point| bounds.with(point));
        }
        let mut counts = [0; 3 * SIZE_CLASSES as usize];
        for ((part, first), is_stacked) in
            with_first_vertices(parts).zip(find_stacked(parts, space))
        {
            let points = &self.points[first as usize..];
            self.priorities
                .extend(part.shape.triangles().iter().map(|&[a, b, c]| {
                    let (a, b, c) = (points[a as usize], points[b as usize], points[c as usize]);
                    let bounds = Aabb {
                        least: a.min(b).min(c),
                        most: a.max(b).max(c),
                    };
                    let size = (bounds.most - bounds.least).element_sum()
                        / space.ray(a).abs().max_element();
                    let class = ((size.to_bits() >> 23) as u8).clamp(100, 99 + SIZE_CLASSES) - 100;
                    let tier = u8::from(part.depth_bias != 0.0)
                        + u8::from(is_stacked || bounds.meets(&around_biased));
                    class + tier * SIZE_CLASSES
                }));
        }
        self.priorities
            .iter()
            .for_each(|&priority| counts[usize::from(priority)] += 1);

        let overflows = |&count: &usize| room.checked_sub(count).map(|left| room = left).is_none();
        let least = counts.iter().rposition(overflows).unwrap_or(0);
        (least as u8, room)
    }

    fn choose_candidates(&mut self, parts: &[Part], space: &ViewSpace) {
        let (least_priority, mut room) = self.rank_triangles(parts, space);
        self.candidates.clear();
        self.boxes.clear();
        let mut numbers = 0..;
        for (index, (part, first)) in (0..).zip(with_first_vertices(parts)) {
            let tolerance =
                std::cell::LazyCell::new(|| (part.tolerance() * space.scale) as f32 + ROUNDING);
            for ((triangle, corners), number) in (0..).zip(part.shape.triangles()).zip(&mut numbers)
            {
                let priority = self.priorities.get(number as usize).copied().unwrap_or(0);
                if priority < least_priority || priority == least_priority && room == 0 {
                    continue;
                }
                room -= usize::from(priority == least_priority);
                let vertices = corners.map(|vertex| first + vertex);
                let corners = vertices.map(|vertex| self.points[vertex as usize]);
                if let Some(bounds) = search_box(corners, part.culled, *tolerance, space) {
                    self.boxes.push(bounds);
                    self.candidates.push(Candidate {
                        part: index,
                        triangle,
                        number,
                        vertices,
                        normal: (corners[1] - corners[0])
                            .cross(corners[2] - corners[0])
                            .normalize_or_zero(),
                    });
                }
            }
        }
    }

    fn find_pairs(&mut self, parts: &[Part], eye: &Eye) -> Vec<[TieRank; 2]> {
        self.tree.fill(&self.boxes, &mut self.sort);
        let face =
            |own: &Candidate| parts[own.part as usize].face(own.triangle as usize, own.number);
        let corners = |own: &Candidate| own.vertices.map(|vertex| self.points[vertex as usize]);
        let rank = |face: &Face| face.tie_rank(eye.height_above(&face.plane) > 0.0);
        // The faces that were needed so far, and the place among them of each candidate's.
        let (mut faces, mut places) = (Vec::new(), vec![usize::MAX; self.candidates.len()]);
        let (mut pairs, mut found, mut tested) = (Vec::new(), Vec::new(), 0);
        for (index, own) in self.candidates.iter().enumerate() {
            found.clear();
            self.tree.find(&self.boxes[index], &mut found);
            tested += found.len();

            for other_index in found
                .iter()
                .map(|&other| other as usize)
                .filter(|&other| other > index)
            {
                let other = &self.candidates[other_index];
                if own.normal.dot(other.normal).abs() < LEAST_COSINE {
                    continue;
                }
                tested += PAIR_COST;
                if lie_side_by_side(corners(own), corners(other)) {
                    continue;
                }

                let [a, b] = [index, other_index].map(|at| {
                    if places[at] == usize::MAX {
                        places[at] = faces.len();
                        faces.push(face(&self.candidates[at]));
                    }
                    places[at]
                });
                let (a, b) = (&faces[a], &faces[b]);
                // They are known to overlap, so this settles nearly all.
                if a.plane.reach(b.corners).side(a.tolerance.max(b.tolerance)) == Side::On
                    || coincide(a, b)
                {
                    let mut pair = [rank(a), rank(b)];
                    pair.sort_unstable_by(TieRank::compare);
                    pairs.push(pair);
                }
            }
            if tested
                > PAIR_COST * PAIRS_PER_CANDIDATE * self.candidates.len().max(USUAL_CANDIDATES)
            {
                break;
            }
        }
        pairs
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.points)
            + bytes_of(&self.priorities)
            + bytes_of(&self.candidates)
            + bytes_of(&self.boxes)
            + self.tree.memory_bytes()
            + self.sort.memory_bytes()
    }
}

/// For each part, whether it is flat and seems to lie in the plane of another, as the layers of a health
/// bar do.
fn find_stacked(parts: &[Part], space: &ViewSpace) -> Vec<bool> {
    let distance = |(index, part): (usize, &Part)| {
        let (origin, normal) = part.plane()?;
        let (origin, normal) = (space.local(origin), space.direction(normal));
        let slack = 8.0 * ((part.tolerance() * space.scale) as f32 + ROUNDING);
        Some((
            normal.dot(origin - REFERENCE_POINT).abs(),
            slack,
            normal,
            index,
        ))
    };
    let mut planes: Vec<_> = parts.iter().enumerate().filter_map(distance).collect();
    planes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut is_stacked = vec![false; parts.len()];
    for [(near, slack, a, first), (far, _, b, second)] in planes.array_windows() {
        if far - near <= *slack && a.dot(*b).abs() >= LEAST_COSINE {
            (is_stacked[*first], is_stacked[*second]) = (true, true);
        }
    }
    is_stacked
}

fn with_first_vertices(parts: &[Part]) -> impl Iterator<Item = (&Part, u32)> {
    parts.iter().scan(0, |next, part| {
        Some((
            part,
            std::mem::replace(next, *next + part.shape.positions().len() as u32),
        ))
    })
}

/// A triangle's box on screen, and along z the distance of its plane from the reference point.
/// `None` if it is not drawn.
fn search_box(
    [a, b, c]: [Vec3A; 3],
    culled: Option<Facing>,
    tolerance: f32,
    space: &ViewSpace,
) -> Option<Aabb> {
    let normal = (b - a).cross(c - a);
    let double_area = normal.length();
    let shown = Facing::Front.flipped_if(normal.dot(space.ray(a)) > 0.0);
    if culled == Some(shown) || double_area == 0.0 {
        return None;
    }
    // Rounding tilts a narrow triangle's plane more than a wide one's.
    let (offset, length) = (a - REFERENCE_POINT, (b - a).length().max((c - a).length()));
    let tilt = (2.0 * tolerance * length / double_area).min(0.2);
    let (distance, error) = (
        (normal.dot(offset) / double_area).abs(),
        tolerance + tilt * offset.length(),
    );
    let Aabb { least, most } = space.bound([a, b, c].into_iter(), 0.0);
    Some(Aabb {
        least: least.with_z(distance - error),
        most: most.with_z(distance + error),
    })
}

/// Whether an edge of one triangle has the other wholly outside it, as it has its neighbours.
#[inline]
fn lie_side_by_side(first: [Vec3A; 3], second: [Vec3A; 3]) -> bool {
    let shuts_out = |[a, b, c]: [Vec3A; 3], other: [Vec3A; 3]| {
        let normal = (b - a).cross(c - a);
        [(a, b), (b, c), (c, a)].into_iter().any(|(from, to)| {
            let inward = normal.cross(to - from);
            let margin = ROUNDING * inward.abs().max_element();
            other
                .iter()
                .all(|&corner| inward.dot(corner - from) <= margin)
        })
    };
    shuts_out(first, second) || shuts_out(second, first)
}

/// The pairs come by ascending rank of their upper triangles, so each lower one is settled by then.
///
/// A triangle that was cut stays, since its fragments lie on both sides of something else.
fn move_uppers(
    pairs: &[[TieRank; 2]],
    sequence: &mut Vec<u32>,
    triangle_of: impl Fn(u32) -> Option<u32>,
) {
    /// The position of a triangle's last fragment, and that after which its fragments belong.
    #[derive(Clone, Copy, Default)]
    struct Placing {
        fragments: u32,
        last: u32,
        after: u32,
        /// Its turn among those that go after the same position.
        turn: u32,
    }
    // Counted from one, so that a triangle in no pair has none.
    let mut placing_of = vec![
        0_u16;
        pairs
            .iter()
            .flatten()
            .map(|rank| rank.index as usize + 1)
            .max()
            .unwrap_or(0)
    ];
    let mut placings = vec![Placing::default()];
    for rank in pairs.iter().flatten() {
        if placing_of[rank.index as usize] == 0 {
            placing_of[rank.index as usize] = placings.len() as u16;
            placings.push(Placing::default());
        }
    }
    let of_entry = |entry: u32| {
        triangle_of(entry)
            .and_then(|own| placing_of.get(own as usize))
            .map_or(0, |&own| usize::from(own))
    };
    for (position, &entry) in (0..).zip(&*sequence) {
        let own = &mut placings[of_entry(entry)];
        (own.fragments, own.last) = (own.fragments + 1, position);
    }
    for (turn, pair) in (0..).zip(pairs) {
        let [under, over] = pair.map(|rank| usize::from(placing_of[rank.index as usize]));
        if placings[under].fragments > 1 || placings[over].fragments > 1 {
            continue;
        }
        let after = placings[under]
            .last
            .max(placings[under].after)
            .max(placings[over].after);
        (placings[over].after, placings[over].turn) = (after, turn);
    }

    let mut moved = Vec::new();
    for (position, &entry) in (0..).zip(&*sequence) {
        let Placing { after, turn, .. } = placings[of_entry(entry)];
        moved.extend((position < after).then_some((after, turn, position)));
    }
    moved.sort_unstable();
    let (old, mut moved) = (
        std::mem::replace(sequence, Vec::with_capacity(sequence.len())),
        moved.into_iter().peekable(),
    );
    for (position, &entry) in (0..).zip(&old) {
        if position >= placings[of_entry(entry)].after {
            sequence.push(entry);
        }
        while let Some((.., from)) = moved.next_if(|&(after, ..)| after == position) {
            sequence.push(old[from as usize]);
        }
    }
}
