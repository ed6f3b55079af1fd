//! Compares each triangle with its neighbours in `f32`, eight at a time.
//!
//! Every result has a margin for rounding, so it is never wrong. What falls within the margin,
//! intersects or ties is left for `f64`.

use std::ops::Range;

use fearless_simd::{f32x8, mask32x8, prelude::*, u32x8};

use super::leaf::{Leaf, PlaneLanes};
use crate::{
    geometry::{BoxTree, LANES, LaneSet, Lanes},
    work::{Budget, BudgetCheck},
};

/// Comparisons of one triangle with eight between checks of the budget.
const STRIDE: usize = 2048;

/// The pairs whose first triangle is in some leaves. A triangle is named by its slot: its leaf
/// times the lanes, plus its lane.
#[derive(Default)]
pub(super) struct Pairs {
    pub leaves: Range<usize>,
    /// A slot, and one that is behind it if they overlap.
    pub linked: Vec<[u32; 2]>,
    pub undecided: Vec<[u32; 2]>,
    pub comparisons: usize,
}

impl Pairs {
    #[inline(always)]
    pub(super) fn find<S: Simd>(
        &mut self,
        simd: S,
        tree: &BoxTree,
        leaves: &[Leaf],
        budget: &Budget,
    ) {
        let mut check = BudgetCheck::every(STRIDE, budget);
        for own in self.leaves.clone() {
            tree.near_leaf(
                simd,
                own,
                #[inline(always)]
                |other, rows| {
                    if check.is_spent_after(rows.0.count_ones() as usize) {
                        return;
                    }
                    let sides = f32x8::load_array_ref(simd, &leaves[own].sides);
                    let unknown = sides.simd_eq(0.0);
                    for row in rows {
                        let same_side = sides.simd_eq(leaves[other].sides[row]) & !unknown;
                        let candidates = (!same_side).to_bitmask() as u32;
                        if candidates == 0 {
                            continue;
                        }
                        let mut lanes =
                            tree.leaves[own].meeting(simd, &tree.leaves[other].get(row));
                        lanes.0 &= candidates;
                        if other == own {
                            lanes = lanes.after(row);
                        }
                        self.comparisons += LANES;
                        if lanes.0 != 0 {
                            let (eight, one) = (All(&leaves[own]), One(&leaves[other], row));
                            let comparison = compare(simd, eight, one, lanes);
                            self.note(
                                comparison,
                                (own * LANES) as u32,
                                (other * LANES + row) as u32,
                            );
                        }
                    }
                },
            );
            if check.was_spent() {
                break;
            }
        }
    }

    #[inline(always)]
    fn note(&mut self, comparison: Comparison, first_of_eight: u32, one: u32) {
        for lane in LaneSet(comparison.in_front | comparison.behind) {
            let slot = first_of_eight + lane as u32;
            let is_in_front = comparison.in_front >> lane & 1 == 1;
            (self.linked).push(std::hint::select_unpredictable(
                is_in_front,
                [slot, one],
                [one, slot],
            ));
        }
        for lane in LaneSet(comparison.undecided) {
            self.undecided.push([first_of_eight + lane as u32, one]);
        }
    }
}

/// The triangles on one side of eight comparisons.
trait Operand<'a>: Copy {
    fn leaf(self) -> &'a Leaf;
    fn load<S: Simd>(self, simd: S, lanes: &Lanes) -> f32x8<S>;

    /// The height of a corner of `other` over one of this one's planes.
    #[inline(always)]
    fn height<S: Simd>(
        self,
        simd: S,
        plane: &PlaneLanes,
        other: impl Operand<'a>,
        corner: usize,
    ) -> f32x8<S> {
        let mut height = self.load(simd, &plane[3]);
        for (normal, point) in plane.iter().zip(&other.leaf().corners[corner]) {
            height = self
                .load(simd, normal)
                .mul_add(other.load(simd, point), height);
        }
        height
    }
}

/// All of a leaf.
#[derive(Clone, Copy)]
struct All<'a>(&'a Leaf);

/// One lane of a leaf, eight times.
#[derive(Clone, Copy)]
struct One<'a>(&'a Leaf, usize);

impl<'a> Operand<'a> for All<'a> {
    #[inline(always)]
    fn leaf(self) -> &'a Leaf {
        self.0
    }

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, lanes: &Lanes) -> f32x8<S> {
        f32x8::load_array_ref(simd, lanes)
    }
}

impl<'a> Operand<'a> for One<'a> {
    #[inline(always)]
    fn leaf(self) -> &'a Leaf {
        self.0
    }

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, lanes: &Lanes) -> f32x8<S> {
        f32x8::splat(simd, lanes[self.1 % LANES])
    }
}

/// Sets of lanes, by where their triangle lies relative to the single one. Lanes that are in no set
/// do not overlap it.
#[derive(Clone, Copy, Default)]
struct Comparison {
    in_front: u32,
    behind: u32,
    undecided: u32,
}

/// For each corner of a triangle, whether the other triangle has it too.
type Shared<S> = [mask32x8<S>; 3];

#[inline(always)]
fn compare<S: Simd>(simd: S, eight: All, one: One, lanes: LaneSet) -> Comparison {
    let none = mask32x8::splat(simd, false);
    let (mut of_eight, mut of_one) = ([none; 3], [none; 3]);
    for (own, hashes) in eight.0.hashes.iter().enumerate() {
        for (other, hash) in one.0.hashes.iter().enumerate() {
            let is_same = u32x8::load_array_ref(simd, hashes).simd_eq(hash[one.1 % LANES]);
            (of_eight[own], of_one[other]) = (of_eight[own] | is_same, of_one[other] | is_same);
        }
    }
    let sizes = eight.load(simd, &eight.0.size) + one.load(simd, &one.0.size);
    let margin = (eight.load(simd, &eight.0.noise) + one.load(simd, &one.0.noise)) * sizes;
    let apart =
        separates(simd, eight, one, of_one, margin) | separates(simd, one, eight, of_eight, margin);
    let near = lanes.0 & !(apart.to_bitmask() as u32);
    if near == 0 {
        return Comparison::default();
    }
    let thickness =
        (eight.load(simd, &eight.0.thickness) + one.load(simd, &one.0.thickness)) * sizes;
    let [one_in_front, one_behind] = sides(simd, eight, one, of_one, thickness);
    let [in_front, behind] = sides(simd, one, eight, of_eight, thickness);
    let (in_front, behind) = (in_front | one_behind, behind | one_in_front);
    let mut undecided = near & !(in_front | behind);
    if undecided != 0 {
        undecided &= !(separates_at_a_corner(simd, eight, one, of_one, margin).to_bitmask() as u32);
    }
    // Triangles that are each in front of the other's plane cannot overlap.
    Comparison {
        in_front: near & in_front & !behind,
        behind: near & behind & !in_front,
        undecided,
    }
}

/// Whether an edge plane of `own` has all of `other` outside. A shared corner is either exactly in
/// that plane, or so far inside that the leaf would have no edge planes otherwise.
#[inline(always)]
fn separates<'a, S: Simd>(
    simd: S,
    own: impl Operand<'a>,
    other: impl Operand<'a>,
    shared: Shared<S>,
    margin: f32x8<S>,
) -> mask32x8<S> {
    let in_edge_plane = own.load(simd, &own.leaf().noise) * own.load(simd, &own.leaf().size) * 2.0;
    let mut is_outside = [mask32x8::splat(simd, true); 3];
    for (corner, is_shared) in shared.into_iter().enumerate() {
        let limit = is_shared.select(in_edge_plane, -margin);
        for (is_outside, edge_plane) in is_outside.iter_mut().zip(&own.leaf().edge_planes) {
            *is_outside &= own.height(simd, edge_plane, other, corner).simd_lt(limit);
        }
    }
    // With no edge planes, three shared corners would pass.
    (is_outside[0] | is_outside[1] | is_outside[2]) & !(shared[0] & shared[1] & shared[2])
}

/// The same for edge planes that are turned a little about a corner of `own`. Where triangles lie
/// in a grid, a corner of `other` is often in line with an edge, and so exactly in its plane.
#[inline(always)]
fn separates_at_a_corner<'a, S: Simd>(
    simd: S,
    own: impl Operand<'a>,
    other: impl Operand<'a>,
    shared: Shared<S>,
    margin: f32x8<S>,
) -> mask32x8<S> {
    const TURN: f32 = 1.0 / 16.0;
    let in_edge_plane = own.load(simd, &own.leaf().noise) * own.load(simd, &own.leaf().size) * 2.0;
    let limit = margin * -(1.0 + TURN);
    let mut is_outside = [[mask32x8::splat(simd, true); 2]; 3];
    for (corner, is_shared) in shared.into_iter().enumerate() {
        let mut heights = [limit; 3];
        for (height, edge_plane) in heights.iter_mut().zip(&own.leaf().edge_planes) {
            *height = own.height(simd, edge_plane, other, corner);
        }
        for (edge_plane, is_outside) in is_outside.iter_mut().enumerate() {
            let (first, second) = (heights[edge_plane], heights[(edge_plane + 1) % 3]);
            let is_pivot = is_shared & first.max(second).simd_lt(in_edge_plane);
            is_outside[0] &= is_pivot | second.mul_add(TURN, first).simd_lt(limit);
            is_outside[1] &= is_pivot | first.mul_add(TURN, second).simd_lt(limit);
        }
    }
    let [[a, b], [c, d], [e, f]] = is_outside;
    (a | b | c | d | e | f) & !(shared[0] & shared[1] & shared[2])
}

/// The lanes in which `other` is in front of the plane of `own`, and those in which it is behind,
/// by more than a tie, except at the corners that they share.
#[inline(always)]
fn sides<'a, S: Simd>(
    simd: S,
    own: impl Operand<'a>,
    other: impl Operand<'a>,
    shared: Shared<S>,
    thickness: f32x8<S>,
) -> [u32; 2] {
    let thickness = thickness * own.load(simd, &own.leaf().size);
    let [mut in_front, mut behind] = [mask32x8::splat(simd, true); 2];
    for (corner, is_shared) in shared.into_iter().enumerate() {
        let limit = is_shared.select(-thickness, thickness);
        let height = own.height(simd, &own.leaf().plane, other, corner);
        (in_front, behind) = (
            in_front & height.simd_gt(limit),
            behind & height.simd_lt(-limit),
        );
    }
    let (in_front, behind) = (in_front.to_bitmask() as u32, behind.to_bitmask() as u32);
    [in_front & !behind, behind & !in_front]
}
